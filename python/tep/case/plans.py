"""A plan as a table of circuits, and as the array [stages, buildable] of the circuits entering service."""

from __future__ import annotations

import json
import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from tep.arrays import IntArray
from tep.case.case import Case, emit_warnings
from tep.case.data import limits, schema
from tep.case.data.findings import Findings, listed, shown, suggestion
from tep.case.data.table import Table, positions
from tep.case.document import sheet_from_file
from tep.case.formats.sheet import Sheet, sheet_from_rows
from tep.case.formats.sheet_to_table import read_columns
from tep.case.formats.text_file import read_text
from tep.errors import InputError


class Planned(Protocol):
    """Such as a `Result`."""

    @property
    def plan(self) -> pd.DataFrame: ...


PlanSource = str | os.PathLike[str] | pd.DataFrame | Sequence[Mapping[str, Any]] | Planned | None

# A spreadsheet that opens a CSV file takes the name 4-6 for a date, and saves 6-Apr or 04.06.2026.
_DATE_PRONE = re.compile(r"[0-9]{1,4}-[0-9]{1,4}")
_DATE = re.compile(
    r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{2,4}|[0-9]{1,2}[-/. ]+[^\W\d]{3,4}\.?|[^\W\d]{3,4}[-/. ]+[0-9]{2}"
)


def read_plan(case: Case, plan: PlanSource) -> IntArray:
    """The circuits entering service, [stages, rows of `case.buildable`]; rows for the same corridor and year add up.

    `plan` is None for no circuits, a CSV or xlsx file, a result, saved or not, a frame or a list of rows.
    """
    findings = Findings()
    entering = _entering(case, plan, findings)
    if findings.faults:
        raise findings.error()
    for table in filter(os.path.isfile, plan_files(plan)[1:]):
        other = Findings()
        if not np.array_equal(_entering(case, table, other), entering) or other.faults:
            findings.warn(f"{table} was edited, and is not the plan of result.json, which is read; name it to use it")
    emit_warnings(findings.warnings)
    return entering


def _entering(case: Case, plan: PlanSource, findings: Findings) -> IntArray:
    buildable = _Buildable(case)
    entering = np.zeros((case.years, len(buildable.names)), dtype=np.int64)
    if isinstance(rows := getattr(plan, "plan", None), pd.DataFrame):
        plan = rows if len(rows) else None
    if plan is None:
        return entering
    with findings.gathering():
        table = read_columns(_sheet(plan, findings), schema.PLAN, findings, mention_oddities=False)
        faulty = {index for index, _ in table.faulty}
        for index in range(len(table)):
            if index not in faulty:
                with findings.catching():
                    buildable.enter(table, index, entering)
    return entering


def plan_files(plan: object) -> list[Path]:
    """The file that holds the plan and, for a saved result, the `plan.csv` that shows it."""
    if not isinstance(plan, str | os.PathLike):
        return []
    path = Path(plan, "result.json") if os.path.isdir(plan) else Path(plan)
    return [path, path.with_name("plan.csv")] if path.name == "result.json" else [path]


def plan_frame(case: Case, entering: IntArray) -> pd.DataFrame:
    """One row for each corridor and year with new circuits, by year; `cost_musd` is the row's, undiscounted."""
    stages, indices = np.nonzero(entering)
    rows = case.buildable.iloc[indices].reset_index(drop=True)
    circuits = np.asarray(entering, dtype=np.int64)[stages, indices]
    return pd.DataFrame(
        {
            "from_bus": rows["from_bus"],
            "to_bus": rows["to_bus"],
            "year": np.array(case.stage_years, dtype=np.int64)[stages],
            "circuits": circuits,
            "corridor": rows["name"],
            "cost_musd": rows["cost_musd"] * circuits,
        }
    )


def _sheet(plan: object, findings: Findings) -> Sheet:
    if not isinstance(plan, str | os.PathLike):
        return sheet_from_rows("plan", plan, schema.PLAN)
    path = plan_files(plan)[0]
    if path.suffix.lower() != ".json":
        return sheet_from_file(path, schema.PLAN, findings)
    text = read_text(path, findings)
    try:
        saved = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    rows = saved.get("plan") if isinstance(saved, dict) else saved
    if not isinstance(rows, list):
        raise InputError(f"{path}: holds no plan; it needs a list under the key 'plan'")
    return sheet_from_rows(f"{path}, plan", rows, schema.PLAN)


