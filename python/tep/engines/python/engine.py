"""The Python engine."""

from __future__ import annotations

import platform
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import version
from typing import Any

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import INTACT, Network, Solutions
from tep.engines.python.dispatch import Dispatcher
from tep.engines.python.screen import UNDECIDED, Screen

SOLVERS = ("daqp", "clarabel")
SCREEN_CELLS = 1_000_000  # corridors times states screened at once
KEPT_CELLS = 20_000_000


@dataclass(frozen=True)
class SecureDispatches:
    """By state, for one condition: the last secure dispatch, whether there is one, and the last verdict."""

    output: FloatArray
    known: BoolArray
    failed: BoolArray


class PythonEngine:
    """The `Engine` protocol on NumPy, with DAQP first and Clarabel behind it."""

    def __init__(self, network: Network, solver: str = "daqp") -> None:
        self.network, self._solver = network, solver
        self._dispatcher = Dispatcher(network, dense=solver == "daqp")
        self._screen = Screen(self._dispatcher.grid)
        cells = (network.outage_count + 1) * (len(network.unit_bus) + 1)
        self._kept = lru_cache(maxsize=max(2, KEPT_CELLS // cells))(self._nothing_kept)

    def describe(self) -> dict[str, Any]:
        versions = {name: version(name) for name in ("numpy", "scipy", "daqp", "clarabel")}
        return {"name": "python", "solver": self._solver, "versions": {"python": platform.python_version(), **versions}}

    def solve(self, circuits: IntArray, conditions: IntArray, states: IntArray, final: bool = False) -> Solutions:
        dispatcher, solutions = self._dispatcher, Solutions.zeros(self.network, len(circuits))
        requests = zip(circuits.astype(float), conditions.tolist(), states.tolist(), strict=True)
        for row, request in enumerate(requests):
            solved = dispatcher.solve(*request)
            if final:  # a second pass, centred on the first, removes the proximal term from the prices
                solved = dispatcher.solve(*request)
            dispatcher.record(solved, solutions, row)
        return solutions

    def check(self, circuits: IntArray, conditions: IntArray, stop_at_first: bool) -> FloatArray:
        violations = np.zeros((len(circuits), self.network.outage_count + 1))
        for counts, condition, found in zip(circuits.astype(float), conditions.tolist(), violations, strict=True):
            states = np.concatenate(([INTACT], self.network.listed(counts)))
            width = max(1, SCREEN_CELLS // len(found))
            for start in range(0, len(states), width):
                self._check_states(counts, condition, states[start : start + width], stop_at_first, found)
                if stop_at_first and found.any():
                    break
        return violations

    def _nothing_kept(self, condition: int) -> SecureDispatches:
        states = self.network.outage_count + 1
        return SecureDispatches(np.zeros((len(self.network.unit_bus), states)), *np.zeros((2, states), bool))

    def _check_states(
        self, circuits: FloatArray, condition: int, states: IntArray, stop_at_first: bool, found: FloatArray
    ) -> None:
        kept, units = self._kept(condition), len(self.network.unit_bus)
        # The screen's LODFs are for the loss of one circuit; added outages, which come last, are solved.
        distance, flows = np.full(len(states), UNDECIDED), None
        if screened := int(np.searchsorted(states, len(circuits))) * (len(circuits) > 0):
            first = states[:screened]
            distance[:screened], flows = self._screen.overloads(circuits, condition, first, kept.output[:, first])
        suspects = distance.nonzero()[0]
        likelihood = distance[suspects] + 0.1 * kept.failed[states[suspects]]
        for column in suspects[np.argsort(-likelihood, kind="stable")].tolist():
            state = int(states[column])
            near = None if flows is None or column >= screened else flows[:, column]
            solved = self._dispatcher.solve(circuits, condition, state, near, stop_at_first)
            violation = np.inf if solved is None else solved[1].value[units:].sum()
            kept.failed[state] = violation >= self.network.tolerance[condition]
            if solved is not None and not kept.failed[state]:
                kept.output[:, state], kept.known[state] = solved[1].value[:units], True
                if state == INTACT:
                    kept.output[:, ~kept.known] = solved[1].value[:units, None]
                continue
            found[state] = violation
            if stop_at_first:
                return
