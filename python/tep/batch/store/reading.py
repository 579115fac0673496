"""A batch as tables: its runs, its scenarios over their seeds, and the corridors that the scenarios build."""

from __future__ import annotations

import math
import os
import statistics
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from tep.batch.store.folder import RUNS, Label, Manifest, Record, read_manifest, read_record
from tep.errors import InputError
from tep.results.result import Result, load_result

_COSTS = ("total_cost_musd", "investment_cost_musd", "operation_cost_musd")
_SUMMARY = {
    "status": object,
    **dict.fromkeys((*_COSTS, "seconds", "objective_musd", "lower_bound_musd", "gap"), float),
    "secure": object,
    "circuits": float,
    **dict.fromkeys(("stopped", "ran_on", "run", "error"), object),
}
_SCENARIOS = {
    **dict.fromkeys(("runs", "feasible", "failed"), int),
    **dict.fromkeys(("best_musd", "median_musd", "worst_musd", "spread", *_COSTS, "median_seconds"), float),
    "best_run": object,
}
_PLACE = dict.fromkeys(("corridor", "from_bus", "to_bus"), object)
_BUILDS = {"scenario": object, **_PLACE, "first_year": int, "circuits": int}
_CORRIDORS = {
    **_PLACE,
    "scenarios": int,
    "share": float,
    "earliest_year": int,
    "median_year": float,
    "latest_year": int,
    "least_circuits": int,
    "most_circuits": int,
    "run_share": float,
}

_Place = tuple[Label, ...]


class Batch:
    """A batch's folder as it stood when it was opened; runs that have not ended have the status `pending`.

    A scenario is one combination of the swept keys other than `seed`. Its plan is that of its best feasible run.
    """

    def __init__(self, folder: Path, manifest: Manifest, records: Mapping[str, Record]) -> None:
        self.folder = folder
        self.study = manifest.study
        self.keys = manifest.keys
        self.scenario_keys = tuple(key for key in self.keys if key != "seed")
        self._runs: list[Record] = [
            dict(zip(self.keys, values, strict=True)) | records[run] | {"run": run} for run, values in manifest.runs
        ]
        for run in self._runs:
            run["scenario"] = ", ".join(f"{key}={label_text(run[key])}" for key in self.scenario_keys) or "base"

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each run, in the order of the sweep."""
        return _frame(self._runs, dict.fromkeys(self.keys) | _SUMMARY | {"scenario": object})

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """A row for each scenario. Best, median and worst are objectives of feasible runs; the costs are the best's."""
        rows = []
        for runs in self._scenarios.values():
            ranked = _ranked(runs)
            row = {key: runs[0][key] for key in ("scenario", *self.scenario_keys)}
            row |= {"runs": len(runs), "feasible": len(ranked), "failed": sum("error" in run for run in runs)}
            if seconds := [run["seconds"] for run in runs if "seconds" in run]:
                row["median_seconds"] = statistics.median(seconds)
            if ranked:
                best, *_ = objectives = [run["objective_musd"] for run in ranked]
                row |= {"best_musd": best, "median_musd": statistics.median(objectives), "worst_musd": objectives[-1]}
                width = objectives[-1] - best
                row["spread"] = width / abs(best) if best else math.nan if width else 0.0
                row |= {key: ranked[0][key] for key in _COSTS} | {"best_run": ranked[0]["run"]}
            rows.append(row)
        return _frame(rows, {"scenario": object} | dict.fromkeys(self.scenario_keys) | _SCENARIOS)

    @cached_property
    def builds(self) -> pd.DataFrame:
        """A row for each corridor in each scenario's plan: when its first circuit enters, and how many do in all."""
        rows = [
            dict(zip(_BUILDS, (scenario, *place, *built), strict=True))
            for scenario, plan in self._plans.items()
            for place, built in plan.items()
        ]
        return _frame(rows, _BUILDS)

    @cached_property
    def corridors(self) -> pd.DataFrame:
        """A row for each corridor that a scenario builds, the most often and then the earliest built first.

        `share` counts the scenarios that have a feasible plan, and `run_share` all feasible runs.
        """
        by_place: dict[_Place, list[tuple[int, int]]] = {}
        for plan in self._plans.values():
            for place, built in plan.items():
                by_place.setdefault(place, []).append(built)
        feasible = _ranked(self._runs)
        in_runs = Counter(place for run in feasible for place in _built(run))
        rows = []
        for place, builds in by_place.items():
            years, circuits = zip(*builds, strict=True)
            how_often = len(builds), len(builds) / len(self._plans)
            how_early = min(years), statistics.median(years), max(years)
            how_many = min(circuits) if len(builds) == len(self._plans) else 0, max(circuits)
            values = (*place, *how_often, *how_early, *how_many, in_runs[place] / len(feasible))
            rows.append(dict(zip(_CORRIDORS, values, strict=True)))
        return _frame(sorted(rows, key=lambda row: (-row["scenarios"], row["median_year"])), _CORRIDORS)

    def result(self, run: str) -> Result:
        """The result of the run with this ID, as in the `run` and `best_run` columns."""
        found = next((row for row in self._runs if row["run"] == run), None)
        if found is None:
            raise InputError(f"{self.folder}: has no run {run!r}; the IDs are in the summary's column `run`")
        if "plan" not in found:
            raise InputError(f"{self.folder}: run {run} has no result: {found.get('error', 'it has not ended')}")
        return load_result(self.folder / RUNS / run)

    @cached_property
    def _scenarios(self) -> dict[str, list[Record]]:
        groups: dict[str, list[Record]] = {}
        for run in self._runs:
            groups.setdefault(run["scenario"], []).append(run)
        return groups

    @cached_property
    def _plans(self) -> dict[str, dict[_Place, tuple[int, int]]]:
        return {name: _built(ranked[0]) for name, runs in self._scenarios.items() if (ranked := _ranked(runs))}

    def __repr__(self) -> str:
        counts = Counter(run["status"] for run in self._runs)
        return f"<Batch {self.study['name']!r}: {', '.join(f'{count} {status}' for status, count in counts.items())}>"


def load_batch(folder: str | os.PathLike[str]) -> Batch:
    """Open a batch's folder, whether the batch is finished, stopped or still running."""
    path = Path(folder)
    manifest = read_manifest(path)
    return Batch(path, manifest, {run: read_record(path, run) for run, _ in manifest.runs})


def label_text(label: Label) -> str:
    """A swept value as a study spells it."""
    return "null" if label is None else str(label).lower() if isinstance(label, bool) else str(label)


def _ranked(runs: list[Record]) -> list[Record]:
    """The feasible runs, best first."""
    feasible = [run for run in runs if run["status"] in ("optimal", "feasible")]
    return sorted(feasible, key=lambda run: run["objective_musd"])


def _built(run: Record) -> dict[_Place, tuple[int, int]]:
    """The first year and the number of circuits of each corridor in the run's plan."""
    built: dict[_Place, tuple[int, int]] = {}
    for *place, year, circuits in run["plan"]:
        first, before = built.get(tuple(place), (year, 0))
        built[tuple(place)] = min(first, year), before + circuits
    return built


def _frame(rows: list[dict[str, Any]], dtypes: Mapping[str, Any]) -> pd.DataFrame:
    """A column has its type even where it is empty; None leaves the type to the values."""
    return pd.DataFrame({name: pd.Series([row.get(name) for row in rows], dtype=kind) for name, kind in dtypes.items()})
