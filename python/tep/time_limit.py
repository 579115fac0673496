"""Share a time limit among the search, the final check and the report."""

from __future__ import annotations

import itertools
import math
import time
import warnings
from collections.abc import Callable
from contextlib import suppress

from tep import words
from tep.arrays import IntArray
from tep.clock import CommandClock
from tep.engines.protocol import Engine
from tep.errors import EngineError, TepWarning
from tep.model.economic_dispatch import dispatch_all
from tep.model.final_check import check_stages
from tep.model.problem import Problem
from tep.search.control import Control, TimeUp

LEAST_SEARCH_SECONDS = 2.0  # or half the limit: allowed even where reading and start-up have used it up
REPORT_SHARE, MOST_REPORT_SECONDS = 0.15, 75.0
TRIAL_SHARE, LATEST_TRIAL_SECONDS = 0.25, 30.0  # of the search's time has passed when the final check is tried
TRIED_STAGES = 2
CHECK_MARGIN = 1.2
BASELINE_SHARE, LEAST_BASELINE_SECONDS = 0.25, 4.0
TIMED_HOURS = 48


def time_for_search(clock: CommandClock, share: float = 1.0) -> float | None:
    """The time from now for the search, the proof and the final check."""
    if clock.limit is None:
        return None
    report = min(REPORT_SHARE * clock.limit, MOST_REPORT_SECONDS) * clock.publishes
    return share * max(clock.remaining - report, min(clock.limit / 2, LEAST_SEARCH_SECONDS))


def time_hours(problem: Problem, control: Control, open_spare: Callable[[], Engine]) -> float:
    """Under a limit, the seconds that it takes to price every hour, from a few; with a warning if they cannot fit."""
    if math.isinf(control.left):
        return 0.0
    stage, seconds = problem.stages - 1, 0.0
    circuits, hours = (
        problem.projects.in_service(0 * problem.projects.most[stage], stage),
        problem.conditions.of_stage(stage),
    )
    with suppress(EngineError):  # the check itself will say so
        engine = open_spare()
        for part in (hours[:TIMED_HOURS], hours[-TIMED_HOURS:]):  # the first starts cold
            started = time.perf_counter()
            dispatch_all(problem.network, engine, circuits, part)
            seconds = (time.perf_counter() - started) * problem.conditions.count / len(part)
    if seconds > max(control.left, LEAST_BASELINE_SECONDS):
        _warn_of_overrun("pricing one plan in every hour", seconds, "the run is likely to end late")
    return seconds


def _warn_of_overrun(work: str, seconds: float, outcome: str) -> None:
    text = f"{work} takes about {words.duration(seconds)}, which is more than the time limit leaves; {outcome}"
    warnings.warn(text, TepWarning, stacklevel=3)


def baseline_tick(problem: Problem, control: Control, expected: float) -> Callable[[], None]:
    """To be called before each stage. It raises `TimeoutError` once the pace says that they would not fit."""
    started, done = time.perf_counter(), itertools.count()
    allowed = max(BASELINE_SHARE * control.left, LEAST_BASELINE_SECONDS)

    def tick() -> None:
        control.obey_interrupt()
        spent, stages = time.perf_counter() - started, next(done)
        is_paced = stages > 0 and spent > allowed / 4  # sooner, a cold start would pass for the pace
        if (spent * problem.stages / stages if is_paced else expected) > allowed:
            raise TimeoutError

    return tick


def leave_time_to_search(clock: CommandClock, control: Control) -> None:
    """Give back what pricing the baseline took of the least that a search is allowed."""
    if clock.limit is not None:
        control.hold_back(min(max(control.left - min(clock.limit / 2, LEAST_SEARCH_SECONDS), -control.seconds), 0.0))


def leave_time_for_check(
    problem: Problem, control: Control, open_spare: Callable[[], Engine], best: Callable[[], IntArray]
) -> None:
    """Once a search proves long, time part of the final check, and stop that much sooner.

    The trial has an engine of its own, so that a search which the limit does not cut is the same as one without it.
    """

    def try_check() -> None:
        with suppress(EngineError):  # the check itself will say so
            seconds = _check_seconds(problem, open_spare(), best(), control)
            if seconds > max(control.left, LEAST_SEARCH_SECONDS):
                _warn_of_overrun("the final check alone", seconds, "the search stops now, and the run will end late")
            control.hold_back(min(CHECK_MARGIN * seconds, max(seconds, control.left / 2)))

    if math.isfinite(control.left):
        control.call_at(min(TRIAL_SHARE * control.left, LATEST_TRIAL_SECONDS), try_check)


def _check_seconds(problem: Problem, engine: Engine, built: IntArray, control: Control) -> float:
    """From the last stages. The first one checked starts cold, so the second stands for the rest."""
    spans: list[float] = []
    started, left = time.perf_counter(), control.left

    def tick() -> None:
        control.obey_interrupt()
        if time.perf_counter() - started > left / 2:
            raise TimeUp

    try:
        for _ in check_stages(problem, engine, built, tick):
            spans.append(time.perf_counter() - started - sum(spans))
            if len(spans) == TRIED_STAGES:
                break
    except TimeUp:
        spans = spans or [time.perf_counter() - started]
    return sum(spans) + spans[-1] * (problem.stages - len(spans))
