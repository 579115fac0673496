"""Lower bounds on any scenario's dispatch, as sums over the candidate corridors. The years share them."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from tep.arrays import FloatArray
from tep.model.floor import uncongested_cost
from tep.model.problem import Problem
from tep.proof.cutsets import CutSets
from tep.proof.duality import Lagrangian, Scenario
from tep.proof.meter import Meter
from tep.proof.relaxation import Relaxation
from tep.proof.states import State, describe_state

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
        self._relaxation = lru_cache(kept)(partial(_build, problem, meter))

    def bound(self, scenario: Scenario, shares: FloatArray) -> tuple[float, FloatArray, FloatArray] | None:
        """The Lagrangian's constant, its table for the candidates, and the prices, at the mixture's multipliers."""
        state, relaxation = self._relaxation(
            replace(scenario, condition=scenario.condition % self.problem.conditions.per_stage)
        )
        every_share = self._as_it_is.copy()
        every_share[self._candidates] = shares
        found = relaxation.multipliers(scenario, every_share)
        if found is None or not (found[0].any() or found[1].any()):
            return None
        constant, table = self._lagrangian.bound(scenario, state, *found)
        return constant + table[~self._candidates, 0].sum(), table[self._candidates], found[0]


def _build(problem: Problem, meter: Meter, kind: Scenario) -> tuple[State, Relaxation]:
    state = describe_state(problem, kind.outage)
    return state, Relaxation(problem.network, state, kind, meter)
