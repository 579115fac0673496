"""Lower bounds on any scenario's dispatch, as sums over the candidate corridors. The years share them."""

from __future__ import annotations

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
KEPT_CELLS = 200_000  # relaxations times corridors times levels


class Dispatches:
    def __init__(self, problem: Problem, meter: Meter, stage: int = 0) -> None:
        """For the stages with the same existing circuits as this one."""
        self.problem, self._counts = problem, Counts(problem.projects, stage)
        self.cutsets, self._lagrangian = CutSets(problem, stage), Lagrangian(problem.network)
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
        constant, table = self._lagrangian.bound(scenario, self.state, multipliers)
        fixed, table = self._counts.by_project(table, shares)
        need, block, weight = constant + fixed, NO_BLOCK, 1.0
        if scenario.priced:
            conditions = self.problem.conditions
            block, weight = scenario.condition % conditions.per_stage, conditions.weight.flat[scenario.condition] / unit
            need -= self.problem.hourly_floor[scenario.condition]
        return Cuts(-weight * table[None], np.array([weight * need]), np.array([block]))
