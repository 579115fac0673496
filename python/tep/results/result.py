"""The result of a run, and its folder."""

from __future__ import annotations

import copy
import json
import math
import os
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tep.arrays import FloatArray, IntArray
from tep.case import Case, plan_frame, read_plan
from tep.case.formats.saved_csv import csv_text, read_saved_csv
from tep.clock import command_clock
from tep.errors import InputError
from tep.files import require_other_files, require_writable_folder, write_atomic, write_together
from tep.interrupts import interrupts_held
from tep.model.cost import operation_floors
from tep.model.final_check import Evaluation
from tep.model.lowering import lower, shed_tolerance_mw
from tep.model.problem import Problem
from tep.model.representative import extreme_conditions
from tep.notebook import card
from tep.options import MODEL_OPTIONS, Options
from tep.results import margins, reasons, tables
from tep.results.lines import result_lines
from tep.results.scope import millions
from tep.results.summary import FORMAT, Run, avoidable_gap, summarise

TABLES = ("yearly", "dispatch", "flows", "prices", "convergence")
"""Stored with every result. `plan` and `outages` are written too, but are read back from the summary."""

STUDY_TABLES = ("futures", "hours", "congestion", "ac")
"""Stored where the case has futures, the next two where it is hourly, and the last after an AC check."""

ANALYSES = {"reasons": reasons.COLUMNS, "margins": margins.COLUMNS}
"""Tables that are worked out on first use. A result's folder may lack them."""

ANALYSIS_SECONDS = {"reasons": 10.0, "margins": 4.0}
REASONS_SHARE = 0.15  # of a long search's time
LEAST_ANALYSIS_SECONDS, DRAWING_SECONDS = 0.5, 3.0
REPORT_FILE = "report.html"
FILES = (
    "case.json",
    "result.json",
    REPORT_FILE,
    *(f"{name}.csv" for name in ("plan", "outages", *TABLES, *STUDY_TABLES, *ANALYSES)),
)
"""All that a result's folder holds."""

_TEXT_COLUMNS = (
    *("block", "corridor", "generator", "kind", "stage", "bus", "from_bus", "to_bus"),
    *("fail_block", "fail_outage", "outage", "binding", "future", "fail_future"),
    *("dispatch", "overloaded", "min_voltage_bus", "max_voltage_bus"),
)
_Value = TypeVar("_Value")