class _Buildable:
    """Finds the corridor or link that a row of a plan means."""

    def __init__(self, case: Case) -> None:
        frame = case.buildable
        self.buses = set(case.buses["bus"])
        self.years = case.stage_years
        self.corridors = len(case.corridors)
        self.names = frame["name"].tolist()
        self.max_new = frame["max_new"].tolist()
        self.earliest_year = frame["earliest_year"].tolist()
        self.choices = frame["choice"].tolist()
        self.chosen: dict[str, int] = {}
        self.by_name = positions(self.names)
        self.fixed_links = set(case.links["name"]) - set(self.names)
        self.by_ends: dict[frozenset[Any], list[int]] = defaultdict(list)
        for index, ends in enumerate(zip(frame["from_bus"], frame["to_bus"], strict=True)):
            self.by_ends[frozenset(ends)].append(index)

    def enter(self, table: Table, row: int, entering: IntArray) -> None:
        year, circuits = table["year"][row], table["circuits"][row]
        index = self._find(table, row)
        name = self._title(index)
        if year not in self.years:
            raise InputError(f"{table.at(row, 'year')}: {self._unlisted(year)}")
        if circuits and year < self.earliest_year[index]:
            cause = f"{year} is before {self.earliest_year[index]}, the earliest_year of {name}"
            raise InputError(f"{table.at(row, 'year')}: {cause}")
        total = circuits + int(entering[:, index].sum())
        if total > self.max_new[index]:
            cause = f"makes {total} new in {name}, whose max_new is {self.max_new[index]}"
            raise InputError(f"{table.at(row, 'circuits')}: {cause}")
        if circuits and pd.notna(choice := self.choices[index]) and self.chosen.setdefault(choice, index) != index:
            cause = f"builds both {self._title(self.chosen[choice])} and {name}"
            raise InputError(f"{table.at(row, 'corridor')}: {cause}, but the choice {shown(choice)} allows only one")
        entering[self.years.index(year), index] += circuits

    def _title(self, index: int) -> str:
        return f"{'corridor' if index < self.corridors else 'link'} {shown(self.names[index])}"

    def _unlisted(self, year: int) -> str:
        if len(self.years) < self.years[-1]:
            return f"{year} is not one of the study's years; circuits enter only in {listed(self.years, 12)}"
        advice = "; years count from 1, the first year of the study" * (year > limits.YEARS)
        return f"{year} is after the study's last year, {self.years[-1]}{advice}"

    def _find(self, table: Table, row: int) -> int:
        start, end, name = table["from_bus"][row], table["to_bus"][row], table["corridor"][row]
        if name in self.fixed_links:
            raise InputError(f"{table.at(row, 'corridor')}: link {shown(name)} has a max_new of 0, so cannot be built")
        if start is None and end is None and name is not None:
            if name not in self.by_name:
                cause = f"no corridor or link in service is called {shown(name)}; {suggestion(name, self.names)}"
                raise InputError(f"{table.at(row, 'corridor')}: {cause}")
            return self.by_name[name]
        for column in ("from_bus", "to_bus"):
            if table[column][row] is None:
                raise InputError(f"{table.at(row, column)}: a value is missing; give both buses, or a corridor alone")
            if table[column][row] not in self.buses:
                raise InputError(f"{table.at(row, column)}: unknown bus {shown(table[column][row])}")
        buses = f"buses {shown(start)} and {shown(end)}"
        joining = self.by_ends.get(frozenset((start, end)))
        if not joining:
            raise InputError(f"{table.at(row, 'to_bus')}: no corridor joins {buses}")
        if self.by_name.get(name) in joining:
            return self.by_name[name]
        candidates = [index for index in joining if self.max_new[index]] or joining[:1]
        if name is not None and name not in self.by_name and _DATE.fullmatch(name):
            prone = [index for index in candidates if _DATE_PRONE.fullmatch(self.names[index])]
            if len(prone) == 1:
                return prone[0]
        choices = listed([shown(self.names[index]) for index in candidates])
        if name is not None:
            raise InputError(f"{table.at(row, 'corridor')}: no corridor {shown(name)} joins {buses}; use {choices}")
        if len(candidates) > 1:
            cause = f"{len(candidates)} candidates join {buses}; name one of {choices} in this column"
            raise InputError(f"{table.at(row, 'corridor')}: {cause}")
        return candidates[0]
