"""Which of the outages that allow no redispatch stand in a dispatch's way."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.choice import python_engine
from tep.engines.protocol import INTACT, Network, Solutions
from tep.engines.python.held_outages import HeldOutages
from tep.engines.python.power_flow import Grid, NumericalError
from tep.model.failures import AT_LIMIT, PRICE_STEP, Failure, explain

TRIED_ALONE = 100  # with more held outages, only the likeliest of those at a limit are
TRIED_FOR_ONE = 8  # of those, where one cause is enough
KEPT_CELLS = 20_000_000  # engines times buses times corridors


def holding(network: Network, *outages: int) -> Network:
    """The network that holds only these outages, and has no others that are added."""
    added = tuple(network.outages[outage] for outage in outages)
    held = replace(network, is_preventive=False, added_outages=added)
    vars(held)["sheddable"] = network.sheddable  # shared, since with many hours it is large
    return held


class Explainer:
    def __init__(self, network: Network, most: int = TRIED_ALONE, tick: Callable[[], None] = lambda: None) -> None:
        """Where outages are many, `most` of them are tried alone. `tick` runs before each."""
        self._network, self._most, self._tick = network, most, tick
        kept = min(2 * TRIED_ALONE, 2 + KEPT_CELLS // (network.bus_count * network.corridor_count + 1))
        self._alone = lru_cache(kept)(lambda *outages: python_engine(holding(network, *outages)))

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self._network)

    def binding(self, circuits: IntArray, solved: Solutions, among: IntArray | None = None) -> dict[int, list[int]]:
        """For the one row of `solved`: by held outage, the corridors that it takes to their limit.

        A lost corridor stands for the balance of the part that it cuts off, where that has a price.
        """
        network, price = self._network, solved.price[0]
        outages, corridors, _ = self._overloads(circuits, solved, among)
        found: dict[int, list[int]] = {}
        for outage, corridor in zip(outages.tolist(), corridors.tolist(), strict=True):
            step = abs(price[network.from_bus[corridor]] - price[network.to_bus[corridor]])
            if network.remaining(circuits, outage)[corridor] or step > PRICE_STEP:
                found.setdefault(outage, []).append(corridor)
        return found

    def full_corridors(self, circuits: IntArray, solved: Solutions) -> IntArray:
        """Those that any held outage takes to their limit."""
        return np.unique(self._overloads(circuits, solved, None)[1])

    def _overloads(
        self, circuits: IntArray, solved: Solutions, among: IntArray | None
    ) -> tuple[IntArray, IntArray, FloatArray]:
        """Each limit that is reached after a held outage: the outage, the corridor, and by how much it is passed."""
        count, held = self._network.corridor_count, self._network.held(circuits) if among is None else among
        keys, amounts = np.zeros(0, np.int64), np.zeros(0)
        with suppress(NumericalError):
            outages = HeldOutages(self._grid, circuits[:count].astype(float), held)
            keys, amounts = outages.overloads(solved.flow[0], -AT_LIMIT)
        return keys // count, keys % count, amounts

    def failures(self, circuits: IntArray, condition: int, state: int, joint: Solutions) -> list[Failure]:
        """Why a least-shed dispatch sheds. For a held one: the intact network, else outages alone, else together."""
        if state != INTACT or not self._network.holds:
            return [explain(self._network, circuits, condition, state, joint)]
        network, request = self._network, (circuits[None], np.array([condition]), np.array([INTACT]))
        tolerance, held = network.tolerance[condition], network.held(circuits).tolist()
        if (plain := self._alone().solve(*request)).violation()[0] >= tolerance:
            return [explain(network, circuits, condition, INTACT, plain)]
        binding = self.binding(circuits, joint)
        tried, found = held, []
        if len(held) > TRIED_ALONE:
            tried = self._likeliest(circuits, list(binding) or held, plain, joint.price[0])
        for outage in tried:
            self._tick()
            if (solved := self._alone(outage).solve(*request)).violation()[0] >= tolerance:
                limited = self.binding(circuits, solved, np.array([outage]))
                found.append(self._failure(circuits, condition, outage, solved, limited))
        named = [outage for outage in tried if outage in binding] or tried[:1]
        together = (self._failure(circuits, condition, outage, joint, binding) for outage in named)
        return found or [replace(failure, is_joint=True) for failure in together]

    def _likeliest(self, circuits: IntArray, outages: list[int], plain: Solutions, price: FloatArray) -> list[int]:
        """On a dispatch that holds no outage: loaded bridges, then those whose overloads are worth most at `price`."""
        worst = np.zeros(self._network.outage_count)
        if len(outages) > self._most:
            overloading, corridors, amounts = self._overloads(circuits, plain, np.array(outages))
            step = np.abs(price[self._network.from_bus] - price[self._network.to_bus])
            is_split = (overloading == corridors) & (circuits[corridors] == 1) & (amounts > AT_LIMIT)
            np.maximum.at(worst, overloading, np.where(is_split, np.inf, amounts * step[corridors]))
        return sorted(sorted(outages, key=lambda outage: -worst[outage])[: self._most])

    def _failure(
        self, circuits: IntArray, condition: int, outage: int, solved: Solutions, binding: dict[int, list[int]]
    ) -> Failure:
        failure, left = (
            explain(self._network, circuits, condition, INTACT, solved),
            self._network.remaining(circuits, outage),
        )
        corridors = np.array(binding.get(outage, []), np.int64)
        full = np.array(list(dict.fromkeys([*corridors[left[corridors] > 0], *failure.full_corridors])), np.int64)
        return replace(failure, state=outage, full_corridors=full, splits=not left[corridors].all())
