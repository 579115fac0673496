"""A table from a text file, whatever its separator."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from tep.case.data import limits
from tep.case.data.fields import TableSchema
from tep.case.data.findings import Findings
from tep.case.formats.saved_csv import restore_text
from tep.case.formats.sheet import HEADER_SEARCH_ROWS, Sheet, known_headings, sheet_below_header
from tep.case.formats.text_file import read_text
from tep.errors import InputError

_SEPARATORS = ",;\t| "


def sheet_from_csv(path: Path, schema: TableSchema, findings: Findings) -> Sheet:
    text = read_text(path, findings)
    separator = _separator(text, schema)
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(f"{path}: has more than the limit of {limits.TABLE_ROWS:,} rows")
    if text.count(separator) + text.count("\n") > limits.TABLE_CELLS:
        raise InputError(f"{path}: has more than the limit of {limits.TABLE_CELLS:,} cells")
    rows: list[tuple[int, Sequence[object]]] = []
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallowed_row(cell, separator, len(cells)) for cell in cells):
                raise InputError(f"{path}, row {line}: a quotation mark is not closed, so the next rows are lost")
            if any(cell.strip() for cell in cells):
                rows.append((line, [restore_text(cell.strip()) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: {error}; is a quotation mark not closed?") from None
    return sheet_below_header(str(path), rows, schema, separator)


def _separator(text: str, schema: TableSchema) -> str:
    """The separator that makes the best header."""
    lines = [line.replace('"', "") for line in text[:200_000].split("\n") if line.strip()][:HEADER_SEARCH_ROWS]
    return max(_SEPARATORS, key=lambda s: max((known_headings(line.split(s), schema) for line in lines), default=0))


def _swallowed_row(cell: str, separator: str, width: int) -> bool:
    """A cell may hold a line break, but not what looks like a whole further row."""
    return any(line.count(separator) >= max(1, width - 1) for line in cell.split("\n")[1:])
