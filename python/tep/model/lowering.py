"""From a case in its owner's names and units to a `Problem`. All that the engines need not know ends here."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tep.arrays import FloatArray, IntArray
from tep.case import Case
from tep.engines.protocol import BASE_MVA, SHED_TOLERANCE, Network
from tep.islands import find_topology
from tep.model.conditions import Conditions
from tep.model.outages import added_outages, varying_links
from tep.model.problem import Problem, Scale
from tep.model.projects import Projects
from tep.model.units import Units, lower_units
from tep.options import Options

SWITCH_REACTANCE = 1e-7  # of the median reactance: stands for zero
TOLERATED_SHARE = 1e-4  # of the load
LEAST_TOLERANCE = 2e-6  # per unit: the engines are no more exact
USUAL_REACTANCE = 1e-3, 10.0
NEVER_LISTED = 2**31


def annuity_factor(rate: float, life_years: float) -> float:
    """The yearly payment that repays 1 over the asset's life."""
    return 1.0 / life_years if rate == 0 else float(rate / -np.expm1(-life_years * np.log1p(rate)))


def shed_tolerance_mw(load_mw: FloatArray) -> FloatArray:
    """The shed below which there counts as none."""
    return np.minimum(SHED_TOLERANCE * BASE_MVA, TOLERATED_SHARE * load_mw)


def lower(case: Case, options: Options) -> Problem:
    bus_index = {label: index for index, label in enumerate(case.buses["bus"])}
    futures, varying = [future.case for future in case.futures] or [case], varying_links(case, options)
    load_mw = np.stack([future.load_mw for future in futures], axis=1).reshape(-1, len(bus_index))
    scale, conditions = _scale(case, load_mw), _conditions(case)
    units = lower_units(futures, bus_index, varying, options.ignore_min_output, scale.base_mva)
    if case.asset_life_years is None:
        carrying = conditions.entry_discount - np.append(conditions.entry_discount[1:], 0.0)
    else:
        carrying = conditions.discount * annuity_factor(case.discount_rate, case.asset_life_years)
    projects = _projects(case, bus_index, varying)
    network = _network(case, options, bus_index, units, projects, varying, load_mw, scale)
    return Problem(case, options, network, units, conditions, projects, carrying, scale)


def _scale(case: Case, load_mw: FloatArray) -> Scale:
    """Powers of ten that bring a small case's load, and the median reactance, to sizes that solvers are made for."""
    units = case.generators
    forced = np.abs(np.clip(0.0, units["min_mw"], units["max_mw"])).sum() + case.buses["shunt_mw"].abs().sum()
    power = np.abs(load_mw).sum(axis=1).max() + forced
    base = min(BASE_MVA, 10.0 ** np.floor(np.log10(power))) if power else BASE_MVA
    reactances = np.abs(case.corridors["x_pu"].to_numpy(float)) * base / case.base_mva
    median = np.median(reactances[reactances > 0]) if reactances.any() else 1.0
    is_usual = USUAL_REACTANCE[0] <= median <= USUAL_REACTANCE[1]
    return Scale(float(base), 1.0 if is_usual else float(10.0 ** -np.ceil(np.log10(median))))


def _conditions(case: Case) -> Conditions:
    years, blocks, futures = np.array(case.stage_years), case.blocks, case.futures
    by_year = (1.0 + case.discount_rate) ** -(np.arange(years[0], case.end_year + 1.0) - case.base_year)
    return Conditions(
        years=years,
        discount=np.add.reduceat(by_year, years - years[0]),
        entry_discount=by_year[years - years[0]],
        spans=np.diff(years, append=case.end_year + 1),
        futures=tuple(future.name for future in futures) or ("",),
        probability=np.array([future.probability for future in futures] or [1.0]),
        periods=tuple(blocks["name"]),
        period_hours=blocks["hours"].to_numpy(float),
        is_hourly=case.is_hourly,
    )


