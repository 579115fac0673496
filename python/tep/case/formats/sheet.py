"""A table's cells before they are understood, whether they came from a file, a frame or a list of rows."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tep.case.data import limits
from tep.case.data.cells import is_blank
from tep.case.data.fields import NUMERIC_KINDS, TableSchema
from tep.case.data.findings import listed, shown
from tep.case.formats.headings import meanings
from tep.errors import InputError

HEADER_SEARCH_ROWS = 100
_SYNONYM_SCORE = 0.9  # a row that describes the columns may stand above the header
_SPREADSHEET_ERROR = re.compile(r"#(?:N/[AV]|NV|[A-Z/0¡¿]+[!?])")
_FIGURE = re.compile(r"[+-]?[0-9.,]*[0-9](?:[eE][+-]?[0-9]+|%)?")


@dataclass(frozen=True)
class Sheet:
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


@dataclass(frozen=True)
class Grid:
    """The numbered rows of a sheet or a text file that hold anything, before its header is found."""

    origin: str
    rows: Sequence[tuple[int, Sequence[object]]]
    separator: str = ""


def sheet_below_header(
    origin: str, rows: Sequence[tuple[int, Sequence[object]]], schema: TableSchema, separator: str = ""
) -> Sheet:
    """Find the header among the numbered rows of a sheet or file, which may begin with a title."""
    if not rows:
        raise InputError(f"{origin}: is empty; it needs a header row with {_required(schema)}")
    scores = [known_headings(cells, schema) for _, cells in rows[:HEADER_SEARCH_ROWS]]
    if max(scores) == 0:
        widest = max((cells for _, cells in rows[:HEADER_SEARCH_ROWS]), key=len)
        found = listed([shown(cell) for cell in widest if not is_blank(cell)], 15)
        raise InputError(f"{origin}: no header row found; it needs the columns {_required(schema)}, not {found}")
    start = scores.index(max(scores))
    header = rows[start][1]
    has_figures = any(field.required and field.kind in NUMERIC_KINDS for field in schema.fields)
    body = [row for row in rows[start + 1 :] if row[1] != header and not is_comment(row[1], has_figures)]
    preamble = [row for row in rows[:start] if not is_comment(row[1])]
    return Sheet(origin, header, [cells for _, cells in body], [number for number, _ in body], separator, preamble)


def sheet_from_rows(origin: str, rows: Any, schema: TableSchema) -> Sheet:
    """From a frame or a list of mappings. Rows count from 1."""
    if isinstance(rows, pd.DataFrame):
        present = {meaning.column for heading in rows.columns for meaning in meanings(heading, schema)}
        if any(meaning.column not in present for level in rows.index.names for meaning in meanings(level, schema)):
            rows = rows.reset_index(allow_duplicates=True)
        cells = rows.to_numpy(dtype=object).tolist()
        kept = [number for number, row in enumerate(cells, 1) if not all(map(is_blank, row))]
        return Sheet(origin, list(rows.columns), [cells[number - 1] for number in kept], kept)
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
    return Sheet(origin, list(header), [[row.get(key) for key in header] for row in rows], range(1, len(rows) + 1))


def known_headings(cells: Sequence[object], schema: TableSchema) -> float:
    """A remark scores below every other row with a heading: it is the header only as `numpy.savetxt` writes one."""
    found = [first for cell in cells[: limits.TABLE_COLUMNS] for first in meanings(cell, schema)[:1]]
    own = {meaning.column for meaning in found if meaning.is_own}
    known = len(own) + _SYNONYM_SCORE * len({meaning.column for meaning in found} - own)
    return known / (len(schema.fields) + 1) if known and str(cells[0]).startswith("# ") else known


def is_comment(cells: Sequence[object], data_has_figures: bool = True) -> bool:
    """A remark, but not a row of data whose name happens to start with #, nor a row of #REF!."""
    first = cells[0]
    if not (isinstance(first, str) and first.startswith("#")) or _SPREADSHEET_ERROR.fullmatch(first):
        return False
    if not (data_has_figures or first.startswith("# ") or all(map(is_blank, cells[1:]))):
        return False
    return not any(isinstance(cell, int | float) or _FIGURE.fullmatch(str(cell)) for cell in cells[1:])


def _required(schema: TableSchema) -> str:
    return ", ".join(field.name for field in schema.fields if field.required)
