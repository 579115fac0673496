"""Run the method that the options name, and hand over a plan only once the final check agrees with the search."""

from __future__ import annotations

import math

import numpy as np

from tep.arrays import IntArray
from tep.engines.protocol import Engine
from tep.model.final_check import Evaluation, estimate_plan, evaluate_plan
from tep.model.problem import Problem
from tep.search.control import Control
from tep.search.encoding import Plan
from tep.search.fitness import Fitness
from tep.swarm import classic, hybrid, large

SWARM_SHARE = {"exact": 0.3, "certify": 0.5}  # of a time limit
MOST_MENDS = 2
MOVE_SECONDS = 2e-3  # of one particle on a small lossless network


class Search:
    def __init__(self, problem: Problem, engine: Engine, control: Control) -> None:
        self._control, self._fitness = control, Fitness(problem, engine, control.tick)

    def run(self, start: Plan | None = None) -> None:
        fitness, control, options = self._fitness, self._control, self._fitness.problem.options
        goal = "exact" if options.method == "exact" else "certify" if options.certify else None
        if goal is not None:
            control.raise_bound(sum(fitness.operation_floor))
        with control.stage("search", 1.0 if goal is None else SWARM_SHARE[goal]):
            if options.method == "bpso-classic":
                classic.run_classic(fitness, control)
            elif fitness.problem.is_large:
                large.run_by_area(fitness, control, start)
            else:
                hybrid.run_swarm(fitness, control, start=start)
        if goal is not None:
            self.bound(None)

    def bound(self, known: Plan | None) -> None:
        """Run the proof, from the best plan so far or else a known one."""
        from tep import proof  # HiGHS is loaded only when it is needed

        fitness, control, is_exact = self._fitness, self._control, self._fitness.problem.options.method == "exact"
        with control.stage("exact" if is_exact else "certify"):
            if known is not None and (objective := fitness.objective(known)) < math.inf:
                control.offer(known, objective)
            (proof.prove if is_exact else proof.certify)(fitness, control)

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
                evaluation = evaluate_plan(
                    fitness.problem, fitness.engine, fitness.encoding.built_by_stage(plan), control.tick
                )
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
        iterations = options.iterations or hybrid.patience(int(problem.projects.most[-1].sum()), options)
        moves = (options.particles or hybrid.PARTICLES) * iterations
    move = MOVE_SECONDS * (1 + network.bus_count / 60) * (3 if options.losses else 1)
    if options.security or not problem.allows_shed:  # then most moves need repair
        move *= 3 + network.corridor_count / 10
    return min(moves * move, options.time_limit or math.inf)
