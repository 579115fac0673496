"""A case and its model options as the arrays that the engines, the searches and the evaluation share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.case import Case
from tep.engines.protocol import BASE_MVA, Network
from tep.islands import find_topology
from tep.model.dominance import Requirements, deciding_conditions
from tep.model.units import Units, lower_units
from tep.options import Options

SWITCH_REACTANCE = 1e-7  # of the median reactance: stands for zero
NEVER_LISTED = 2**31


@dataclass(frozen=True)
class Problem:
    """Years count from 0 here. Condition `year * blocks + block` of the network is that block of that year.

    The objective is the sum over years of `carrying[year] * cost @ new[year]`, where `new` counts the new
    circuits in service, plus `weight` times each condition's hourly cost if operation counts.
    """

    case: Case
    options: Options
    network: Network
    units: Units
    existing: IntArray
    most_new: IntArray  # years by corridors
    cost: FloatArray  # million dollars for one circuit
    discount: FloatArray
    carrying: FloatArray
    hours: FloatArray  # by block

    @property
    def years(self) -> int:
        return len(self.discount)

    @property
    def counts_operation(self) -> bool:
        return self.options.objective == "total"

    @property
    def allows_shed(self) -> bool:
        """Whether the dispatch may shed load at a price."""
        return bool(np.isfinite(self.network.shed_cost))

    @cached_property
    def weight(self) -> FloatArray:
        """Years by blocks: discounted million dollars for each dollar an hour."""
        return np.outer(self.discount, self.hours) / 1e6

    @cached_property
    def deciding(self) -> list[IntArray]:
        """By year, the conditions whose security implies that of the year's others."""
        return [deciding_conditions(self.network, self.conditions(year), True) for year in range(self.years)]

    def requirements(self, year: int, every_block: bool = False) -> Requirements:
        """What feasibility asks of a year, beyond an economic dispatch without surplus in each block."""
        conditions = self.conditions(year)
        secure = conditions if every_block else self.deciding[year]
        intact = conditions if every_block else deciding_conditions(self.network, conditions, False)
        if self.options.security:
            return Requirements(secure, intact[~np.isin(intact, secure)])
        return Requirements(conditions[:0], conditions[:0] if self.allows_shed else intact)

    def conditions(self, year: int) -> IntArray:
        return year * len(self.hours) + np.arange(len(self.hours))


def discount_factors(rate: float, years: int) -> FloatArray:
    return (1.0 + rate) ** -np.arange(1.0, years + 1)


def annuity_factor(rate: float, life_years: float) -> float:
    """The yearly payment that repays 1 over the asset's life."""
    return 1.0 / life_years if rate == 0 else float(rate / -np.expm1(-life_years * np.log1p(rate)))


def lower(case: Case, options: Options) -> Problem:
    bus_index = {label: index for index, label in enumerate(case.buses["bus"])}
    units, corridors = lower_units(case, bus_index, options.ignore_min_output), case.corridors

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
    network = Network(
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
    )

    discount = discount_factors(case.discount_rate, case.years)
    if case.asset_life_years is None:
        carrying = discount - np.append(discount[1:], 0.0)
    else:
        carrying = discount * annuity_factor(case.discount_rate, case.asset_life_years)
    available = np.arange(1, case.years + 1)[:, None] >= corridors["earliest_year"].to_numpy(np.int64)
    most_new = np.where(available, corridors["max_new"].to_numpy(np.int64), 0)
    hours = case.blocks["hours"].to_numpy(float)
    return Problem(case, options, network, units, existing, most_new, column("cost_musd"), discount, carrying, hours)
