"""The Python engine."""

from __future__ import annotations

import platform
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.metadata import version
from typing import Any

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import ECONOMIC, INTACT, Network, Solutions
from tep.engines.python.dispatch import Dispatcher, Goal, Request
from tep.engines.python.program import Point, Program
from tep.engines.python.screen import UNDECIDED, Screen

SOLVERS = ("daqp", "clarabel")
SCREEN_CELLS = 250_000  # corridors times states screened at once
KEPT_CELLS = 20_000_000
SHARED_ABOVE_SUSPECTS = 24  # with more, each new dispatch is first tried on the others


@dataclass(frozen=True)
class SecureDispatches:
    """By state, for one condition: the last secure dispatch, whether it is the state's own, and the last verdict."""

    output: FloatArray  # states by units
    known: BoolArray
    failed: BoolArray


class PythonEngine:
    """The `Engine` protocol on NumPy. DAQP and Clarabel are each the other's fallback and final check."""

    def __init__(self, network: Network, solver: str = "daqp") -> None:
        self.network, self._solver = network, solver
        self._dispatcher = Dispatcher(network, dense=solver == "daqp")
        self._screen = Screen(self._dispatcher.grid)
        cells = (network.outage_count + 1) * (len(network.unit_bus) + 1) + 100
        self._kept = lru_cache(maxsize=max(2, KEPT_CELLS // cells))(self._nothing_kept)
        self._latest: SecureDispatches | None = None

    def describe(self) -> dict[str, Any]:
        versions = {name: version(name) for name in ("numpy", "scipy", "daqp", "clarabel")}
        return {"name": "python", "solver": self._solver, "versions": {"python": platform.python_version(), **versions}}

    def solve(self, circuits: IntArray, conditions: IntArray, states: IntArray, final: bool = False) -> Solutions:
        solutions, goal = Solutions.zeros(self.network, len(circuits)), Goal.FINAL if final else Goal.OPTIMUM
        for row, request in enumerate(zip(circuits, conditions.tolist(), states.tolist(), strict=True)):
            self._dispatcher.record(self.dispatch(*request, goal), solutions, row)
        return solutions

    def dispatch(
        self, circuits: IntArray, condition: int, state: int, goal: Goal = Goal.OPTIMUM
    ) -> tuple[Program, Point] | None:
        """One row of `solve`, with its duals; None if no flows fit the limits."""
        request = Request(self.network.remaining(circuits, state).astype(float), condition, state, goal)
        if state != ECONOMIC and self._latest is not None and not self._dispatcher.is_small:
            request.start = self._kept(condition).output[state]
        return self._dispatcher.solve(request)

    def check(
        self, circuits: IntArray, conditions: IntArray, stop_at_first: bool, outages: IntArray | None = None
    ) -> FloatArray:
        violations = np.zeros((len(circuits), self.network.outage_count + 1))
        goal = Goal.VERDICT if stop_at_first else Goal.OPTIMUM
        for counts, condition, found in zip(circuits.astype(float), conditions.tolist(), violations, strict=True):
            listed, kept = self.network.listed(counts), self._kept(condition)
            states = np.concatenate(([INTACT], listed if outages is None else listed[np.isin(listed, outages)]))
            parts = [states]
            if len(states) * len(counts) > SCREEN_CELLS or len(states) > 4 * SHARED_ABOVE_SUSPECTS:
                # The intact network's dispatch serves most outages, and one that failed last time may spare the rest.
                first = kept.failed[states] & stop_at_first
                first[0] = True
                parts = [states[first], states[~first]]
            for part in parts:
                self._check_states(counts, condition, part, goal, found)
                if stop_at_first and found.any():
                    break
        return violations

    def _nothing_kept(self, condition: int) -> SecureDispatches:
        """The dispatches of the condition checked last are a better first guess than none."""
        states = self.network.outage_count + 1
        output = np.zeros((states, len(self.network.unit_bus))) if self._latest is None else self._latest.output.copy()
        return SecureDispatches(output, *np.zeros((2, states), bool))

    def _check_states(
        self, circuits: FloatArray, condition: int, states: IntArray, goal: Goal, found: FloatArray
    ) -> None:
        kept, tolerance = self._kept(condition), self.network.tolerance[condition]
        distance, flows = self._overloads(circuits, condition, states, kept.output[states])
        suspects = distance.nonzero()[0]
        likelihood = distance[suspects] + 0.1 * kept.failed[states[suspects]]
        waiting = suspects[np.argsort(likelihood, kind="stable")].tolist()
        shares = len(waiting) > SHARED_ABOVE_SUSPECTS
        while waiting:
            state = int(states[column := waiting.pop()])
            request = Request(self.network.remaining(circuits, state), condition, state, goal, None, flows.get(column))
            request.start = kept.output[state] if self._latest is not None else None
            solved = self._dispatcher.solve(request)
            violation = np.inf if solved is None else solved[1].value[solved[0].units :].sum()
            if violation < tolerance and not self._dispatcher.is_small and self._latest is None and state == INTACT:
                solved = self._dispatcher.solve(replace(request, is_light=True)) or solved
            kept.failed[state] = violation >= tolerance
            if solved is None or violation >= tolerance:
                found[state] = violation
                if goal == Goal.VERDICT:
                    return
                continue
            output = solved[1].value[: solved[0].units]
            kept.output[state], kept.known[state] = output, True
            if state == INTACT and (self._dispatcher.is_small or self._latest is None):
                kept.output[~kept.known] = output
            self._latest = kept
            if shares and len(waiting) > SHARED_ABOVE_SUSPECTS:
                others = np.array(sorted(waiting))
                passed = others[self._overloads(circuits, condition, states[others], output[None])[0] == 0]
                kept.output[states[passed]], kept.known[states[passed]], kept.failed[states[passed]] = (
                    output,
                    True,
                    False,
                )
                shares, gone = len(passed) > len(others) / 20, set(passed.tolist())
                waiting = [column for column in waiting if column not in gone]

    def _overloads(
        self, circuits: FloatArray, condition: int, states: IntArray, output: FloatArray
    ) -> tuple[FloatArray, dict[int, FloatArray]]:
        """How far each state is from passing on its row of `output`, or the only one; and the suspects' flows.

        The screen's LODFs are for the loss of one circuit. Added outages, which come last, are left undecided.
        """
        distance = np.full(len(states), UNDECIDED)
        flows: dict[int, FloatArray] = {}
        screened = int(states.searchsorted(len(circuits))) if len(circuits) else 0
        width = max(1, SCREEN_CELLS // (len(circuits) + 1))
        for start in range(0, screened, width):
            part = slice(start, min(start + width, screened))
            dispatch = output if len(output) == 1 else output[part]
            distance[part], flow = self._screen.overloads(circuits, condition, states[part], dispatch.T)
            if flow is not None:
                flows.update((start + at, flow[:, at].copy()) for at in (0, *distance[part].nonzero()[0].tolist()))
        if self.network.holds and states[0] == INTACT and not distance[0]:
            distance[0] = self._dispatcher.held_outages(circuits).overloads(flows[0])[1].max(initial=0.0)
        return distance, flows
