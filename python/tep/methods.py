"""Run the method that the options name, and hand over a plan only once the final check agrees with the search."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tep.arrays import IntArray
from tep.engines.protocol import Engine
from tep.model.final_check import Evaluation, estimate_plan, evaluate_plan
from tep.model.problem import Problem
from tep.options import DEFAULT_GAP
from tep.search.control import Control
from tep.search.encoding import Plan
from tep.search.fitness import Fitness
from tep.swarm import classic, hybrid, large, patience

if TYPE_CHECKING:
    from tep.proof import Proof

Check = Callable[[IntArray, Callable[[], None]], Evaluation]

BRIEF_SHARE, FIRST_BOUND_SHARE, SEARCH_SHARE = 0.3, 0.45, (0.5, 0.9)  # of the time left; the last by `is_large`
BRIEF_SWARM = {"python": (4, 1), "julia": (8, 10)}  # particles, iterations: a good plan comes cheap on Julia
FIRST_WORK = 1.0
MOST_MENDS = 2
MOVE_SECONDS = 2e-3  # of one particle on a small lossless network


class Search:
    def __init__(self, problem: Problem, engine: Engine, control: Control, check: Check | None = None) -> None:
        """`check` makes the final check; by default it is made on the search's engine."""
        self._check = check or partial(evaluate_plan, problem, engine)
        self._control, self._fitness = control, Fitness(problem, engine, control.tick)
        self._proof: Proof | None = None

    def run(self, start: Plan | None = None) -> None:
        """With a proof, the two take turns: a brief search, a first bound, the whole search, and the rest."""
        control, options, is_large = self._control, self._fitness.problem.options, self._fitness.problem.is_large
        if not (options.certify or options.method == "exact"):
            with control.stage("search"):
                self._search(start)
            return
        gap, is_classic = options.gap or DEFAULT_GAP, options.method == "bpso-classic"
        with control.stage("search", 0.5 if is_classic else BRIEF_SHARE, gap):
            control.raise_bound(sum(self._fitness.operation_floor))
            self._search(start, is_brief=not is_classic)
        if not is_classic:
            self._prove(FIRST_BOUND_SHARE, 0.0 if is_large else FIRST_WORK)
            with control.stage("search", SEARCH_SHARE[is_large], gap):
                control.tick()
                self._search(control.best if control.violation == 0 else None)
        self.bound(None)

    def bound(self, known: Plan | None) -> None:
        """Run the proof to its end, from the best plan so far or else a known one."""
        options = self._fitness.problem.options
        self._prove(1.0, math.inf if options.method == "exact" or options.gap else 1.0, known)

    def _search(self, start: Plan | None, is_brief: bool = False) -> None:
        fitness, control, options = self._fitness, self._control, self._fitness.problem.options
        if options.method == "bpso-classic":
            classic.run_classic(fitness, control)
        elif fitness.problem.is_large:
            large.run_by_area(fitness, control, start, 1 if is_brief else options.iterations)
        elif is_brief:
            particles, iterations = BRIEF_SWARM.get(fitness.engine.describe()["name"], BRIEF_SWARM["python"])
            hybrid.run_swarm(
                fitness, control, None, start, min(iterations, options.iterations or iterations), particles
            )
        else:
            hybrid.run_swarm(fitness, control, None, start)

    def _prove(self, time_share: float, work_share: float, known: Plan | None = None) -> None:
        from tep.proof import Proof  # HiGHS is loaded only when it is needed

        fitness, control, options = self._fitness, self._control, self._fitness.problem.options
        with control.stage("exact" if options.method == "exact" else "certify", time_share):
            if known is not None and (objective := fitness.objective(known)) < math.inf:
                control.offer(known, objective)
            if not control.is_within(options.gap or DEFAULT_GAP):
                self._proof = self._proof or Proof(fitness, control)
                self._proof.work(work_share)

    @property
    def is_fallback(self) -> bool:
        """Whether the plan builds everything only because the search was stopped before it had a better one."""
        control, encoding = self._control, self._fitness.encoding
        is_cut = (control.timed_out or control.interrupts > 0) and control.bound < control.objective
        return is_cut and encoding.width > 0 and control.best in (None, encoding.fullest)

    def best(self) -> IntArray:
        """Stages by projects: the best plan so far, or with none yet the plan which builds everything."""
        encoding = self._fitness.encoding
        return encoding.built_by_stage(self._control.best or encoding.fullest)

    def verified(self) -> Evaluation:
        """The best plan so far, checked in full."""
        fitness, control = self._fitness, self._control
        with control.stage("final check", None):
            for mends_left in reversed(range(MOST_MENDS + 1)):
                plan, trusted = control.best or fitness.encoding.fullest, control.violation == 0
                evaluation = self._check(fitness.encoding.built_by_stage(plan), control.tick)
                if not (evaluation.failures and trusted and mends_left):
                    break
                fitness.distrust_shortcuts()
                for year in np.flatnonzero(evaluation.failing_stages).tolist():
                    fitness.refuse(year, plan[year])
                control.discard()
                hybrid.mend(fitness, control, plan)
        return evaluation

    def unverified(self) -> Evaluation:
        """The best plan so far as the search has it, for one who will not wait."""
        fitness, control = self._fitness, self._control
        return estimate_plan(fitness.problem, fitness.engine, self.best(), is_feasible=control.violation == 0)


def python_seconds(problem: Problem) -> float:
    """Roughly how long the Python engine would take to search, from the problem's size alone."""
    options, network = problem.options, problem.network
    if options.method == "bpso-classic":
        moves = (options.particles or classic.PARTICLES) * (options.iterations or classic.ITERATIONS)
    else:
        usual = max(patience.moves_for_candidates(int(problem.projects.most[-1].sum())) // 2, patience.LEAST_MOVES)
        moves = (options.particles or hybrid.PARTICLES) * (options.iterations or 0) or usual
    move = MOVE_SECONDS * (1 + network.bus_count / 60) * (3 if options.losses else 1)
    if options.security or not problem.allows_shed:  # then most moves need repair
        move *= 3 + network.corridor_count / 10
    return min(moves * move, options.time_limit or math.inf)
