"""The result of a run, and its folder."""

from __future__ import annotations

import copy
import json
import os
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import numpy as np
import pandas as pd

from tep.case import Case, plan_frame, read_plan
from tep.case.tables import csv_text, read_saved_csv
from tep.errors import InputError
from tep.files import require_writable_folder, write_together
from tep.model.evaluation import Evaluation
from tep.results import tables
from tep.results.summary import FORMAT, Run, summarise

TABLES = ("yearly", "dispatch", "flows", "prices", "convergence")
"""Stored with every result. `plan` and `outages` are written too, but are read back from the summary."""

_TEXT_COLUMNS = ("block", "corridor", "generator", "kind", "stage", "bus", "from_bus", "to_bus")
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
        frames = {
            "yearly": tables.yearly_table(evaluation),
            "dispatch": tables.dispatch_table(evaluation),
            "flows": tables.flow_table(evaluation),
            "prices": tables.price_table(evaluation),
            "convergence": tables.convergence_table(history),
        }
        return cls(evaluation.problem.case, summarise(evaluation, run), frames)

    @property
    def feasible(self) -> bool:
        return self.status != "infeasible"

    @property
    def plan(self) -> pd.DataFrame:
        rows = self._summary["plan"]
        return plan_frame(self.case, read_plan(self.case, rows) if rows else np.zeros((1, 0), np.int64))

    @property
    def outages(self) -> pd.DataFrame:
        """The outages that fail, with the least shed."""
        return pd.DataFrame(self._summary["outages"], columns=tables.OUTAGE_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """What `result.json` holds."""
        return copy.deepcopy(self._summary)

    def to_json(self) -> str:
        return json.dumps(self._summary, indent=2, allow_nan=False)

    def files(self) -> dict[str, str]:
        """The text of each file of the result's folder, `result.json` last."""
        frames = {"plan": self.plan, "outages": self.outages, **self._tables}
        return {
            "case.json": json.dumps(self.case.to_dict(), allow_nan=False),
            **{f"{name}.csv": csv_text(frame) for name, frame in frames.items()},
            "result.json": self.to_json() + "\n",
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the result's folder, replacing a result that is there but never other files."""
        require_result_folder(Path(folder))
        try:
            write_together(Path(folder), self.files())
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None

    def __repr__(self) -> str:
        circuits = sum(row["circuits"] for row in self._summary["plan"])
        return f"<Result {self.case.name!r}: {self.status}, {self.total_cost_musd:.4f} M$, {circuits} new circuits>"


def require_result_folder(folder: Path) -> None:
    """Refuse a folder in which saving would replace files that tep did not write."""
    require_writable_folder(folder)
    if not (folder / "case.json").is_file():
        for name in ("result.json", "report.html", *(f"{table}.csv" for table in ("plan", "outages", *TABLES))):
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
    frames = {name: read_saved_csv(path / f"{name}.csv", _TEXT_COLUMNS) for name in TABLES}
    return Result(Case.from_dict(_read_json(path / "case.json")), summary, frames)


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
