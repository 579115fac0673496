"""Why a state cannot be served: where power is short or left over, and which limits stand in the way."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tep.arrays import IntArray
from tep.engines.poles import with_poles
from tep.engines.protocol import Network, Solutions
from tep.islands import find_topology

AT_LIMIT = 1e-5  # per unit
PRICE_STEP = 1e-4  # of a unit shed for a unit moved: across a full corridor, less means that it does not bind


@dataclass(frozen=True)
class Failure:
    """A state of the engine in which a condition cannot be served. Power is per unit.

    The least shed can often be placed at any of several buses, so those named are all that share in the cause.
    """

    condition: int
    state: int
    solvable: bool
    shed: float
    unmet: float  # firm load
    surplus: float
    short_buses: IntArray  # where a little more load would all go unserved; the largest first
    surplus_buses: IntArray
    full_corridors: IntArray  # those that bind, as do the links among the units
    full_links: IntArray
    is_cut_off: bool  # some of the short buses have no path to a unit
    lacks_capacity: bool  # some have, and every unit that they can reach is at its maximum
    splits: bool = False  # the state is a held outage that cuts off a part which was not in balance
    is_joint: bool = (
        False  # the state is a held outage that fails only together with others, and the amounts are theirs
    )
    hours: int = 1  # of an hourly study's year and future in which this state fails; this one is the worst


def explain(network: Network, circuits: IntArray, condition: int, state: int, solved: Solutions) -> Failure:
    """From the one row of `solved`, the state's least-shed dispatch."""
    network, circuits = with_poles(network, circuits)
    shed, surplus, price, output = solved.shed[0], solved.surplus[0], solved.price[0], solved.output[0]
    circuits, (low, high) = network.remaining(circuits, state), network.unit_range_in(condition, state)
    is_link, load = network.unit_source >= 0, network.load[condition]
    forced = network.unit_incidence() @ np.clip(0.0, low, high) + network.sheddable[condition] - load
    is_short = (shed > 0) | (surplus < 0) | (price >= 1 - PRICE_STEP) & ((load > 0) | (forced < 0))
    is_over = (surplus > 0) | (price < -1) & (forced > 0) & (
        price <= price[surplus > 0].max(initial=-np.inf) + PRICE_STEP
    )
    is_short &= shed.any() or (surplus < 0).any()

    starts, ends = (
        np.append(network.from_bus, network.unit_source[is_link]),
        np.append(network.to_bus, network.unit_bus[is_link]),
    )
    island = find_topology(network.bus_count, starts, ends, np.append(circuits > 0, (low < high)[is_link])).island
    units, spare = (
        np.bincount(island[network.unit_bus], ~is_link & each, island.max() + 1)[island[is_short]] > 0
        for each in (high > 0, output < high - AT_LIMIT)
    )
    earned = price @ network.unit_incidence()
    is_full = (earned > PRICE_STEP) & (output > high - AT_LIMIT) | (earned < -PRICE_STEP) & (output < low + AT_LIMIT)
    return Failure(
        condition,
        state,
        bool(solved.solvable[0]),
        float(shed.sum()),
        float(np.maximum(-surplus, 0.0).sum()),
        float(np.maximum(surplus, 0.0).sum()),
        is_short.nonzero()[0][np.argsort(-load[is_short], kind="stable")],
        is_over.nonzero()[0][np.argsort(-forced[is_over], kind="stable")],
        binding_corridors(network, circuits, state >= 0, solved),
        (is_link & is_full & (output != 0)).nonzero()[0],
        not units.all(),
        bool((units & ~spare).any()),
    )


def binding_corridors(network: Network, circuits: IntArray, after_outage: bool, solved: Solutions) -> IntArray:
    """Those that are full and part the prices at their ends, the most first."""
    (flow_min, flow_max), flow, price = network.flow_range(after_outage), solved.flow[0], solved.price[0]
    direction = 1.0 * (flow > flow_max - AT_LIMIT) - (flow < flow_min + AT_LIMIT)
    worth = ((price[network.to_bus] - price[network.from_bus]) * direction * (circuits > 0)).round(4)
    return np.argsort(-worth, kind="stable")[: (worth >= PRICE_STEP).sum()]
