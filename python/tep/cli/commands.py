"""One function for each command; it takes the parsed flags and returns the exit code."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path
from typing import Any

import tep
from tep.api import publish, reserve
from tep.case import Case
from tep.cli.summary import result_lines
from tep.results.result import REPORT_FILE, Result
from tep.words import visible


def plan(case: str, out: str | None, json: bool, unset: list[str] | None, **options: Any) -> int:
    loaded = _prepare(case, out, unset)
    for doubt in tep.check_case(loaded).warnings[len(loaded.warnings) :]:  # loading has shown the case's own
        warnings.warn(doubt, tep.TepWarning, stacklevel=1)
    try:
        result = tep.plan(loaded, progress=True, **options)
    except tep.Interrupted as interrupt:
        _deliver(interrupt.result, out, json)
        return 130
    return _deliver(result, out, json)


def evaluate(case: str, plan: str | None, out: str | None, json: bool, unset: list[str] | None, **options: Any) -> int:
    return _deliver(tep.evaluate(_prepare(case, out, unset), plan, progress=True, **options), out, json)


def check(case: str) -> int:
    found = tep.check_case(case)
    for kind, messages in (("warning", found.warnings), ("error", found.faults)):
        for message in messages:
            print(f"tep: {kind}: {visible(message)}", file=sys.stderr)
    for line in found.summary:
        print(visible(line))
    return 2 if found.faults else 0


def init(target: str, source: str) -> int:
    tep.write_case(tep.load_case(source), target)
    print(f"Wrote {visible(target)}. Edit it, then run tep check and tep plan on it.")
    return 0


def export(case: str, plan: str, year: int, out: str, ignore_min_output: bool | None) -> int:
    tep.export(case, plan, year=year, out=out, ignore_min_output=ignore_min_output)
    print(f"Wrote {visible(out)}.")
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


def _prepare(source: str, out: str | None, unset: list[str] | None) -> Case:
    case = tep.load_case(source)
    reserve(out)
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
