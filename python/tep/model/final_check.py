"""The final check: a plan's true cost and every way in which it fails, with no cache and no screen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import BASE_MVA, ECONOMIC, INTACT, SHED_TOLERANCE, Engine, Solutions
from tep.model.problem import Problem

ROWS_AT_ONCE = 100


@dataclass(frozen=True)
class Failure:
    """A state of the engine in which a condition cannot be served. Shed and surplus are per unit, by bus."""

    condition: int
    state: int
    solvable: bool
    shed: FloatArray
    surplus: FloatArray


@dataclass(frozen=True)
class Evaluation:
    problem: Problem
    new: IntArray  # years by corridors: new circuits in service
    dispatch: Solutions  # economic, by condition
    failures: list[Failure]

    @property
    def investment(self) -> FloatArray:
        """By year, in discounted million dollars: the circuits entering service, or the annuities due."""
        problem, installed = self.problem, self.new @ self.problem.cost
        if problem.case.asset_life_years is None:
            return problem.discount * np.diff(installed, prepend=0.0)
        return problem.carrying * installed

    @property
    def operation(self) -> FloatArray:
        """By year, in discounted million dollars. Shed is charged wherever the case prices it, allowed or not."""
        problem, hourly = self.problem, self.dispatch.cost
        if not problem.allows_shed:
            hourly = hourly + (problem.case.unserved_energy_cost or 0.0) * BASE_MVA * self.dispatch.shed.sum(axis=1)
        hourly = hourly.reshape(problem.years, -1) + problem.units.fixed_cost[:, None]
        return np.asarray((problem.weight * hourly).sum(axis=1))

    @property
    def objective(self) -> float:
        return float(self.investment.sum() + self.problem.counts_operation * self.operation.sum())

    @property
    def failing_years(self) -> BoolArray:
        years = [failure.condition // len(self.problem.hours) for failure in self.failures]
        return np.isin(np.arange(self.problem.years), years)


def evaluate_plan(
    problem: Problem, engine: Engine, new: IntArray, tick: Callable[[], None] = lambda: None
) -> Evaluation:
    blocks, circuits = len(problem.hours), problem.existing + new
    conditions = np.arange(problem.years * blocks)
    tick()
    dispatch = engine.solve(circuits.repeat(blocks, 0), conditions, np.full(len(conditions), ECONOMIC), final=True)

    def failures_in(condition: int, states: IntArray, final: bool) -> list[Failure]:
        found = []
        for start in range(0, len(states), ROWS_AT_ONCE):
            tick()
            part = states[start : start + ROWS_AT_ONCE]
            rows = np.tile(circuits[condition // blocks], (len(part), 1))
            solved = engine.solve(rows, np.full(len(part), condition), part, final=final)
            found += [
                Failure(
                    condition,
                    int(part[row]),
                    bool(solved.solvable[row]),
                    *np.array([solved.shed[row], solved.surplus[row]]),
                )
                for row in np.flatnonzero(solved.violation() >= SHED_TOLERANCE)
            ]
        return found

    failures = []
    for condition in np.flatnonzero(dispatch.violation() >= SHED_TOLERANCE).tolist():
        # The cheapest dispatch may shed by choice; the least-shed one says whether it must.
        for failure in failures_in(condition, np.array([INTACT]), True):
            is_priced = problem.allows_shed and not problem.options.security
            if not (is_priced and failure.solvable and np.abs(failure.surplus).sum() < SHED_TOLERANCE):
                failures.append(failure)
    if problem.options.security:
        for year, deciding in enumerate(problem.deciding):
            outages = np.flatnonzero(circuits[year] > problem.network.exempt)
            found = [failure for condition in deciding.tolist() for failure in failures_in(condition, outages, True)]
            # Without losses, an outage that the deciding blocks survive is proved survivable in the others.
            doubtful = outages if problem.network.loss.any() else np.unique([f.state for f in found]).astype(np.int64)
            for condition in np.setdiff1d(problem.conditions(year), deciding).tolist():
                found += failures_in(condition, doubtful, False)
            failures += found
    return Evaluation(problem, new, dispatch, sorted(failures, key=lambda failure: (failure.condition, failure.state)))
