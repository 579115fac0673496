"""From a grid of cells to checked columns, by the schema."""

from __future__ import annotations

import difflib
import itertools
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tep.case import limits
from tep.case.fields import NUMERIC_KINDS, TableSchema
from tep.case.findings import Findings, listed, shown
from tep.case.grid import Grid
from tep.case.values import Notation, is_blank, key_of
from tep.errors import InputError

Columns = dict[str, list[Any]]

_REMARKS = {"", "name", "note", "notes", "comment", "comments", "remark", "remarks", "description", "source"}
_MISSPELLING = 0.85
_SPLIT_NUMBER = re.compile(r"(?:^|,)[+-]?[0-9]+,[0-9]")
_COSTS = ("cost_linear", "cost_quadratic", "cost_points")


@dataclass(frozen=True)
class Table:
    """Every column of the schema, with None where a cell was faulty; `faulty` holds those (row index, column)."""

    origin: str
    places: Sequence[int | str]
    columns: Columns
    faulty: frozenset[tuple[int, str]] = frozenset()

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, column: str) -> list[Any]:
        return self.columns[column]

    def at(self, index: int, column: str) -> str:
        return f"{self.origin}, row {self.places[index]}, column {column}"


def empty_table(schema: TableSchema) -> Table:
    return Table(schema.name, (), {field.name: [] for field in schema.fields})


def read_columns(grid: Grid, schema: TableSchema, findings: Findings, *, mention_oddities: bool = True) -> Table:
    """Faults in cells go to `findings`; one that leaves the whole table unreadable raises `InputError`."""
    if len(grid.rows) > schema.most_rows:
        raise InputError(f"{grid.origin}: has {len(grid.rows):,} rows; the limit is {schema.most_rows:,} {schema.name}")
    if len(grid.header) > limits.TABLE_COLUMNS:
        raise InputError(f"{grid.origin}: has more than the limit of {limits.TABLE_COLUMNS:,} columns")
    if not grid.rows and not grid.header:
        return Table(grid.origin, (), empty_table(schema).columns)
    positions = _positions(grid, schema)
    if mention_oddities:
        _mention_extras(grid, schema, positions, findings)
        _mention_hashes(grid, findings)
    if grid.separator:
        _check_widths(grid, max(positions.values()) + 1, findings)
        _mention_split_numbers(grid, schema, positions, findings)
    if grid.preamble is not None:
        _mention_preamble(grid, schema, positions, findings)
        _mention_free_units(grid, schema, positions, findings)
    cells = {name: [row[at] if at < len(row) else None for row in grid.rows] for name, at in positions.items()}
    numeric = (cells.get(field.name, ()) for field in schema.fields if field.kind in NUMERIC_KINDS)
    notation = Notation.of(itertools.chain.from_iterable(numeric), grid.separator)

    columns: Columns = {}
    faulty = set()
    for field in schema.fields:
        values = columns[field.name] = cells.get(field.name) or [field.default] * len(grid.rows)
        for index, cell in enumerate(cells.get(field.name, ())):
            try:
                values[index] = field.parse(cell, notation)
            except InputError as error:
                values[index] = None
                faulty.add((index, field.name))
                findings.fault(f"{grid.origin}, row {grid.places[index]}, column {field.name}: {error}")
    return Table(grid.origin, grid.places, columns, frozenset(faulty))


def _positions(grid: Grid, schema: TableSchema) -> dict[str, int]:
    names = {key_of(field.name): field.name for field in schema.fields}
    positions: dict[str, int] = {}
    for position, heading in enumerate(grid.header):
        name = names.get(key_of(heading))
        if name in positions:
            first = shown(grid.header[positions[name]])
            raise InputError(f"{grid.origin}: column {name} is there twice, as {first} and {shown(heading)}")
        if name:
            positions[name] = position
    missing = [field.name for field in schema.fields if field.required and field.name not in positions]
    if missing:
        found = listed([shown(heading) for heading in grid.header if not is_blank(heading)], 15) or "nothing"
        subject = f"column {missing[0]} is" if len(missing) == 1 else f"columns {', '.join(missing)} are"
        raise InputError(f"{grid.origin}: {subject} missing; the header has {found}")
    return positions