def _projects(case: Case, bus_index: dict[int | str, int], varying: IntArray) -> Projects:
    corridors, links, years = case.corridors, case.links.iloc[varying], np.array(case.stage_years)[:, None]

    def column(name: str) -> Any:
        return np.array([*corridors[name], *links[name]], object)

    max_new = column("max_new").astype(np.int64)
    most = np.where(years >= column("earliest_year").astype(np.int64), max_new, 0)
    corridor, is_buildable = np.flatnonzero(most[-1]), (np.arange(len(max_new)) < len(corridors)) | (max_new > 0)
    replaced = pd.Index(corridors["name"]).get_indexer(pd.Index(corridors["replaces"], dtype=object))
    from_bus, to_bus = (
        np.array([bus_index[bus] for bus in column(end)[corridor]], np.int64) for end in ("from_bus", "to_bus")
    )
    return Projects(
        existing=column("existing").astype(np.int64) * (years <= column("last_year").astype(np.int64)),
        corridor=corridor,
        from_bus=from_bus,
        to_bus=to_bus,
        replaces=np.append(replaced, np.full(len(links), -1))[corridor],
        choice=pd.factorize(column("choice"))[0][corridor],
        cost_musd=column("cost_musd").astype(float)[corridor],
        most=most[:, corridor],
        row=(is_buildable.cumsum() - 1)[corridor],
    )


def _exempt(case: Case, options: Options, from_bus: IntArray, to_bus: IntArray, projects: Projects) -> IntArray:
    """A radial circuit that is rebuilt between the same buses stays exempt."""
    exempt = np.where(case.corridors["contingency"].to_numpy(bool), 0, NEVER_LISTED)
    if options.exempt_radial:
        existing = projects.existing[0, : len(exempt)]
        bridges = find_topology(len(case.buses), from_bus, to_bus, existing > 0).cut & (existing == 1)
        for new, old in zip(projects.corridor[projects.rebuilds], projects.replaces[projects.rebuilds], strict=True):
            bridges[new] |= bridges[old] and {from_bus[new], to_bus[new]} == {from_bus[old], to_bus[old]}
        exempt = np.maximum(exempt, bridges)
    return exempt.astype(np.int64)


def _network(
    case: Case,
    options: Options,
    bus_index: dict[int | str, int],
    units: Units,
    projects: Projects,
    varying: IntArray,
    load_mw: FloatArray,
    scale: Scale,
) -> Network:
    corridors, base = case.corridors, scale.base_mva

    def column(name: str) -> FloatArray:
        return corridors[name].to_numpy(float)

    from_bus, to_bus = (np.array([bus_index[b] for b in corridors[end]], np.int64) for end in ("from_bus", "to_bus"))
    x, r = column("x_pu") * base / case.base_mva, np.maximum(column("r_pu"), 0.0) * base / case.base_mva
    loss = np.divide(r * x**2, r**2 + x**2, out=np.zeros(len(x)), where=(r > 0) & options.losses)
    switch = SWITCH_REACTANCE * (np.median(np.abs(x[x != 0])) if x.any() else 1.0)
    reactance = np.where(np.abs(x) < switch, switch, x) * column("tap")
    shift = np.radians(column("shift_deg"))
    by_angle = np.sort((np.radians([column("angle_min_deg"), column("angle_max_deg")]) - shift) / reactance, axis=0)

    def flow_range(rating_mw: FloatArray) -> tuple[FloatArray, FloatArray]:
        rating = rating_mw / base  # f + k f^2 / 2 may reach it
        limit = np.where(rating > 0, 2 * rating / (1 + np.sqrt(1 + 2 * loss * rating)), np.inf)
        return np.maximum(-limit, by_angle[0]), np.minimum(limit, by_angle[1])

    own, firm = column("emergency_rating_mw"), case.buses["shunt_mw"].to_numpy(float, copy=True)
    for link, (bus, loss_mw) in enumerate(zip(case.links["to_bus"], case.links["loss_mw"], strict=True)):
        firm[bus_index[bus]] += loss_mw * (link not in varying)
    load = load_mw + firm
    tolerance_mw = shed_tolerance_mw(np.maximum(load, 0.0).sum(axis=1))
    shed_price = case.unserved_energy_cost if options.objective == "total" else None
    return Network(
        from_bus,
        to_bus,
        reactance * scale.radian,
        shift * scale.radian,
        loss,
        *flow_range(column("rating_mw")),
        *flow_range(np.where(np.isnan(own), case.emergency_rating * column("rating_mw"), own)),
        exempt=_exempt(case, options, from_bus, to_bus, projects),
        unit_bus=units.bus,
        unit_source=units.source,
        unit_gain=units.gain,
        cost_linear=units.linear,
        cost_quadratic=units.quadratic,
        shed_cost=np.inf if shed_price is None else shed_price * base,
        load=load / base,
        unit_min=units.low,
        unit_max=units.high,
        firm_load=firm / base,
        shed_tolerance=np.maximum(tolerance_mw / base, LEAST_TOLERANCE),
        cables=units.cables,
        poles=units.poles,
        is_preventive=options.preventive,
        added_outages=added_outages(case, options, units, varying),
        corridor_names=tuple(corridors["name"]),
    )
