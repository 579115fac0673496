"""What a plan costs: the one statement, which the search, the proof and the final check all call.

The objective is the sum of `stage_cost` over the stages, in discounted million dollars.
"""

from __future__ import annotations

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import Solutions
from tep.model.floor import uncongested_cost
from tep.model.problem import Problem


def stage_cost(problem: Problem, stage: int, installed_musd: float, operation_musd: float) -> float:
    """A stage's share of the objective."""
    return float(problem.carrying[stage] * installed_musd + (operation_musd if problem.counts_operation else 0.0))


def installed_cost(problem: Problem, built: IntArray) -> float:
    """Of all the projects built so far, undiscounted."""
    return float(problem.projects.cost_musd @ built)


def operation_cost(problem: Problem, stage: int, dispatch: Solutions) -> float:
    """From the economic dispatch of each of its conditions. Shed is charged if the case prices it, allowed or not."""
    hourly = dispatch.cost
    if not problem.allows_shed and problem.case.unserved_energy_cost:
        hourly = hourly + problem.case.unserved_energy_cost * problem.scale.base_mva * dispatch.shed.sum(axis=1)
    return _weighted(problem, stage, hourly)


def operation_floors(problem: Problem) -> list[float]:
    """By stage, a share of the objective that no network goes below."""
    hourly = uncongested_cost(problem.network).reshape(problem.stages, -1)
    return [stage_cost(problem, stage, 0.0, _weighted(problem, stage, row)) for stage, row in enumerate(hourly)]


def payments(problem: Problem, built: IntArray) -> FloatArray:
    """A plan's investment by the stage in which it is paid: projects on entry, or else their annuities."""
    installed = np.array([installed_cost(problem, row) for row in built])
    if problem.case.asset_life_years is None:
        return np.asarray(problem.conditions.discount * np.diff(installed, prepend=0.0))
    return np.asarray(problem.carrying * installed)


def _weighted(problem: Problem, stage: int, hourly: FloatArray) -> float:
    fixed = problem.units.fixed_cost.reshape(problem.stages, -1)[stage]
    return float(problem.conditions.weight[stage] @ (hourly + fixed))
