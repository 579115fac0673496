"""`plan` and `evaluate`: from a case and options to a result."""

from __future__ import annotations

import math
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from tep.case import CaseSource, PlanSource, load_case, read_plan
from tep.engines.choice import open_engine
from tep.engines.protocol import Engine
from tep.errors import TepWarning
from tep.model.evaluation import evaluate_plan
from tep.model.problem import Problem, lower
from tep.options import ENGINE_OPTIONS, MODEL_OPTIONS, Options, check_options
from tep.progress import progress_bar
from tep.results.result import Result, require_result_folder
from tep.results.summary import Run
from tep.search.control import Control, Progress
from tep.search.methods import Search, python_seconds

Folder = str | os.PathLike[str]
Watcher = bool | Callable[[Progress], None]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the search; `result` holds the best plan so far, checked in full."""

    def __init__(self, result: Result) -> None:
        super().__init__("the best plan so far is in this exception's `result`")
        self.result = result


def plan(case: CaseSource, *, out: Folder | None = None, progress: Watcher = False, **options: Any) -> Result:
    """Find the plan of least cost.

    `options` are the command line's flags, as in `losses=True, time_limit=60`, and override the case's own.
    `out` saves the result and its report there. `progress` is True for a bar on standard error, or a function
    that takes a `Progress`. Ctrl-C raises `Interrupted`, after saving.
    """
    problem = _prepare(case, options, out)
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
    if out is not None:
        publish(result, out)
    if interrupted:
        raise Interrupted(result)
    return result


def evaluate(
    case: CaseSource, plan: PlanSource = None, *, out: Folder | None = None, progress: Watcher = False, **options: Any
) -> Result:
    """Price a plan and check it in full. With no plan, nothing is built. It takes the model and engine options."""
    problem = _prepare(case, check_options(options, MODEL_OPTIONS + ENGINE_OPTIONS), out)
    new = read_plan(problem.case, plan).cumsum(axis=0)
    # The full check runs on JuMP in Julia, which is no faster, so `auto` has no reason to start it.
    with _running(problem, 0.0, progress) as (engine, control, startup_seconds), control.stage("final check", None):
        evaluation = evaluate_plan(problem, engine, new, control.tick)
    result = Result.of(evaluation, Run(engine.describe(), startup_seconds, control.seconds), [])
    if out is not None:
        publish(result, out)
    return result


def publish(result: Result, folder: Folder) -> None:
    """Save the result, and then its report, which takes longer."""
    result.save(folder)


def _prepare(source: CaseSource, options: dict[str, Any], out: Folder | None) -> Problem:
    case = load_case(source)
    merged = Options.merge(case.options, options)
    if out is not None:
        require_result_folder(Path(out))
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
