"""The units that stand for shed load in an export. Read as plants, they would make any network secure."""

from __future__ import annotations

import re

_PREFIX = "shed at "
_TEXT = re.compile(r"^[ \t]*+'((?:[^'\n]|'')*+)'", re.MULTILINE)


def shed_unit_name(bus: object) -> str:
    return f"{_PREFIX}{bus}"


def shed_unit_rows(text: str) -> dict[int, int]:
    """For each row of `mpc.gen` that is named as a shed unit, the row of `mpc.bus` that its name gives."""
    if _PREFIX not in text:
        return {}
    buses = {shed_unit_name(label): row for row, label in enumerate(_names(text, "bus_name"))}
    return {row: buses[name] for row, name in enumerate(_names(text, "gen_name")) if name in buses}


def _names(text: str, table: str) -> list[str]:
    """As the export writes them, one to a line."""
    found = re.search(rf"^mpc\.{table} = \{{\n((?:[ \t]*+'.*+\n)*+)", text, re.MULTILINE)
    return _TEXT.findall(found[1]) if found else []
