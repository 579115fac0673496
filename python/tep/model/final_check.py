"""The final check: a plan's true cost and every way in which it fails, with none of the search's caches."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import ECONOMIC, INTACT, Engine, Network, Solutions
from tep.model import cost
from tep.model.burning import NOTICED, burning_gain
from tep.model.dominance import is_convex
from tep.model.economic_dispatch import dispatch_all
from tep.model.failures import Failure
from tep.model.feasibility import Violation, requirements_of, violations
from tep.model.held import TRIED_FOR_ONE, Explainer
from tep.model.problem import Problem
from tep.words import millions

ROWS_AT_ONCE, HOURS_AT_ONCE = 100, 2200
CONFIRMED_HOURS = 48  # of a stage's, from the cheapest to the dearest, are dispatched again on the second solver
AGREEMENT = 1e-5
SOLVED_UP_TO_OUTAGES = 100  # on a larger grid, an outage also passes on any dispatch that is shown to fit after it


@dataclass(frozen=True)
class Evaluation:
    problem: Problem
    built: IntArray  # stages by projects
    dispatch: Solutions  # economic, by condition
    failures: list[Failure]
    failing: BoolArray  # by condition
    is_complete: bool = True

    @cached_property
    def circuits(self) -> IntArray:
        """Stages by corridors: in service."""
        return self.problem.projects.in_service_by_stage(self.built)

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
            f"another could cost up to {gain:.3g} {millions(problem.case.currency)} less"
        ]

    @property
    def failing_stages(self) -> BoolArray:
        return np.asarray(self.failing.reshape(self.problem.stages, -1).any(axis=1))


class StageCheck(NamedTuple):
    dispatch: Solutions
    failures: list[Failure]
    failing: BoolArray


def evaluate_plan(
    problem: Problem, engine: Engine, built: IntArray, tick: Callable[[], None] = lambda: None
) -> Evaluation:
    return joined(problem, built, list(check_stages(problem, engine, built, tick))[::-1])


def joined(problem: Problem, built: IntArray, stages: list[StageCheck], is_complete: bool = True) -> Evaluation:
    dispatches, found, failing = zip(*stages, strict=True)
    failures = sorted((failure for each in found for failure in each), key=lambda f: (f.condition, f.state))
    return Evaluation(problem, built, Solutions.joined(dispatches), failures, np.concatenate(failing), is_complete)


def check_stages(problem: Problem, engine: Engine, built: IntArray, tick: Callable[[], None]) -> Iterator[StageCheck]:
    """The last stage first."""
    for stage in reversed(range(problem.stages)):
        yield check_stage(problem, engine, stage, built[stage], tick)


def check_stage(problem: Problem, engine: Engine, stage: int, built: IntArray, tick: Callable[[], None]) -> StageCheck:
    final, circuits = _Final(problem.network, engine, tick), problem.projects.in_service(built, stage)
    dispatch = _confirmed_dispatch(problem, final, stage, circuits)
    found = _violations(problem, final, stage, circuits, dispatch)
    return _explained(problem, final, Explainer(problem.network, tick=tick), stage, circuits, dispatch, found)


def estimate_plan(
    problem: Problem, engine: Engine, built: IntArray, is_feasible: bool, tick: Callable[[], None] = lambda: None
) -> Evaluation:
    """With no second solver. A plan not known to be feasible is checked up to the first failure of each stage."""
    network, stages, explainer = problem.network, [], Explainer(problem.network, TRIED_FOR_ONE)
    for stage, circuits in enumerate(problem.projects.in_service_by_stage(built)):
        tick()
        dispatch = dispatch_all(network, engine, circuits, problem.conditions.of_stage(stage))
        found = () if is_feasible else violations(network, engine, circuits, requirements_of(problem, stage), True)
        stages.append(_explained(problem, engine, explainer, stage, circuits, dispatch, list(islice(found, 1))))
    return joined(problem, built, stages, is_complete=False)


def _confirmed_dispatch(problem: Problem, final: _Final, stage: int, circuits: IntArray) -> Solutions:
    network, conditions = problem.network, problem.conditions.of_stage(stage)
    if problem.has_many_hours:
        parts = []
        for start in range(0, len(conditions), HOURS_AT_ONCE):
            final.tick()
            parts.append(dispatch_all(network, final.engine, circuits, conditions[start : start + HOURS_AT_ONCE]))
        dispatch = Solutions.joined(parts)
        rows = np.argsort(dispatch.cost)[np.linspace(0, len(conditions) - 1, CONFIRMED_HOURS).astype(int)]
        again = final.solve(circuits[None].repeat(len(rows), 0), conditions[rows], np.full(len(rows), ECONOMIC))
        if np.abs(again.cost - dispatch.cost[rows]).sum() <= AGREEMENT * np.abs(again.cost).sum():
            return dispatch
    return dispatch_all(network, final, circuits, conditions)


def _explained(
    problem: Problem,
    engine: Engine,
    explainer: Explainer,
    stage: int,
    circuits: IntArray,
    dispatch: Solutions,
    found: list[Violation],
) -> StageCheck:
    """In an hourly study, only each state's worst hour of each future is explained."""
    conditions, failures = problem.conditions, list[Failure]()
    alike: dict[tuple[int, int], dict[int, float]] = {}
    for condition, state, amount in found:
        key = condition // len(conditions.periods) if conditions.is_hourly else condition
        alike.setdefault((key, state), {})[condition] = amount
    for (_, state), amounts in alike.items():
        condition = max(amounts, key=amounts.__getitem__)
        solved = engine.solve(circuits[None], np.array([condition]), np.array([state]))
        failures += [
            replace(each, hours=len(amounts)) for each in explainer.failures(circuits, condition, state, solved)
        ]
    return StageCheck(dispatch, failures, np.isin(conditions.of_stage(stage), [each.condition for each in found]))


def _violations(
    problem: Problem, final: _Final, stage: int, circuits: IntArray, dispatch: Solutions
) -> list[Violation]:
    network, conditions = problem.network, problem.conditions.of_stage(stage)
    required, deciding = requirements_of(problem, stage, every_condition=True), requirements_of(problem, stage).secure
    is_long, none = problem.has_many_hours, conditions[:0]

    def failing(engine: Engine, secure: IntArray, intact: IntArray, outages: IntArray | None = None) -> list[Violation]:
        found: list[Violation] = []
        width = HOURS_AT_ONCE if is_long else 1
        for parts in [(secure[at : at + width], none) for at in range(0, len(secure), width)] or [(none, intact)]:
            final.tick()
            found += violations(
                network, engine, circuits, replace(required, secure=parts[0], intact=parts[1], outages=outages)
            )
        return found

    # The economic dispatch settles the intact network, unless it sheds, which it may do by choice.
    doubtful = conditions[dispatch.violation(not required.may_shed) >= network.tolerance[conditions]]
    found, listed = failing(final.engine if is_long else final, none, doubtful), network.listed(circuits)
    if not len(listed):
        return found
    is_large = len(listed) > SOLVED_UP_TO_OUTAGES or is_long
    # Where a large grid fails intact, so would nearly each of its outages, and a list of them would say nothing.
    skipped = np.array([each.condition for each in found if is_large], np.int64)
    found += failing(final.engine if is_large else final, np.setdiff1d(deciding, skipped), none)
    outages = None
    if is_convex(network) and not len(skipped):  # then what the deciding conditions survive, the others do
        outages = np.unique([each.state for each in found if each.state >= 0]).astype(np.int64)
    if outages is None or len(outages):
        found += failing(final.engine, np.setdiff1d(required.secure, np.append(deciding, skipped)), none, outages)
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
