"""One function for each command; it takes the parsed flags and returns the exit code."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import tep
from tep.api import publish, reserve
from tep.case import Case
from tep.case.case import emit_warnings
from tep.case.plausibility import case_doubts
from tep.clock import command_clock
from tep.results.lines import result_lines
from tep.results.result import REPORT_FILE, Result
from tep.words import visible


def plan(case: str, out: str | None, json: bool, unset: list[str] | None, **options: Any) -> int:
    loaded = _load(case, unset)
    reserve(out, loaded, options["julia_script"])
    emit_warnings(case_doubts(loaded))
    try:
        with command_clock() as clock:
            clock.publishes = out is not None
            result = tep.plan(loaded, progress=True, **options)
    except tep.Interrupted as interrupt:
        _deliver(interrupt.result, out, json)
        return 130
    return _deliver(result, out, json)


def evaluate(case: str, plan: str | None, out: str | None, json: bool, unset: list[str] | None, **options: Any) -> int:
    loaded = _load(case, unset)
    reserve(out, loaded, options["julia_script"], plan)
    emit_warnings(case_doubts(loaded, is_planned=False))
    return _deliver(tep.evaluate(loaded, plan, progress=True, **options), out, json)


def check(case: str) -> int:
    found = tep.check_case(case)
    for kind, messages in (("warning", found.warnings), ("error", found.faults)):
        for message in messages:
            print(f"tep: {kind}: {visible(message)}", file=sys.stderr)
    for line in found.summary:
        print(visible(line))
    return 2 if found.faults else 0


def init(target: str, source: str) -> int:
    case = tep.load_case(source)
    emit_warnings(case.security_warnings)  # the copy no longer holds what they are about
    tep.write_case(case, target)
    print(f"Wrote {visible(target)}. Edit it, then run tep check and tep plan on it.")
    return 0


def export(case: str, plan: str, year: int, out: str, unset: list[str] | None, **options: Any) -> int:
    loaded = _load(case, unset)
    emit_warnings([*case_doubts(loaded, is_planned=False), *loaded.security_warnings])
    about = tep.export(loaded, plan, year=year, out=out, **options)
    print(f"Wrote {visible(out)}: {visible(about)}.")
    return 0


def batch(study: str, out: str, workers: int | None, scheduler: str | None) -> int:
    from tep.cli.batch import run

    return run(study, out, workers, scheduler)


def report(folder: str) -> int:
    print(f"Wrote {visible(tep.write_report(folder))}.")
    return 0


def julia_setup(executable: str | None, project: str | None) -> int:
    from tep.engines.julia import setup

    print(setup(executable, project))
    return 0


def julia_status() -> int:
    from tep.engines.julia import status

    works, text = status()
    print(text)
    return 0 if works else 3


def _load(source: str, unset: list[str] | None) -> Case:
    case = tep.load_case(source)
    changes = {f"options.{name}": None for name in unset or () if name in case.options}
    return case.with_changes(changes) if changes else case


def _deliver(result: Result, out: str | None, json: bool) -> int:
    """Print the result even if it cannot be saved, and save it even if it cannot be printed."""
    try:
        print(result.to_json() if json else "\n".join(result_lines(result)), flush=True)
    finally:
        if out is not None:
            publish(result, out)
            print(f"Saved in {visible(out)}; the report is {visible(Path(out, REPORT_FILE))}", file=sys.stderr)
    return 0 if result.feasible else 1
