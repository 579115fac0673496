"""The final check: a plan's true cost and every way in which it fails, with none of the search's caches."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import INTACT, Engine, Network, Solutions
from tep.model import cost
from tep.model.burning import NOTICED, burning_gain
from tep.model.dominance import is_convex
from tep.model.economic_dispatch import dispatch_all
from tep.model.failures import Failure, explain
from tep.model.feasibility import requirements_of, violations
from tep.model.problem import Problem

ROWS_AT_ONCE = 100
SOLVED_UP_TO_OUTAGES = 100  # on a larger grid, an outage also passes on any dispatch that is shown to fit after it


@dataclass(frozen=True)
class Evaluation:
    problem: Problem
    built: IntArray  # stages by projects
    dispatch: Solutions  # economic, by condition
    failures: list[Failure]
    is_complete: bool = True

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
    def resolution(self) -> float:
        """The least difference in the objective that is not rounding; it matters where the objective is near zero."""
        problem, network = self.problem, self.problem.network
        prices = np.abs(network.cost_linear) + network.cost_quadratic
        least = prices[prices > 0].min(initial=np.inf if prices.any() else 0.0)
        hourly = 1e-7 * np.abs(self.dispatch.output) @ np.abs(network.cost_linear) + 1e-9 * least
        return float(problem.conditions.weight.ravel() @ hourly) * problem.counts_operation + 1e-12

    @property
    def doubts(self) -> list[str]:
        """Why the costs may not be the least."""
        problem = self.problem
        gain = sum(
            burning_gain(problem, stage, circuits, self.dispatch[problem.conditions.of_stage(stage)])
            for stage, circuits in enumerate(self.circuits)
        )
        if self.failures or gain <= NOTICED * abs(self.objective):
            return []
        return [
            "negative prices make it pay to burn power in losses, so the dispatch is only a local optimum; "
            f"another could cost up to {gain:.3g} M$ less"
        ]

    @property
    def failing_stages(self) -> BoolArray:
        stages = [self.problem.conditions.stage(failure.condition) for failure in self.failures]
        return np.isin(np.arange(self.problem.stages), stages)


def evaluate_plan(
    problem: Problem, engine: Engine, built: IntArray, tick: Callable[[], None] = lambda: None
) -> Evaluation:
    dispatches, found = zip(*check_stages(problem, engine, built, tick), strict=True)
    failures = sorted((failure for each in found for failure in each), key=lambda f: (f.condition, f.state))
    return Evaluation(problem, built, Solutions.joined(dispatches[::-1]), failures)


def check_stages(
    problem: Problem, engine: Engine, built: IntArray, tick: Callable[[], None]
) -> Iterator[tuple[Solutions, list[Failure]]]:
    """Each stage's dispatch and failures, the last stage first."""
    network, final = problem.network, _Final(problem.network, engine, tick)
    for stage, circuits in reversed(list(enumerate(problem.projects.in_service(built)))):
        dispatch, failures = dispatch_all(network, final, circuits, problem.conditions.of_stage(stage)), []
        for condition, state in _failing_states(problem, final, stage, circuits, dispatch):
            solved = final.solve(circuits[None], np.array([condition]), np.array([state]))
            failures.append(explain(network, circuits, condition, state, solved))
        yield dispatch, failures


def estimate_plan(problem: Problem, engine: Engine, built: IntArray, is_feasible: bool) -> Evaluation:
    """With no second solver. A plan not known to be feasible is checked up to the first failure of each stage."""
    network, dispatches, failures = problem.network, [], []
    for stage, circuits in enumerate(problem.projects.in_service(built)):
        dispatches.append(dispatch_all(network, engine, circuits, problem.conditions.of_stage(stage)))
        found = () if is_feasible else violations(network, engine, circuits, requirements_of(problem, stage), True)
        for condition, state, _ in islice(found, 1):
            solved = engine.solve(circuits[None], np.array([condition]), np.array([state]))
            failures.append(explain(network, circuits, condition, state, solved))
    return Evaluation(problem, built, Solutions.joined(dispatches), failures, is_complete=False)


def _failing_states(
    problem: Problem, final: _Final, stage: int, circuits: IntArray, dispatch: Solutions
) -> set[tuple[int, int]]:
    network, conditions = problem.network, problem.conditions.of_stage(stage)
    required, deciding = requirements_of(problem, stage, every_condition=True), requirements_of(problem, stage).secure
    none = conditions[:0]

    def failing(
        engine: Engine, secure: IntArray, intact: IntArray, outages: IntArray | None = None
    ) -> set[tuple[int, int]]:
        final.tick()
        asked = replace(required, secure=secure, intact=intact, outages=outages)
        return {(condition, state) for condition, state, _ in violations(network, engine, circuits, asked)}

    # The economic dispatch settles the intact network, unless it sheds, which it may do by choice.
    found = failing(final, none, conditions[dispatch.violation(not required.may_shed) >= network.tolerance[conditions]])
    is_large = len(network.listed(circuits)) > SOLVED_UP_TO_OUTAGES
    # Where a large grid fails intact, so would nearly each of its outages, and a list of them would say nothing.
    skipped = np.array([condition for condition, _ in found if is_large], np.int64)
    found |= failing(final.engine if is_large else final, np.setdiff1d(deciding, skipped), none)
    outages = None
    if is_convex(network) and not len(skipped):  # then what the deciding conditions survive, the others do
        outages = np.unique([state for _, state in found if state >= 0]).astype(np.int64)
    if outages is None or len(outages):
        for condition in np.setdiff1d(required.secure, np.append(deciding, skipped)):
            found |= failing(final.engine, condition[None], none, outages)
    return found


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

    def check(
        self, circuits: IntArray, conditions: IntArray, stop_at_first: bool, outages: IntArray | None = None
    ) -> FloatArray:
        found = np.zeros((len(circuits), self._network.outage_count + 1))
        for counts, condition, row in zip(circuits, conditions, found, strict=True):
            states = np.append(INTACT, self._network.listed(counts))
            amount = self.solve(np.tile(counts, (len(states), 1)), states * 0 + condition, states).violation()
            row[states] = np.where(amount >= self._network.tolerance[condition], amount, 0.0)
        return found
