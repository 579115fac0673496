"""Run the search for a bound. It starts from `control.best`, and reports to `control` as it goes."""

from __future__ import annotations

import math
from contextlib import suppress

from tep.model.burning import burning_gain
from tep.proof.horizon import Horizon
from tep.proof.meter import Meter, WorkSpent
from tep.search.control import Control
from tep.search.fitness import Fitness

LEAST_WORK = 8e9  # that `--certify` is willing to do; above a gap of 1% it grows with the gap
WIDEST_GAP = 3.0  # percent: and beyond this it grows no more
USUAL_CONDITIONS, MOST_FOR_CONDITIONS = 32, 2.5  # in a stage; each has cuts of its own, so it grows with them too
ITERATION_WORK = 2e7  # between rows of the history, at first
ITERATION_GROWTH = 1.05


class Proof:
    """It ends when the best plan is within the gap, or none is feasible. It can be stopped, and taken up again."""

    def __init__(self, fitness: Fitness, control: Control) -> None:
        self._fitness, self._control, self._meter = fitness, control, Meter(control.tick)
        self._horizon: Horizon | None = None
        self._next_iteration, self._is_large = 0.0, fitness.problem.is_large

    def work(self, share: float = math.inf) -> None:
        """Until it has done this share of `--certify`'s work in all. On a large grid, the first bound comes on top."""
        control, meter = self._control, self._meter
        if not self._fitness.encoding.width:
            return self._price_the_only_plan()
        meter.limit = math.inf
        horizon = self._horizon = self._horizon or Horizon(self._fitness, control, meter)
        try:
            with suppress(WorkSpent):
                horizon.take_best_plan()
                if self._is_large:
                    horizon.bound_by_year()
                    meter.work, self._is_large = 0, False
                while share and not horizon.is_closed():
                    if meter.work >= self._next_iteration:
                        self._next_iteration = ITERATION_GROWTH * meter.work + ITERATION_WORK
                        control.end_iteration()
                    meter.limit = share * self._most_work()
                    horizon.step()
        finally:
            control.lower_bound_by(horizon.overstatement())

    def _most_work(self) -> float:
        upper = self._control.upper_bound
        percent = 100 * (upper - self._control.bound) / (abs(upper) or 1.0) if upper < math.inf else 0.0
        conditions = min(max(self._fitness.problem.conditions.per_stage / USUAL_CONDITIONS, 1.0), MOST_FOR_CONDITIONS)
        return LEAST_WORK * min(max(percent, 1.0), WIDEST_GAP) * conditions

    def _price_the_only_plan(self) -> None:
        fitness = self._fitness
        objective = fitness.objective(fitness.encoding.nothing)
        if objective < math.inf:
            self._control.offer(fitness.encoding.nothing, objective)
            for year in range(fitness.problem.stages if fitness.problem.counts_operation else 0):
                objective -= burning_gain(fitness.problem, year, fitness.circuits(year, 0), fitness.dispatches(year, 0))
        self._control.raise_bound(objective)
