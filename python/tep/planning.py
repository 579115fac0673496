"""One run: from a case and options to a result."""

from __future__ import annotations

import math
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

from threadpoolctl import ThreadpoolController

from tep.ac.check import AcCheck, require_power_flow
from tep.case import CaseSource, PlanSource, load_case, read_plan
from tep.case.case import emit_warnings
from tep.case.doubts import has_ac_data, option_doubts
from tep.clock import CommandClock, command_clock
from tep.engines.choice import open_engine
from tep.engines.protocol import Engine
from tep.errors import EngineError, TepWarning
from tep.hourly_search import HourlySearch
from tep.interrupts import on_interrupt
from tep.methods import Search, python_seconds
from tep.model.checked_plans import CheckedPlans
from tep.model.final_check import Evaluation, estimate_plan, evaluate_plan
from tep.model.lowering import lower
from tep.model.problem import Problem
from tep.options import ENGINE_OPTIONS, MODEL_OPTIONS, RESULT_OPTIONS, Options, check_options
from tep.progress import progress_bar
from tep.results.result import Result
from tep.results.summary import Run, outcome
from tep.search.control import Control, Progress
from tep.time_limit import baseline_tick, leave_time_for_check, leave_time_to_search, time_for_search, time_hours

Watcher = bool | Callable[[Progress], None]

COMMON_SHARE = 0.5  # of a time limit, where each future is planned alone too
AC_SHARE = 0.2  # of the common plan's time
AC_MARGIN = 0.9  # the last outage and the tables take time too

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


def plan(
    case: CaseSource, checked: CheckedPlans | None = None, /, *, progress: Watcher = False, **options: Any
) -> Result:
    """Search, prove if that is asked for, and check the best plan in full. `checked` is of this case's other runs."""
    with command_clock() as clock:
        problem = _prepare(case, options)
    clock.limit, futures = problem.options.time_limit, problem.case.futures * problem.options.regret
    share, ac_share = COMMON_SHARE if futures else 1.0, AC_SHARE * _checks_ac(problem)
    evaluation, control, run = _solve(problem, progress, clock, share * (1 - ac_share), checked=checked)
    emit_warnings(evaluation.doubts)
    own_best, is_interrupted = dict[str, Evaluation](), control.interrupts > 0
    try:
        if _checks_ac(problem) and control.interrupts < 2:
            seconds = 0.0 if is_interrupted else _time_for_ac(clock, share * ac_share if futures else 1.0)
            run = _with_ac(run, evaluation, progress, seconds)
            is_interrupted = run.stopped == "interrupted"
        for place, future in enumerate(futures * (not is_interrupted)):
            alone = lower(future.case, problem.options)
            found, own, _ = _solve(alone, progress, clock, 1 / (len(futures) - place), is_alone=True)
            if own.interrupts:
                raise KeyboardInterrupt
            own_best[future.name] = found
            run = replace(run, seconds=run.seconds + own.seconds, stopped=run.stopped or _stopped(own))
    except KeyboardInterrupt:
        run, is_interrupted = replace(run, stopped="interrupted"), True
    result = Result.of(evaluation, replace(run, own_best=own_best), control.history)
    if is_interrupted:
        raise Interrupted(result)
    return result


def _solve(
    problem: Problem,
    progress: Watcher,
    clock: CommandClock,
    share: float,
    is_alone: bool = False,
    checked: CheckedPlans | None = None,
) -> tuple[Evaluation, Control, Run]:
    """On a share of the time that is left."""
    with _running(problem, python_seconds(problem), progress, clock, share) as (engine, control, startup_seconds):
        options = replace(problem.options, engine=engine.describe()["name"])
        spare = partial(open_engine, options=options, python_seconds=0.0)
        fresh = partial(spare, problem.network)
        search: Search | HourlySearch
        if problem.has_many_hours:
            search = HourlySearch(problem, engine, control, spare)
        else:
            check = partial((checked or CheckedPlans()).evaluate, problem, fresh)
            search = Search(problem, engine, control, None if problem.is_large else check)  # a cold start is dear there
            leave_time_for_check(problem, control, fresh, search.best)
        with on_interrupt(lambda: _acknowledge(control, progress is True)):
            baseline = None
            try:
                if not is_alone:
                    expected = time_hours(problem, control, fresh) if problem.has_many_hours else 0.0
                    baseline = _baseline(problem, engine, control, expected)
                    leave_time_to_search(clock, control)
                search.run()
            except KeyboardInterrupt:
                control.interrupts = max(control.interrupts, 1)
            search_seconds, control.interrupts_borne = control.seconds, 1
            try:
                evaluation = search.verified()
            except KeyboardInterrupt:
                control.interrupts = max(control.interrupts, 1)
                evaluation = search.unverified()
    run = Run(
        engine.describe(), startup_seconds, control.seconds, search_seconds, search.is_fallback, baseline=baseline
    )
    return evaluation, control, replace(run, bound=_bound(evaluation, control), stopped=_stopped(control))


