"""Why each circuit: what happens to the plan if one circuit is dropped, or enters service a stage late."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from tep.arrays import BoolArray, IntArray
from tep.engines.choice import python_engine
from tep.engines.protocol import INTACT, Solutions
from tep.errors import EngineError
from tep.model.cost import operation_cost
from tep.model.economic_dispatch import dispatch_all
from tep.model.feasibility import Requirements, requirements_of, violations
from tep.model.held import TRIED_FOR_ONE, Explainer
from tep.model.problem import Problem
from tep.results.scope import millions

COLUMNS = (
    *("corridor", "from_bus", "to_bus", "year", "circuits", "change", "verdict", "feasible"),
    *("objective_change_musd", "investment_change_musd", "operation_change_musd", "shed_change_mwh"),
    *("fail_year", "fail_block", "fail_outage", "fail_mw", "fail_mw_in_plan", "reason"),
)
SAME_COST = 1e-7  # of the yearly costs compared: the dispatch is no more exact than this
HOURS_AT_ONCE = 1100
NEAR_OUTAGES = 60


@dataclass(frozen=True)
class _Year:
    """One network in one year."""

    operation: float  # discounted million dollars
    shed_mwh: float


Failures = dict[tuple[int, int], float]  # (condition, state): MW


def find_reasons(
    problem: Problem, entering: IntArray, feasible_years: BoolArray, likely: IntArray, seconds: float
) -> pd.DataFrame:
    """Two rows for each row of the plan. Those not reached in `seconds` of processor time are `unchecked`.

    On a large grid, the outages near the circuit are tried first, and of many hours the `likely` conditions. A
    failure among them settles the row. So does a rise in cost, and `feasible` is then left empty.
    """
    projects = problem.projects
    trials = _Trials(problem, projects.built(entering), feasible_years, likely, time.thread_time() + seconds)
    ends = problem.case.buildable[["name", "from_bus", "to_bus"]].to_numpy(object)[projects.row]
    entering, years = entering[:, projects.row], problem.conditions.years.tolist()
    built = np.argwhere(entering).tolist()
    for year, project in built if trials.is_long else ():  # so that no slow row keeps a quick one waiting
        with suppress(TimeoutError, EngineError):
            trials.failure_at_a_glance(project, range(year, problem.stages))
    drops = [trials.without(project, range(year, problem.stages)) for year, project in built]
    delays = [trials.without(project, range(year, year + 1)) for year, project in built]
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
        self._year, self._failures, self._glance = cache(self._price), cache(self._check), cache(self._check_likely)
        self._explained = cache(self._failure)
        self._explainer = Explainer(problem.network, TRIED_FOR_ONE, self._keep_time)
        glanced = problem
        if problem.has_many_hours:
            hours = tuple(np.intersect1d(likely, problem.conditions.of_stage(s)) for s in range(problem.stages))
            glanced = replace(problem, critical=hours)
        self._required, self._likely = (cache(partial(requirements_of, each)) for each in (problem, glanced))
        self.is_long = problem.has_many_hours or problem.is_large

    def without(self, project: int, years: range) -> dict[str, Any]:
        """The columns from `verdict` on."""
        investment = -float(self._problem.projects.cost_musd[project] * self._problem.carrying[years].sum())
        try:
            outcome = self._outcome(project, years, investment)
        except TimeoutError:
            outcome = {"verdict": "unchecked", "reason": "Not worked out: it would take longer than the time allowed."}
        except EngineError as error:
            outcome = {"verdict": "unchecked", "reason": f"Not worked out: {error}."}
        return {"investment_change_musd": investment} | outcome

    def failure_at_a_glance(self, project: int, years: range) -> dict[str, Any] | None:
        return self._first_failure(project, [year for year in years if self._feasible_years[year]], self._glance)

    def _outcome(self, project: int, years: range, investment: float) -> dict[str, Any]:
        if self.is_long:
            if failure := self.failure_at_a_glance(project, years):
                return failure
            if (change := self._cost_change(project, years, investment, None))["verdict"] == "costs":
                return change
        if failure := self._first_failure(project, years, self._failures):
            return failure
        is_feasible = not any(self._failures(year, project) for year in years)
        return self._cost_change(
            project, years, investment, is_feasible and all(np.delete(self._feasible_years, years))
        )

    def _first_failure(
        self, project: int, years: Iterable[int], find: Callable[[int, int], Failures]
    ) -> dict[str, Any] | None:
        """The first year in which something fails that did not, or by more, and that year's worst such failure."""
        least = self._problem.network.tolerance * self._problem.scale.base_mva
        for year in years:
            failures = find(year, project)
            own = {} if self._feasible_years[year] or not failures else self._failures(year, None)
            growth = {key: mw - own.get(key, 0.0) for key, mw in failures.items()}
            if worse := [key for key in failures if growth[key] >= least[key[0]]]:
                condition, state = key = max(worse, key=lambda key: (key[1] == INTACT, round(growth[key], 3)))
                return self._explained(project, condition, state, failures[key], own.get(key, 0.0))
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

    def _cost_change(self, project: int, years: range, investment: float, feasible: bool | None) -> dict[str, Any]:
        money = millions(self._problem.case)
        pairs = [(self._year(year, project), self._year(year, None)) for year in years]
        noise = SAME_COST * sum(abs(own.operation) for _, own in pairs)
        operation = sum(altered.operation - own.operation for altered, own in pairs)
        operation *= abs(operation) > noise
        shed = sum(altered.shed_mwh - own.shed_mwh for altered, own in pairs)
        change = investment + self._problem.counts_operation * operation
        verdict = (
            "same" if abs(change) <= noise * self._problem.counts_operation else "costs" if change > 0 else "saves"
        )

        headline = {"same": "No change in cost", "costs": "Costs {} more", "saves": "Saves {}"}[verdict]
        headline = headline.format(f"{_amount(change)} {money}")
        if feasible and not self._feasible_years.all():
            headline += ", and the plan becomes feasible"
        elif verdict != "costs":
            headline += ", and nothing fails" if feasible else ", and nothing fails that does not already"
        running = (
            "is unchanged" if not operation else f"{'rises' if operation > 0 else 'falls'} {_amount(operation)} {money}"
        )
        running += (
            f", with {_amount(shed)} MWh more shed"
            if shed >= self._problem.network.tolerance.min() * self._problem.scale.base_mva
            else ""
        )
        if self._problem.counts_operation:
            detail = f"Investment falls {_amount(investment)} {money}; operation {running}"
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

    def _check_likely(self, year: int, without: int) -> Failures:
        self._keep_time()
        near = _near_outages(self._problem, without) if self._problem.is_large else None
        return self._violations(self._network(year, without), replace(self._likely(year), outages=near))

    def _check(self, year: int, without: int | None) -> Failures:
        return self._violations(self._network(year, without), self._required(year))

    def _violations(self, circuits: IntArray, required: Requirements) -> Failures:
        none, found = required.secure[:0], Failures()
        parts = [replace(required, secure=part, intact=none) for part in self._parts(required.secure)]
        for part in parts + [replace(required, secure=none, intact=part) for part in self._parts(required.intact)]:
            self._keep_time()
            for condition, state, amount in violations(self._problem.network, self._engine, circuits, part):
                found[condition, state] = amount * self._problem.scale.base_mva
        return found

    def _price(self, year: int, without: int | None) -> _Year:
        problem, circuits, parts = self._problem, self._network(year, without), []
        for conditions in self._parts(problem.conditions.of_stage(year)):
            self._keep_time()
            parts.append(dispatch_all(problem.network, self._engine, circuits, conditions))
        dispatch, hours = Solutions.joined(parts), problem.conditions.hours * problem.conditions.spans[year]
        shed_mwh = float(hours @ dispatch.shed.sum(axis=1)) * problem.scale.base_mva
        return _Year(operation_cost(problem, year, dispatch), shed_mwh)

    def _parts(self, conditions: IntArray) -> list[IntArray]:
        """Each small enough to end soon after the deadline."""
        width = 1 if self._problem.is_large and not self._problem.has_many_hours else HOURS_AT_ONCE
        return [conditions[start : start + width] for start in range(0, len(conditions), width)]

    def _keep_time(self) -> None:
        if time.thread_time() >= self._deadline:
            raise TimeoutError


def _near_outages(problem: Problem, project: int) -> IntArray:
    """Of the corridors that are fewest steps from the project, and all the added ones."""
    network, projects = problem.network, problem.projects
    reached, near = np.zeros(network.bus_count, bool), np.zeros(0, np.int64)
    reached[[projects.from_bus[project], projects.to_bus[project]]] = True
    while len(near) < NEAR_OUTAGES:
        before, near = near, np.flatnonzero(reached[network.from_bus] | reached[network.to_bus])
        if len(near) == len(before):
            break
        reached[network.from_bus[near]] = reached[network.to_bus[near]] = True
    return np.append(near, np.arange(network.corridor_count, network.outage_count))


def _amount(value: float) -> str:
    """The size of a number, to three significant digits or to the unit."""
    size = abs(value)
    return f"{size:,.0f}" if size >= 100 else np.format_float_positional(size, 3, fractional=False, trim="-")
