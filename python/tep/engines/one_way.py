"""Keeps links between the same two buses from running against each other, which would only burn power.

That is a choice of direction, and so not convex. An engine's answer stands unless it breaks the rule; then each
direction is tried, on a copy of the network in which the links can run only that way.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import ECONOMIC, INTACT, Engine, Network, Solutions

Directions = tuple[int, ...]
"""By cable: 1 towards its first link's `unit_bus`, -1 away from it, 0 for either, or 2 if it must run both ways."""

KEPT_ENGINES = 16
IDLE = 1e-7  # per unit


def one_way(network: Network, open_engine: Callable[[Network], Engine]) -> Engine:
    """An engine that keeps to `network.cables`."""
    return _OneWay(network, open_engine) if network.cables else open_engine(network)


class _OneWay:
    def __init__(self, network: Network, open_engine: Callable[[Network], Engine]) -> None:
        self._network, self._open = network, open_engine
        self._units = [np.array(cable) for cable in network.cables]
        self._signs = [np.where(network.unit_bus[units] == network.unit_bus[units[0]], 1, -1) for units in self._units]
        self._free, self._directed = open_engine(network), lru_cache(KEPT_ENGINES)(self._open_directed)

    def describe(self) -> dict[str, Any]:
        return self._free.describe()

    def solve(self, circuits: IntArray, conditions: IntArray, states: IntArray, final: bool = False) -> Solutions:
        solutions, either = self._free.solve(circuits, conditions, states, final), (0,) * len(self._units)
        for row in range(len(circuits)):
            if self._opposed(solutions.output[row], either) is not None:
                request = circuits[row : row + 1], conditions[row : row + 1], states[row : row + 1], final
                solutions[np.array([row])] = self._branch(request, either, solutions[np.array([row])], None)
        return solutions

    def check(
        self, circuits: IntArray, conditions: IntArray, stop_at_first: bool, outages: IntArray | None = None
    ) -> FloatArray:
        """What passes with the intact network's directions passes; the rest is solved with every direction open."""
        found = np.zeros((len(circuits), self._network.outage_count + 1))
        for row, amounts in enumerate(found):
            request = circuits[row : row + 1], conditions[row : row + 1]
            output = self.solve(*request, np.array([INTACT])).output[0]
            directions = tuple(self._leaning(output, cable) for cable in range(len(self._units)))
            doubtful = self._directed(directions).check(*request, False, outages)[0].nonzero()[0]
            if self._is_forced(directions, int(conditions[row])):
                doubtful = np.union1d(doubtful, [len(amounts) - 1])
            for column in doubtful.tolist():
                amount = self.solve(*request, np.array([INTACT if column == len(amounts) - 1 else column])).violation()[
                    0
                ]
                amounts[column] = amount if amount >= self._network.tolerance[conditions[row]] else 0.0
                if stop_at_first and amounts[column]:
                    break
        return found

    def _branch(
        self,
        request: tuple[IntArray, IntArray, IntArray, bool],
        fixed: Directions,
        found: Solutions,
        best: Solutions | None,
    ) -> Solutions:
        """The better of `best` and the best answer with these directions fixed, of which `found` is the relaxation."""
        condition, state = int(request[1][0]), int(request[2][0])
        if best is not None and not self._is_better(found, best, condition, state):
            return best
        cable = self._opposed(found.output[0], fixed)
        if cable is None:
            return found
        first = self._leaning(found.output[0], cable)
        ways = [(*fixed[:cable], direction, *fixed[cable + 1 :]) for direction in (first, -first)]
        if state < 0:  # a link that must run rules one way out; if both are, the case itself asks for it
            ways = [way for way in ways if not self._is_forced(way, condition)] or [
                (*fixed[:cable], 2, *fixed[cable + 1 :])
            ]
        for way in ways:
            if best is None or self._is_better(found, best, condition, state):
                best = self._branch(request, way, self._directed(way).solve(*request), best)
        return best or found

    def _is_better(self, one: Solutions, other: Solutions, condition: int, state: int) -> bool:
        """By surplus, then by shed that has no price, then by cost."""
        tolerance, is_priced = (
            self._network.tolerance[condition],
            state == ECONOMIC and self._network.shed_cost < np.inf,
        )
        for shed_counts in (False, not is_priced):
            own, others = one.violation(shed_counts)[0], other.violation(shed_counts)[0]
            if own != others and (abs(own - others) > tolerance / 10 or (own < tolerance) != (others < tolerance)):
                return bool(own < others)
        return bool(state == ECONOMIC and one.cost[0] < other.cost[0] - 1e-8 * abs(other.cost[0]))

    def _opposed(self, output: FloatArray, fixed: Directions) -> int | None:
        """The first open cable that runs both ways."""
        for cable, (units, signs) in enumerate(zip(self._units, self._signs, strict=True)):
            if not fixed[cable] and (signs * output[units]).max() > IDLE and (signs * output[units]).min() < -IDLE:
                return cable
        return None

    def _leaning(self, output: FloatArray, cable: int) -> int:
        return 1 if self._signs[cable] @ output[self._units[cable]] >= 0 else -1

    def _is_forced(self, directions: Directions, condition: int) -> bool:
        """Whether a link must run against these directions."""
        least = np.clip(0.0, *self._network.unit_range(condition, False))
        cables = zip(self._units, self._signs, directions, strict=True)
        return any(
            (direction * signs * least[units] < 0).any() for units, signs, direction in cables if abs(direction) == 1
        )

    def _open_directed(self, directions: Directions) -> Engine:
        limits = np.array([self._network.unit_min, self._network.unit_max])
        for units, signs, direction in zip(self._units, self._signs, directions, strict=True):
            if abs(direction) == 1:
                limits[:, :, units] *= limits[:, :, units] * signs * direction > 0
        return self._open(replace(self._network, unit_min=limits[0], unit_max=limits[1]))
