"""Why each circuit: what happens to the plan if one circuit is dropped, or enters service a stage late."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tep.arrays import BoolArray, IntArray
from tep.engines.choice import python_engine
from tep.engines.protocol import INTACT
from tep.errors import EngineError
from tep.model.cost import operation_cost
from tep.model.economic_dispatch import dispatch_all
from tep.model.feasibility import Requirements, requirements_of, violations
from tep.model.held import Explainer
from tep.model.problem import Problem

COLUMNS = (
    *("corridor", "from_bus", "to_bus", "year", "circuits", "change", "verdict", "feasible"),
    *("objective_change_musd", "investment_change_musd", "operation_change_musd", "shed_change_mwh"),
    *("fail_year", "fail_block", "fail_outage", "fail_mw", "fail_mw_in_plan", "reason"),
)
SAME_COST = 1e-7  # of the yearly costs compared: the dispatch is no more exact than this
TIMED_HOURS = 200
SOLVED_SHARE = 0.1  # about this share of the outages gets past the screen


@dataclass(frozen=True)
class _Year:
    """One network in one year."""

    operation: float  # discounted million dollars
    shed_mwh: float
    failures: dict[tuple[int, int], float]  # (condition, state): MW


def find_reasons(
    problem: Problem, entering: IntArray, feasible_years: BoolArray, likely: IntArray, seconds: float
) -> pd.DataFrame:
    """Two rows for each row of the plan. Those not reached in `seconds` of processor time are `unchecked`.

    Of many hours, the `likely` conditions are tried first, and a failure among them settles the row.
    """
    projects = problem.projects
    trials = _Trials(problem, projects.built(entering), feasible_years, likely, time.thread_time() + seconds)
    ends = problem.case.buildable[["name", "from_bus", "to_bus"]].to_numpy(object)[projects.row]
    entering, years = entering[:, projects.row], problem.conditions.years.tolist()
    built = np.argwhere(entering).tolist()
    # Delays come first: each takes one year's work, and where it fails it also settles the drop.
    for year, project in built if problem.has_many_hours else ():
        with suppress(TimeoutError, EngineError):
            trials.quick(year, project)
    delays = [trials.without(project, range(year, year + 1)) for year, project in built]
    drops = [trials.without(project, range(year, problem.stages)) for year, project in built]
    rows = [
        dict(zip(COLUMNS, (*ends[project], years[year], int(entering[year, project]), change), strict=False)) | outcome
        for (year, project), drop, delay in zip(built, drops, delays, strict=True)
        for change, outcome in (("drop", drop), ("delay", delay))
    ]
    frame = pd.DataFrame(rows, columns=[*COLUMNS, *["fail_future"] * bool(problem.case.futures)])
    return frame.astype({"from_bus": object, "to_bus": object, "fail_year": float})


class _Trials:
    """The plan with one circuit fewer in some years. Only those years change, and each is solved once."""

    def __init__(
        self, problem: Problem, built: IntArray, feasible_years: BoolArray, likely: IntArray, deadline: float
    ) -> None:
        self._problem, self._feasible_years, self._deadline = problem, feasible_years, deadline
        self._built, self._engine = built, python_engine(problem.network)
        self._year, self._likely, self.quick = cache(self._solve_year), likely, cache(self._likely_failures)
        self._too_slow, self._explainer = False, Explainer(problem.network)

    def without(self, project: int, years: range) -> dict[str, Any]:
        """The columns from `verdict` on."""
        investment = -float(self._problem.projects.cost_musd[project] * self._problem.carrying[years].sum())
        try:
            outcome = self._first_failure(project, years) or self._cost_change(project, years, investment)
        except TimeoutError:
            outcome = {"verdict": "unchecked", "reason": "Not worked out: it would take longer than the time allowed."}
        except EngineError as error:
            outcome = {"verdict": "unchecked", "reason": f"Not worked out: {error}."}
        return {"investment_change_musd": investment} | outcome

    def _first_failure(self, project: int, years: range) -> dict[str, Any] | None:
        """The first year in which something fails that did not, or by more, and that year's worst such failure."""
        for year in years:
            is_quick = self._problem.has_many_hours and self._feasible_years[year]
            failures = (is_quick and self.quick(year, project)) or self._year(year, project).failures
            own = {} if self._feasible_years[year] or not failures else self._year(year, None).failures
            growth = {key: mw - own.get(key, 0.0) for key, mw in failures.items()}
            worse = [
                key
                for key in failures
                if growth[key] >= self._problem.network.tolerance[key[0]] * self._problem.scale.base_mva
            ]
            if worse:
                condition, state = key = max(worse, key=lambda key: (key[1] == INTACT, round(growth[key], 3)))
                return self._failure(project, condition, state, failures[key], own.get(key, 0.0))
        return None

    def _failure(self, project: int, condition: int, state: int, mw: float, own_mw: float) -> dict[str, Any]:
        conditions = self._problem.conditions
        year, block = conditions.year(condition), conditions.period(condition)
        outage = None if state == INTACT else self._problem.network.outages[state].name
        circuits = self._network(conditions.stage(condition), project)
        solved = self._engine.solve(circuits[None], np.array([condition]), np.array([state]))
        if not math.isfinite(mw):
            harm = "no flows fit the limits"
        elif solved.violation(shed_counts=False)[0] >= self._problem.network.tolerance[condition]:
            harm = f"{_amount(mw)} MW cannot be balanced"
        else:
            harm = f"{_amount(mw)} MW cannot be served"
        if state == INTACT and self._problem.network.holds:
            worst = max(self._explainer.failures(circuits, condition, state, solved), key=lambda each: each.shed)
            state, outage = (
                worst.state,
                None if worst.state == INTACT else self._problem.network.outages[worst.state].name,
            )
        cause = "even with no outage" if outage is None else f"after an outage in {outage}"
        if state >= self._problem.network.corridor_count:
            cause = f"after the loss of {outage}"
        cause += ", with no redispatch" * bool(state >= 0 and self._problem.network.preventive[state])
        before = f", up from {_amount(own_mw)} MW" if own_mw else ""
        return {
            "verdict": "fails",
            "feasible": False,
            "fail_year": year,
            "fail_block": block,
            "fail_future": conditions.future(condition),
            "fail_outage": outage or math.nan,
            "fail_mw": mw if math.isfinite(mw) else math.nan,
            "fail_mw_in_plan": own_mw,
            "reason": f"In year {year} ({conditions.when(condition)}), {harm} {cause}{before}.",
        }

    def _cost_change(self, project: int, years: range, investment: float) -> dict[str, Any]:
        pairs = [(self._year(year, project), self._year(year, None)) for year in years]
        noise = SAME_COST * sum(abs(own.operation) for _, own in pairs)
        operation = sum(altered.operation - own.operation for altered, own in pairs)
        operation *= abs(operation) > noise
        shed = sum(altered.shed_mwh - own.shed_mwh for altered, own in pairs)
        change = investment + self._problem.counts_operation * operation
        feasible = bool(np.delete(self._feasible_years, years).all()) and not any(year.failures for year, _ in pairs)
        verdict = (
            "same" if abs(change) <= noise * self._problem.counts_operation else "costs" if change > 0 else "saves"
        )

        headline = {"same": "No change in cost", "costs": "Costs {} M$ more", "saves": "Saves {} M$"}[verdict]
        headline = headline.format(_amount(change))
        if feasible and not self._feasible_years.all():
            headline += ", and the plan becomes feasible"
        elif verdict != "costs":
            headline += ", and nothing fails" if feasible else ", and nothing fails that does not already"
        running = (
            "is unchanged" if not operation else f"{'rises' if operation > 0 else 'falls'} {_amount(operation)} M$"
        )
        running += (
            f", with {_amount(shed)} MWh more shed"
            if shed >= self._problem.network.tolerance.min() * self._problem.scale.base_mva
            else ""
        )
        if self._problem.counts_operation:
            detail = f"Investment falls {_amount(investment)} M$; operation {running}"
        else:
            detail = f"Operation, which the objective leaves out, {running}"
        return {
            "verdict": verdict,
            "feasible": feasible,
            "objective_change_musd": change,
            "operation_change_musd": operation + 0.0,
            "shed_change_mwh": shed,
            "reason": f"{headline}. {detail}.",
        }

    def _network(self, year: int, without: int | None) -> IntArray:
        built = self._built[year].copy()
        if without is not None:
            built[without] -= 1
        return self._problem.projects.in_service(built, year)

    def _likely_failures(self, year: int, without: int) -> dict[tuple[int, int], float]:
        self._require(0.0)
        problem = replace(
            self._problem,
            critical=tuple(
                np.intersect1d(self._likely, self._problem.conditions.of_stage(s)) for s in range(self._problem.stages)
            ),
        )
        return self._failures(self._network(year, without), requirements_of(problem, year))

    def _failures(self, circuits: IntArray, required: Requirements) -> dict[tuple[int, int], float]:
        found = violations(self._problem.network, self._engine, circuits, required)
        return {(condition, state): amount * self._problem.scale.base_mva for condition, state, amount in found}

    def _solve_year(self, year: int, without: int | None) -> _Year:
        problem, circuits = self._problem, self._network(year, without)
        conditions, required = problem.conditions.of_stage(year), requirements_of(problem, year)
        self._require(0.0)
        if problem.has_many_hours:  # one year of them may take longer than all that is allowed
            started, tried = time.thread_time(), conditions[:TIMED_HOURS]
            dispatch_all(problem.network, self._engine, circuits, tried)
            self._require((time.thread_time() - started) * len(conditions) / len(tried))
        started = time.thread_time()
        dispatch = dispatch_all(problem.network, self._engine, circuits, conditions)
        dispatch_seconds = (time.thread_time() - started) / len(conditions)
        solved = 1 if problem.has_many_hours else len(problem.network.listed(circuits)) * SOLVED_SHARE
        self._require(dispatch_seconds * len(required.secure) * solved)
        failures, hours = self._failures(circuits, required), problem.conditions.hours * problem.conditions.spans[year]
        shed_mwh = float(hours @ dispatch.shed.sum(axis=1)) * self._problem.scale.base_mva
        return _Year(operation_cost(problem, year, dispatch), shed_mwh, failures)

    def _require(self, seconds: float) -> None:
        """Give up for good rather than start a step that would end after the deadline."""
        self._too_slow |= time.thread_time() + seconds >= self._deadline
        if self._too_slow:
            raise TimeoutError


def _amount(value: float) -> str:
    """The size of a number, to three significant digits or to the unit."""
    size = abs(value)
    return f"{size:,.0f}" if size >= 100 else np.format_float_positional(size, 3, fractional=False, trim="-")
