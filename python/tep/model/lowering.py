"""From a case in its owner's names and units to a `Problem`. All that the engines need not know ends here."""

from __future__ import annotations

import numpy as np

from tep.arrays import FloatArray
from tep.case import Case
from tep.engines.protocol import BASE_MVA, SHED_TOLERANCE, Network
from tep.islands import find_topology
from tep.model.conditions import Conditions
from tep.model.problem import Problem, Scale
from tep.model.projects import Projects
from tep.model.units import Units, lower_units
from tep.options import Options

SWITCH_REACTANCE = 1e-7  # of the median reactance: stands for zero
TOLERATED_SHARE = 1e-4  # of the load
LEAST_TOLERANCE = 2e-6  # per unit: the engines are no more exact
USUAL_REACTANCE = 1e-3, 10.0
NEVER_LISTED = 2**31
ONLY_FUTURE = "base"


def annuity_factor(rate: float, life_years: float) -> float:
    """The yearly payment that repays 1 over the asset's life."""
    return 1.0 / life_years if rate == 0 else float(rate / -np.expm1(-life_years * np.log1p(rate)))


def shed_tolerance_mw(load_mw: FloatArray) -> FloatArray:
    """The shed below which there counts as none."""
    return np.minimum(SHED_TOLERANCE * BASE_MVA, TOLERATED_SHARE * load_mw)


def lower(case: Case, options: Options) -> Problem:
    bus_index = {label: index for index, label in enumerate(case.buses["bus"])}
    scale, conditions = _scale(case), _conditions(case)
    units = lower_units(case, bus_index, options.ignore_min_output, scale.base_mva)
    if case.asset_life_years is None:
        carrying = conditions.discount - np.append(conditions.discount[1:], 0.0)
    else:
        carrying = conditions.discount * annuity_factor(case.discount_rate, case.asset_life_years)
    network = _network(case, options, bus_index, units, scale)
    return Problem(case, options, network, units, conditions, _projects(case, conditions), carrying, scale)


def _scale(case: Case) -> Scale:
    """Powers of ten that bring a small case's load, and the median reactance, to sizes that solvers are made for."""
    units = case.generators
    forced = np.abs(np.clip(0.0, units["min_mw"], units["max_mw"])).sum() + case.buses["shunt_mw"].abs().sum()
    power = np.abs(case.load_mw).sum(axis=2).max() + forced
    base = min(BASE_MVA, 10.0 ** np.floor(np.log10(power))) if power else BASE_MVA
    reactances = np.abs(case.corridors["x_pu"].to_numpy(float)) * base / case.base_mva
    median = np.median(reactances[reactances > 0]) if reactances.any() else 1.0
    is_usual = USUAL_REACTANCE[0] <= median <= USUAL_REACTANCE[1]
    return Scale(float(base), 1.0 if is_usual else float(10.0 ** -np.ceil(np.log10(median))))


def _conditions(case: Case) -> Conditions:
    years, blocks = np.arange(1, case.years + 1), case.blocks
    discount = (1.0 + case.discount_rate) ** -years.astype(float)
    return Conditions(
        years, discount, (ONLY_FUTURE,), np.ones(1), tuple(blocks["name"]), blocks["hours"].to_numpy(float)
    )


def _projects(case: Case, conditions: Conditions) -> Projects:
    corridors = case.corridors
    available = conditions.years[:, None] >= corridors["earliest_year"].to_numpy(np.int64)
    most = np.where(available, corridors["max_new"].to_numpy(np.int64), 0)
    corridor = np.flatnonzero(most[-1])
    return Projects(
        existing=corridors["existing"].to_numpy(np.int64),
        corridor=corridor,
        replaces=np.full(len(corridor), -1),
        cost_musd=corridors["cost_musd"].to_numpy(float)[corridor],
        most=most[:, corridor],
    )


def _network(case: Case, options: Options, bus_index: dict[int | str, int], units: Units, scale: Scale) -> Network:
    corridors, base = case.corridors, scale.base_mva

    def column(name: str) -> FloatArray:
        return corridors[name].to_numpy(float)

    from_bus, to_bus = (np.array([bus_index[b] for b in corridors[end]], np.int64) for end in ("from_bus", "to_bus"))
    existing = corridors["existing"].to_numpy(np.int64)
    x, r = column("x_pu") * base / case.base_mva, np.maximum(column("r_pu"), 0.0) * base / case.base_mva
    loss = np.divide(r * x**2, r**2 + x**2, out=np.zeros(len(x)), where=(r > 0) & options.losses)
    switch = SWITCH_REACTANCE * (np.median(np.abs(x[x != 0])) if x.any() else 1.0)
    reactance = np.where(np.abs(x) < switch, switch, x) * column("tap")
    shift = np.radians(column("shift_deg"))
    by_angle = np.sort((np.radians([column("angle_min_deg"), column("angle_max_deg")]) - shift) / reactance, axis=0)

    def flow_range(uprate: float) -> tuple[FloatArray, FloatArray]:
        rating = uprate * column("rating_mw") / base
        limit = np.where(
            rating > 0, 2 * rating / (1 + np.sqrt(1 + 2 * loss * rating)), np.inf
        )  # f + k f^2 / 2 = rating
        return np.maximum(-limit, by_angle[0]), np.minimum(limit, by_angle[1])

    exempt = np.where(corridors["contingency"].to_numpy(bool), 0, NEVER_LISTED)
    if options.exempt_radial:
        bridges = find_topology(len(bus_index), from_bus, to_bus, existing > 0).cut & (existing == 1)
        exempt = np.maximum(exempt, bridges)

    firm = case.buses["shunt_mw"].to_numpy(float, copy=True)
    for bus, loss_mw in zip(case.links["to_bus"], case.links["loss_mw"], strict=True):
        firm[bus_index[bus]] += loss_mw
    load = case.load_mw.reshape(-1, len(bus_index)) + firm
    tolerance_mw = shed_tolerance_mw(np.maximum(load, 0.0).sum(axis=1))
    shed_price = case.unserved_energy_cost if options.objective == "total" else None
    return Network(
        from_bus,
        to_bus,
        reactance * scale.radian,
        shift * scale.radian,
        loss,
        *flow_range(1.0),
        *flow_range(case.emergency_rating),
        exempt=exempt.astype(np.int64),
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
        corridor_names=tuple(corridors["name"]),
    )
