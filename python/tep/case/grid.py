"""A table's cells before they are understood, whether they came from a file, a frame or a list of rows."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tep.case import limits
from tep.case.fields import TableSchema
from tep.case.findings import Findings, shown
from tep.case.tables import restore_text
from tep.case.text import read_text
from tep.case.values import is_blank, key_of
from tep.errors import InputError

_HEADER_SEARCH_ROWS = 100
_SEPARATORS = ",;\t| "
_SPREADSHEET_ERROR = re.compile(r"#(?:N/[AV]|NV|[A-Z/0¡¿]+[!?])")
_FIGURE = re.compile(r"[+-]?[0-9.,]*[0-9](?:[eE][+-]?[0-9]+|%)?")


@dataclass(frozen=True)
class Grid:
    """`origin` and `places` say where each row is, for messages.

    `separator` is set for a text file. `preamble` holds the numbered rows above the header of a file or sheet,
    and is None for rows that came by name.
    """

    origin: str
    header: Sequence[object]
    rows: Sequence[Sequence[object]]
    places: Sequence[int | str]
    separator: str = ""
    preamble: Sequence[tuple[int, Sequence[object]]] | None = None


def grid_below_header(
    origin: str, rows: Sequence[tuple[int, Sequence[object]]], schema: TableSchema, separator: str = ""
) -> Grid:
    """Find the header among the numbered rows of a sheet or file, which may begin with a title."""
    if not rows:
        raise InputError(f"{origin}: is empty; it needs a header row with {_required(schema)}")
    scores = [_known_headings(cells, schema) for _, cells in rows[:_HEADER_SEARCH_ROWS]]
    if max(scores) == 0:
        raise InputError(f"{origin}: no header row found; it needs the columns {_required(schema)}")
    start = scores.index(max(scores))
    header = rows[start][1]
    body = [row for row in rows[start + 1 :] if row[1] != header and not _is_comment(row[1])]
    preamble = [row for row in rows[:start] if not _is_comment(row[1])]
    return Grid(origin, header, [cells for _, cells in body], [number for number, _ in body], separator, preamble)


def grid_from_csv(path: Path, schema: TableSchema, findings: Findings) -> Grid:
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
    return grid_below_header(str(path), rows, schema, separator)


def grid_from_rows(origin: str, rows: Any, schema: TableSchema) -> Grid:
    """From a frame or a list of mappings. Rows count from 1."""
    if isinstance(rows, pd.DataFrame):
        names = {key_of(field.name) for field in schema.fields} - {key_of(column) for column in rows.columns}
        if any(key_of(level) in names for level in rows.index.names):
            rows = rows.reset_index(allow_duplicates=True)
        cells = rows.to_numpy(dtype=object).tolist()
        kept = [number for number, row in enumerate(cells, 1) if not all(map(is_blank, row))]
        return Grid(origin, list(rows.columns), [cells[number - 1] for number in kept], kept)
    if not isinstance(rows, list | tuple):
        raise InputError(f"{origin}: must be the path of a CSV or xlsx file, or a list of rows, not {shown(rows)}")
    header: dict[object, int] = {}
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise InputError(f"{origin}, row {number}: must give {_required(schema)} by name, not {shown(row)}")
        for key, value in row.items():
            if value is None and str(key)[:1].isdigit():
                raise InputError(f"{origin}, row {number}: a comma splits a number before {shown(key)}; use a point")
            header.setdefault(key, len(header))
    if len(header) > limits.TABLE_COLUMNS or len(header) * len(rows) > limits.TABLE_CELLS:
        raise InputError(f"{origin}: has more than the limit of {limits.TABLE_COLUMNS:,} columns or of cells")
    return Grid(origin, list(header), [[row.get(key) for key in header] for row in rows], range(1, len(rows) + 1))


def _separator(text: str, schema: TableSchema) -> str:
    """The separator that makes the best header."""
    lines = [line.replace('"', "") for line in text[:200_000].split("\n") if line.strip()][:_HEADER_SEARCH_ROWS]
    return max(_SEPARATORS, key=lambda s: max((_known_headings(line.split(s), schema) for line in lines), default=0))


def _known_headings(cells: Sequence[object], schema: TableSchema) -> float:
    """A remark scores below every other row with a heading: it is the header only as `numpy.savetxt` writes one."""
    known = len({key_of(cell) for cell in cells[: limits.TABLE_COLUMNS]} & {key_of(f.name) for f in schema.fields})
    return known / (len(schema.fields) + 1) if known and str(cells[0]).startswith("# ") else known


def _is_comment(cells: Sequence[object]) -> bool:
    """A remark, but not a row of data whose name happens to start with #, nor a row of #REF!."""
    first = cells[0]
    if not (isinstance(first, str) and first.startswith("#")) or _SPREADSHEET_ERROR.fullmatch(first):
        return False
    return not any(isinstance(cell, int | float) or _FIGURE.fullmatch(str(cell)) for cell in cells[1:])


def _swallowed_row(cell: str, separator: str, width: int) -> bool:
    """A cell may hold a line break, but not what looks like a whole further row."""
    return any(line.count(separator) >= max(1, width - 1) for line in cell.split("\n")[1:])


def _required(schema: TableSchema) -> str:
    return ", ".join(field.name for field in schema.fields if field.required)
