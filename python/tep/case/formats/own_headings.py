"""The key `columns`, which says what an owner's own headings mean."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from tep.case.data import schema
from tep.case.data.cells import is_blank, key_of
from tep.case.data.fields import TableSchema
from tep.case.data.findings import shown, suggestion
from tep.case.formats.headings import meanings
from tep.errors import InputError

# By table, and then by the `key_of` the owner's heading: tep's, which is empty for a column to pass over.
Headings = dict[str, dict[str, str]]

_TABLES = (*schema.TABLES, "hourly")
_IGNORE = "ignore"


def parse_headings(given: object, origin: str) -> Headings:
    """From `{TABLE: {THEIRS: OURS}}`, or `{TABLE.THEIRS: OURS}` as a workbook has it. Raises `InputError`."""
    place, form = f"{origin}, key columns", "must be like {corridors: {Cct rating: rating_mw}}"
    if not isinstance(given, Mapping):
        raise InputError(f"{place}: {form}, not {shown(given)}")
    headings: Headings = {}
    for key, value in given.items():
        name, dot, heading = str(key).partition(".")
        table, pairs = key_of(name), {heading: value} if dot else value or {}
        if table not in _TABLES:
            raise InputError(f"{place}: unknown table {shown(name)}; {suggestion(name, _TABLES)}")
        if not isinstance(pairs, Mapping):
            raise InputError(f"{place}: {form}, not {shown(value)}")
        for theirs, ours in pairs.items():
            ours = "" if is_blank(ours) or ours == _IGNORE else str(ours).strip()
            if ours and table in schema.TABLES and not meanings(ours, schema.TABLES[table]):
                columns = [field.name for field in schema.TABLES[table].fields]
                advice = "the owner's heading goes first" if theirs in columns else suggestion(ours, columns)
                raise InputError(f"{place}.{table}: {shown(ours)} is not a column of {table}; {advice}")
            headings.setdefault(table, {})[key_of(str(theirs))] = ours
    return headings


def with_headings(table: TableSchema, headings: Headings, currency: str = "$") -> TableSchema:
    return replace(table, headings=tuple(headings.get(table.name, {}).items()), currency=currency)
