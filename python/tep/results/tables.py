"""An evaluation as tables in the user's units and names."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tep.arrays import FloatArray, IntArray
from tep.islands import find_topology
from tep.model.cost import hourly_cost, operation_by_future
from tep.model.final_check import Evaluation
from tep.model.problem import Problem
from tep.model.representative import extreme_conditions
from tep.results.problems import Causes

OUTAGE_COLUMNS = (
    "year",
    "block",
    "corridor",
    "from_bus",
    "to_bus",
    "shed_mw",
    "surplus_mw",
    "cause",
    "outage",
    "future",
)
FUTURE_COLUMNS = ("future", "probability", "total_musd")
AT_RATING = 0.999
MOST_FAILING_SHOWN = 6  # hours of a stage


def yearly_table(evaluation: Evaluation) -> pd.DataFrame:
    """Money and energy that are not discounted are for one of the `years` that the row stands for."""
    problem, conditions = evaluation.problem, evaluation.problem.conditions
    investment, operation = evaluation.investment, evaluation.operation
    load = problem.network.load.sum(axis=1).reshape(problem.stages, -1) * problem.scale.base_mva
    paid = conditions.entry_discount if problem.case.asset_life_years is None else conditions.discount
    return pd.DataFrame(
        {
            "year": conditions.years,
            "circuits": np.diff(evaluation.built.sum(axis=1), prepend=0),
            "investment_musd": investment / paid,
            "operation_musd": operation / conditions.discount,
            "discount_factor": conditions.entry_discount,
            "discounted_investment_musd": investment,
            "discounted_operation_musd": operation,
            "peak_load_mw": load.max(axis=1),
            "load_mwh": load @ conditions.hours,
            "loss_mwh": energy_mwh(problem, losses(evaluation)),
            "shed_mwh": energy_mwh(problem, evaluation.dispatch.shed),
            "feasible": ~evaluation.failing_stages,
        }
        | ({"years": conditions.spans} if conditions.spans.max() > 1 else {})
    )


def futures_table(evaluation: Evaluation, own_best: Mapping[str, Evaluation]) -> pd.DataFrame:
    """The regret is in the objective. The common plan counts as a future's own best where none better was found."""
    problem, conditions = evaluation.problem, evaluation.problem.conditions
    investment, operation = evaluation.investment.sum(), operation_by_future(problem, evaluation.dispatch)
    table = pd.DataFrame(
        dict(zip(FUTURE_COLUMNS, (conditions.futures, conditions.probability, investment + operation), strict=True))
    )
    table["feasible"] = np.asarray(~evaluation.failing.reshape(problem.stages, len(table), -1).any(axis=(0, 2)))
    if problem.options.regret and own_best:
        table["own_best_musd"] = table["regret_musd"] = math.nan
        for row, name in enumerate(conditions.futures):
            if (own := own_best.get(name)) is None or (own.failures and not table["feasible"][row]):
                continue
            regret = investment + problem.counts_operation * operation[row] - own.objective
            is_better = not own.failures and (regret > own.resolution or not table["feasible"][row])
            table.loc[row, "own_best_musd"] = (
                (own.investment + own.operation).sum() if is_better else table["total_musd"][row]
            )
            table.loc[row, "regret_musd"] = regret * is_better + 0.0 if table["feasible"][row] else math.nan
    return table


def hours_table(evaluation: Evaluation) -> pd.DataFrame:
    """A row for every hour of every stage and future."""
    problem, dispatch, base = evaluation.problem, evaluation.dispatch, evaluation.problem.scale.base_mva
    values = {
        "load_mw": (problem.network.load.sum(axis=1) * base).round(4),
        "cost_usd": (hourly_cost(problem, dispatch) + problem.units.fixed_cost).round(4),
        "shed_mw": (dispatch.shed.sum(axis=1) * base).round(6),
        "loss_mw": (losses(evaluation).sum(axis=1) * base).round(6),
        "feasible": ~evaluation.failing,
    }
    return pd.DataFrame(_labels(problem, np.arange(problem.conditions.count)) | values)


