"""Hourly series of load and of available output, and the buses and units that their columns stand for."""

from __future__ import annotations

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tep.arrays import FloatArray
from tep.case.data import schema
from tep.case.data.cells import key_of
from tep.case.data.findings import Findings, listed, shown, suggestion
from tep.case.data.table import Columns, Table, Tables

Series = dict[str, FloatArray]

_KIND = re.compile(r"(bus|zone)[ _]*(.+)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Hourly:
    """Read-only columns by heading. `origins` says where each came from, by (key, heading), for messages."""

    hours: tuple[str, ...]
    load_mw: Series
    available_mw: Series
    origins: Mapping[tuple[str, str], str] = field(default_factory=dict)

    def document(self) -> dict[str, Any]:
        return {"hours": self.hours} | {key: series for key in schema.SERIES if (series := getattr(self, key))}

    def blocks(self) -> Table:
        count = len(self.hours)
        columns: Columns = {"name": list(self.hours), "hours": [1.0] * count, "load_factor": [1.0] * count}
        return Table("the hours of the hourly series", range(1, count + 1), columns)

    def digests(self) -> list[dict[str, str]]:
        return [
            {name: hashlib.sha256(values.astype("<f8").tobytes()).hexdigest() for name, values in series.items()}
            for series in (self.load_mw, self.available_mw)
        ]

    def load_shape(self, buses: Columns) -> tuple[FloatArray, FloatArray]:
        """Levels [buses] and shapes [hours, buses], whose product is the load before growth."""
        levels, shape = np.array(buses["load_mw"]), np.zeros((len(self.hours), len(buses["bus"])))
        for heading, members in _Loads(buses).best(self.load_mw).items():
            if len(members) == 1 and not levels[members[0]]:
                levels[members[0]] = 1.0
            if total := math.fsum(levels[members]):
                shape[:, members] = self.load_mw[heading][:, None] / total
        return levels, shape


class Names:
    """Finds the name that a heading means: itself, or the only one that differs in case, spacing or punctuation."""

    def __init__(self, names: Iterable[object]) -> None:
        self.names = dict.fromkeys(str(name) for name in names if name is not None)
        self.alike: dict[str, list[str]] = defaultdict(list)
        for name in self.names:
            self.alike[_loosely(name)].append(name)

    def find(self, heading: str) -> str | None:
        alike = [heading] if heading in self.names else self.alike.get(_loosely(heading), [])
        return alike[0] if len(alike) == 1 else None


def _loosely(name: str) -> str:
    """The marks in 1.1 and -11 are not mere punctuation."""
    return key_of(name) if any(map(str.isalpha, name)) else name


class _Loads:
    """A heading may be a bus or a zone, and numbers are often both."""

    def __init__(self, buses: Columns, loaded: Iterable[int] = ()) -> None:
        self.buses = buses
        self.loaded = {*loaded, *(index for index, mw in enumerate(buses["load_mw"]) if mw)}
        self.names = {kind: Names(buses[kind]) for kind in ("zone", "bus")}
        self.members: dict[tuple[str, str | None], list[int]] = defaultdict(list)
        for kind in self.names:
            for index, name in enumerate(buses[kind]):
                if name is not None:
                    self.members[kind, str(name)].append(index)

    def readings(self, headings: Iterable[str]) -> list[dict[str, list[int]]]:
        """The buses of each heading, with zones first and with buses first; the reading with fewer flaws leads."""
        orders = (("zone", "bus"), ("bus", "zone"))
        return sorted(({name: self._buses(name, kinds) for name in headings} for kinds in orders), key=self.flaws)

    def best(self, headings: Iterable[str]) -> dict[str, list[int]]:
        return self.readings(headings)[0]

    def flaws(self, reading: dict[str, list[int]]) -> int:
        covered = [index for members in reading.values() for index in members]
        return len(covered) - len(set(covered)) + len(self.loaded.difference(covered))

    def _buses(self, heading: str, kinds: tuple[str, str]) -> list[int]:
        options = [(kind, heading) for kind in kinds]
        options += [(found[1].lower(), found[2])] if (found := _KIND.fullmatch(heading)) else []
        matches = (self.members.get((kind, self.names[kind].find(name))) for kind, name in options)
        return next(filter(None, matches), [])


def check_hourly(hourly: Hourly, tables: Tables, findings: Findings) -> Hourly:
    """The series with each unit's column under the unit's own name."""
    if hourly.load_mw:
        _check_loads(hourly, tables, findings)
    units = Names(tables["generators"]["name"])
    available: Series = {}
    for heading, values in hourly.available_mw.items():
        place = f"{hourly.origins['available_mw', heading]}: column {shown(heading)}"
        if (unit := units.find(heading)) is None:
            findings.fault(f"{place} matches no generator; {suggestion(heading, units.names)}")
        elif available.setdefault(unit, values) is not values:
            findings.fault(f"{place} is a second one for generator {shown(unit)}")
    return replace(hourly, available_mw=available, origins={})


def _check_loads(hourly: Hourly, tables: Tables, findings: Findings) -> None:
    buses, demand = tables["buses"].columns, tables["demand"]
    forecast = {bus for bus, mw in zip(demand["bus"], demand["load_mw"], strict=True) if mw}
    loads = _Loads(buses, (index for index, bus in enumerate(buses["bus"]) if bus in forecast))
    reading, other = loads.readings(hourly.load_mw)
    places = {heading: f"{hourly.origins['load_mw', heading]}: column {shown(heading)}" for heading in reading}
    if unknown := [heading for heading, members in reading.items() if not members]:
        advice = suggestion(unknown[0], [*loads.names["zone"].names, *loads.names["bus"].names])
        others = f", nor does {listed([shown(heading) for heading in unknown[1:]])}" * (len(unknown) > 1)
        return findings.fault(f"{places[unknown[0]]} matches no bus or zone{others}; {advice}")
    if not loads.flaws(other) and (either := [heading for heading in reading if reading[heading] != other[heading]]):
        advice = f"head it 'bus {either[0]}' or 'zone {either[0]}'"
        return findings.fault(f"{places[either[0]]} may be a bus or a zone; {advice}")
    owner: dict[int, str] = {}
    for heading, members in reading.items():
        if twice := [index for index in members if owner.setdefault(index, heading) != heading]:
            bus = shown(buses["bus"][twice[0]])
            findings.fault(f"{places[heading]} gives a load to bus {bus}, and so does {shown(owner[twice[0]])}")
        elif not math.fsum(buses["load_mw"][index] for index in members) and hourly.load_mw[heading].any():
            if len(members) > 1:
                findings.fault(f"{places[heading]} cannot be shared, as the load_mw of its buses adds up to 0")
            elif buses["bus"][members[0]] in forecast:
                findings.fault(f"{places[heading]} cannot be scaled to the demand table, as its bus's load_mw is 0")
    if missing := sorted(loads.loaded - owner.keys()):
        is_zonal = any(len(members) > 1 or loads.names["zone"].find(name) for name, members in reading.items())
        kind = "zone" if is_zonal and all(buses["zone"][index] is not None for index in missing) else "bus"
        names = listed([shown(name) for name in dict.fromkeys(buses[kind][index] for index in missing)])
        origin = hourly.origins["load_mw", next(iter(reading))]
        findings.fault(f"{origin}: has no column for {kind} {names}, which has load")
    return None
