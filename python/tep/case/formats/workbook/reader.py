"""Reads an xlsx workbook: a whole case with a sheet for each table, or one table."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from tep.case.data import limits, schema
from tep.case.data.cells import Percentage, Unreadable, is_blank, key_of
from tep.case.data.fields import TableSchema
from tep.case.data.findings import Findings, listed, shown
from tep.case.formats.sheet import Grid, Sheet, sheet_below_header
from tep.case.formats.text_file import read_bytes
from tep.errors import InputError

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")  # the last three only to be refused with advice
SETTINGS_SHEET = "case"
NOTES_SHEET = "notes"

Rows = list[tuple[int, Sequence[object]]]

_SETTINGS_SHEETS = (SETTINGS_SHEET, "settings")
_REMARK_SHEETS = (NOTES_SHEET, "readme", "about", "help", "plan")
_MERGED = re.compile(rb"mergeCell ref=[\"']([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})")
_PAIR = re.compile(r"([\w .]+?) ?[:=] ?(.+)")
_NO_RESULT = Unreadable("holds a formula with no saved result; open the workbook in a spreadsheet and save it")


def read_workbook_table(path: Path, table: TableSchema) -> Sheet:
    grid = read_workbook_grid(path, table.name)
    return sheet_below_header(grid.origin, grid.rows, table)


def read_workbook_grid(path: Path, name: str, *other_names: str) -> Grid:
    """From the sheet with one of the names, or else the only one that holds anything."""
    with _opened(path) as book:
        titles = [title for title in book.titles if key_of(title) in map(key_of, (name, *other_names))] or book.titles
        sheets = {title: rows for title in titles if (rows := book.rows(title))}
    if len(sheets) > 1:
        raise InputError(f"{path}: has the sheets {listed([shown(t) for t in sheets])}; name one of them {name}")
    title, rows = next(iter(sheets.items()), (name, []))
    return Grid(f"{path}, sheet {title}", rows)


def read_workbook_case(path: Path, findings: Findings) -> dict[str, Any]:
    """The keys of a case: settings from the sheet `case`, and a table from each sheet with its name."""
    sheets: dict[str, tuple[str, Rows]] = {}
    with _opened(path) as book:
        for title in book.titles:
            name = SETTINGS_SHEET if key_of(title) in _SETTINGS_SHEETS else key_of(title)
            if name in _REMARK_SHEETS:
                continue
            if name in sheets:
                raise InputError(f"{path}: has two sheets for {name}; the second is {shown(title)}")
            if name == SETTINGS_SHEET or name in schema.TABLES:
                sheets[name] = (f"{path}, sheet {title}", book.rows(title))
            elif book.has_values(title):
                known = ", ".join((SETTINGS_SHEET, *schema.TABLES))
                findings.warn(f"{path}: ignored the sheet {shown(title)}; tep reads {known}")
        if not sheets:
            found = listed([shown(title) for title in book.titles])
            raise InputError(f"{path}: is not a case; it needs the sheets buses, generators and corridors, not {found}")
    keys = _settings(*sheets.pop(SETTINGS_SHEET), findings) if SETTINGS_SHEET in sheets else {}
    for name, (origin, rows) in sheets.items():
        is_optional = name not in schema.REQUIRED_TABLES
        if is_optional and not rows:
            continue
        sheet = sheet_below_header(origin, rows, schema.TABLES[name])
        if sheet.rows or not is_optional:
            _put(keys, "demand.table" if name == "demand" else name, sheet, origin, findings)
    return keys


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


class _Book:
    def __init__(self, path: Path, data: bytes, stack: ExitStack) -> None:
        self.path, self.data, self.stack = path, data, stack
        self.formulas = self._load(data_only=False)
        self.results: Any = None
        self.titles: list[str] = [sheet.title for sheet in self.formulas.worksheets]
        self.cells_read = 0

    def has_values(self, title: str) -> bool:
        return any(cell.value is not None for _, cells in self._cells(self.formulas, title) for cell in cells)

    def rows(self, title: str) -> Rows:
        """The rows that hold anything, with their numbers."""
        rows: dict[int, list[object]] = {}
        formulas: dict[int, list[int]] = {}
        for number, cells in self._cells(self.formulas, title):
            if any(cell.value is not None for cell in cells):
                rows[number] = [_value(cell) for cell in cells]
                if columns := [column for column, cell in enumerate(cells) if cell.data_type == "f"]:
                    formulas[number] = columns
        if formulas:
            # Asked only for results, openpyxl gives a formula that was never calculated as an empty cell.
            self.results = self.results or self._load(data_only=True)
            for number, cells in self._cells(self.results, title):
                for column in formulas.get(number, ()):
                    is_missing = cells[column].value is None and cells[column].data_type == "n"
                    rows[number][column] = _NO_RESULT if is_missing else _value(cells[column])
        self._fill_merged(title, rows)
        for values in rows.values():
            while values and is_blank(values[-1]):
                values.pop()
        return [(number, values) for number, values in rows.items() if values]

    def _fill_merged(self, title: str, rows: dict[int, list[object]]) -> None:
        """A cell merged over several rows shows its value in all, but holds it only in the first."""
        from openpyxl.utils import column_index_from_string

        with self.formulas[title]._get_source() as source:  # a read-only sheet does not list its merged cells
            ranges = _MERGED.findall(source.read())
        for letters, first, last in ranges:
            column, top = column_index_from_string(letters.decode()) - 1, rows.get(int(first), [])
            for number in range(int(first) + 1, int(last) + 1) if column < len(top) else ():
                values = rows.get(number, [])
                padding = [None] * (column + 1 - len(values)) if values else []
                self._count(title, number, 1 + len(padding))
                if values:
                    values += padding
                    values[column] = top[column]

    def _load(self, data_only: bool) -> Any:
        import openpyxl

        book = openpyxl.load_workbook(io.BytesIO(self.data), read_only=True, data_only=data_only, keep_links=False)
        return self.stack.enter_context(closing(book))

    def _cells(self, book: Any, title: str) -> Iterator[tuple[int, Any]]:
        sheet = book[title]
        sheet.reset_dimensions()  # the stated size is often wrong, either way
        for number, cells in enumerate(sheet.iter_rows(), 1):
            self._count(title, number, len(cells) or 1)
            yield number, cells

    def _count(self, title: str, row: int, cells: int) -> None:
        self.cells_read += cells
        if row > limits.TABLE_ROWS or self.cells_read > limits.TABLE_CELLS:
            limit = f"{limits.TABLE_ROWS:,} rows or {limits.TABLE_CELLS:,} cells"
            raise InputError(f"{self.path}, sheet {title}: is past the limit of {limit}, empty ones included")


def _value(cell: Any) -> object:
    if cell.data_type == "e":
        return Unreadable(f"holds the spreadsheet error {shown(cell.value)}")
    is_percentage = type(cell.value) in (int, float) and re.search(r'(?<![\\"])%(?!")', cell.number_format or "")
    return Percentage(cell.value) if is_percentage else cell.value


@contextmanager
def _opened(path: Path) -> Iterator[_Book]:
    data = read_bytes(path)
    try:
        with warnings.catch_warnings(), ExitStack() as stack:
            warnings.simplefilter("ignore")  # openpyxl's, about styles and extensions that it does not keep
            _check_expansion(path, data)
            yield _Book(path, data, stack)
    except InputError:
        raise
    except Exception as error:  # a damaged archive raises nearly anything, from zipfile, the XML parser or openpyxl
        advice = "save it as .xlsx, without a password"
        raise InputError(f"{path}: cannot be read as an xlsx workbook ({shown(str(error))}); {advice}") from None


def _check_expansion(path: Path, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if len(parts) > limits.WORKBOOK_PARTS or sum(part.file_size for part in parts) > limits.WORKBOOK_BYTES:
            limit = f"{limits.WORKBOOK_BYTES // 2**20} MB or {limits.WORKBOOK_PARTS:,} parts"
            raise InputError(f"{path}: unpacks to more than the limit of {limit}")
        elements = 0
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("unusual compression")
            with archive.open(part) as stream:
                # In pieces, because a part may be larger than it says.
                while piece := stream.read(2**20):
                    elements += piece.count(b"<") - piece.count(b"</")
        if elements > limits.WORKBOOK_ELEMENTS:
            limit = f"{limits.WORKBOOK_ELEMENTS:,} XML elements, about half as many cells"
            raise InputError(f"{path}: holds more than the limit of {limit}; save large tables as CSV")