def congestion_table(evaluation: Evaluation) -> pd.DataFrame:
    """By year and rated corridor in service: its expected hours a year at its rating, and its highest loading."""
    problem = evaluation.problem
    loading = _flows(evaluation, slice(None))["loading"].reshape(problem.stages, problem.conditions.per_stage, -1)
    stage, corridor = np.isfinite(loading[:, 0]).nonzero()
    return pd.DataFrame(
        {
            "year": problem.conditions.years[stage],
            "corridor": problem.case.corridors["name"].to_numpy(object)[corridor],
            "hours": (problem.conditions.hours @ (loading >= AT_RATING))[stage, corridor],
            "loading": loading.max(axis=1)[stage, corridor],
        }
    )


def shown_conditions(evaluation: Evaluation) -> IntArray:
    """Those that the tables list: all, but of many hours only each stage's extremes and those that fail worst."""
    problem, conditions, dispatch = evaluation.problem, evaluation.problem.conditions, evaluation.dispatch
    if problem.options.every_hour or not problem.has_many_hours:
        return np.arange(conditions.count)
    shown = [extreme_conditions(problem, stage) for stage in range(problem.stages)]
    starts = np.arange(0, conditions.count, len(conditions.periods))
    for table in (dispatch.cost, dispatch.shed.sum(axis=1), np.ptp(dispatch.price, axis=1)):
        by_hour = table.reshape(len(starts), -1)
        shown.append((starts + by_hour.argmax(axis=1))[by_hour.max(axis=1) > 0])
    worst_first = dict.fromkeys(each.condition for each in sorted(evaluation.failures, key=lambda each: -each.shed))
    for stage in range(problem.stages):
        shown.append(
            np.array([each for each in worst_first if conditions.stage(each) == stage][:MOST_FAILING_SHOWN], np.int64)
        )
    return np.unique(np.concatenate(shown))


def energy_mwh(problem: Problem, power: FloatArray) -> FloatArray:
    """By stage, in one year and expected over the futures, from power by condition and by anything else."""
    return np.asarray(power.sum(axis=1).reshape(problem.stages, -1) @ problem.conditions.hours * problem.scale.base_mva)


def losses(evaluation: Evaluation, shown: IntArray | slice = slice(None)) -> FloatArray:
    """Conditions by corridors."""
    return _circuits(evaluation, shown) * evaluation.problem.network.loss * evaluation.dispatch.flow[shown] ** 2


def dispatch_table(evaluation: Evaluation, shown: IntArray) -> pd.DataFrame:
    """A DC link's output is what it takes in at its sending bus."""
    problem, owners = evaluation.problem, evaluation.problem.units.owners
    output = (problem.units.shares @ evaluation.dispatch.output[shown].T).T * problem.scale.base_mva
    items = {"generator": owners["name"], "kind": owners["kind"], "bus": owners["bus"]}
    return _long(problem, shown, items, {"output_mw": output})


def flow_table(evaluation: Evaluation, shown: IntArray) -> pd.DataFrame:
    """Corridors in service. Flow, loss and rating are for all of a corridor's circuits together."""
    corridors, values = evaluation.problem.case.corridors, _flows(evaluation, shown)
    items = {"corridor": corridors["name"], "from_bus": corridors["from_bus"], "to_bus": corridors["to_bus"]}
    return _long(evaluation.problem, shown, items, values, values["circuits"] > 0)


