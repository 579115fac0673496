"""From a case in its owner's names and units to a `Problem`. All that the engines need not know ends here."""

from __future__ import annotations

import numpy as np

from tep.arrays import FloatArray
from tep.case import Case
from tep.engines.protocol import BASE_MVA, Network
from tep.islands import find_topology
from tep.model.conditions import Conditions
from tep.model.problem import Problem
from tep.model.projects import Projects
from tep.model.units import Units, lower_units
from tep.options import Options

SWITCH_REACTANCE = 1e-7  # of the median reactance: stands for zero
NEVER_LISTED = 2**31
ONLY_FUTURE = "base"


def annuity_factor(rate: float, life_years: float) -> float:
    """The yearly payment that repays 1 over the asset's life."""
    return 1.0 / life_years if rate == 0 else float(rate / -np.expm1(-life_years * np.log1p(rate)))


def lower(case: Case, options: Options) -> Problem:
    bus_index = {label: index for index, label in enumerate(case.buses["bus"])}
    units, conditions = lower_units(case, bus_index, options.ignore_min_output), _conditions(case)
    if case.asset_life_years is None:
        carrying = conditions.discount - np.append(conditions.discount[1:], 0.0)
    else:
        carrying = conditions.discount * annuity_factor(case.discount_rate, case.asset_life_years)
    network = _network(case, options, bus_index, units)
    return Problem(case, options, network, units, conditions, _projects(case, conditions), carrying)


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


def _network(case: Case, options: Options, bus_index: dict[int | str, int], units: Units) -> Network:
    corridors = case.corridors

    def column(name: str) -> FloatArray:
        return corridors[name].to_numpy(float)

    from_bus, to_bus = (np.array([bus_index[b] for b in corridors[end]], np.int64) for end in ("from_bus", "to_bus"))
    existing = corridors["existing"].to_numpy(np.int64)
    x, r = column("x_pu") * BASE_MVA / case.base_mva, np.maximum(column("r_pu"), 0.0) * BASE_MVA / case.base_mva
    loss = np.divide(r * x**2, r**2 + x**2, out=np.zeros(len(x)), where=(r > 0) & options.losses)
    switch = SWITCH_REACTANCE * (np.median(np.abs(x[x != 0])) if x.any() else 1.0)
    reactance = np.where(np.abs(x) < switch, switch, x) * column("tap")
    shift = np.radians(column("shift_deg"))
    by_angle = np.sort((np.radians([column("angle_min_deg"), column("angle_max_deg")]) - shift) / reactance, axis=0)

    def flow_range(uprate: float) -> tuple[FloatArray, FloatArray]:
        rating = uprate * column("rating_mw") / BASE_MVA
        limit = np.where(
            rating > 0, 2 * rating / (1 + np.sqrt(1 + 2 * loss * rating)), np.inf
        )  # f + k f^2 / 2 = rating
        return np.maximum(-limit, by_angle[0]), np.minimum(limit, by_angle[1])

    exempt = np.where(corridors["contingency"].to_numpy(bool), 0, NEVER_LISTED)
    if options.exempt_radial:
        bridges = find_topology(len(bus_index), from_bus, to_bus, existing > 0).cut & (existing == 1)
        exempt = np.maximum(exempt, bridges)

    load = case.load_mw.reshape(-1, len(bus_index)) + case.buses["shunt_mw"].to_numpy(float)
    for bus, loss_mw in zip(case.links["to_bus"], case.links["loss_mw"], strict=True):
        load[:, bus_index[bus]] += loss_mw
    shed_price = case.unserved_energy_cost if options.objective == "total" else None
    return Network(
        from_bus,
        to_bus,
        reactance,
        shift,
        loss,
        *flow_range(1.0),
        *flow_range(case.emergency_rating),
        exempt=exempt.astype(np.int64),
        unit_bus=units.bus,
        unit_source=units.source,
        unit_gain=units.gain,
        cost_linear=units.linear,
        cost_quadratic=units.quadratic,
        shed_cost=np.inf if shed_price is None else shed_price * BASE_MVA,
        load=load / BASE_MVA,
        unit_min=units.low,
        unit_max=units.high,
        corridor_names=tuple(corridors["name"]),
    )
