"""From the cells of one hourly table to its columns of numbers and the names of its hours."""

from __future__ import annotations

import itertools
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tep.arrays import FloatArray
from tep.case.data import limits, schema
from tep.case.data.cells import Notation, Unreadable, is_blank, key_of, names_a_total, parse_label
from tep.case.data.fields import Field
from tep.case.data.findings import Findings, listed, shown
from tep.case.data.hourly import Names, Series
from tep.case.data.units_of_measure import is_unit, power_of_ten
from tep.case.formats.headings import bracketed_unit
from tep.case.formats.hourly.times import LABEL, read_times, time_role
from tep.case.formats.sheet import HEADER_SEARCH_ROWS, Grid, is_comment
from tep.case.formats.sheet_to_table import REMARKS
from tep.errors import InputError

Cells = Sequence[Any] | FloatArray

_PLAIN_TYPES = {float, int, np.float64, np.int64, str}


@dataclass(frozen=True)
class Layout:
    """`names` may head a column, and `headings` is the case's key `columns`.

    `times_read` is shared among the tables of a case, which mostly have the same times.
    """

    key: str
    names: Names
    headings: Mapping[str, str]
    times_read: dict[str, tuple[tuple[str, ...], str]]

    @property
    def field(self) -> Field:
        return Field(self.key, "number", "", low=0 if self.key == "available_mw" else -limits.MAGNITUDE)

    def meaning(self, cell: object) -> tuple[str, str, str]:
        """A heading's role ("series", a time's, or nothing for a column to pass over), its name and its unit."""
        text = "" if is_blank(cell) else str(cell).strip()
        with suppress(InputError):
            text = str(parse_label(text))
        if text in self.names.names and key_of(text) not in self.headings:
            return "series", text, ""
        name, unit = bracketed_unit(text)
        if (ours := self.headings.get(key_of(text))) == "":
            return "", text, ""
        name = ours or name
        if not self.names.find(name) and self.names.find(
            bare := name.removesuffix("MW").removesuffix("mw").strip("_ ")
        ):
            name = bare
        if name in self.names.names:
            return "series", name, unit
        if role := time_role(name):
            return role, name, ""
        return "" if key_of(name) in REMARKS and not self.names.find(name) else "series", name, unit


@dataclass(frozen=True)
class SeriesTable:
    """`hours` is empty where no column names them. `start` is the first row's day of the year, if it has one."""

    origin: str
    columns: Series
    hours: tuple[str, ...] = ()
    start: str = ""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


def series_from_grid(grid: Grid, layout: Layout, findings: Findings) -> SeriesTable:
    """A title, a row of units, remarks, a repeated header and a row of totals are passed over. Raises `InputError`."""
    if not grid.rows:
        raise InputError(f"{grid.origin}: is empty; it needs a header, and a row for each hour")
    start = _header_row(grid, layout)
    header = list(grid.rows[start][1])
    body = [row for row in grid.rows[start + 1 :] if row[1] != header and not is_comment(row[1])]
    if body and (units := _row_of_units(body[0][1], header, layout)) is not None:
        header = [f"{heading} ({units[at]})" if at in units else heading for at, heading in enumerate(header)]
        del body[0]
    if body and names_a_total(next((cell for cell in body[-1][1] if not is_blank(cell)), None)):
        findings.warn(f"{grid.origin}, row {body.pop()[0]}: holds totals, so is left out")
    width = max(at for at, heading in enumerate(header, 1) if not is_blank(heading))
    for place, row in body:
        if len(row) > width and not all(map(is_blank, row[width:])):
            advice = "; a decimal comma needs semicolons between the columns" * (grid.separator == ",")
            raise InputError(f"{grid.origin}, row {place}: has more cells than the header's {width}{advice}")
    places = [place for place, _ in body]
    filled = itertools.zip_longest(header, *(row for _, row in body))
    columns = [(cells[0], cells[1:]) for cells in itertools.islice(filled, width)]
    table = _series(grid.origin, columns, places, layout, findings, grid.separator)
    if not table.hours:
        _check_no_empty_row(grid, places)
    return table


