"""Dotted changes to a case's keys, as in `{"demand.growth": 0.03}`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tep.case.data import schema
from tep.case.data.findings import shown, suggestion
from tep.errors import InputError

FUTURE_KEYS = ("name", "probability", "changes")
_NAMED = ("blocks", "generators", "corridors", "candidates", "links", "contingencies", "futures")
_ROW_LABELS = {"buses": "bus"} | dict.fromkeys(_NAMED, "name")


def apply_changes(document: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Edit `document` in place; the values are checked when it is assembled."""
    if not isinstance(changes, Mapping):
        raise InputError(f'changes must be like {{"demand.growth": 0.03}}, not {shown(changes)}')
    if "network" in changes:
        for key in (*schema.NETWORK_TABLES, "base_mva"):
            document.pop(key, None)
    if isinstance(changes.get("corridors"), pd.DataFrame) and "candidates" in document and "candidates" not in changes:
        raise InputError(
            "cannot change 'corridors' alone: the case also has candidates, and case.corridors includes them; "
            'add "candidates": None if the new frame holds them, or else give them again'
        )
    replaced = {str(path) for path, value in changes.items() if value is not None}
    if "blocks" not in changes and any(path.partition(".")[0] == "hourly" for path in replaced):
        document.pop("blocks", None)
    hourly = document.get("hourly", {})
    if hourly and all(f"hourly.{part}" in changes for part in schema.SERIES if part in hourly):
        del document["hourly"]  # the names of the hours go with the last of their series
    # Whole keys go first, so that {"demand": ..., "demand.growth": ...} means the same in either order.
    for path, value in sorted(changes.items(), key=lambda change: "." in str(change[0])):
        key, _, rest = str(path).partition(".")
        if key not in schema.KEYS:
            raise InputError(f"cannot change {shown(path)}: unknown key; {suggestion(key, schema.KEYS)}")
        current = document.get(key, {})
        if not rest:
            document[key] = value
        elif key in ("demand", "options", "candidates", "hourly", "columns") and isinstance(current, Mapping):
            kept = {} if (key, rest) == ("demand", "table") else current
            document[key] = {**kept, rest: value}
        elif key == "prices":
            raise InputError(f"cannot change {shown(path)}: a price is changed as generators.ROW.COLUMN")
        elif key in _ROW_LABELS and key not in document:
            raise InputError(f"cannot change {shown(path)}: the case has no {key}")
        elif key in _ROW_LABELS and isinstance(current, list) and "." in rest:
            document[key] = _with_cell(current, key, rest, value)
        else:
            form = f"a cell is changed as {key}.ROW.COLUMN" if key in _ROW_LABELS else f"{key} has no parts"
            raise InputError(f"cannot change {shown(path)}: {form}")


def _with_cell(rows: list[Any], table: str, address: str, value: object) -> list[Any]:
    label, _, column = address.rpartition(".")
    columns = FUTURE_KEYS if table == "futures" else [field.name for field in schema.TABLES[table].fields]
    labels = [str(row.get(_ROW_LABELS[table])) if isinstance(row, Mapping) else "" for row in rows]
    for kind, word, known in (("column", column, columns), ("row", label, labels)):
        if word not in known:
            raise InputError(f"cannot change {table}.{address}: no {kind} {shown(word)}; {suggestion(word, known)}")
    return [{**row, column: value} if name == label else row for name, row in zip(labels, rows, strict=True)]
