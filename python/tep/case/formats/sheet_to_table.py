"""From a sheet of cells to checked columns, by the schema."""

from __future__ import annotations

import difflib
import itertools
import re
from contextlib import suppress

from tep.case.data import limits
from tep.case.data.cells import Notation, is_blank, key_of
from tep.case.data.fields import NUMERIC_KINDS, TableSchema
from tep.case.data.findings import Findings, listed, shown
from tep.case.data.table import Columns, Table, empty_table
from tep.case.formats.sheet import Sheet
from tep.errors import InputError

_REMARKS = {"", "name", "note", "notes", "comment", "comments", "remark", "remarks", "description", "source"}
_MISSPELLING = 0.85
_SPLIT_NUMBER = re.compile(r"(?:^|,)[+-]?[0-9]+,[0-9]")
_COSTS = ("cost_linear", "cost_quadratic", "cost_points")


def read_columns(sheet: Sheet, schema: TableSchema, findings: Findings, *, mention_oddities: bool = True) -> Table:
    """Faults in cells go to `findings`; one that leaves the whole table unreadable raises `InputError`."""
    if len(sheet.rows) > schema.most_rows:
        raise InputError(
            f"{sheet.origin}: has {len(sheet.rows):,} rows; the limit is {schema.most_rows:,} {schema.name}"
        )
    if len(sheet.header) > limits.TABLE_COLUMNS:
        raise InputError(f"{sheet.origin}: has more than the limit of {limits.TABLE_COLUMNS:,} columns")
    if not sheet.rows and not sheet.header:
        return Table(sheet.origin, (), empty_table(schema).columns)
    positions = _positions(sheet, schema)
    if mention_oddities:
        _mention_extras(sheet, schema, positions, findings)
        _mention_hashes(sheet, findings)
    if sheet.separator:
        _check_widths(sheet, max(positions.values()) + 1, findings)
        _mention_split_numbers(sheet, schema, positions, findings)
    if sheet.preamble is not None:
        _mention_preamble(sheet, schema, positions, findings)
        _mention_free_units(sheet, schema, positions, findings)
    cells = {name: [row[at] if at < len(row) else None for row in sheet.rows] for name, at in positions.items()}
    numeric = (cells.get(field.name, ()) for field in schema.fields if field.kind in NUMERIC_KINDS)
    notation = Notation.of(itertools.chain.from_iterable(numeric), sheet.separator)

    columns: Columns = {}
    faulty = set()
    for field in schema.fields:
        values = columns[field.name] = cells.get(field.name) or [field.default] * len(sheet.rows)
        for index, cell in enumerate(cells.get(field.name, ())):
            try:
                values[index] = field.parse(cell, notation)
            except InputError as error:
                values[index] = None
                faulty.add((index, field.name))
                findings.fault(f"{sheet.origin}, row {sheet.places[index]}, column {field.name}: {error}")
    return Table(sheet.origin, sheet.places, columns, frozenset(faulty))


def _positions(sheet: Sheet, schema: TableSchema) -> dict[str, int]:
    names = {key_of(field.name): field.name for field in schema.fields}
    positions: dict[str, int] = {}
    for position, heading in enumerate(sheet.header):
        name = names.get(key_of(heading))
        if name in positions:
            first = shown(sheet.header[positions[name]])
            raise InputError(f"{sheet.origin}: column {name} is there twice, as {first} and {shown(heading)}")
        if name:
            positions[name] = position
    missing = [field.name for field in schema.fields if field.required and field.name not in positions]
    if missing:
        found = listed([shown(heading) for heading in sheet.header if not is_blank(heading)], 15) or "nothing"
        subject = f"column {missing[0]} is" if len(missing) == 1 else f"columns {', '.join(missing)} are"
        raise InputError(f"{sheet.origin}: {subject} missing; the header has {found}")
    return positions


