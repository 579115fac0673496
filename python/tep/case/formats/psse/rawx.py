"""Splits a RAWX file, which is JSON, into records."""

from __future__ import annotations

from collections import defaultdict

from tep.case.formats.json_file import named_rows, parse_json
from tep.case.formats.psse.layout import Sections
from tep.case.formats.record import Record
from tep.errors import InputError


def rawx_sections(text: str, origin: str) -> Sections:
    content = parse_json(text, origin)
    network = content.get("network") if isinstance(content, dict) else None
    if not isinstance(network, dict) or "bus" not in network:
        raise InputError(f"{origin}: is not a RAWX file: it has no network with a table bus")
    found: Sections = defaultdict(list)
    for name, table in network.items():
        names, rows = (table.get("fields"), table.get("data", [])) if isinstance(table, dict) else (None, None)
        if isinstance(rows, list) and rows and not isinstance(rows[0], list):  # a set of parameters
            rows = [rows]
        if name == "subswd" and isinstance(names, list):  # PSS/E 35 writes more values here than it names
            names = [*names, *"--"]
        for number, cells in enumerate(named_rows(names, rows, f"{origin}, {name[:60]}"), 1):
            found[name.lower()].append(Record(origin, f"{name[:60]} {number}", cells))
    return found
