"""Lower bounds on any scenario's dispatch, as sums over the candidate corridors. The years share them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from tep.arrays import FloatArray
from tep.model.problem import Problem
from tep.proof.counts import Counts
from tep.proof.cuts import NO_BLOCK, Cuts
from tep.proof.cutsets import CutSets
from tep.proof.duality import Lagrangian, Multipliers, Scenario
from tep.proof.meter import Meter
from tep.proof.relaxation import Relaxation
from tep.proof.states import Reach, describe_state

OWN_BLOCKS = 12  # with more blocks than this, some share a relaxation and its warm start
KEPT_RELAXATIONS = 400
KEPT_BOUNDS, SHARED_UP_TO_CONDITIONS = 2000, 400
KEPT_CELLS = 200_000  # relaxations times corridors times levels


class Dispatches:
    def __init__(self, problem: Problem, meter: Meter, stage: int = 0) -> None:
        """For the stages with the same existing circuits as this one."""
        self.problem, self._counts = problem, Counts(problem.projects, stage)
        self.cutsets, self._lagrangian = CutSets(problem, stage), Lagrangian(problem.network)
        self._known: dict[tuple[bool, bool], _Known] = defaultdict(_Known)
        kept = min(KEPT_RELAXATIONS, max(8, KEPT_CELLS // self._counts.circuits.size))
        self.state = lru_cache(kept)(partial(describe_state, problem, self._counts, reach=Reach.of(problem)))
        self._relaxation = lru_cache(kept)(
            lambda kind: Relaxation(problem.network, [*map(self.state, (kind.outage, *kind.held))], kind, meter)
        )

    def multipliers(self, scenario: Scenario, shares: FloatArray) -> Multipliers | None:
        """At a mixture, from its convex hull."""
        kind = replace(scenario, condition=scenario.condition % min(self.problem.conditions.per_stage, OWN_BLOCKS))
        return self._relaxation(kind).multipliers(scenario, self._counts.shares(shares))

    def cut(self, scenario: Scenario, multipliers: Multipliers, shares: FloatArray, unit: float = 1.0) -> Cuts:
        """That the dispatch exists or, if it is priced, on its cost above the floor in `unit` million dollars."""
        is_shared = len(self.problem.network.load) <= SHARED_UP_TO_CONDITIONS and not self.problem.is_large
        conditions = np.arange(len(self.problem.network.load)) if is_shared else np.array([scenario.condition])
        constants, table = self._lagrangian.bound(scenario, self.state, multipliers, conditions)
        fixed, table = self._counts.by_project(table, shares)
        if is_shared and np.isfinite(table).all():
            self._known[scenario.priced, scenario.may_shed].add(scenario, constants + fixed, table)
        return self._cut(scenario, constants[scenario.condition * is_shared] + fixed, table, unit)

    def recall(self, scenario: Scenario, shares: FloatArray, unit: float) -> Cuts | None:
        """The strongest cut at this mixture from multipliers that were found for any condition."""
        found = self._known[scenario.priced, scenario.may_shed].strongest(scenario, shares)
        return None if found is None else self._cut(scenario, *found, unit)

    def _cut(self, scenario: Scenario, need: float, table: FloatArray, unit: float) -> Cuts:
        block, weight = NO_BLOCK, 1.0
        if scenario.priced:
            conditions = self.problem.conditions
            block, weight = scenario.condition % conditions.per_stage, conditions.weight.flat[scenario.condition] / unit
            need -= self.problem.hourly_floor[scenario.condition]
        return Cuts(-weight * table[None], np.array([weight * need]), np.array([block]))


class _Known:
    """The latest Lagrangians of one kind. Only their constants depend on the condition."""

    def __init__(self) -> None:
        self._count = 0
        self._outage = np.zeros(KEPT_BOUNDS, np.int64)

    def add(self, scenario: Scenario, constants: FloatArray, table: FloatArray) -> None:
        if not self._count:
            self._constants, self._tables = np.zeros((len(constants), KEPT_BOUNDS)), np.zeros((table.size, KEPT_BOUNDS))
        place, self._count = self._count % KEPT_BOUNDS, self._count + 1
        self._constants[:, place], self._tables[:, place], self._outage[place] = (
            constants,
            table.ravel(),
            scenario.outage,
        )

    def strongest(self, scenario: Scenario, shares: FloatArray) -> tuple[float, FloatArray] | None:
        if not self._count:
            return None
        used, filled = (shares.ravel() > 1e-6).nonzero()[0], min(self._count, KEPT_BOUNDS)
        values = self._constants[scenario.condition, :filled] + shares.ravel()[used] @ self._tables[used, :filled]
        values[self._outage[:filled] != scenario.outage] = -np.inf
        best = int(values.argmax())
        if not values[best] > (-np.inf if scenario.priced else 0.0):
            return None
        return float(self._constants[scenario.condition, best]), self._tables[:, best].reshape(shares.shape)
