"""The tables that are written for a case's owner to edit, as files of a folder or as sheets of a workbook."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from tep.case.data import limits, schema
from tep.case.data.fields import TableSchema, points_text

Rows = list[dict[str, Any]]

# Columns that most cases fill in are written even where every value is the default.
_USUAL = ("r_pu", "min_mw", "cost_linear", "cost_quadratic", "cost_musd", "existing")
_NEW_CANDIDATES = ("name", "from_bus", "to_bus", "r_pu", "x_pu", "rating_mw", "max_new", "cost_musd", "earliest_year")
_SERIES_CELLS = 1_200_000  # in one table, so that it stays within the limit on a file's size
_HOUR_HEADING = "hour label"


class Cells(NamedTuple):
    header: list[str]
    rows: list[list[Any]]


class WrittenCase:
    """`tables` by title; in `hourly` and `futures`, each title and its `suffix` stand for a table."""

    def __init__(self, document: dict[str, Any], suffix: str = "") -> None:
        self.document, self.suffix = document, suffix
        self.tables: dict[str, Cells] = {}
        for name, rows in tables_of(document).items():
            self.tables[name] = table_cells(schema.TABLES[name], rows)
        if document.get("candidates") == []:
            has_charging = "b_pu" in self.tables["corridors"].header
            self.tables["candidates"] = Cells([*_NEW_CANDIDATES, *["b_pu"] * has_charging], [])
        hourly = document.get("hourly", {})
        self.hourly = {key: self._series(f"hourly_{key}", hourly[key]) for key in schema.SERIES if key in hourly}
        self.futures = [
            future | ({"changes": self._changes(f"future{number}", future["changes"])} if "changes" in future else {})
            for number, future in enumerate(document.get("futures", ()), 1)
        ]

    def _changes(self, prefix: str, changes: Mapping[str, Any]) -> dict[str, Any]:
        """With a single value for each, so that each fits a cell."""
        parts = {f"hourly.{key}": changes["hourly"].get(key) for key in schema.SERIES if "hourly" in changes}
        if "demand" in changes:
            parts |= {"demand": None} | {f"demand.{key}": value for key, value in changes["demand"].items()}
        parts |= {path: value for path, value in changes.items() if path not in ("hourly", "demand")}
        for path, value in parts.items():
            name = path.removesuffix(".table")
            if not value and isinstance(value, list | dict):
                parts[path] = None
            elif isinstance(value, dict):
                parts[path] = self._series(f"{prefix}_{path.partition('.')[2]}", value)
            elif isinstance(value, list) and name in schema.TABLES:
                self.tables[f"{prefix}_{name}"] = table_cells(schema.TABLES[name], value)
                parts[path] = f"{prefix}_{name}{self.suffix}"
            elif isinstance(value, list):
                parts[path] = cell_value(value)
        return parts

    def _series(self, stem: str, columns: Mapping[str, list[float]]) -> str | list[str]:
        hours, names, titles = self.document["hourly"]["hours"], list(columns), []
        width = min(limits.TABLE_COLUMNS, _SERIES_CELLS // len(hours))
        heading = _free_heading(self.document, names)
        for number, start in enumerate(range(0, len(names), width), 1):
            part = names[start : start + width]
            rows = zip(hours, *(map(cell_value, columns[name]) for name in part), strict=True)
            titles.append(stem if number == 1 else f"{stem}_{number}")
            self.tables[titles[-1]] = Cells([heading, *part], list(map(list, rows)))
        return stem + self.suffix if len(titles) == 1 else [title + self.suffix for title in titles]


def tables_of(document: dict[str, Any]) -> dict[str, Rows]:
    tables = {name: document.get(name) for name in schema.TABLES} | {"demand": document["demand"].get("table")}
    return {name: rows for name, rows in tables.items() if isinstance(rows, list)}


def table_cells(table: TableSchema, rows: Rows) -> Cells:
    header = [
        field.name
        for field in table.fields
        if field.required
        or (field.name in _USUAL and field.scope == "core")
        or any(r.get(field.name, field.default) != field.default for r in rows)
    ]
    return Cells(header, [[cell_value(row.get(name)) for name in header] for row in rows])


def cell_value(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return points_text(tuple(value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _free_heading(document: dict[str, Any], columns: Collection[str]) -> str:
    """A bus, a zone or a unit may have any name."""
    rows = (*document["buses"], *document["generators"])
    taken = {*columns, *(row.get(key) for row in rows for key in ("name", "bus", "zone"))}
    return next(text for marks in itertools.count() if (text := _HOUR_HEADING + "_" * marks) not in taken)
