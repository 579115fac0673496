"""`tep batch`: run the study, print what it found, and write its report."""

from __future__ import annotations

import math
import pickle
import sys

import tep
from tep.batch import Batch, load_batch
from tep.batch.running import check_place, prepare_batch, run_jobs
from tep.case.case import emit_warnings
from tep.case.plausibility import case_doubts
from tep.results.lines import MOST_LISTED
from tep.words import counted, span, table, visible


def run(study: str, out: str, workers: int | None, scheduler: str | None) -> int:
    try:
        check_place(workers, scheduler, None)
        manifest, jobs = prepare_batch(study, out)
        cases = map(pickle.loads, dict.fromkeys(job.case for job in jobs))
        emit_warnings(dict.fromkeys(doubt for case in cases for doubt in case_doubts(case)))
        summary = run_jobs(manifest, jobs, out, workers, scheduler, None, progress=True)
    except KeyboardInterrupt:
        print("tep: interrupted; the finished runs are saved, and the same command resumes the batch", file=sys.stderr)
        return 130
    batch = load_batch(out)
    try:
        print("\n".join([*_runs(batch), *_scenarios(batch), *_corridors(batch), *_failures(batch)]), flush=True)
    finally:
        report = tep.write_report(out)
        print(f"Saved in {visible(out)}; the report is {visible(report)}", file=sys.stderr)
    return 1 if summary["status"].isin(("failed", "infeasible")).any() else 0


def _runs(batch: Batch) -> list[str]:
    counts = ", ".join(f"{count:,} {status}" for status, count in batch.summary["status"].value_counts().items())
    return [f"{visible(batch.study['name'])}: {counted(len(batch.summary), 'run')}; {counts}"]


def _scenarios(batch: Batch) -> list[str]:
    rows = [
        (
            row["scenario"],
            f"{row['feasible']} of {row['runs']}",
            _figure(row["best_musd"], ",.4f"),
            _figure(row["median_musd"], ",.4f"),
            _figure(row["spread"], ".2%"),
        )
        for row in batch.scenarios.to_dict("records")
    ]
    header = ("Scenario", "Feasible", "Best", "Median", "Spread")
    return _section("Objective over the seeds, in millions", table(header, rows, "<>>>>"), "scenarios.csv")


def _corridors(batch: Batch) -> list[str]:
    rows = [
        (
            row["corridor"],
            f"{row['share']:.0%}",
            span(row["earliest_year"], row["latest_year"]),
            span(row["least_circuits"], row["most_circuits"]),
        )
        for row in batch.corridors.to_dict("records")
    ]
    header = ("Corridor", "Scenarios", "First year", "Circuits")
    return _section("Built in the scenarios' best plans", table(header, rows, "<>>>"), "corridors.csv")


def _failures(batch: Batch) -> list[str]:
    rows = [(count, error) for error, count in batch.summary["error"].value_counts().items()]
    return _section("Failed; the same command tries these again", table(("Runs", "Cause"), rows, "><"), "summary.csv")


def _section(title: str, lines: list[str], file: str) -> list[str]:
    """Nothing for a table with only its header."""
    hidden = len(lines) - 1 - MOST_LISTED
    shown = lines if hidden <= 1 else [*lines[:-hidden], f"  and {hidden:,} more in {file}"]
    return ["", title, *shown] if len(lines) > 1 else []


def _figure(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)
