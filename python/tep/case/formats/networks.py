"""A network file in any format that tep reads, as the keys of a case."""

from pathlib import Path
from typing import Any

from tep.case.data.findings import Findings
from tep.case.formats.matpower.reader import read_matpower


def read_network(path: Path, findings: Findings) -> dict[str, Any]:
    return read_matpower(path, findings)
