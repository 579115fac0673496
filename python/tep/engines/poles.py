"""Links that are built, retired or lost a pole at a time. An engine is given each count of poles as its own network."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import Counts, Engine, Network, Outage, Poles, Solutions

KEPT_ENGINES, KEPT_CELLS = 64, 20_000_000


def with_poles(network: Network, circuits: Counts) -> tuple[Network, Counts]:
    """The network in which the links have these poles in service, and the circuits of its corridors."""
    if (poles := network.poles) is None:
        return network, circuits
    corridors, count = network.corridor_count, circuits[network.corridor_count :]
    share = np.ones(len(network.unit_bus))
    share[poles.units] = (count / poles.most)[poles.link]
    return replace(
        network,
        unit_min=network.unit_min * share,
        unit_max=network.unit_max * share,
        cost_quadratic=network.cost_quadratic / np.where(share > 0, share, 1.0),
        added_outages=tuple(_as_units(outage, poles, corridors, count) for outage in network.added_outages),
        poles=None,
    ), circuits[:corridors]


def with_any_poles(network: Network) -> Network:
    """The network in which each link can do all that it could with any number of poles."""
    if network.poles is None:
        return network
    low, high, units = network.unit_min.copy(), network.unit_max.copy(), network.poles.units
    low[:, units], high[:, units] = np.minimum(low[:, units], 0.0), np.maximum(high[:, units], 0.0)
    return replace(network, unit_min=low, unit_max=high)


def by_poles(network: Network, open_engine: Callable[[Network], Engine]) -> Engine:
    """An engine that reads `network.poles`."""
    return open_engine(network) if network.poles is None else _ByPoles(network, network.poles, open_engine)


def _as_units(outage: Outage, poles: Poles, corridors: int, count: IntArray | FloatArray) -> Outage:
    lost = {k - corridors: number for k, number in outage.circuits if k >= corridors and count[k - corridors]}
    owned = zip(poles.units.tolist(), poles.link.tolist(), strict=True)
    units = tuple((unit, min(lost[link] / float(count[link]), 1.0)) for unit, link in owned if link in lost)
    circuits = tuple(each for each in outage.circuits if each[0] < corridors)
    return replace(outage, circuits=circuits, units=outage.units + units)


class _ByPoles:
    def __init__(self, network: Network, poles: Poles, open_engine: Callable[[Network], Engine]) -> None:
        self._network, self._corridors = network, network.corridor_count
        kept = min(KEPT_ENGINES, max(2, KEPT_CELLS // (network.load.size + 2 * network.unit_min.size)))
        none = np.zeros(network.corridor_count, np.int64)
        self._engine = lru_cache(kept)(lambda count: open_engine(with_poles(network, np.append(none, count))[0]))
        self._description = self._engine(tuple(poles.most.tolist())).describe()

    def describe(self) -> dict[str, Any]:
        return self._description

    def solve(self, circuits: IntArray, conditions: IntArray, states: IntArray, final: bool = False) -> Solutions:
        solutions = Solutions.zeros(self._network, len(circuits))
        for engine, rows in self._groups(circuits):
            solutions[rows] = engine.solve(circuits[rows, : self._corridors], conditions[rows], states[rows], final)
        return solutions

    def check(
        self, circuits: IntArray, conditions: IntArray, stop_at_first: bool, outages: IntArray | None = None
    ) -> FloatArray:
        found = np.zeros((len(circuits), self._network.outage_count + 1))
        for engine, rows in self._groups(circuits):
            found[rows] = engine.check(circuits[rows, : self._corridors], conditions[rows], stop_at_first, outages)
        return found

    def _groups(self, circuits: IntArray) -> Iterator[tuple[Engine, IntArray]]:
        groups: dict[tuple[int, ...], list[int]] = {}
        for row, count in enumerate(circuits[:, self._corridors :].tolist()):
            groups.setdefault(tuple(count), []).append(row)
        return ((self._engine(count), np.array(rows)) for count, rows in groups.items())