def series_from_columns(
    origin: str, given: Mapping[Any, Any] | pd.DataFrame, layout: Layout, findings: Findings
) -> SeriesTable:
    """From a frame, whose index may hold the times, or from lists by heading. Raises `InputError`."""
    columns: list[tuple[object, Cells]] = []
    if isinstance(given, pd.DataFrame) and (given.index.dtype.kind != "i" or time_role(str(given.index.name))):
        columns.append((given.index.name or "time", given.index.tolist()))
    for heading, cells in given.items():
        if isinstance(cells, pd.Series | pd.Index):
            cells = cells.to_numpy() if cells.dtype.kind in "fi" else cells.tolist()
        if not isinstance(cells, list | tuple | np.ndarray) or getattr(cells, "ndim", 1) != 1:
            raise InputError(f"{origin}: column {shown(heading)} must be a list of numbers, not {shown(cells)}")
        columns.append((heading, cells))
        if len(cells) != len(columns[0][1]):
            cause = f"has {len(cells):,} hours, but {shown(columns[0][0])} has {len(columns[0][1]):,}"
            raise InputError(f"{origin}: column {shown(heading)} {cause}; all the series must be equally long")
    return _series(origin, columns, range(1, len(columns[0][1]) + 1 if columns else 1), layout, findings)


