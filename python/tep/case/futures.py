"""The key `futures`: what each may change, with the files that it names read in."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from tep.case.data import limits, schema
from tep.case.data.cells import is_blank
from tep.case.data.changes import FUTURE_KEYS
from tep.case.data.fields import Field, TableSchema
from tep.case.data.findings import Findings, listed, shown, suggestion
from tep.case.data.prices import mention_free_units
from tep.case.data.stated_case import StatedCase
from tep.case.data.table import Table, plain, positions, table_rows
from tep.case.document import Document, known_keys, parse_keys, sheet_of
from tep.case.formats.futures_table import futures_from_sheet
from tep.case.formats.own_headings import with_headings
from tep.case.formats.sheet_to_table import read_columns
from tep.case.series import read_hourly, series_names
from tep.errors import InputError

_NAME, _PROBABILITY = (replace(field, required=True) for field in (schema.NAME, schema.PROBABILITY))
_RATIO = re.compile(r"\s*([0-9]{1,6})\s*/\s*([1-9][0-9]{0,5})\s*")
_TOLERANCE = 1e-5
_LOADS = ("load_mw", "load_mvar", "zone")
_CELLS = {
    "buses": _LOADS,
    "blocks": ("load_factor",),
    "generators": tuple(field.name for field in schema.GENERATORS.fields if field.name != "name"),
}
_WHOLE = ("buses", "blocks", "generators", "prices", "availability", "demand", "hourly")
_SCOPE = "a future may change loads, units, availability and hourly series, and all else is common to the futures"
# What a table leaves out stays as the case has it.
_BUSES = replace(schema.BUSES, fields=tuple(replace(field, default=None) for field in schema.BUSES.fields))


def read_futures(
    given: object, stated: StatedCase, document: Document, findings: Findings
) -> list[tuple[str, float, dict[str, Any]]]:
    """Each future's name, probability and changes, which are checked values and name no file."""
    place = f"{document.origin}, key futures"
    if isinstance(given, str | os.PathLike | pd.DataFrame):
        given = futures_from_sheet(sheet_of(given, schema.FUTURES, document, findings), findings)
    if not isinstance(given, list | tuple) or not all(isinstance(row, Mapping) for row in given):
        raise InputError(f"{place}: must be a list of rows like {{name: boom, probability: 0.2, changes: {{...}}}}")
    if len(given) > limits.FUTURES:
        raise InputError(f"{place}: has {len(given):,} futures; the limit is {limits.FUTURES}")
    futures: list[tuple[str, float, dict[str, Any]]] = []
    room = limits.CHANGES
    for number, row in enumerate(given, 1):
        origin = f"{document.origin}, futures, row {number}"
        keys = known_keys(row, FUTURE_KEYS, origin, findings)
        if ratio := _RATIO.fullmatch(str(keys.get("probability"))):
            keys["probability"] = int(ratio[1]) / int(ratio[2])
        name, probability = parse_keys(keys, (_NAME, _PROBABILITY), origin, findings).values()
        if name is not None and any(name == other for other, _, _ in futures):
            findings.fault(f"{origin}: duplicate name {shown(name)}")
        if not isinstance(changes := keys.get("changes", {}), Mapping):
            raise InputError(f"{origin}, key changes: must be like {{demand.growth: 0.03}}, not {shown(changes)}")
        if (room := room - len(changes)) < 0:
            raise InputError(f"{place}: has more than the limit of {limits.CHANGES:,} changes")
        own = replace(document, origin=f"{document.origin}, future {shown(name)}")
        futures.append((name, probability, _Changes(stated, own, findings).checked(changes)))
    if findings.faults:
        return []
    if futures and abs((total := math.fsum(probability for _, probability, _ in futures)) - 1) > _TOLERANCE:
        names = listed([shown(name) for name, _, _ in futures], 10)
        advice = "; a third may be written 1/3" * (abs(total - 1) < 0.011)
        raise InputError(f"{place}: the probabilities of {names} add up to {total:g}, not 1{advice}")
    return futures


