"""The columns and cells that are written for a case's owner to edit, in a folder or a workbook."""

from __future__ import annotations

from typing import Any

from tep.case.data import schema
from tep.case.data.fields import TableSchema, points_text

Rows = list[dict[str, Any]]

# Columns that most cases fill in are written even where every value is the default.
_USUAL = ("r_pu", "min_mw", "cost_linear", "cost_quadratic", "cost_musd", "existing")


def tables_of(document: dict[str, Any]) -> dict[str, Rows]:
    tables = {name: document.get(name) for name in schema.TABLES} | {"demand": document["demand"].get("table")}
    return {name: rows for name, rows in tables.items() if isinstance(rows, list)}


def table_cells(table: TableSchema, rows: Rows) -> tuple[list[str], list[list[Any]]]:
    header = [
        field.name
        for field in table.fields
        if field.required
        or field.name in _USUAL
        or any(r.get(field.name, field.default) != field.default for r in rows)
    ]
    return header, [[cell_value(row.get(name)) for name in header] for row in rows]


def cell_value(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return points_text(tuple(value))
    return int(value) if isinstance(value, float) and value.is_integer() else value
