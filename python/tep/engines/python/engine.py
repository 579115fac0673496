"""The Python engine."""

from __future__ import annotations

import math
import platform
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.metadata import version
from typing import Any

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import ECONOMIC, INTACT, Network, Solutions
from tep.engines.python.dispatch import Dispatcher, Goal, Request
from tep.engines.python.many_conditions import doubtful
from tep.engines.python.power_flow import NumericalError
from tep.engines.python.program import Point, Program
from tep.engines.python.screen import UNDECIDED, Screen
from tep.engines.python.sweep import Sweep

SOLVERS = ("daqp", "clarabel")
SCREEN_CELLS = 250_000  # corridors times states screened at once
SWEPT_FROM_ROWS = 10, 40  # on a large grid, and on a small one
SCREENED_TOGETHER_FROM_ROWS = 40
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
        added = [not outage.circuits for outage in network.added_outages]
        self._is_screened = np.array([True] * network.corridor_count + added + [True]) & (network.corridor_count > 0)
        cells = (network.outage_count + 1) * (len(network.unit_bus) + 1) + 100
        self._kept = lru_cache(maxsize=max(2, KEPT_CELLS // cells))(self._nothing_kept)
        self._latest: SecureDispatches | None = None
        self._swept_from = SWEPT_FROM_ROWS[self._dispatcher.is_small] if solver == "daqp" else math.inf

    def describe(self) -> dict[str, Any]:
        versions = {name: version(name) for name in ("numpy", "scipy", "daqp", "clarabel")}
        return {"name": "python", "solver": self._solver, "versions": {"python": platform.python_version(), **versions}}

    def solve(self, circuits: IntArray, conditions: IntArray, states: IntArray, final: bool = False) -> Solutions:
        solutions, goal = Solutions.zeros(self.network, len(circuits)), Goal.FINAL if final else Goal.OPTIMUM
        rows: Iterable[int] = range(len(circuits))
        if (
            len(circuits) >= self._swept_from
            and not final
            and (circuits == circuits[0]).all()
            and (states == states[0]).all()
        ):
            solutions = self._swept(circuits[0], conditions, int(states[0]))
            rows = np.flatnonzero(~solutions.solvable).tolist()
            solutions[np.array(rows, np.int64)] = Solutions.zeros(self.network, len(rows))
        for row in rows:
            self._dispatcher.record(
                self.dispatch(circuits[row], int(conditions[row]), int(states[row]), goal), solutions, row
            )
        return solutions

    def _swept(self, circuits: IntArray, conditions: IntArray, state: int) -> Solutions:
        network, left = self.network, self.network.remaining(circuits, state).astype(float)
        if not (network.loss.any() or (state == ECONOMIC and network.cost_quadratic.any())):
            held = self._dispatcher.held_outages(left) if network.holds and state < 0 else None
            with suppress(NumericalError):
                return Sweep(self._dispatcher.grid, left, state, int(conditions[0]), held).solve(conditions)
        return Solutions.zeros(network, len(conditions))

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
        if len(circuits) >= SCREENED_TOGETHER_FROM_ROWS and (circuits == circuits[0]).all():
            self._check_together(circuits[0], conditions, stop_at_first, outages, violations)
            return violations
        for counts, condition, found in zip(circuits.astype(float), conditions.tolist(), violations, strict=True):
            states, kept = self._states(counts, outages), self._kept(condition)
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

    def _states(self, circuits: IntArray | FloatArray, outages: IntArray | None) -> IntArray:
        listed = self.network.listed(circuits)
        return np.concatenate(([INTACT], listed if outages is None else listed[np.isin(listed, outages)]))

    def _check_together(
        self, circuits: IntArray, conditions: IntArray, stop_at_first: bool, outages: IntArray | None, found: FloatArray
    ) -> None:
        for state, rows in doubtful(
            self._dispatcher.grid, circuits.astype(float), conditions, self._states(circuits, outages)
        ):
            rows = rows[~found[rows].any(axis=1)] if stop_at_first else rows
            amount = self.solve(
                circuits[None].repeat(len(rows), 0), conditions[rows], np.full(len(rows), state)
            ).violation()
            found[rows, state] = np.where(amount >= self.network.tolerance[conditions[rows]], amount, 0.0)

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

        The screen's LODFs are for the loss of one circuit, so added outages that lose circuits are left undecided.
        """
        distance, flows = np.full(len(states), UNDECIDED), dict[int, FloatArray]()
        screened, width = self._is_screened[states].nonzero()[0], max(1, SCREEN_CELLS // (len(circuits) + 1))
        for start in range(0, len(screened), width):
            part = screened[start : start + width]
            dispatch = output if len(output) == 1 else output[part]
            distance[part], flow = self._screen.overloads(circuits, condition, states[part], dispatch.T)
            if flow is not None:
                flows.update((int(part[at]), flow[:, at].copy()) for at in (0, *distance[part].nonzero()[0].tolist()))
        if self.network.holds and states[0] == INTACT and not distance[0]:
            distance[0] = self._dispatcher.held_outages(circuits).overloads(flows[0])[1].max(initial=0.0)
        return distance, flows
