"""One run: from a case and options to a result."""

from __future__ import annotations

import math
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from tep.case import CaseSource, PlanSource, load_case, read_plan
from tep.case.case import emit_warnings
from tep.case.doubts import option_doubts
from tep.clock import CommandClock, command_clock
from tep.engines.choice import open_engine
from tep.engines.protocol import Engine
from tep.errors import TepWarning
from tep.interrupts import on_interrupt
from tep.methods import Search, python_seconds
from tep.model.final_check import Evaluation, evaluate_plan
from tep.model.lowering import lower
from tep.model.problem import Problem
from tep.options import ENGINE_OPTIONS, MODEL_OPTIONS, RESULT_OPTIONS, Options, check_options
from tep.progress import progress_bar
from tep.results.result import Result
from tep.results.summary import Run
from tep.search.control import Control, Progress
from tep.time_limit import leave_time_for_check, time_for_search

Watcher = bool | Callable[[Progress], None]

_ACKNOWLEDGEMENTS = (
    "interrupted; checking the best plan so far. Press Ctrl-C again to have it without the final check",
    "giving the best plan so far without its final check",
    "nearly done. One more Ctrl-C abandons the plan",
)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the search; `result` holds the best plan so far, checked in full unless Ctrl-C came again."""

    def __init__(self, result: Result) -> None:
        super().__init__("the best plan so far is in this exception's `result`")
        self.result = result


def plan(case: CaseSource, *, progress: Watcher = False, **options: Any) -> Result:
    """Search, prove if that is asked for, and check the best plan in full."""
    with command_clock() as clock:
        problem = _prepare(case, options)
    clock.limit, expected = problem.options.time_limit, python_seconds(problem)
    with _running(problem, expected, progress, clock) as (engine, control, startup_seconds):
        search = Search(problem, engine, control)
        leave_time_for_check(problem, control, lambda: _spare(problem, engine), search.best)
        with on_interrupt(lambda: _acknowledge(control, progress is True)):
            try:
                search.run()
            except KeyboardInterrupt:
                control.interrupts = max(control.interrupts, 1)
            search_seconds, control.interrupts_borne = control.seconds, 1
            try:
                evaluation = search.verified()
            except KeyboardInterrupt:
                control.interrupts = max(control.interrupts, 1)
                evaluation = search.unverified()
            run = Run(engine.describe(), startup_seconds, control.seconds, search_seconds, search.is_fallback)
            result = _result(evaluation, control, run)
    if control.interrupts:
        raise Interrupted(result)
    return result


def _spare(problem: Problem, engine: Engine) -> Engine:
    return open_engine(problem.network, replace(problem.options, engine=engine.describe()["name"]), 0.0)


def _acknowledge(control: Control, aloud: bool) -> None:
    control.interrupts += 1
    if control.interrupts > len(_ACKNOWLEDGEMENTS):
        raise KeyboardInterrupt
    if aloud:
        with suppress(OSError):  # a handler may not use Python's buffered stream, whose write it may have interrupted
            os.write(2, f"\ntep: {_ACKNOWLEDGEMENTS[control.interrupts - 1]}\n".encode())


def _result(evaluation: Evaluation, control: Control, run: Run) -> Result:
    bound = control.bound
    emit_warnings(evaluation.doubts)
    if not evaluation.failures and bound > evaluation.objective + 1e-5 * abs(evaluation.objective) + 1e-9:
        warnings.warn(
            f"the bound {bound:g} is above a feasible plan's cost, so it is withdrawn", TepWarning, stacklevel=3
        )
        bound = -math.inf
    stopped = "interrupted" if control.interrupts else "time limit" if control.timed_out else None
    return Result.of(evaluation, replace(run, bound=bound, stopped=stopped), control.history)


def evaluate(case: CaseSource, plan: PlanSource = None, *, progress: Watcher = False, **options: Any) -> Result:
    """Check a given plan in full."""
    problem = _prepare(case, check_options(options, MODEL_OPTIONS + RESULT_OPTIONS + ENGINE_OPTIONS))
    built = problem.projects.built(read_plan(problem.case, plan))
    # The full check runs on JuMP in Julia, which is no faster, so `auto` has no reason to start it.
    with (
        _running(problem, 0.0, progress, CommandClock()) as (engine, control, startup_seconds),
        control.stage("final check", None),
    ):
        evaluation = evaluate_plan(problem, engine, built, control.tick)
    emit_warnings(evaluation.doubts)
    return Result.of(evaluation, Run(engine.describe(), startup_seconds, control.seconds), [])


def _prepare(source: CaseSource, options: dict[str, Any]) -> Problem:
    case = load_case(source)
    merged = Options.merge(case.options, options)
    emit_warnings(option_doubts(case, merged))
    return lower(case, merged)


@contextmanager
def _running(
    problem: Problem, python_seconds: float, progress: Watcher, clock: CommandClock
) -> Iterator[tuple[Engine, Control, float]]:
    """An open engine, a clock started after it, and the seconds that it took to open."""
    with _blas().limit(limits=1), progress_bar(progress is True) as bar:  # threads only slow matrices this small
        started = time.perf_counter()
        engine = open_engine(problem.network, problem.options, python_seconds)
        startup_seconds = time.perf_counter() - started
        yield engine, Control(time_for_search(clock), progress if callable(progress) else bar), startup_seconds


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
