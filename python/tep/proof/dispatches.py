"""Lower bounds on any scenario's dispatch, as sums over the candidate corridors. The years share them."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from tep.arrays import FloatArray
from tep.model.floor import uncongested_cost
from tep.model.problem import Problem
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
    def __init__(self, problem: Problem, meter: Meter) -> None:
        self.problem = problem
        self.cutsets, self._lagrangian = CutSets(problem), Lagrangian(problem.network)
        self.hourly_floor = uncongested_cost(problem.network)  # by condition
        self._candidates = problem.projects.by_corridor(problem.projects.most[-1]) > 0
        self._as_it_is = np.zeros((len(problem.projects.existing), problem.projects.most.max() + 1))
        self._as_it_is[:, 0] = 1.0
        kept = min(KEPT_RELAXATIONS, max(8, KEPT_CELLS // self._as_it_is.size))
        self.state = lru_cache(kept)(partial(describe_state, problem, reach=Reach.of(problem)))
        self._relaxation = lru_cache(kept)(
            lambda kind: Relaxation(problem.network, self.state(kind.outage), kind, meter)
        )

    def multipliers(self, scenario: Scenario, shares: FloatArray) -> Multipliers | None:
        """At a mixture, from its convex hull."""
        kind = replace(scenario, condition=scenario.condition % min(self.problem.conditions.per_stage, OWN_BLOCKS))
        every_share = self._as_it_is.copy()
        every_share[self._candidates] = shares
        return self._relaxation(kind).multipliers(scenario, every_share)

    def cut(self, scenario: Scenario, multipliers: Multipliers, unit: float = 1.0) -> Cuts:
        """That the dispatch exists or, if it is priced, on its cost above the floor in `unit` million dollars."""
        constant, table = self._lagrangian.bound(scenario, self.state(scenario.outage), *multipliers)
        need, block, weight = constant + table[~self._candidates, 0].sum(), NO_BLOCK, 1.0
        if scenario.priced:
            conditions = self.problem.conditions
            block, weight = scenario.condition % conditions.per_stage, conditions.weight.flat[scenario.condition] / unit
            need -= self.hourly_floor[scenario.condition]
        return Cuts(-weight * table[None, self._candidates], np.array([weight * need]), np.array([block]))
