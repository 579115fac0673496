"""From a sheet of cells to checked columns, by the schema."""

from __future__ import annotations

import difflib
import re
from contextlib import suppress

from tep.case.data import curves, limits
from tep.case.data.cells import Notation, Percentage, is_blank, key_of
from tep.case.data.fields import NUMERIC_KINDS, TableSchema
from tep.case.data.findings import Findings, listed, shown
from tep.case.data.table import Columns, Table, empty_table
from tep.case.formats.columns import Column, find_columns
from tep.case.formats.sheet import Sheet
from tep.case.formats.totals import without_totals
from tep.errors import InputError

REMARKS = {"", "name", "note", "notes", "comment", "comments", "remark", "remarks", "description", "source"}
_MISSPELLING = 0.85
_SPLIT_NUMBER = re.compile(r"(?:^|,)[+-]?[0-9]+,[0-9]")
_STATUS = re.compile("status|service|^active|enabled|online|retire|commission|closure|mothball")


def read_columns(
    sheet: Sheet, schema: TableSchema, findings: Findings, *, mention_oddities: bool = True, is_settled: bool = False
) -> Table:
    """Faults in cells go to `findings`; one that leaves the whole table unreadable raises `InputError`.

    A sheet that `is_settled` comes from a case that has been read before, so all its rows are data.
    """
    if len(sheet.rows) > schema.most_rows:
        raise InputError(
            f"{sheet.origin}: has {len(sheet.rows):,} rows; the limit is {schema.most_rows:,} {schema.name}"
        )
    if len(sheet.header) > limits.TABLE_COLUMNS:
        raise InputError(f"{sheet.origin}: has more than the limit of {limits.TABLE_COLUMNS:,} columns")
    if not sheet.rows and not sheet.header:
        return Table(sheet.origin, (), empty_table(schema).columns)
    sheet, found = find_columns(sheet, schema, findings)
    positions = {name: column.position for name, column in found.items()}
    _mention_status(sheet, schema, positions, findings)
    if mention_oddities:
        _mention_extras(sheet, schema, positions, findings)
        _mention_hashes(sheet, findings)
    if sheet.separator:
        _check_widths(sheet, max(positions.values()) + 1, findings)
        _mention_split_numbers(sheet, schema, positions, findings)
    if sheet.preamble is not None:
        _mention_preamble(sheet, schema, positions, findings)
    numeric = [positions[f.name] for f in schema.fields if f.kind in NUMERIC_KINDS and f.name in positions]
    notation = Notation.of((row[at] for row in sheet.rows for at in numeric if at < len(row)), sheet.separator)
    if not is_settled:
        sheet = without_totals(sheet, schema, found, notation, findings)
    cells = {name: [row[at] if at < len(row) else None for row in sheet.rows] for name, at in positions.items()}
    prices = cells.get("cost_linear", [None] * len(sheet.rows)) if schema.name == "generators" else []
    unpriced = tuple(index for index, price in enumerate(prices) if is_blank(price))

    columns: Columns = {}
    faulty, dented = set(), []
    for field in schema.fields:
        values = columns[field.name] = cells.get(field.name) or [field.default] * len(sheet.rows)
        for index, cell in enumerate(cells.get(field.name, ())):
            try:
                values[index] = value = field.parse(cell, notation, found[field.name].power)
                if field.kind == "points" and not curves.is_convex(value):
                    values[index] = curves.convex_hull(value)
                    dented.append(sheet.places[index])
            except InputError as error:
                values[index] = None
                faulty.add((index, field.name))
                findings.fault(f"{sheet.origin}, row {sheet.places[index]}, column {field.name}: {error}")
    table = Table(sheet.origin, sheet.places, columns, frozenset(faulty), unpriced, sheet.preamble is not None)
    if dented:
        cause = "the cost curve is convex but for rounding, so the points above a convex one are left out"
        findings.warn(f"{sheet.origin}, row {listed(dented)}: {cause}")
    _mention_small_percentages(sheet, schema, found, table, findings)
    return table


def _mention_extras(sheet: Sheet, schema: TableSchema, positions: dict[str, int], findings: Findings) -> None:
    """A column that is passed over may be one that its author counts on, so it is never passed over silently."""
    absent = {key_of(field.name): field.name for field in schema.fields if field.name not in positions}
    ignored, dismissed = [], {theirs for theirs, ours in schema.headings if not ours}
    for position, heading in enumerate(sheet.header):
        key = key_of(heading)
        if position in positions.values() or key in REMARKS or key.startswith("unnamed") or _STATUS.search(key):
            continue
        if key in dismissed:
            continue
        if near := difflib.get_close_matches(key, list(absent), 1, _MISSPELLING):
            findings.fault(f"{sheet.origin}: unknown column {shown(heading)}; did you mean {absent[near[0]]!r}?")
        else:
            ignored.append(shown(heading))
    if ignored:
        findings.warn(f"{sheet.origin}: ignored the {'column' if len(ignored) == 1 else 'columns'} {listed(ignored)}")


def _mention_status(sheet: Sheet, schema: TableSchema, positions: dict[str, int], findings: Findings) -> None:
    for position, heading in enumerate(sheet.header):
        if position not in positions.values() and _STATUS.search(key_of(heading)):
            advice = "so every row counts whatever it says there; delete the rows that should not"
            advice += ", or give them an in_service of no" * any(f.name == "in_service" for f in schema.fields)
            findings.warn(f"{sheet.origin}: ignored the column {shown(heading)}, {advice}")


def _mention_small_percentages(
    sheet: Sheet, schema: TableSchema, found: dict[str, Column], table: Table, findings: Findings
) -> None:
    """Cells that a spreadsheet showed as percentages are fractions once they are in a frame."""
    for name in (field.name for field in schema.fields if field.kind == "fraction" and field.name in found):
        at = found[name].position
        if found[name].power and 0 < max((abs(value or 0) for value in table[name]), default=0) <= 0.01:
            cells = [row[at] for row in sheet.rows if at < len(row)]
            if not any(isinstance(cell, Percentage) or "%" in str(cell) for cell in cells):
                findings.warn(f"{sheet.origin}: column {shown(sheet.header[at])} is read as percent, so is 1% at most")


def _mention_hashes(sheet: Sheet, findings: Findings) -> None:
    """`#G3,3,360` in a text file may be a unit called #G3, or one that its author meant to switch off."""
    rows = zip(sheet.places, sheet.rows, strict=True) if sheet.separator else ()
    if marked := [place for place, row in rows if str(row[0]).startswith("#")]:
        findings.warn(f"{sheet.origin}, row {listed(marked)}: is read despite its #; to leave it out, delete it")


def _mention_preamble(sheet: Sheet, schema: TableSchema, positions: dict[str, int], findings: Findings) -> None:
    """Sorting a table with its header, or pasting rows at the top, leaves data where a title would be."""
    required = [(field, positions[field.name]) for field in schema.fields if field.required]
    notation = Notation(comma="decimal")
    lost: list[int] = []
    for place, row in sheet.preamble or ():
        with suppress(InputError):
            for field, at in required:
                field.parse(row[at] if at < len(row) else None, notation)
            lost += [place] * (sum(not is_blank(cell) for cell in row) > 1)
    if lost:
        findings.warn(
            f"{sheet.origin}, row {listed(lost)}: is above the header, so is not read; move any data below it"
        )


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