def _mention_extras(grid: Grid, schema: TableSchema, positions: dict[str, int], findings: Findings) -> None:
    """A column that is passed over may be one that its author counts on, so it is never passed over silently."""
    absent = {key_of(field.name): field.name for field in schema.fields if field.name not in positions}
    ignored = []
    for position, heading in enumerate(grid.header):
        key = key_of(heading)
        if position in positions.values() or key in _REMARKS or key.startswith("unnamed"):
            continue
        if near := difflib.get_close_matches(key, list(absent), 1, _MISSPELLING):
            findings.fault(f"{grid.origin}: unknown column {shown(heading)}; did you mean {absent[near[0]]!r}?")
        else:
            ignored.append(shown(heading))
    if ignored:
        findings.warn(f"{grid.origin}: ignored the {'column' if len(ignored) == 1 else 'columns'} {listed(ignored)}")


def _mention_hashes(grid: Grid, findings: Findings) -> None:
    """`#G3,3,360` in a text file may be a unit called #G3, or one that its author meant to switch off."""
    rows = zip(grid.places, grid.rows, strict=True) if grid.separator else ()
    if marked := [place for place, row in rows if str(row[0]).startswith("#")]:
        findings.warn(f"{grid.origin}, row {listed(marked)}: is read despite its #; to leave it out, delete it")


def _mention_preamble(grid: Grid, schema: TableSchema, positions: dict[str, int], findings: Findings) -> None:
    """Sorting a table with its header, or pasting rows at the top, leaves data where a title would be."""
    required = [(field, positions[field.name]) for field in schema.fields if field.required]
    notation, lost = Notation(comma="decimal"), []
    for place, row in grid.preamble or ():
        with suppress(InputError):
            for field, at in required:
                field.parse(row[at] if at < len(row) else None, notation)
            lost.append(place)
    if lost:
        findings.warn(f"{grid.origin}, row {listed(lost)}: is above the header, so is not read; move any data below it")


def _mention_free_units(grid: Grid, schema: TableSchema, positions: dict[str, int], findings: Findings) -> None:
    """A price left out by mistake would make its unit the cheapest of all."""
    costs = [positions[name] for name in _COSTS if name in positions and schema.name == "generators"]
    rows = zip(grid.places, grid.rows, strict=True) if costs else ()
    if free := [place for place, row in rows if all(at >= len(row) or is_blank(row[at]) for at in costs)]:
        findings.warn(f"{grid.origin}, row {listed(free)}: has no price, so its energy is free; write 0 if that is so")


def _mention_split_numbers(grid: Grid, schema: TableSchema, positions: dict[str, int], findings: Findings) -> None:
    """`1,240` between commas is two cells, and nothing overflows where the row's last cell was meant to be empty."""
    width = len(grid.header)
    ends_required = any(field.required and positions[field.name] == width - 1 for field in schema.fields)
    if grid.separator != "," or ends_required or all(len(row) > width for row in grid.rows):
        return
    longer = [(place, row) for place, row in zip(grid.places, grid.rows, strict=True) if len(row) > width]
    if split := [p for p, row in longer if not any(row[width:]) and _SPLIT_NUMBER.search(",".join(map(str, row)))]:
        findings.warn(f"{grid.origin}, row {listed(split)}: has a comma more than the header; is one inside a number?")


def _check_widths(grid: Grid, needed: int, findings: Findings) -> None:
    """In a text file, a separator too many or too few moves every later value into the wrong column."""
    width = max(position for position, heading in enumerate(grid.header, 1) if not is_blank(heading))
    short = []
    for place, row in zip(grid.places, grid.rows, strict=True):
        if any(row[width:]):
            advice = "; a decimal comma needs semicolons between the columns" if grid.separator == "," else ""
            findings.fault(f"{grid.origin}, row {place}: has more cells than the header's {width}{advice}")
        elif len(row) < needed:
            short.append(place)
    if short:
        findings.warn(
            f"{grid.origin}, row {listed(short)}: has fewer cells than the header; the last are taken as empty"
        )