def _checks_ac(problem: Problem) -> bool:
    return problem.options.ac and has_ac_data(problem.case)


def _time_for_ac(clock: CommandClock, share: float) -> float | None:
    """A share of what is left, and a moment even where nothing is."""
    seconds = time_for_search(clock, share)
    return seconds and AC_MARGIN * min(seconds, max(clock.remaining, AC_SHARE * seconds))


def _with_ac(run: Run, evaluation: Evaluation, progress: Watcher, seconds: float | None) -> Run:
    """The intact networks are always checked, and outages until the time is up or Ctrl-C comes."""
    with _blas().limit(limits=1), progress_bar(progress is True, evaluation.problem.case.currency) as bar:
        control = Control(seconds, progress if callable(progress) else bar)
        check = None
        try:
            with control.stage("AC check"):
                check = AcCheck(evaluation.problem, evaluation.built)
                if seconds != 0:
                    check.check_outages(control.end_iteration)
        except KeyboardInterrupt:
            run = replace(run, stopped="interrupted")
        except EngineError as error:  # it must not cost the user the plan
            warnings.warn(f"the AC check was not made: {error}", TepWarning, stacklevel=3)
    return replace(run, ac=check, seconds=run.seconds + control.seconds)


def _baseline(
    problem: Problem, engine: Engine, control: Control, expected_seconds: float = 0.0
) -> dict[str, Any] | None:
    """What building nothing comes to. A solver that fails on it must not cost the user the plan."""
    with control.stage("baseline", None), suppress(EngineError):
        try:
            nothing = 0 * problem.projects.most
            return outcome(
                estimate_plan(problem, engine, nothing, False, baseline_tick(problem, control, expected_seconds))
            )
        except TimeoutError:
            warnings.warn("the time limit is too short to price building nothing as well", TepWarning, stacklevel=4)
    return None


def _acknowledge(control: Control, aloud: bool) -> None:
    control.interrupts += 1
    if control.interrupts > len(_ACKNOWLEDGEMENTS):
        raise KeyboardInterrupt
    if aloud:
        with suppress(OSError):  # a handler may not use Python's buffered stream, whose write it may have interrupted
            os.write(2, f"\ntep: {_ACKNOWLEDGEMENTS[control.interrupts - 1]}\n".encode())


def _bound(evaluation: Evaluation, control: Control) -> float:
    bound = control.bound
    if not evaluation.failures and bound > evaluation.objective + 1e-5 * abs(evaluation.objective) + 1e-9:
        warnings.warn(
            f"the bound {bound:g} is above a feasible plan's cost, so it is withdrawn", TepWarning, stacklevel=4
        )
        return -math.inf
    return bound


def _stopped(control: Control) -> str | None:
    return "interrupted" if control.interrupts else "time limit" if control.timed_out else None


def evaluate(case: CaseSource, plan: PlanSource = None, *, progress: Watcher = False, **options: Any) -> Result:
    """Check a given plan in full."""
    problem = _prepare(case, check_options(options, MODEL_OPTIONS + RESULT_OPTIONS + ENGINE_OPTIONS))
    built = problem.projects.built(read_plan(problem.case, plan))
    # The full check runs on JuMP in Julia, which is no faster, so `auto` has no reason to start it.
    with _running(problem, 0.0, progress, CommandClock()) as (engine, control, startup_seconds):
        with control.stage("final check", None):
            evaluation = evaluate_plan(problem, engine, built, control.tick)
        baseline = _baseline(problem, engine, control) if built.any() else None
    emit_warnings(evaluation.doubts)
    run = Run(engine.describe(), startup_seconds, control.seconds, baseline=baseline)
    if _checks_ac(problem) and (run := _with_ac(run, evaluation, progress, None)).stopped:
        raise KeyboardInterrupt
    return Result.of(evaluation, run, [])


def _prepare(source: CaseSource, options: dict[str, Any]) -> Problem:
    case = load_case(source)
    merged = Options.merge(case.options, options)
    if merged.ac and has_ac_data(case):
        require_power_flow()
    emit_warnings(option_doubts(case, merged))
    return lower(case, merged)


@contextmanager
def _running(
    problem: Problem, python_seconds: float, progress: Watcher, clock: CommandClock, share: float = 1.0
) -> Iterator[tuple[Engine, Control, float]]:
    """An open engine, a clock started after it, and the seconds that it took to open."""
    # Threads only slow matrices this small.
    with _blas().limit(limits=1), progress_bar(progress is True, problem.case.currency) as bar:
        started = time.perf_counter()
        engine = open_engine(problem.network, problem.options, python_seconds)
        startup_seconds = time.perf_counter() - started
        yield engine, Control(time_for_search(clock, share), progress if callable(progress) else bar), startup_seconds


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
