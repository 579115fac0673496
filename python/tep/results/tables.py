"""An evaluation as tables in the user's units and names."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from tep.arrays import FloatArray
from tep.islands import find_topology
from tep.model.final_check import Evaluation
from tep.model.problem import Problem
from tep.results.problems import Causes

OUTAGE_COLUMNS = ("year", "block", "corridor", "from_bus", "to_bus", "shed_mw", "surplus_mw", "cause")


def yearly_table(evaluation: Evaluation) -> pd.DataFrame:
    problem = evaluation.problem
    investment, operation = evaluation.investment, evaluation.operation
    load = problem.network.load.sum(axis=1).reshape(problem.stages, -1) * problem.scale.base_mva

    return pd.DataFrame(
        {
            "year": problem.conditions.years,
            "circuits": np.diff(evaluation.built.sum(axis=1), prepend=0),
            "investment_musd": investment / problem.conditions.discount,
            "operation_musd": operation / problem.conditions.discount,
            "discount_factor": problem.conditions.discount,
            "discounted_investment_musd": investment,
            "discounted_operation_musd": operation,
            "peak_load_mw": load.max(axis=1),
            "load_mwh": load @ problem.conditions.hours,
            "loss_mwh": energy_mwh(problem, _losses(evaluation)),
            "shed_mwh": energy_mwh(problem, evaluation.dispatch.shed),
            "feasible": ~evaluation.failing_stages,
        }
    )


def energy_mwh(problem: Problem, power: FloatArray) -> FloatArray:
    """By stage, in one year and expected over the futures, from power by condition and by anything else."""
    return np.asarray(power.sum(axis=1).reshape(problem.stages, -1) @ problem.conditions.hours * problem.scale.base_mva)


def dispatch_table(evaluation: Evaluation) -> pd.DataFrame:
    """A DC link's output is what it takes in at its sending bus."""
    problem = evaluation.problem
    generators, links = problem.case.generators, problem.case.links
    items = {
        "generator": [*generators["name"], *links["name"]],
        "kind": ["generator"] * len(generators) + ["link"] * len(links),
        "bus": [*generators["bus"], *links["from_bus"]],
    }
    return _long(
        evaluation,
        items,
        {"output_mw": (problem.units.shares @ evaluation.dispatch.output.T).T * problem.scale.base_mva},
    )


def flow_table(evaluation: Evaluation) -> pd.DataFrame:
    """Corridors in service. Flow, loss and rating are for all of a corridor's circuits together."""
    corridors, circuits = evaluation.problem.case.corridors, _circuits(evaluation)
    base = evaluation.problem.scale.base_mva
    flow, loss = circuits * evaluation.dispatch.flow * base, _losses(evaluation) * base
    rating = circuits * corridors["rating_mw"].to_numpy(float)
    loading = np.divide(np.abs(flow) + loss / 2, rating, out=np.full(flow.shape, np.nan), where=rating > 0)
    items = {"corridor": corridors["name"], "from_bus": corridors["from_bus"], "to_bus": corridors["to_bus"]}
    values = {"circuits": circuits, "flow_mw": flow, "loss_mw": loss, "rating_mw": rating, "loading": loading}
    return _long(evaluation, items, values, circuits > 0)


def price_table(evaluation: Evaluation) -> pd.DataFrame:
    """There is no price in an island without load, nor in a dispatch that is not feasible."""
    problem, dispatch, network = evaluation.problem, evaluation.dispatch, evaluation.problem.network
    price = np.minimum(dispatch.price, network.shed_cost) / problem.scale.base_mva
    price[dispatch.violation(shed_counts=not problem.allows_shed) >= network.tolerance] = np.nan
    for year, circuits in enumerate(evaluation.circuits):
        island = find_topology(network.bus_count, network.from_bus, network.to_bus, circuits > 0).island
        for condition in problem.conditions.of_stage(year):
            price[condition, np.bincount(island, np.abs(network.load[condition]))[island] == 0] = np.nan
    values = {
        "price_usd_per_mwh": price,
        "load_mw": network.load * problem.scale.base_mva,
        "shed_mw": dispatch.shed * problem.scale.base_mva,
        "surplus_mw": dispatch.surplus * problem.scale.base_mva,
        "angle_deg": np.degrees(dispatch.angle / problem.scale.radian),
    }
    return _long(evaluation, {"bus": problem.case.buses["bus"]}, values)


def outage_rows(evaluation: Evaluation) -> list[dict[str, Any]]:
    """Each failing outage; its shed is None where no flows fit the limits at all."""
    failures = [failure for failure in evaluation.failures if failure.state >= 0]
    if not failures:
        return []
    problem, rows, causes = evaluation.problem, [], Causes(evaluation.problem)
    ends = problem.case.corridors[["from_bus", "to_bus"]].to_numpy(object)
    for failure in failures:
        outage = problem.network.outages[failure.state]
        when = problem.conditions.year(failure.condition), problem.conditions.period(failure.condition)
        where = ends[outage.circuits[0][0]] if len(outage.circuits) == 1 else (None, None)
        powers = failure.shed, failure.surplus + failure.unmet
        amounts = [power * problem.scale.base_mva if failure.solvable else None for power in powers]
        rows.append(dict(zip(OUTAGE_COLUMNS, [*when, outage.name, *where, *amounts, causes.of(failure)], strict=True)))
    return rows


def convergence_table(history: list[tuple[str, int, float, float, float]]) -> pd.DataFrame:
    """The best feasible objective and the proved bound after each iteration; empty cells before there is one."""
    rows = [(*row[:3], *(value if math.isfinite(value) else math.nan for value in row[3:])) for row in history]
    return pd.DataFrame(rows, columns=["stage", "iteration", "seconds", "best_musd", "lower_bound_musd"])


def _circuits(evaluation: Evaluation) -> FloatArray:
    return np.asarray(evaluation.circuits.repeat(len(evaluation.problem.conditions.hours), 0))


def _losses(evaluation: Evaluation) -> FloatArray:
    return _circuits(evaluation) * evaluation.problem.network.loss * evaluation.dispatch.flow**2


def _long(evaluation: Evaluation, items: dict[str, Any], values: dict[str, Any], keep: Any = True) -> pd.DataFrame:
    """A row for each condition and item that is kept; each of `values` is conditions by items."""
    conditions = evaluation.problem.conditions
    blocks = np.array(conditions.periods, object)
    condition, item = np.nonzero(np.broadcast_to(keep, next(iter(values.values())).shape))
    columns = {"year": conditions.years[condition // conditions.per_stage], "block": blocks[condition % len(blocks)]}
    columns |= {name: np.array(list(labels), object)[item] for name, labels in items.items()}
    return pd.DataFrame(columns | {name: array[condition, item] + 0 for name, array in values.items()})