def hour_names(given: object, place: str) -> tuple[str, ...]:
    """Names that are taken as they stand. Raises `InputError`."""
    try:
        if not isinstance(given, list | tuple) or len(given) > limits.BLOCKS or any(map(is_blank, given)):
            raise InputError(f"must be a name for each hour, not {shown(given)}")
        names = tuple(map(schema.NAME.parse, given))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if repeated := [shown(name) for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{place}: the hour {listed(repeated)} is there twice")
    return names


def _header_row(grid: Grid, layout: Layout) -> int:
    """The first row that is about as wide as the data and has a known heading; bus numbers look like data."""
    rows = [cells for _, cells in grid.rows[:HEADER_SEARCH_ROWS]]
    filled = [[cell for cell in cells if not is_blank(cell)] for cells in rows]
    width = max(statistics.multimode(map(len, filled[len(filled) // 2 :])))
    for at, cells in enumerate(filled):
        meanings = [layout.meaning(cell) for cell in cells]
        known = sum(bool(layout.names.find(name)) or role not in ("series", "") for role, name, _ in meanings)
        is_wide = len(cells) >= width and not is_comment(rows[at])
        if known > 1 or (known and len(cells) >= width - 1) or (is_wide and (width > 1 or _is_figure(cells[0]))):
            return at if known or not all(map(_is_figure, cells[-1:])) or not at else at - 1
    return 0


def _is_figure(cell: object) -> bool:
    return isinstance(cell, int | float) or not any(map(str.isalpha, str(cell)))


def _row_of_units(row: Sequence[object], header: Sequence[object], layout: Layout) -> dict[int, str] | None:
    """By position; a dash stands for none. None for a row of data, as one with a figure anywhere is."""
    if any(mark.isdigit() for cell in row for mark in str(cell)):
        return None
    cells = enumerate(zip(header, row, strict=False))
    series = {
        at: cell for at, (heading, cell) in cells if layout.meaning(heading)[0] == "series" and not is_blank(cell)
    }
    units = {at: unit for at, cell in series.items() if (unit := str(cell).strip("()[]- "))}
    return units if any(map(is_unit, units.values())) or (not units and 0 < len(series) < len(header)) else None


def _check_no_empty_row(grid: Grid, places: list[int]) -> None:
    """With no times to go by, an empty row among the others is an hour whose values are missing."""
    taken = {place for place, _ in grid.rows}
    empty = [before + 1 for before in places[:-1] if before + 1 not in taken]
    if 0 < len(empty) < len(places) - 1:
        raise InputError(f"{grid.origin}, row {listed(empty)}: is empty, which leaves a gap in the series")


def _series(
    origin: str,
    columns: Sequence[tuple[object, Cells]],
    places: Sequence[int],
    layout: Layout,
    findings: Findings,
    separator: str = "",
) -> SeriesTable:
    if not 0 < len(places) <= limits.BLOCKS:
        advice = f"it needs one for each hour of a year, {limits.BLOCKS:,} at most"
        raise InputError(f"{origin}: has {len(places):,} rows; {advice}")
    times: dict[str, list[Any]] = {}
    values: dict[str, tuple[Cells, int]] = {}
    for at, (heading, cells) in enumerate(columns, 1):
        if isinstance(heading, Unreadable):
            raise InputError(f"{origin}: the heading of column {at} {heading.cause}")
        role, name, unit = layout.meaning(heading)
        if is_blank(heading) or (
            role == "series" and key_of(name).startswith("unnamed") and not layout.names.find(name)
        ):
            if all(map(is_blank, cells)):
                continue
            if values or times:
                raise InputError(f"{origin}: column {at} has values but no heading")
            role = "index"
        if role == "series":
            if name in values:
                raise InputError(f"{origin}: column {shown(name)} is there twice")
            try:
                values[name] = cells, power_of_ten(unit, layout.key) if unit else 0
            except InputError as error:
                raise InputError(f"{origin}: column {shown(heading)} {error}") from None
        elif role:
            times.setdefault(role, list(cells))
    if not values:
        what = "generator" if layout.key == "available_mw" else "bus or zone"
        raise InputError(f"{origin}: has no column for any {what}")
    if (named := layout.times_read.get(key := repr(times))) is None:
        named = (
            (hour_names(times[LABEL], origin), "") if LABEL in times else read_times(times, places, origin, findings)
        )
        layout.times_read[key] = named
    return SeriesTable(origin, _numbers(origin, values, places, layout.field, separator), *named)


def _numbers(
    origin: str, columns: dict[str, tuple[Cells, int]], places: Sequence[int], field: Field, separator: str
) -> Series:
    """Whole columns at once where every cell is plain, and otherwise by the rules of any table."""
    if separator != ";" and not any(power for _, power in columns.values()):
        with suppress(ValueError, OverflowError):
            return {name: _plain(cells, field) for name, (cells, _) in columns.items()}
    texts = {cell for cells, _ in columns.values() for cell in cells if isinstance(cell, str)}
    notation, series = Notation.of(texts, separator), {}
    for name, (cells, power) in columns.items():
        known: dict[str, float] = {}
        values = []
        for place, cell in zip(places, cells, strict=True):
            try:
                if is_blank(cell):
                    raise InputError("a value is missing, which leaves a gap in the series")
                if isinstance(cell, str) and cell not in known:
                    known[cell] = field.parse(cell.strip(), notation, power)
                values.append(known[cell] if isinstance(cell, str) else field.parse(cell, notation, power))
            except InputError as error:
                raise InputError(f"{origin}, row {place}, column {shown(name)}: {error}") from None
        series[name] = _frozen(values)
    return series


def _plain(cells: Cells, field: Field) -> FloatArray:
    """Raises `ValueError` where a cell needs a closer look."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fi":
        is_frozen = cells.dtype == float and cells.base is None and not cells.flags.writeable
        values = cells if is_frozen else _frozen(cells)  # changed cases and futures share what they leave alone
    elif (types := set(map(type, cells))) <= _PLAIN_TYPES and not (
        str in types and "_" in "".join(cells if len(types) == 1 else map(str, cells))
    ):
        values = _frozen(list(map(float, cells)))
    else:
        raise ValueError
    if not ((field.low <= values) & (values <= field.high)).all():
        raise ValueError
    return values


def _frozen(values: Iterable[float]) -> FloatArray:
    array: FloatArray = np.asarray(values, dtype=float) + 0.0  # -0.0 would change the fingerprint
    array.flags.writeable = False
    return array
