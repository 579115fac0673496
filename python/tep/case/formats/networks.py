"""A network file in any format that tep reads, as the keys of a case."""

import os
from pathlib import Path
from typing import Any

from tep.case.data.findings import Findings
from tep.case.formats.mat_case import read_mat_case
from tep.case.formats.matpower.reader import read_matpower
from tep.case.formats.pandapower.reader import read_pandapower
from tep.case.formats.psse.reader import read_psse
from tep.case.formats.pypsa.reader import read_pypsa
from tep.case.formats.text_file import read_text
from tep.errors import InputError

_READERS = {
    ".m": read_matpower,
    ".mat": read_mat_case,
    ".raw": read_psse,
    ".rawx": read_psse,
    ".json": read_pandapower,
    ".nc": read_pypsa,
}
_UNREAD = {
    ".sav": "PSS/E's or PSLF's binary files; write the case as RAW",
    ".epc": "PSLF files; write the case as PSS/E RAW",
    ".pwb": "PowerWorld files; write the case as PSS/E RAW",
    ".h5": "HDF5 files; from PyPSA, use export_to_netcdf or export_to_csv_folder",
} | dict.fromkeys((".p", ".pkl", ".pickle"), "pickles, which can run code; from pandapower, use to_json")


def is_network(path: Path) -> bool:
    """Whether a file or folder that is given as a case is another tool's. tep's own may be JSON too."""
    if path.suffix.lower() == ".json" and not os.path.isdir(path):
        text = read_text(path)
        return '"_module"' in text and '"_class"' in text
    return os.path.isdir(path) or path.suffix.lower() in _READERS | _UNREAD


def read_network(path: Path, findings: Findings) -> dict[str, Any]:
    if os.path.isdir(path):
        return read_pypsa(path, findings)
    if refusal := _UNREAD.get(path.suffix.lower()):
        raise InputError(f"{path}: tep does not read {refusal}")
    return _READERS.get(path.suffix.lower(), read_matpower)(path, findings)
