"""One run: from a case and options to a result."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from tep.case import CaseSource, PlanSource, load_case, read_plan
from tep.case.case import emit_warnings
from tep.case.doubts import option_doubts
from tep.engines.choice import open_engine
from tep.engines.protocol import Engine
from tep.errors import TepWarning
from tep.methods import Search, python_seconds
from tep.model.final_check import evaluate_plan
from tep.model.lowering import lower
from tep.model.problem import Problem
from tep.options import ENGINE_OPTIONS, MODEL_OPTIONS, Options, check_options
from tep.progress import progress_bar
from tep.results.result import Result
from tep.results.summary import Run
from tep.search.control import Control, Progress

Watcher = bool | Callable[[Progress], None]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the search; `result` holds the best plan so far, checked in full."""

    def __init__(self, result: Result) -> None:
        super().__init__("the best plan so far is in this exception's `result`")
        self.result = result


def plan(case: CaseSource, *, progress: Watcher = False, **options: Any) -> Result:
    """Search, prove if that is asked for, and check the best plan in full."""
    problem = _prepare(case, options)
    with _running(problem, python_seconds(problem), progress) as (engine, control, startup_seconds):
        search, interrupted, search_seconds = Search(problem, engine, control), False, None
        try:
            search.run()
            search_seconds = control.seconds
            evaluation = search.verified()
        except KeyboardInterrupt:
            interrupted, search_seconds = True, search_seconds or control.seconds
            evaluation = search.verified()
    bound = control.bound
    if not evaluation.failures and bound > evaluation.objective + 1e-5 * abs(evaluation.objective) + 1e-9:
        warnings.warn(
            f"the bound {bound:g} is above a feasible plan's cost, so it is withdrawn", TepWarning, stacklevel=2
        )
        bound = -math.inf
    stopped = "interrupted" if interrupted else "time limit" if control.timed_out else None
    run = Run(engine.describe(), startup_seconds, control.seconds, search_seconds, bound, stopped)
    result = Result.of(evaluation, run, control.history)
    if interrupted:
        raise Interrupted(result)
    return result


def evaluate(case: CaseSource, plan: PlanSource = None, *, progress: Watcher = False, **options: Any) -> Result:
    """Check a given plan in full."""
    problem = _prepare(case, check_options(options, MODEL_OPTIONS + ENGINE_OPTIONS))
    built = problem.projects.built(read_plan(problem.case, plan))
    # The full check runs on JuMP in Julia, which is no faster, so `auto` has no reason to start it.
    with _running(problem, 0.0, progress) as (engine, control, startup_seconds), control.stage("final check", None):
        evaluation = evaluate_plan(problem, engine, built, control.tick)
    return Result.of(evaluation, Run(engine.describe(), startup_seconds, control.seconds), [])


def _prepare(source: CaseSource, options: dict[str, Any]) -> Problem:
    case = load_case(source)
    merged = Options.merge(case.options, options)
    emit_warnings(option_doubts(case, merged))
    return lower(case, merged)


@contextmanager
def _running(problem: Problem, python_seconds: float, progress: Watcher) -> Iterator[tuple[Engine, Control, float]]:
    """An open engine, a clock started after it, and the seconds that it took to open."""
    with _blas().limit(limits=1), progress_bar(progress is True) as bar:  # threads only slow matrices this small
        started = time.perf_counter()
        engine = open_engine(problem.network, problem.options, python_seconds)
        startup_seconds = time.perf_counter() - started
        yield engine, Control(problem.options.time_limit, progress if callable(progress) else bar), startup_seconds


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
