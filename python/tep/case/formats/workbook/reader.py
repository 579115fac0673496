"""Reads an xlsx workbook: a whole case with a sheet for each table, or one table."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from tep.case.data import schema
from tep.case.data.cells import is_blank, key_of
from tep.case.data.fields import TableSchema
from tep.case.data.findings import Findings, listed, shown
from tep.case.formats.futures_table import futures_from_sheet
from tep.case.formats.own_headings import parse_headings, with_headings
from tep.case.formats.sheet import Grid, Sheet, sheet_below_header
from tep.case.formats.workbook.book import Book, Rows, opened
from tep.errors import InputError

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")  # the last three only to be refused with advice
SETTINGS_SHEET = "case"
NOTES_SHEET = "notes"

_TABLES = schema.TABLES | {"futures": schema.FUTURES}
_SETTINGS_SHEETS = (SETTINGS_SHEET, "settings")
_REMARK_SHEETS = (NOTES_SHEET, "readme", "about", "help", "plan")
_PAIR = re.compile(r"([\w .]+?) ?[:=] ?(.+)")


def read_workbook_table(path: Path, table: TableSchema) -> Sheet:
    grid = read_workbook_grid(path, table.name)
    return sheet_below_header(grid.origin, grid.rows, table)


def read_workbook_grid(path: Path, name: str, *other_names: str) -> Grid:
    """From the sheet with one of the names, or else the only one that holds anything."""
    with opened(path) as book:
        titles = [title for title in book.titles if key_of(title) in map(key_of, (name, *other_names))] or book.titles
        sheets = {title: rows for title in titles if (rows := book.rows(title))}
    if len(sheets) > 1:
        raise InputError(f"{path}: has the sheets {listed([shown(t) for t in sheets])}; name one of them {name}")
    title, rows = next(iter(sheets.items()), (name, []))
    return Grid(f"{path}, sheet {title}", rows)


def read_workbook_case(path: Path, findings: Findings) -> dict[str, Any]:
    """The keys of a case: settings from the sheet `case`, and a table from each sheet with its name."""
    grids: dict[str, Grid] = {}
    with opened(path) as book:
        others = _OtherSheets(book)
        for title in book.titles:
            name = SETTINGS_SHEET if key_of(title) in _SETTINGS_SHEETS else key_of(title)
            if name in grids:
                raise InputError(f"{path}: has two sheets for {name}; the second is {shown(title)}")
            if name == SETTINGS_SHEET or name in _TABLES:
                grids[name] = book.grid(title)
            else:
                others.titles[name] = title
        if not grids:
            found = listed([shown(title) for title in book.titles])
            raise InputError(f"{path}: is not a case; it needs the sheets buses, generators and corridors, not {found}")
        keys = _keys(grids, str(path), findings)
        others.put_in(keys)
        for name, title in others.titles.items():
            if name not in (*_REMARK_SHEETS, *others.read) and book.has_values(title):
                known = ", ".join((SETTINGS_SHEET, *_TABLES, *(f"hourly_{key}" for key in schema.SERIES)))
                findings.warn(f"{path}: ignored the sheet {shown(title)}; tep reads {known}")
    return keys


def _keys(grids: dict[str, Grid], origin: str, findings: Findings) -> dict[str, Any]:
    settings = grids.pop(SETTINGS_SHEET, None)
    keys = _settings(settings.origin, settings.rows, findings) if settings else {}
    headings = parse_headings(keys.get("columns", {}), origin)
    for name, grid in grids.items():
        is_optional = name not in schema.REQUIRED_TABLES
        if is_optional and not grid.rows:
            continue
        sheet = sheet_below_header(grid.origin, grid.rows, with_headings(_TABLES[name], headings))
        if sheet.rows or not is_optional:
            table = futures_from_sheet(sheet, findings) if name == "futures" else sheet
            _put(keys, "demand.table" if name == "demand" else name, table, grid.origin, findings)
    return keys


class _OtherSheets:
    """The hourly series, and a future's tables, are sheets that a cell names where `case.yaml` would name files."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self.titles: dict[str, str] = {}
        self.read: dict[str, Grid] = {}

    def put_in(self, keys: dict[str, Any]) -> None:
        if isinstance(hourly := keys.get("hourly", {}), dict):
            for key in schema.SERIES:
                if key_of(title := f"hourly_{key}") in self.titles and key_of(key) not in map(key_of, hourly):
                    hourly[key] = title
            keys["hourly"] = {key: self._sheets(value) for key, value in hourly.items()} or None
        for future in keys["futures"] if isinstance(keys.get("futures"), list) else ():
            for path, value in future["changes"].items():
                if path.removesuffix(".table") in schema.TABLES or path.startswith("hourly."):
                    future["changes"][path] = self._sheets(value)

    def _sheets(self, value: object) -> object:
        names = [key_of(value)]
        if isinstance(value, str) and names[0] not in self.titles:
            names = [key_of(title) for title in re.split("[,;]", value)]
        if not all(name and name in self.titles for name in names):
            return value
        for name in set(names) - self.read.keys():
            self.read[name] = self.book.grid(self.titles[name])
        return self.read[names[0]] if len(names) == 1 else [self.read[name] for name in names]


def _settings(origin: str, rows: Rows, findings: Findings) -> dict[str, Any]:
    """Pairs of a dotted key and its value. Above a header `key, value`, all but a known key is a title."""
    header, columns = _settings_layout(rows)
    keys: dict[str, Any] = {}
    for number, cells in rows:
        key, value = (cells[column] if column < len(cells) else None for column in columns)
        if is_blank(value) and (pair := _PAIR.fullmatch(str(key).strip())) and _is_key(pair[1]) and number > header:
            key, value = pair.groups()  # typed in one cell, as in case.yaml
        if number <= header and not (number < header and _is_key(key)):
            continue
        if is_blank(key) and not is_blank(value):
            findings.fault(f"{origin}, row {number}: the value {shown(value)} has no key")
        elif not is_blank(value) and not str(key).startswith("#"):
            _put(keys, str(key), value, f"{origin}, row {number}", findings)
    return keys


def _settings_layout(rows: Rows) -> tuple[int, tuple[int, int]]:
    """The header's row number, or 0, and the columns of the keys and of the values."""
    for number, cells in rows:
        headings = [key_of(cell) for cell in cells]
        if "value" in headings and len(headings) > 1:
            at = headings.index("value")
            return number, (headings.index("key") if "key" in headings else abs(at - 1), at)
    filled = [[column for column, cell in enumerate(cells) if not is_blank(cell)] for _, cells in rows]
    used = sorted({column for columns in filled if len(columns) > 1 for column in columns})
    first = min((columns[0] for columns in filled), default=0)
    return 0, (used[0], used[1]) if used else (first, first + 1)


def _is_key(text: object) -> bool:
    return key_of(str(text).partition(".")[0]) in map(key_of, schema.KEYS)


def _put(keys: dict[str, Any], dotted: str, value: object, place: str, findings: Findings) -> None:
    outer, _, inner = dotted.strip().lower().partition(".")
    holder = keys.setdefault(outer, {}) if inner else keys
    if not isinstance(holder, dict) or (inner or outer) in holder:
        findings.fault(f"{place}: {shown(dotted)} is given twice")
    else:
        holder[inner or outer] = value
