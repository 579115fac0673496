"""One stage and block of a planned network, with the AC data that a power flow needs filled in."""

from __future__ import annotations

import numbers
from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.case.data.case_tables import CaseTables
from tep.case.data.findings import shown
from tep.case.formats.matpower import layout
from tep.errors import InputError
from tep.islands import Topologies

VOLTAGE_RANGE_PU = 0.9, 1.1
SWITCH_REACTANCE = 1e-7


@dataclass(frozen=True)
class Dispatch:
    output_mw: FloatArray  # by generator
    link_mw: FloatArray  # by link: what all its poles draw at `from_bus`
    shed_mw: FloatArray  # by bus
    angle_deg: FloatArray


@dataclass(frozen=True)
class InService:
    circuits: IntArray  # by corridor
    poles: IntArray  # by link
    units: BoolArray  # by generator


class BusRoles(NamedTuple):
    """Each is by bus."""

    slack: IntArray  # that of its island
    kind: IntArray  # MATPOWER's bus type
    voltage_pu: FloatArray  # held, or else to start from
    is_live: BoolArray  # whether its island has a source of power


def stage_of(case: CaseTables, year: int) -> int:
    """The stage that stands for a year."""
    first, last = case.stage_years[0], case.end_year
    if isinstance(year, bool) or not isinstance(year, numbers.Integral) or not first <= year <= last:
        raise InputError(f"year must be a whole number from {first} to {last}, not {shown(year)}")
    return bisect_right(case.stage_years, year) - 1


def peak_block(case: CaseTables, stage: int) -> int:
    return int(case.load_mw[stage].sum(axis=1).argmax())


class Snapshot:
    """Its frames are the case's, with that block's loads and limits, and defaults for the AC data that it lacks."""

    def __init__(self, case: CaseTables, entering: IntArray, stage: int, block: int, ignore_min_output: bool) -> None:
        self.case, self.year, self.block = case, case.stage_years[stage], str(case.blocks["name"][block])
        self.buses, self.corridors = _buses(case, stage, block), _corridors(case)
        self.generators, self.links = _generators(case, block, ignore_min_output), _links(case, ignore_min_output)
        self.in_service = _in_service(case, entering[: stage + 1].sum(axis=0), self.year)
        index = {label: at for at, label in enumerate(self.buses["bus"])}

        def places(table: pd.DataFrame, column: str) -> IntArray:
            return np.array([index[bus] for bus in table[column]], np.int64)

        self.unit_bus = places(self.generators, "bus")
        self.corridor_ends = places(self.corridors, "from_bus"), places(self.corridors, "to_bus")
        self.link_ends = places(self.links, "from_bus"), places(self.links, "to_bus")
        self._topologies = Topologies(len(index), *self.corridor_ends)
        self._load, self._mvar, self._shunt, self._voltage, self._is_slack = columns(
            self.buses, "load_mw", "load_mvar", "shunt_mw", "voltage_pu", "slack"
        )
        self._most, self._held = columns(self.generators, "max_mw", "voltage_pu")

    def roles(self, in_service: InService) -> BusRoles:
        """An island's slack is the case's own if a unit there can give power, and else its largest source."""
        count, units = len(self._load), in_service.units
        holding = units & np.isfinite(self._held)
        voltage = self._voltage.copy()
        voltage[self.unit_bus[holding]] = self._held[holding]
        capacity = np.bincount(self.unit_bus, np.maximum(self._most, 0.0) * units, count)
        has_unit, holds, has_link = (
            np.bincount(buses, minlength=count) > 0
            for buses in (
                self.unit_bus[units],
                self.unit_bus[holding],
                np.concatenate([end[in_service.poles > 0] for end in self.link_ends]),
            )
        )
        island = self._topologies.with_same_islands(in_service.circuits > 0).island
        merits = self._load > 0, has_unit, has_link, capacity, holds * capacity, self._is_slack * capacity
        ranked = np.lexsort(-np.array(merits, float))
        slacks = ranked[np.unique(island[ranked], return_index=True)[1]]
        kind = np.where(holds, layout.PV, layout.PQ)
        kind[slacks] = layout.REFERENCE
        # An island with nothing in it would make MATPOWER's matrices singular.
        is_used = has_unit | has_link | (self._load != 0) | (self._shunt != 0)
        kind[np.bincount(island, is_used)[island] == 0] = layout.ISOLATED
        is_source = (capacity > 0) | has_link | (self._load < 0)
        return BusRoles(slacks[island], kind, voltage, np.bincount(island, is_source)[island] > 0)

    def served_mvar(self, dispatch: Dispatch) -> FloatArray:
        """By bus: load is shed at its own power factor."""
        return np.asarray(self._mvar * (1 - dispatch.shed_mw / np.where(self._load > 0, self._load, np.inf)))

    def idle(self) -> Dispatch:
        sizes = self.generators, self.links, self.buses, self.buses
        return Dispatch(*(np.zeros(len(table)) for table in sizes))


