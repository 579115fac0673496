"""Plan an hourly study: search on representative hours, and offer only plans that were priced and checked in all.

An hour that fails joins the search's hours, and clusters whose means understate a plan's cost are split.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tep.arrays import IntArray
from tep.engines.protocol import Engine, Network
from tep.methods import Search
from tep.model.cost import hourly_cost, operation_floors
from tep.model.economic_dispatch import dispatch_all
from tep.model.feasibility import requirements_of, violations
from tep.model.final_check import Evaluation, StageCheck, check_stage, estimate_plan, joined
from tep.model.problem import Problem
from tep.model.representative import RepresentativeHours
from tep.options import DEFAULT_GAP
from tep.search.control import Control
from tep.search.encoding import Encoding, Plan

SEARCHED_CLUSTERS = 32
CERTIFIED_CLUSTERS = 128  # beyond these only `exact`, or a gap that is asked for, splits them further
JOINING = 6  # failing hours of a stage, in one round
SAMPLED_SUSPECTS = 400
MOST_SEARCHES = 4
SEARCH_SHARE, BOUND_SHARE = 0.45, 0.6  # of the time that the checks leave, for one round
CHECKS_LEFT_FOR = 2.0
KEPT_CELLS = 40_000_000


class HourlySearch:
    """As `Search`."""

    def __init__(
        self, problem: Problem, engine: Engine, control: Control, open_engine: Callable[[Network], Engine]
    ) -> None:
        self._problem, self._engine, self._control, self._open = problem, engine, control, open_engine
        self._encoding, self._hours, network = Encoding(problem), RepresentativeHours(problem), problem.network
        cells = problem.conditions.per_stage * (4 * network.bus_count + network.corridor_count + len(network.unit_bus))
        self._stage = lru_cache(max(problem.stages, min(KEPT_CELLS // cells, 8 * problem.stages)))(self._check_stage)
        self._evaluation: Evaluation | None = None  # of the best plan
        self._latest: Plan | None = None  # searched for, and perhaps not checked
        self._stage_seconds, self._was_cut = 0.0, False
        self._suspects = np.zeros(problem.conditions.count, bool)  # have failed with some plan

    def run(self) -> None:
        control, options = self._control, self._problem.options
        is_proving = options.certify or options.method == "exact"
        if is_proving:
            control.raise_bound(sum(operation_floors(self._problem)))
        with control.stage("search"):
            evaluation = self._settle(self._search(None, is_brief=True))
            for _ in range(MOST_SEARCHES if self._encoding.width else 0):
                before, is_finer = control.objective, self._refine(evaluation, SEARCHED_CLUSTERS)
                if is_proving and not is_finer and control.left < math.inf:
                    break
                evaluation = self._settle(self._search(control.best, is_brief=False))
                if control.objective >= before - 1e-6 * abs(before):
                    break
        if is_proving and control.best is not None:
            with control.stage("exact" if options.method == "exact" else "certify"):
                self._prove()

    @property
    def is_fallback(self) -> bool:
        return self._encoding.width > 0 and self._control.best is None and self._latest is None

    def best(self) -> IntArray:
        return self._encoding.built_by_stage(self._control.best or self._latest or self._encoding.fullest)

    def verified(self) -> Evaluation:
        if self._evaluation is None:
            with self._control.stage("final check", None):
                self._evaluation = self._check(self._latest or self._encoding.fullest)
        return self._evaluation

    def unverified(self) -> Evaluation:
        return self._evaluation or estimate_plan(self._problem, self._engine, self.best(), is_feasible=False)

    def _inner(self, share: float, **options: object) -> tuple[Search, Control]:
        """On the representative hours, leaving time to check what it finds."""
        problem, left = self._hours.problem(), self._control.remaining
        problem = replace(problem, options=replace(problem.options, **options))  # type: ignore[arg-type]
        checks = CHECKS_LEFT_FOR * self._stage_seconds * problem.stages
        inner = self._control.inner(share * max(1 - checks / max(left, 1e-9), 0.1))
        return Search(problem, self._open(problem.network), inner), inner

    def _search(self, start: Plan | None, is_brief: bool) -> Plan:
        options = self._problem.options
        method = "bpso" if options.method == "exact" or (is_brief and start) else options.method
        iterations = 1 if is_brief else options.iterations
        search, inner = self._inner(SEARCH_SHARE, method=method, certify=False, gap=None, iterations=iterations)
        try:
            search.run(start)
        finally:
            self._latest = inner.best or self._latest
        self._was_cut = inner.timed_out
        self._control.timed_out |= inner.timed_out
        self._control.tick()
        return inner.best or start or self._encoding.fullest

    def _settle(self, plan: Plan) -> Evaluation:
        """Check a plan in every hour and offer it; mend it for as long as new hours fail."""
        while True:
            if not self._add_failing_suspects(plan):
                evaluation = self._check(plan)
                self._control.end_iteration()
                if not (self._add_failing(evaluation) or (evaluation.failures and self._was_cut)):
                    return evaluation
            plan = self._search(plan, is_brief=True)

    def _prove(self) -> None:
        control, options, evaluation = self._control, self._problem.options, self._evaluation
        is_bounded = options.method != "exact" and options.gap is None
        while evaluation is not None and not self._is_closed():
            count = len(self._hours.clusters)
            is_new = self._refine(evaluation, min(4 * count, CERTIFIED_CLUSTERS) if is_bounded else 2 * count)
            search, inner = self._inner(
                BOUND_SHARE + (1 - BOUND_SHARE) * is_bounded,
                gap=max((options.gap or DEFAULT_GAP) / 2, 1e-6) if not is_bounded else None,
            )
            try:
                search.bound(control.best)
            finally:
                # A cable's choice of direction is not convex, and it matters only where burning power pays.
                if not (self._problem.network.cables and (evaluation.dispatch.price < -1e-6).any()):
                    control.raise_bound(min(inner.bound, control.upper_bound))
            control.timed_out |= inner.timed_out
            if inner.best is None or self._is_closed():
                return
            critical, before = sum(map(len, self._hours.critical)), evaluation
            evaluation = self._check(inner.best)
            control.end_iteration()
            if self._add_failing(evaluation):
                self._settle(self._search(inner.best, is_brief=True))
            is_new |= sum(map(len, self._hours.critical)) > critical or (evaluation.built != before.built).any()
            if not is_new or (is_bounded and len(self._hours.clusters) >= CERTIFIED_CLUSTERS):
                return

    def _is_closed(self) -> bool:
        return self._control.is_within(self._problem.options.gap or DEFAULT_GAP)

    def _check(self, plan: Plan) -> Evaluation:
        stages = [self._stage(stage, network) for stage, network in enumerate(plan)]
        evaluation = joined(self._problem, self._encoding.built_by_stage(plan), stages)
        self._suspects |= evaluation.failing
        self._control.offer(plan, evaluation.objective, float(evaluation.failing.sum()))
        if self._control.best == plan:
            self._evaluation = evaluation
        return evaluation

    def _check_stage(self, stage: int, network: int) -> StageCheck:
        """Until there is a checked plan to hand over, only Ctrl-C stops it."""
        control, started = self._control, time.perf_counter()
        tick = control.obey_interrupt if self._evaluation is None else control.tick
        checked = check_stage(self._problem, self._engine, stage, self._encoding.built(network), tick)
        self._stage_seconds = time.perf_counter() - started
        return checked

    def _add_failing(self, evaluation: Evaluation) -> bool:
        """The hours of each stage's worst failures."""
        conditions, joining = self._problem.conditions, list[int]()
        worst_first = sorted(evaluation.failures, key=lambda each: -(each.shed + each.surplus + each.unmet))
        for stage, known in enumerate(self._hours.critical):
            hours = dict.fromkeys(each.condition for each in worst_first if conditions.stage(each.condition) == stage)
            joining += [hour for hour in hours if hour not in known][:JOINING]
        return self._hours.add_critical(joining)

    def _add_failing_suspects(self, plan: Plan) -> bool:
        """As `_add_failing`, from a sample of the hours that have failed before, which is much quicker."""
        problem, joining = self._problem, list[int]()
        stages = [hours[self._suspects[hours]] for hours in map(problem.conditions.of_stage, range(problem.stages))]
        sampled = replace(problem, critical=tuple(hours[:: 1 + len(hours) // SAMPLED_SUSPECTS] for hours in stages))
        for stage, circuits in enumerate(problem.projects.in_service_by_stage(self._encoding.built_by_stage(plan))):
            if len(stages[stage]):
                self._control.tick()
                found = violations(problem.network, self._engine, circuits, requirements_of(sampled, stage, True))
                worst = {each.state: each for each in sorted(found, key=lambda each: each.amount)}.values()
                hours = dict.fromkeys(each.condition for each in sorted(worst, key=lambda each: -each.amount))
                joining += [hour for hour in hours if hour not in self._hours.critical[stage]][:JOINING]
        return self._hours.add_critical(joining)

    def _refine(self, evaluation: Evaluation, count: int) -> bool:
        if not self._problem.counts_operation or len(self._hours.clusters) >= count:
            return False
        problem = self._hours.problem()
        engine, conditions = self._open(problem.network), problem.conditions
        at_means = [
            hourly_cost(problem, dispatch_all(problem.network, engine, circuits, conditions.of_stage(stage)))
            for stage, circuits in enumerate(evaluation.circuits)
        ]
        true = self._hours.means(hourly_cost(self._problem, evaluation.dispatch))
        lost = (
            (conditions.weight.ravel() * (true - np.concatenate(at_means)))
            .reshape(-1, len(conditions.periods))
            .sum(axis=0)
        )
        return self._hours.refine(lost * (lost > 1e-9 * abs(evaluation.objective)), evaluation.dispatch.price, count)