class _Changes:
    def __init__(self, stated: StatedCase, document: Document, findings: Findings) -> None:
        self.stated, self.document, self.findings = stated, document, findings
        self.origin = document.origin
        self.is_settled = "futures" in document.settled or document.folder is None
        self.headings = {} if self.is_settled else stated.headings

    def checked(self, changes: Mapping[Any, Any]) -> dict[str, Any]:
        values = {}
        for path, value in changes.items():
            with self.findings.catching():
                values[str(path)] = self._value(str(path), value)
        return values

    def _value(self, path: str, value: Any) -> Any:
        key, dot, rest = path.partition(".")
        if key not in schema.KEYS:
            raise self._refusal(path, f"unknown key; {suggestion(key, _WHOLE)}")
        if key not in _WHOLE:
            raise self._refusal(path, _SCOPE)
        if key == "hourly" or (key == "blocks" and self.stated.hourly):
            return self._hourly(path, value)
        if key == "demand":
            return self._demand({rest: value}).get(rest) if dot else self._demand({} if is_blank(value) else value)
        if dot:
            return self._cell(path, value)
        if key == "buses":
            return self._buses(self._table(_BUSES, value))
        table = self._table(schema.TABLES[key], [] if is_blank(value) else value)
        if key == "generators":
            mention_free_units(table, table.unpriced, self.findings)
        if key == "blocks":
            own = self.stated.tables["blocks"]
            names = [name or f"block{number}" for number, name in enumerate(table["name"], 1)]
            if (names, table["hours"]) != (own["name"], own["hours"]) and not table.faulty:
                raise self._refusal(path, "the blocks keep their names, order and hours; only load_factor may differ")
        return table_rows(schema.TABLES[key], table.columns)

    def _refusal(self, path: str, cause: str) -> InputError:
        return InputError(f"{self.origin}: cannot change {shown(path)}: {cause}")

    def _cell(self, path: str, value: object) -> Any:
        key, column = path.partition(".")[0], path.rpartition(".")[2]
        field = next((field for field in schema.TABLES[key].fields if field.name == column), None)
        if field is None or key not in _CELLS:
            return None  # applying it will say what is wrong with the path
        if column not in _CELLS[key]:
            raise self._refusal(path, "units are matched by name" if key == "generators" else _SCOPE)
        return self._parsed(field, path, value)

    def _parsed(self, field: Field, path: str, value: object) -> Any:
        try:
            return plain(field.parse(value))
        except InputError as error:
            raise InputError(f"{self.origin}, change {path}: {error}") from None

    def _table(self, table: TableSchema, given: object) -> Table:
        table = with_headings(table, self.headings, self.stated.settings["currency"])
        sheet = sheet_of(given, table, self.document, self.findings)
        return read_columns(sheet, table, self.findings, is_settled=self.is_settled)

    def _demand(self, given: object) -> dict[str, Any]:
        if not isinstance(given, Mapping):
            raise self._refusal("demand", f"it must be {{growth: 0.03}} or {{table: FILE}}, not {shown(given)}")
        fields = {field.name: field for field in schema.GROWTH}
        keys = known_keys(given, ("table", *fields), self.origin, self.findings, "demand.")
        demand = {
            key: self._parsed(fields[key], f"demand.{key}", value) for key, value in keys.items() if key in fields
        }
        if "table" in keys:
            demand["table"] = table_rows(schema.DEMAND, self._table(schema.DEMAND, keys["table"]).columns)
        return demand

    def _buses(self, table: Table) -> list[dict[str, Any]]:
        """The loads alone, in the case's order."""
        own, given = self.stated.tables["buses"], positions(table["bus"])
        if table.faulty:
            return []
        differing = sorted(map(shown, given.keys() ^ set(own["bus"])))
        if differing or len(table) != len(given):
            cause = f"differs in bus {listed(differing)}" if differing else "lists a bus twice"
            raise self._refusal("buses", f"every future has the same buses, but {table.origin} {cause}")
        if any(
            table["shunt_mw"][given[bus]] not in (None, mw) for bus, mw in zip(own["bus"], own["shunt_mw"], strict=True)
        ):
            raise self._refusal("buses", f"{table.origin} has other shunts, and {_SCOPE}")
        rows = ({column: table[column][given[bus]] for column in ("bus", *_LOADS)} for bus in own["bus"])
        return [{column: value for column, value in row.items() if value is not None} for row in rows]

    def _hourly(self, path: str, value: object) -> Any:
        key, _, part = path.partition(".")
        if not self.stated.hourly or key == "blocks":
            kind = "hourly series" if self.stated.hourly else "blocks"
            raise self._refusal(path, f"the case has {kind}, and every future has the same periods")
        if part not in ("", *schema.SERIES):
            raise self._refusal(path, f"the parts of hourly are {' and '.join(schema.SERIES)}")
        if part and (is_blank(value) or (isinstance(value, list) and not value)):
            return None
        given, names = {part: value} if part else value, series_names(self.stated.tables)
        hourly = read_hourly(given, names, self.headings, self.document, self.findings)
        if len(hourly.hours) != len(self.stated.hourly.hours):
            cause = f"has {len(hourly.hours):,} hours, but the case has {len(self.stated.hourly.hours):,}"
            raise self._refusal(path, f"{next(iter(hourly.origins.values()))} {cause}")
        series = {name: columns for name, columns in hourly.document().items() if name != "hours"}
        return series[part] if part else series


def full_changes(changes: Mapping[str, Any], stated: StatedCase) -> dict[str, Any]:
    """As `with_changes` takes them: a table of loads is laid over the buses, and the hours keep their names."""
    whole = dict(changes)
    if "buses" in changes:
        rows = zip(table_rows(schema.BUSES, stated.tables["buses"]), changes["buses"], strict=True)
        whole["buses"] = [own | loads for own, loads in rows]
    return whole | ({"hourly.hours": stated.hourly.hours} if stated.hourly else {})