class _Key(Generic[_Value]):
    """An attribute that reads the summary's key of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: Result | None, owner: type) -> _Value:
        return cast(_Value, self if result is None else copy.deepcopy(result._summary[self._name]))


class _Table(_Key[pd.DataFrame]):
    def __get__(self, result: Result | None, owner: type) -> pd.DataFrame:
        return cast(pd.DataFrame, self if result is None else result._tables[self._name].copy())


class Result:
    """What `plan` and `evaluate` return. Costs are discounted million dollars, and each table is a fresh copy."""

    method = _Key[str]()
    seed = _Key[int | None]()
    options = _Key[dict[str, Any]]()
    engine = _Key[dict[str, Any]]()
    seconds = _Key[float]()
    search_seconds = _Key[float | None]()
    startup_seconds = _Key[float]()
    stopped = _Key[str | None]()
    status = _Key[str]()
    proved_infeasible = _Key[bool]()
    objective_musd = _Key[float]()
    total_cost_musd = _Key[float]()
    investment_cost_musd = _Key[float]()
    operation_cost_musd = _Key[float]()
    lower_bound_musd = _Key[float | None]()
    gap = _Key[float | None]()
    secure = _Key[bool | None]()
    problems = _Key[list[str]]()
    warnings = _Key[list[str]]()

    yearly = _Table()
    dispatch = _Table()
    flows = _Table()
    prices = _Table()
    convergence = _Table()

    def __init__(self, case: Case, summary: dict[str, Any], frames: dict[str, pd.DataFrame]) -> None:
        self.case, self._summary, self._tables = case, summary, frames

    @classmethod
    def of(cls, evaluation: Evaluation, run: Run, history: list[tuple[str, int, float, float, float]]) -> Result:
        case, shown = evaluation.problem.case, tables.shown_conditions(evaluation)
        frames = {
            "yearly": tables.yearly_table(evaluation),
            "dispatch": tables.dispatch_table(evaluation, shown),
            "flows": tables.flow_table(evaluation, shown),
            "prices": tables.price_table(evaluation, shown),
            "convergence": tables.convergence_table(history),
        }
        if case.futures:
            frames["futures"] = tables.futures_table(evaluation, run.own_best)
        if case.is_hourly:
            frames |= {"hours": tables.hours_table(evaluation), "congestion": tables.congestion_table(evaluation)}
        if run.ac:
            frames["ac"] = run.ac.table
        return cls(case, summarise(evaluation, run), frames)

    @property
    def feasible(self) -> bool:
        return self.status != "infeasible"

    @property
    def shed_mwh(self) -> float:
        """The load that the plan's own dispatch leaves unserved over the study."""
        return float(self._summary.get("shed_mwh", self._tables["yearly"]["shed_mwh"].sum()))

    @property
    def baseline(self) -> dict[str, Any] | None:
        """Building nothing: its `total_cost_musd`, `feasible`, `secure`, `shed_mwh` and `loss_mwh`, where known."""
        return cast(dict[str, Any] | None, copy.deepcopy(self._summary.get("baseline")))

    @property
    def futures(self) -> pd.DataFrame:
        """The plan's total in each future and, with `regret`, that future's own best; empty without futures."""
        return self._tables.get("futures", pd.DataFrame(columns=list(tables.FUTURE_COLUMNS))).copy()

    @property
    def hours(self) -> pd.DataFrame | None:
        """Of an hourly study: each hour's load, cost, shed, losses and verdict."""
        return self._tables["hours"].copy() if "hours" in self._tables else None

    @property
    def congestion(self) -> pd.DataFrame | None:
        """Of an hourly study: by year and corridor, the hours at its rating and its highest loading."""
        return self._tables["congestion"].copy() if "congestion" in self._tables else None

    @property
    def ac(self) -> dict[str, Any] | None:
        """After an AC check: `converged`, `max_loading`, `min_voltage_pu` and `max_voltage_pu` of the intact peaks."""
        return cast(dict[str, Any] | None, copy.deepcopy(self._summary.get("ac")))

    @property
    def ac_checks(self) -> pd.DataFrame | None:
        """After an AC check: a row for each stage's peak in each future, intact and after each outage."""
        return self._tables["ac"].copy() if "ac" in self._tables else None

    @property
    def ac_unchecked(self) -> list[dict[str, Any]]:
        """For each peak at which the AC check was cut short: its `year`, `future`, `block` and the `outages` left."""
        return cast(list[dict[str, Any]], copy.deepcopy(self._summary.get("ac_unchecked", [])))

    @property
    def floor_musd(self) -> float:
        """The cost of operation if all buses were one, without losses; 0 where the objective is investment."""
        floor = self._summary.get("floor_musd")
        return sum(operation_floors(self._problem)) if floor is None else float(floor)

    @property
    def avoidable_gap(self) -> float | None:
        """The gap as a share of the objective's part above the floor, which is all that a plan can change."""
        if self.gap is None or "avoidable_gap" in self._summary:
            return cast(float | None, self._summary.get("avoidable_gap"))
        return avoidable_gap(self.gap, self.objective_musd, self.floor_musd)

    @property
    def fallback(self) -> bool:
        """Whether the plan builds every candidate only because the search was stopped before it had a better one."""
        return bool(self._summary.get("fallback"))

    @property
    def shedding_years(self) -> list[int]:
        """The years in which the dispatch sheds load with every circuit in service."""
        prices = self._tables["prices"]
        blocks = prices.groupby([name for name in ("year", "future", "block") if name in prices])[
            ["shed_mw", "load_mw"]
        ].sum()
        sheds = (blocks["shed_mw"] > 0) & (blocks["shed_mw"] >= shed_tolerance_mw(blocks["load_mw"].to_numpy()))
        return sorted({int(year) for year, *_ in blocks.index[sheds]})

    @property
    def plan(self) -> pd.DataFrame:
        return plan_frame(self.case, self._entering)

    @property
    def outages(self) -> pd.DataFrame:
        """The outages that fail, with the least shed."""
        rows = [
            row | {"outage": row.get("outage", row["corridor"]), "future": row.get("future")}
            for row in self._summary["outages"]
        ]
        return pd.DataFrame(rows, columns=list(rows[0] if rows else tables.OUTAGE_COLUMNS))

    @property
    def reasons(self) -> pd.DataFrame:
        """For each row of the plan, what happens if one of its circuits is dropped, and if it is a year late."""
        return self._analysis("reasons").copy()

    @property
    def margins(self) -> pd.DataFrame:
        """For each year and outage, how much more load could be served and what then binds; the tightest first."""
        return self._analysis("margins").copy()

    def analyse(self, seconds: float = math.inf) -> None:
        """Work out `reasons` and `margins` afresh, allowing each this much processor time: by default, all it needs."""
        for name in ANALYSES:
            self._tables.pop(name, None)
            self._analysis(name, seconds)

    def to_dict(self) -> dict[str, Any]:
        """What `result.json` holds."""
        return copy.deepcopy(self._summary)

    def to_json(self) -> str:
        return json.dumps(self._summary, indent=2, allow_nan=False)

    def files(self) -> dict[str, str]:
        """The text of each core file of the result's folder, `result.json` last."""
        frames = {"plan": self.plan, "outages": self.outages}
        frames |= {name: self._tables[name] for name in (*TABLES, *STUDY_TABLES) if name in self._tables}
        return {
            "case.json": json.dumps(self.case.to_dict(), allow_nan=False),
            **{f"{name}.csv": csv_text(frame) for name, frame in frames.items()},
            "result.json": self.to_json() + "\n",
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the result's folder, replacing a result that is there but never other files."""
        path = Path(folder)
        require_other_files([path / name for name in FILES], self.case.files)
        require_result_folder(path)
        try:
            with interrupts_held():
                summary, files = path / "result.json", self.files()
                if not (summary.is_file() and summary.read_bytes() == files["result.json"].encode()):
                    for name in (REPORT_FILE, *(f"{name}.csv" for name in (*STUDY_TABLES, *ANALYSES))):
                        (path / name).unlink(missing_ok=True)
                write_together(path, files)
            for name in ANALYSES:
                write_atomic(path / f"{name}.csv", csv_text(self._analysis(name)))
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None

    def __repr__(self) -> str:
        circuits = sum(row["circuits"] for row in self._summary["plan"])
        total = f"{self.total_cost_musd:.4f} {millions(self.case)}"
        return f"<Result {self.case.name!r}: {self.status}, {total}, {circuits} new circuits>"

    def _repr_html_(self) -> str:
        title, *lines = result_lines(self)
        return card(title, lines)

    @cached_property
    def _entering(self) -> IntArray:
        return read_plan(self.case, self._summary["plan"] or None)

    @cached_property
    def _problem(self) -> Problem:
        return lower(self.case, Options.merge({name: self.options.get(name) for name in MODEL_OPTIONS}))

    def _analysis(self, name: str, seconds: float | None = None) -> pd.DataFrame:
        if name not in self._tables:
            seconds = _allowed_seconds(name, self.search_seconds or 0.0) if seconds is None else seconds
            with threadpool_limits(1):
                if name == "reasons":
                    feasible_years = self._tables["yearly"]["feasible"].to_numpy(bool)
                    self._tables[name] = reasons.find_reasons(
                        self._problem, self._entering, feasible_years, self._shown(), seconds
                    )
                else:
                    failing = {
                        (row["year"], row.get("outage", row["corridor"])): row["shed_mw"] or 0.0
                        for row in self._worst_last()
                    }
                    found = margins.find_margins(
                        self._problem, self._entering, self._carried(), failing, self._shown(), seconds
                    )
                    self._tables[name] = found
        return self._tables[name]

    def _shown(self) -> IntArray:
        """The conditions of the failures and, where those are few, of the tables."""
        conditions, prices = self._problem.conditions, self._tables["prices"]
        if not self._problem.has_many_hours:
            return np.arange(conditions.count)
        rows = (
            []
            if self.options.get("every_hour")
            else prices.drop_duplicates(list(prices.filter(["year", "future", "block"]))).to_dict("records")
        )
        numbers = [
            conditions.number(row["year"], row.get("future"), row["block"])
            for row in (*rows, *self._summary["outages"])
        ]
        return np.union1d(
            np.array(numbers, np.int64),
            np.concatenate([extreme_conditions(self._problem, s) for s in range(self._problem.stages)]),
        )

    def _worst_last(self) -> list[dict[str, Any]]:
        return sorted(self._summary["outages"], key=lambda row: row["shed_mw"] or 0.0)

    def _carried(self) -> FloatArray:
        """By corridor, the greatest flow in one of its circuits."""
        flows = self._tables["flows"]
        most = (flows["flow_mw"] / flows["circuits"]).abs().groupby(flows["corridor"]).max()
        return most.reindex(self.case.corridors["name"], fill_value=0.0).to_numpy(float)


def _allowed_seconds(analysis: str, search_seconds: float) -> float:
    """Its usual budget, or under a time limit its share of what the drawing of the report leaves."""
    usual = ANALYSIS_SECONDS | {"reasons": max(ANALYSIS_SECONDS["reasons"], REASONS_SHARE * search_seconds)}
    names = list(usual)
    share = usual[analysis] / sum(usual[name] for name in names[names.index(analysis) :])
    with command_clock() as clock:
        return min(usual[analysis], max(share * (clock.remaining - DRAWING_SECONDS), LEAST_ANALYSIS_SECONDS))


def require_result_folder(folder: Path) -> None:
    """Refuse a folder in which saving would replace files that tep did not write."""
    require_writable_folder(folder)
    if not (folder / "case.json").is_file():
        for name in FILES:
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name} is not part of a saved result and would be replaced; use another folder"
                )


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open a saved result, given its folder or its `result.json`."""
    path = Path(folder)
    if path.name == "result.json" and path.is_file():
        path = path.parent
    summary = _read_json(path / "result.json")
    if summary.get("format") != FORMAT:
        found = summary.get("format")
        raise InputError(f"{path / 'result.json'}: has format {found!r}; this release of tep reads format {FORMAT}")
    keys = [name for name, value in vars(Result).items() if type(value) is _Key] + ["plan", "outages"]
    if missing := [key for key in keys if key not in summary]:
        raise InputError(f"{path / 'result.json'}: is not a whole result; it lacks {', '.join(missing)}")
    case = Case.from_dict(_read_json(path / "case.json"))
    names = TABLES + STUDY_TABLES[:1] * bool(case.futures) + STUDY_TABLES[1:3] * case.is_hourly
    names += STUDY_TABLES[3:] * bool(summary.get("ac"))
    frames = {name: read_saved_csv(path / f"{name}.csv", _TEXT_COLUMNS) for name in names}
    for name, columns in ANALYSES.items():
        if (path / f"{name}.csv").is_file():
            frame = read_saved_csv(path / f"{name}.csv", _TEXT_COLUMNS)
            if set(columns) <= set(frame):  # otherwise it is worked out again
                frames[name] = frame
    return Result(case, summary, frames)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); is {path.parent} a saved result?") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: is not part of a saved result")
    return content
