"""`tep.plan` and `tep.evaluate`: a run, then its folder and report if they are asked for."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Unpack

from tep import planning
from tep.case import CaseSource, PlanSource
from tep.options import EvaluateKeywords, PlanKeywords
from tep.planning import Interrupted, Watcher
from tep.results.result import Result, require_result_folder

Folder = str | os.PathLike[str] | None


def plan(case: CaseSource, *, out: Folder = None, progress: Watcher = False, **options: Unpack[PlanKeywords]) -> Result:
    """Find the plan of least cost.

    `options` are the command line's flags, as in `losses=True, time_limit=60`, and override the case's own.
    `out` saves the result and its report there. `progress` is True for a bar on standard error, or a function
    that takes a `Progress`. Ctrl-C raises `Interrupted`, after saving.
    """
    reserve(out)
    try:
        return publish(planning.plan(case, progress=progress, **options), out)
    except Interrupted as interrupt:
        publish(interrupt.result, out)
        raise


def evaluate(
    case: CaseSource,
    plan: PlanSource = None,
    *,
    out: Folder = None,
    progress: Watcher = False,
    **options: Unpack[EvaluateKeywords],
) -> Result:
    """Price a plan and check it in full. With no plan, nothing is built. It takes the model and engine options."""
    reserve(out)
    return publish(planning.evaluate(case, plan, progress=progress, **options), out)


def reserve(out: Folder) -> None:
    """Refuse an unfit folder before the work starts rather than after it."""
    if out is not None:
        require_result_folder(Path(out))


def publish(result: Result, out: Folder) -> Result:
    """Save the result, and then its report, which takes longer."""
    if out is not None:
        result.save(out)
        from tep.report import write_report  # matplotlib is loaded only when it is needed

        write_report(result, out)
    return result