def price_table(evaluation: Evaluation, shown: IntArray) -> pd.DataFrame:
    """There is no price in an island without load, nor in a dispatch that is not feasible."""
    problem, dispatch, network = evaluation.problem, evaluation.dispatch[shown], evaluation.problem.network
    price, load = np.minimum(dispatch.price, network.shed_cost) / problem.scale.base_mva, network.load[shown]
    price[dispatch.violation(shed_counts=not problem.allows_shed) >= network.tolerance[shown]] = np.nan
    for stage, circuits in enumerate(evaluation.circuits[:, : network.corridor_count]):
        island = find_topology(network.bus_count, network.from_bus, network.to_bus, circuits > 0).island
        for row in np.flatnonzero(shown // problem.conditions.per_stage == stage):
            price[row, np.bincount(island, np.abs(load[row]))[island] == 0] = np.nan
    values = {
        "price_usd_per_mwh": price,
        "load_mw": load * problem.scale.base_mva,
        "shed_mw": dispatch.shed * problem.scale.base_mva,
        "surplus_mw": dispatch.surplus * problem.scale.base_mva,
        "angle_deg": np.degrees(dispatch.angle / problem.scale.radian),
    }
    return _long(problem, shown, {"bus": problem.case.buses["bus"]}, values)


def outage_rows(evaluation: Evaluation) -> list[dict[str, Any]]:
    """Each failing outage; its shed is None where no flows fit the limits at all.

    `corridor` and its buses are None unless the outage takes out one corridor's circuits and nothing else.
    """
    failures = [failure for failure in evaluation.failures if failure.state >= 0]
    if not failures:
        return []
    problem, conditions, rows, causes = (
        evaluation.problem,
        evaluation.problem.conditions,
        [],
        Causes(evaluation.problem),
    )
    ends = problem.case.corridors[["name", "from_bus", "to_bus"]].to_numpy(object)
    for failure in failures:
        outage = problem.network.outages[failure.state]
        when = conditions.year(failure.condition), conditions.period(failure.condition)
        is_one = len(outage.circuits) == 1 and not outage.units and outage.circuits[0][0] < len(ends)
        where = ends[outage.circuits[0][0]] if is_one else (None, None, None)
        powers = failure.shed, failure.surplus + failure.unmet
        amounts = [power * problem.scale.base_mva if failure.solvable else None for power in powers]
        values = [*when, *where, *amounts, causes.of(failure), outage.name, conditions.future(failure.condition)]
        rows.append(
            dict(zip(OUTAGE_COLUMNS, values, strict=True)) | ({"hours": failure.hours} if conditions.is_hourly else {})
        )
    return rows


def convergence_table(history: list[tuple[str, int, float, float, float]]) -> pd.DataFrame:
    """The best feasible objective and the proved bound after each iteration; empty cells before there is one."""
    rows = [(*row[:3], *(value if math.isfinite(value) else math.nan for value in row[3:])) for row in history]
    return pd.DataFrame(rows, columns=["stage", "iteration", "seconds", "best_musd", "lower_bound_musd"])


def _circuits(evaluation: Evaluation, shown: IntArray | slice) -> IntArray:
    conditions = evaluation.problem.conditions
    stages = np.arange(conditions.count)[shown] // conditions.per_stage
    return evaluation.circuits[stages, : evaluation.problem.network.corridor_count]


def _flows(evaluation: Evaluation, shown: IntArray | slice) -> dict[str, Any]:
    circuits, base = _circuits(evaluation, shown), evaluation.problem.scale.base_mva
    flow, loss = circuits * evaluation.dispatch.flow[shown] * base, losses(evaluation, shown) * base
    rating = circuits * evaluation.problem.case.corridors["rating_mw"].to_numpy(float)
    loading = np.divide(np.abs(flow) + loss / 2, rating, out=np.full(flow.shape, np.nan), where=rating > 0)
    return {"circuits": circuits, "flow_mw": flow, "loss_mw": loss, "rating_mw": rating, "loading": loading}


def _labels(problem: Problem, numbers: IntArray) -> dict[str, Any]:
    conditions = problem.conditions
    stage, future, period = np.unravel_index(
        numbers, (problem.stages, len(conditions.futures), len(conditions.periods))
    )
    futures = {"future": np.array(conditions.futures, object)[future]} if problem.case.futures else {}
    return {"year": conditions.years[stage], **futures, "block": np.array(conditions.periods, object)[period]}


def _long(
    problem: Problem, shown: IntArray, items: dict[str, Any], values: dict[str, Any], keep: Any = True
) -> pd.DataFrame:
    """A row for each shown condition and item that is kept; each of `values` is those conditions by items."""
    row, item = np.nonzero(np.broadcast_to(keep, next(iter(values.values())).shape))
    columns = _labels(problem, shown[row]) | {
        name: np.array(list(labels), object)[item] for name, labels in items.items()
    }
    return pd.DataFrame(columns | {name: array[row, item] + 0 for name, array in values.items()})
