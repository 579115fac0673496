"""A table from a text file, whatever its separator."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from tep.case.data import limits
from tep.case.data.fields import TableSchema
from tep.case.data.findings import Findings, shown
from tep.case.data.units_of_measure import is_unit
from tep.case.formats.headings import meanings
from tep.case.formats.saved_csv import restore_text
from tep.case.formats.sheet import HEADER_SEARCH_ROWS, Sheet, known_headings, sheet_below_header
from tep.case.formats.text_file import read_text
from tep.errors import InputError

_SEPARATORS = ",;\t| "


def sheet_from_csv(path: Path, schema: TableSchema, findings: Findings) -> Sheet:
    text = read_text(path, findings)
    separator = _separator(text, schema)
    rows = [(line, [restore_text(cell.strip()) for cell in cells]) for line, cells in csv_rows(path, text, separator)]
    sheet = sheet_below_header(str(path), rows, schema, separator)
    if separator == " " and sheet.rows and _filled(sheet.header) > max(map(_filled, sheet.rows)):
        found = [meanings(heading, schema) for heading in sheet.header]
        if any(options and not options[0].is_own for options in found) or any(map(is_unit, map(str, sheet.header))):
            header = shown(" ".join(map(str, sheet.header)))
            raise InputError(f"{path}: spaces separate the columns, so quote the headings that have any in {header}")
    return sheet


def csv_rows(path: Path, text: str, separator: str) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, with their numbers."""
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(f"{path}: has more than the limit of {limits.TABLE_ROWS:,} rows")
    if text.count(separator) + text.count("\n") > limits.TABLE_CELLS:
        raise InputError(f"{path}: has more than the limit of {limits.TABLE_CELLS:,} cells")
    rows = []
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallowed_row(cell, separator, len(cells)) for cell in cells):
                raise InputError(f"{path}, row {line}: a quotation mark is not closed, so the next rows are lost")
            if any(cell.strip() for cell in cells):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: {error}; is a quotation mark not closed?") from None
    return rows


def _filled(cells: Sequence[object]) -> int:
    return sum(map(bool, cells))


def _separator(text: str, schema: TableSchema) -> str:
    """The separator that makes the best header. Spaces do not separate a line that has any other."""
    lines = [line.replace('"', "") for line in text[:200_000].split("\n") if line.strip()][:HEADER_SEARCH_ROWS]
    bare = [line for line in lines if not any(mark in line.strip() for mark in _SEPARATORS.strip(" "))]

    def score(mark: str) -> tuple[bool, float]:
        """A title may have a heading's words in it, but then few other lines split as it does."""
        best = max((known_headings(line.split(mark), schema) for line in (bare if mark == " " else lines)), default=0)
        return best > 1 or (mark != " " and 2 * sum(mark in line for line in lines) > len(lines)), best

    return max(_SEPARATORS, key=score)


def _swallowed_row(cell: str, separator: str, width: int) -> bool:
    """A cell may hold a line break, but not what looks like a whole further row."""
    return any(line.count(separator) >= max(1, width - 1) for line in cell.split("\n")[1:])
