"""The cells of an xlsx file, within the limits on its size."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from tep.case.data import limits
from tep.case.data.cells import Percentage, Unreadable, is_blank
from tep.case.data.findings import shown
from tep.case.formats.sheet import Grid
from tep.case.formats.text_file import read_bytes
from tep.errors import InputError

Rows = Sequence[tuple[int, Sequence[object]]]

_MERGED = re.compile(rb"mergeCell ref=[\"']([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})")
_NO_RESULT = Unreadable("holds a formula with no saved result; open the workbook in a spreadsheet and save it")


class Book:
    def __init__(self, path: Path, data: bytes, stack: ExitStack) -> None:
        self.path, self.data, self.stack = path, data, stack
        self.formulas = self._load(data_only=False)
        self.results: Any = None
        self.titles: list[str] = [sheet.title for sheet in self.formulas.worksheets]
        self.cells_read = 0

    def has_values(self, title: str) -> bool:
        return any(cell.value is not None for _, cells in self._cells(self.formulas, title) for cell in cells)

    def grid(self, title: str) -> Grid:
        return Grid(f"{self.path}, sheet {title}", self.rows(title))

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
def opened(path: Path) -> Iterator[Book]:
    data = read_bytes(path)
    try:
        with warnings.catch_warnings(), ExitStack() as stack:
            warnings.simplefilter("ignore")  # openpyxl's, about styles and extensions that it does not keep
            _check_expansion(path, data)
            yield Book(path, data, stack)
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