def _mention_extras(sheet: Sheet, schema: TableSchema, positions: dict[str, int], findings: Findings) -> None:
    """A column that is passed over may be one that its author counts on, so it is never passed over silently."""
    absent = {key_of(field.name): field.name for field in schema.fields if field.name not in positions}
    ignored = []
    for position, heading in enumerate(sheet.header):
        key = key_of(heading)
        if position in positions.values() or key in _REMARKS or key.startswith("unnamed"):
            continue
        if near := difflib.get_close_matches(key, list(absent), 1, _MISSPELLING):
            findings.fault(f"{sheet.origin}: unknown column {shown(heading)}; did you mean {absent[near[0]]!r}?")
        else:
            ignored.append(shown(heading))
    if ignored:
        findings.warn(f"{sheet.origin}: ignored the {'column' if len(ignored) == 1 else 'columns'} {listed(ignored)}")


def _mention_hashes(sheet: Sheet, findings: Findings) -> None:
    """`#G3,3,360` in a text file may be a unit called #G3, or one that its author meant to switch off."""
    rows = zip(sheet.places, sheet.rows, strict=True) if sheet.separator else ()
    if marked := [place for place, row in rows if str(row[0]).startswith("#")]:
        findings.warn(f"{sheet.origin}, row {listed(marked)}: is read despite its #; to leave it out, delete it")


def _mention_preamble(sheet: Sheet, schema: TableSchema, positions: dict[str, int], findings: Findings) -> None:
    """Sorting a table with its header, or pasting rows at the top, leaves data where a title would be."""
    required = [(field, positions[field.name]) for field in schema.fields if field.required]
    notation, lost = Notation(comma="decimal"), []
    for place, row in sheet.preamble or ():
        with suppress(InputError):
            for field, at in required:
                field.parse(row[at] if at < len(row) else None, notation)
            lost.append(place)
    if lost:
        findings.warn(
            f"{sheet.origin}, row {listed(lost)}: is above the header, so is not read; move any data below it"
        )


def _mention_free_units(sheet: Sheet, schema: TableSchema, positions: dict[str, int], findings: Findings) -> None:
    """A price left out by mistake would make its unit the cheapest of all."""
    costs = [positions[name] for name in _COSTS if name in positions and schema.name == "generators"]
    rows = zip(sheet.places, sheet.rows, strict=True) if costs else ()
    if free := [place for place, row in rows if all(at >= len(row) or is_blank(row[at]) for at in costs)]:
        findings.warn(f"{sheet.origin}, row {listed(free)}: has no price, so its energy is free; write 0 if that is so")


def _mention_split_numbers(sheet: Sheet, schema: TableSchema, positions: dict[str, int], findings: Findings) -> None:
    """`1,240` between commas is two cells, and nothing overflows where the row's last cell was meant to be empty."""
    width = len(sheet.header)
    ends_required = any(field.required and positions[field.name] == width - 1 for field in schema.fields)
    if sheet.separator != "," or ends_required or all(len(row) > width for row in sheet.rows):
        return
    longer = [(place, row) for place, row in zip(sheet.places, sheet.rows, strict=True) if len(row) > width]
    if split := [p for p, row in longer if not any(row[width:]) and _SPLIT_NUMBER.search(",".join(map(str, row)))]:
        findings.warn(f"{sheet.origin}, row {listed(split)}: has a comma more than the header; is one inside a number?")


def _check_widths(sheet: Sheet, needed: int, findings: Findings) -> None:
    """In a text file, a separator too many or too few moves every later value into the wrong column."""
    width = max(position for position, heading in enumerate(sheet.header, 1) if not is_blank(heading))
    short = []
    for place, row in zip(sheet.places, sheet.rows, strict=True):
        if any(row[width:]):
            advice = "; a decimal comma needs semicolons between the columns" if sheet.separator == "," else ""
            findings.fault(f"{sheet.origin}, row {place}: has more cells than the header's {width}{advice}")
        elif len(row) < needed:
            short.append(place)
    if short:
        findings.warn(
            f"{sheet.origin}, row {listed(short)}: has fewer cells than the header; the last are taken as empty"
        )
