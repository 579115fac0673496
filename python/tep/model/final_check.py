"""The final check: a plan's true cost and every way in which it fails, with none of the search's caches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import ECONOMIC, INTACT, Engine, Network, Solutions
from tep.model import cost
from tep.model.feasibility import Violation, requirements_of, violations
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
    built: IntArray  # stages by projects
    dispatch: Solutions  # economic, by condition
    failures: list[Failure]

    @cached_property
    def circuits(self) -> IntArray:
        """Stages by corridors: in service."""
        return self.problem.projects.in_service(self.built)

    @property
    def investment(self) -> FloatArray:
        """By stage, in discounted million dollars, as is `operation`."""
        return cost.payments(self.problem, self.built)

    @cached_property
    def operation(self) -> FloatArray:
        problem, stages = self.problem, range(self.problem.stages)
        return np.array(
            [cost.operation_cost(problem, s, self.dispatch[problem.conditions.of_stage(s)]) for s in stages]
        )

    @property
    def objective(self) -> float:
        return sum(
            cost.stage_cost(self.problem, stage, cost.installed_cost(self.problem, built), self.operation[stage])
            for stage, built in enumerate(self.built)
        )

    @property
    def failing_stages(self) -> BoolArray:
        stages = [self.problem.conditions.stage(failure.condition) for failure in self.failures]
        return np.isin(np.arange(self.problem.stages), stages)


def evaluate_plan(
    problem: Problem, engine: Engine, built: IntArray, tick: Callable[[], None] = lambda: None
) -> Evaluation:
    final, dispatches, failures = _Final(problem.network, engine, tick), [], []
    for stage, circuits in enumerate(problem.projects.in_service(built)):
        conditions = problem.conditions.of_stage(stage)
        dispatches.append(final.solve(np.tile(circuits, (len(conditions), 1)), conditions, conditions * 0 + ECONOMIC))
        for condition, state, _ in sorted(_violations(problem, final, stage, circuits, dispatches[-1])):
            solved = final.solve(circuits[None], np.array([condition]), np.array([state]))
            failures.append(Failure(condition, state, bool(solved.solvable[0]), solved.shed[0], solved.surplus[0]))
    return Evaluation(problem, built, Solutions.joined(dispatches), failures)


def _violations(
    problem: Problem, final: _Final, stage: int, circuits: IntArray, dispatch: Solutions
) -> list[Violation]:
    network, conditions = problem.network, problem.conditions.of_stage(stage)
    required, secure = requirements_of(problem, stage, every_condition=True), requirements_of(problem, stage).secure
    # The economic dispatch settles the intact network, unless it sheds, which it may do by choice.
    doubtful = conditions[dispatch.violation(not required.may_shed) >= network.tolerance[conditions]]
    found = list(violations(network, final, circuits, replace(required, secure=secure, intact=doubtful)))
    # Without losses, what the deciding conditions survive is proved survivable in the others.
    if network.loss.any() or any(violation.state >= 0 for violation in found):
        for condition in np.setdiff1d(required.secure, secure):
            final.tick()
            others = replace(required, secure=condition[None], intact=doubtful[:0])
            found += violations(network, final.engine, circuits, others)
    return list({violation[:2]: violation for violation in reversed(found)}.values())


class _Final:
    """An engine that gives every answer as a final one, and solves every outage in place of screening it."""

    def __init__(self, network: Network, engine: Engine, tick: Callable[[], None]) -> None:
        self._network, self.engine, self.tick = network, engine, tick

    def describe(self) -> dict[str, Any]:
        return self.engine.describe()

    def solve(self, circuits: IntArray, conditions: IntArray, states: IntArray, final: bool = True) -> Solutions:
        parts = []
        for start in range(0, len(states), ROWS_AT_ONCE):
            self.tick()
            rows = slice(start, start + ROWS_AT_ONCE)
            parts.append(self.engine.solve(circuits[rows], conditions[rows], states[rows], final))
        return Solutions.joined(parts)

    def check(self, circuits: IntArray, conditions: IntArray, stop_at_first: bool) -> FloatArray:
        found = np.zeros((len(circuits), self._network.outage_count + 1))
        for counts, condition, row in zip(circuits, conditions, found, strict=True):
            states = np.append(INTACT, self._network.listed(counts))
            amount = self.solve(np.tile(counts, (len(states), 1)), states * 0 + condition, states).violation()
            row[states] = np.where(amount >= self._network.tolerance[condition], amount, 0.0)
        return found
