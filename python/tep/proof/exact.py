"""Run the search for a bound. Both entry points start from `control.best` and report to `control` as they go."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

from tep.model.burning import burning_gain
from tep.proof.horizon import Horizon
from tep.proof.meter import Meter, WorkSpent
from tep.search.control import Control
from tep.search.fitness import Fitness

LEAST_WORK = 2.5e9  # that `certify` is willing to do; above a gap of 1% it grows with the gap's square
WIDEST_GAP = 3.0  # percent: and beyond this it grows no more
ITERATION_WORK = 2e7  # between rows of the history, at first
ITERATION_GROWTH = 1.05


def prove(fitness: Fitness, control: Control) -> None:
    """Go on until the best plan is within 1e-4 of the bound, or no plan is proved feasible, or time is up."""
    _search(fitness, control, lambda: math.inf)


def certify(fitness: Fitness, control: Control) -> None:
    """As `prove`, but stop after an amount of work that shrinks with the gap."""

    def most_work() -> float:
        upper = control.upper_bound
        percent = 100 * (upper - control.bound) / (abs(upper) or 1.0) if upper < math.inf else 0.0
        return LEAST_WORK * min(max(percent, 1.0), WIDEST_GAP) ** 2

    with suppress(WorkSpent):
        _search(fitness, control, most_work)


def _search(fitness: Fitness, control: Control, most_work: Callable[[], float]) -> None:
    if not fitness.encoding.width:
        objective = fitness.objective(fitness.encoding.nothing)
        if objective < math.inf:
            control.offer(fitness.encoding.nothing, objective)
            for year in range(fitness.problem.stages if fitness.problem.counts_operation else 0):
                objective -= burning_gain(fitness.problem, year, fitness.circuits(year, 0), fitness.dispatches(year, 0))
        control.raise_bound(objective)
        return
    meter, next_iteration = Meter(control.tick), 0.0
    horizon = Horizon(fitness, control, meter)
    try:
        if fitness.problem.is_large:
            horizon.bound_by_year()
            meter.work = 0
        while not horizon.is_closed():
            if meter.work >= next_iteration:
                next_iteration = ITERATION_GROWTH * meter.work + ITERATION_WORK
                control.end_iteration()
            meter.limit = most_work()
            horizon.step()
    finally:
        control.lower_bound_by(horizon.overstatement())