def columns(table: pd.DataFrame, *names: str) -> list[FloatArray]:
    return [table[name].to_numpy(float) for name in names]


def _buses(case: CaseTables, stage: int, block: int) -> pd.DataFrame:
    """A reactive load with no active one beside it scales as all the loads do together."""
    low, high = VOLTAGE_RANGE_PU
    buses = case.buses.fillna(
        {"load_mvar": 0.0, "shunt_mvar": 0.0, "base_kv": 0.0, "min_voltage_pu": low, "max_voltage_pu": high}
    )
    stated, load = buses["load_mw"].to_numpy(float), case.load_mw[stage, block]
    overall = load[stated > 0].sum() / stated[stated > 0].sum() if (stated > 0).any() else 1.0
    scale = np.divide(load, stated, out=np.full(len(load), overall), where=stated != 0)
    voltage = buses["voltage_pu"].where(buses["voltage_pu"] > 0, 1.0)
    return buses.assign(load_mw=load, load_mvar=buses["load_mvar"] * scale, voltage_pu=voltage)


def _generators(case: CaseTables, block: int, ignore_min_output: bool) -> pd.DataFrame:
    """Where no unit has a voltage to hold, each holds that of its bus."""
    units, factor = case.generators.fillna({"min_mvar": -np.inf, "max_mvar": np.inf}), case.availability[block]
    high = np.minimum(units["max_mw"] * factor, case.available_mw[block])
    low = np.minimum(units["min_mw"].clip(upper=0.0 if ignore_min_output else None) * factor, high)
    voltage = units["voltage_pu"].where(units["voltage_pu"] > 0)
    if voltage.isna().all():
        of_bus = dict(zip(case.buses["bus"], case.buses["voltage_pu"], strict=True))
        voltage = pd.Series([of_bus[bus] if of_bus[bus] > 0 else 1.0 for bus in units["bus"]], dtype=float)
    output_mvar = np.clip(0.0, units["min_mvar"], units["max_mvar"])
    return units.assign(min_mw=low, max_mw=high, voltage_pu=voltage, output_mvar=output_mvar)


def _corridors(case: CaseTables) -> pd.DataFrame:
    """A candidate with no charging takes that of the existing corridor beside it whose reactance is nearest."""
    corridors = case.corridors
    ends = [frozenset(pair) for pair in zip(corridors["from_bus"], corridors["to_bus"], strict=True)]
    x, charging, existing = columns(corridors, "x_pu", "b_pu", "existing")
    beside: dict[frozenset[object], list[int]] = {}
    for row in np.flatnonzero((existing > 0) & ~np.isnan(charging)).tolist():
        beside.setdefault(ends[row], []).append(row)
    filled = np.nan_to_num(charging)
    for row in np.flatnonzero((existing == 0) & np.isnan(charging)).tolist():
        if others := beside.get(ends[row]):
            filled[row] = charging[others[np.abs(x[others] - x[row]).argmin()]]
    emergency = corridors["emergency_rating_mw"].fillna(corridors["rating_mw"] * case.emergency_rating)
    return corridors.assign(x_pu=np.where(x == 0, SWITCH_REACTANCE, x), b_pu=filled, emergency_rating_mw=emergency)


def _links(case: CaseTables, ignore_min_output: bool) -> pd.DataFrame:
    links = case.links.fillna({"from_mvar": 0.0, "to_mvar": 0.0})
    return links.assign(min_mw=links["min_mw"].clip(upper=0.0)) if ignore_min_output else links


def _in_service(case: CaseTables, built: IntArray, year: int) -> InService:
    corridors, links, units = case.corridors, case.links, case.generators
    circuits, poles = (
        (table["existing"] * (year <= table["last_year"])).to_numpy(np.int64, copy=True) for table in (corridors, links)
    )
    new = built[: len(circuits)]
    replaced = pd.Index(corridors["name"]).get_indexer(pd.Index(corridors["replaces"], dtype=object))
    np.subtract.at(circuits, replaced[replaced >= 0], new[replaced >= 0])
    poles[(links["max_new"] > 0).to_numpy()] += built[len(circuits) :]
    is_running = (units["first_year"] <= year) & (year <= units["last_year"])
    return InService(np.maximum(circuits, 0) + new, poles, is_running.to_numpy(bool))
