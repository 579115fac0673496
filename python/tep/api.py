"""`tep.plan` and `tep.evaluate`: a run, then its folder and report if they are asked for."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Unpack

from tep import planning
from tep.case import Case, CaseSource, PlanSource, load_case
from tep.case.plans import plan_files
from tep.clock import command_clock
from tep.files import require_other_files
from tep.options import EvaluateKeywords, PlanKeywords
from tep.planning import Interrupted, Watcher
from tep.results.result import FILES, Result, require_result_folder

Folder = str | os.PathLike[str] | None


def plan(case: CaseSource, *, out: Folder = None, progress: Watcher = False, **options: Unpack[PlanKeywords]) -> Result:
    """Find the plan of least cost.

    `options` are the command line's flags, as in `losses=True, time_limit=60`, and override the case's own.
    `out` saves the result and its report there. `progress` is True for a bar on standard error, or a function
    that takes a `Progress`. Ctrl-C raises `Interrupted`, after saving.
    """
    with command_clock() as clock:
        case, clock.publishes = load_case(case), clock.publishes or out is not None
        reserve(out, case, options.get("julia_script"))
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
    """Price a plan and check it in full.

    `plan` is a `Result`, a table of circuits, a file or a saved result; with none, nothing is built. Only its
    circuits are taken, and not its options.
    """
    case = load_case(case)
    reserve(out, case, options.get("julia_script"), plan)
    return publish(planning.evaluate(case, plan, progress=progress, **options), out)


def reserve(out: Folder, case: Case, script: object, plan: PlanSource = None) -> None:
    """Refuse an unfit folder before the work starts rather than after it."""
    if out is not None:
        scripts = [script] if isinstance(script, str | os.PathLike) else []
        require_other_files([Path(out, name) for name in FILES], [*case.files, *plan_files(plan), *scripts])
        require_result_folder(Path(out))


def publish(result: Result, out: Folder) -> Result:
    """Save the result, and then its report, which takes longer."""
    if out is not None:
        result.save(out)
        from tep.report import write_report  # matplotlib is loaded only when it is needed

        write_report(result, out)
    return result
