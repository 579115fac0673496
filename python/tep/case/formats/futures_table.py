"""Futures as a table with a row for each change, which is how a workbook or a CSV file holds them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from tep.case.data import limits, schema
from tep.case.data.cells import is_blank
from tep.case.data.findings import Findings, listed, shown
from tep.case.formats.columns import find_columns
from tep.case.formats.sheet import Sheet
from tep.errors import InputError


def futures_from_sheet(sheet: Sheet, findings: Findings) -> list[dict[str, Any]]:
    """As `case.yaml` lists them; the values are left for their keys to check. Raises `InputError`."""
    if len(sheet.rows) > limits.CHANGES:
        raise InputError(f"{sheet.origin}: has {len(sheet.rows):,} rows; the limit is {limits.CHANGES:,} changes")
    sheet, columns = find_columns(sheet, schema.FUTURES, findings)
    read = {column.position for column in columns.values()}
    if ignored := [shown(text) for at, text in enumerate(sheet.header) if at not in read and not is_blank(text)]:
        findings.warn(f"{sheet.origin}: ignored the column {listed(ignored)}; each change is a row")
    futures: dict[str, dict[str, Any]] = {}
    for place, cells in zip(sheet.places, sheet.rows, strict=True):
        if sheet.separator and any(cells[len(sheet.header) :]):
            raise InputError(f"{sheet.origin}, row {place}: has more cells than the header's {len(sheet.header)}")
        row = {name: cells[column.position] for name, column in columns.items() if column.position < len(cells)}
        try:
            _add_row(futures, {name: cell for name, cell in row.items() if not is_blank(cell)})
        except InputError as error:
            raise InputError(f"{sheet.origin}, row {place}: {error}") from None
    return list(futures.values())


def futures_cells(futures: Sequence[Mapping[str, Any]]) -> list[list[Any]]:
    """The rows for futures whose changes are single values."""
    return [
        [future["name"], future["probability"], change, value]
        for future in futures
        for change, value in future.get("changes", {}).items() or [(None, None)]
    ]


def _add_row(futures: dict[str, dict[str, Any]], row: Mapping[str, object]) -> None:
    """A row with neither a name nor a probability goes on with the future above it."""
    if "name" not in row and ("probability" in row or not futures):
        raise InputError("the future's name is missing")
    name = schema.NAME.parse(row["name"]) if "name" in row else next(reversed(futures))
    future = futures.setdefault(name, {"name": name, "changes": {}})
    if "probability" in row and future.setdefault("probability", row["probability"]) != row["probability"]:
        both = f"{shown(future['probability'])} and {shown(row['probability'])}"
        raise InputError(f"future {shown(name)} has the probabilities {both}")
    if "change" in row:
        if (change := str(row["change"]).strip()) in future["changes"]:
            raise InputError(f"future {shown(name)} changes {shown(change)} twice")
        future["changes"][change] = row.get("value")
    elif "value" in row:
        raise InputError(f"the value {shown(row['value'])} has no change")
