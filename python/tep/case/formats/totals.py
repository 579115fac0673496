"""A spreadsheet's rows of totals, which are told from data by their figures as well as their label."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from tep.case.data.cells import Notation, is_blank, is_sum, names_a_total
from tep.case.data.fields import NUMERIC_KINDS, TableSchema
from tep.case.data.findings import Findings, listed
from tep.case.formats.columns import Column
from tep.case.formats.sheet import Sheet
from tep.errors import InputError

# A row with every required cell may be data. A bus is told by its connections, and a unit may be called Total.
_TELLING_LABEL = {"generators": "bus", "blocks": "name"}
_MOST_SUBTOTALS = 100


def without_totals(
    sheet: Sheet, schema: TableSchema, columns: dict[str, Column], notation: Notation, findings: Findings
) -> Sheet:
    def cell(index: int, name: str) -> object:
        row = sheet.rows[index]
        return row[columns[name].position] if name in columns and columns[name].position < len(row) else None

    def figures(index: int) -> list[float]:
        values = [0.0] * len(quantities)
        for at, field in enumerate(quantities):
            with suppress(InputError):
                values[at] = field.parse(cell(index, field.name), notation) or 0.0
        return values

    def sums_needed(index: int) -> int:
        """How many of its figures must be sums for the row to be one of totals; 0 where it cannot be."""
        is_closing = index == last > 1
        if any(is_blank(cell(index, name)) for name in required):
            is_unlabelled = is_closing and all(is_blank(cell(index, name)) for name in labels)
            return int(is_unlabelled or any(map(names_a_total, sheet.rows[index])))
        if is_closing and names_a_total(cell(index, _TELLING_LABEL.get(schema.name, ""))):
            return 1
        return 2 * (is_closing and names_a_total(cell(index, "name")))

    required, last = [field.name for field in schema.fields if field.required], len(sheet.rows) - 1
    labels = [field.name for field in schema.fields if field.kind in ("label", "name")]
    summed = [field for field in schema.fields if field.kind in NUMERIC_KINDS and field.kind != "year"]
    quantities = [replace(field, default=None, high=math.inf) for field in summed if field.name in columns]
    suspects = {index: needed for index in range(last + 1) if (needed := sums_needed(index))}
    if not 0 < len(suspects) <= _MOST_SUBTOTALS:
        return sheet
    totals, overall, since = [], [0.0] * len(quantities), [0.0] * len(quantities)
    for index in range(last + 1):
        own = figures(index)
        if index not in suspects:
            overall, since = ([a + b for a, b in zip(sums, own, strict=True)] for sums in (overall, since))
        elif max(sum(map(is_sum, own, sums)) for sums in (overall, since)) >= suspects[index]:
            totals.append(index)
            since = [0.0] * len(quantities)
    if totals:
        rows = listed([sheet.places[index] for index in totals])
        findings.warn(f"{sheet.origin}, row {rows}: holds the totals of the rows above it, so is left out")
    kept = [index for index in range(last + 1) if index not in totals]
    return replace(sheet, rows=[sheet.rows[i] for i in kept], places=[sheet.places[i] for i in kept])
