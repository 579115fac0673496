"""Where each column of a table stands in a sheet, and the power of ten that brings it to tep's unit."""

from __future__ import annotations

from dataclasses import dataclass, replace

from tep.case.data import units_of_measure
from tep.case.data.cells import is_blank
from tep.case.data.fields import TableSchema
from tep.case.data.findings import Findings, listed, shown
from tep.case.formats.headings import Meaning, meanings
from tep.case.formats.sheet import Sheet
from tep.errors import InputError

_PRICES = ("cost_linear", "cost_musd")
_NO_UNIT = ("", "-", "\N{EN DASH}", "\N{EM DASH}")


@dataclass(frozen=True)
class Column:
    position: int
    power: int = 0


def find_columns(sheet: Sheet, schema: TableSchema, findings: Findings) -> tuple[Sheet, dict[str, Column]]:
    """The sheet without its row of units, if it has one, and the columns that it has."""
    offers = [(at, meaning) for at, heading in enumerate(sheet.header) for meaning in meanings(heading, schema)]
    units = _row_of_units(sheet, offers)
    if units:
        sheet = replace(sheet, rows=sheet.rows[1:], places=sheet.places[1:])
    own = {meaning.column for _, meaning in offers if meaning.is_own}
    columns: dict[str, Column] = {}
    unfit: dict[str, tuple[int, str]] = {}
    for at, meaning in offers:
        name, heading = meaning.column, shown(sheet.header[at])
        if name in own and not meaning.is_own:
            continue
        try:
            column = Column(at, _power(meaning, units.get(at, "")))
        except InputError as error:
            cause = f"{sheet.origin}: column {heading}{f' ({shown(units[at])})' if at in units else ''} {error}"
            if meaning.is_own:
                raise InputError(cause) from None
            if not units_of_measure.is_capital(meaning.unit):
                unfit.setdefault(name, (at, cause))
            continue
        if name in columns:
            first = shown(sheet.header[columns[name].position])
            raise InputError(f"{sheet.origin}: column {name} is there twice, as {first} and {heading}")
        columns[name] = column
        unit = units_of_measure.own_unit(name)
        if not (meaning.is_own or meaning.unit or at in units) and unit not in (None, "circuits"):
            findings.warn(f"{sheet.origin}: column {heading} names no unit, and is read as {name}, in {unit}")
    required = [field.name for field in schema.fields if field.required]
    for name, (at, cause) in unfit.items():
        is_free = all(column.position != at for column in columns.values())
        if name not in columns and is_free and name in (*required, *_PRICES):
            raise InputError(cause)
    if missing := [name for name in required if name not in columns]:
        found = listed([shown(heading) for heading in sheet.header if not is_blank(heading)], 15) or "nothing"
        subject = f"column {missing[0]} is" if len(missing) == 1 else f"columns {', '.join(missing)} are"
        raise InputError(f"{sheet.origin}: {subject} missing; the header has {found}")
    return sheet, columns


def _row_of_units(sheet: Sheet, offers: list[tuple[int, Meaning]]) -> dict[int, str]:
    """By position, where the first row has a unit, and no figure, under the headings of quantities."""
    row = sheet.rows[0] if sheet.rows else ()
    cells = {at: row[at] for at, meaning in offers if at < len(row) and units_of_measure.own_unit(meaning.column)}
    units = {at: text for at, cell in cells.items() if not is_blank(cell) and (text := str(cell).strip("()[] "))}
    units = {at: text for at, text in units.items() if text not in _NO_UNIT}
    known = [text for text in units.values() if units_of_measure.is_unit(text) and not text[0].isdigit()]
    return units if known and not any(map(str.isdigit, "".join(set(units.values()) - set(known)))) else {}


def _power(meaning: Meaning, below: str) -> int:
    if (own := units_of_measure.own_unit(meaning.column)) is None:
        return 0
    if units_of_measure.is_dollar_sign(below) and own == "M$" and meaning.is_own:
        raise InputError("may be in dollars or in millions; write M$ below it, or head it 'Cost ($)'")
    if units_of_measure.is_dollar_sign(below) and own.startswith("$/") and (meaning.unit or meaning.is_own):
        below = ""
    powers = {units_of_measure.power_of_ten(unit, meaning.column) for unit in (meaning.unit, below) if unit}
    if len(powers) > 1:
        raise InputError("has one unit in its heading and another below it")
    return max(powers, default=0)
