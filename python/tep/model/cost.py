"""What a plan costs: the one statement, which the search, the proof and the final check all call.

The objective is the sum of `stage_cost` over the stages, in discounted million dollars.
"""

from __future__ import annotations

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import Solutions
from tep.model.problem import Problem


def stage_cost(problem: Problem, stage: int, installed_musd: float, operation_musd: float) -> float:
    """A stage's share of the objective."""
    return float(problem.carrying[stage] * installed_musd + (operation_musd if problem.counts_operation else 0.0))


def installed_cost(problem: Problem, built: IntArray) -> float:
    """Of all the projects built so far, undiscounted."""
    return float(problem.projects.cost_musd @ built)


def hourly_cost(problem: Problem, dispatch: Solutions) -> FloatArray:
    """Of each economic dispatch, without fixed costs. Shed is charged if the case prices it, allowed or not."""
    if problem.allows_shed or not (price := problem.case.unserved_energy_cost):
        return dispatch.cost
    return np.asarray(dispatch.cost + price * problem.scale.base_mva * dispatch.shed.sum(axis=1))


def operation_cost(problem: Problem, stage: int, dispatch: Solutions) -> float:
    """From the economic dispatch of each of its conditions."""
    return _weighted(problem, stage, hourly_cost(problem, dispatch))


def operation_by_future(problem: Problem, dispatch: Solutions) -> FloatArray:
    """Over the study, were each future to come; from the economic dispatch of every condition."""
    conditions, hourly = problem.conditions, hourly_cost(problem, dispatch) + problem.units.fixed_cost
    yearly = hourly.reshape(problem.stages, len(conditions.futures), -1) @ conditions.period_hours
    return np.asarray(conditions.discount @ yearly / 1e6)


def operation_floors(problem: Problem) -> list[float]:
    """By stage, a share of the objective that no network goes below."""
    hourly = problem.hourly_floor[: problem.conditions.count].reshape(problem.stages, -1)
    return [stage_cost(problem, stage, 0.0, _weighted(problem, stage, row)) for stage, row in enumerate(hourly)]


def payments(problem: Problem, built: IntArray) -> FloatArray:
    """A plan's investment by the stage in which it is paid: projects on entry, or else their annuities."""
    installed = np.array([installed_cost(problem, row) for row in built])
    if problem.case.asset_life_years is None:
        return np.asarray(problem.conditions.entry_discount * np.diff(installed, prepend=0.0))
    return np.asarray(problem.carrying * installed)


def _weighted(problem: Problem, stage: int, hourly: FloatArray) -> float:
    fixed = problem.units.fixed_cost.reshape(problem.stages, -1)[stage]
    return float(problem.conditions.weight[stage] @ (hourly + fixed))
