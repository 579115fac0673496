"""The summary of a run: what `--json` prints and `result.json` holds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from tep.ac.check import AcCheck
from tep.case import plan_frame
from tep.case.doubts import option_doubts
from tep.model.cost import operation_floors
from tep.model.final_check import Evaluation
from tep.options import SEARCH_OPTIONS
from tep.results.problems import intact_problems
from tep.results.tables import energy_mwh, losses, outage_rows
from tep.version import __version__

FORMAT = 1
OPTIMAL_GAP = 1e-4
MUCH_WIDER, LEAST_LEADING_GAP = 2.0, 0.005
FALLBACK = (
    "A fallback, not a recommendation: the search was stopped before it had a plan of its own, so this one builds "
    "every candidate. Allow more time."
)
UNCHECKED = "The final check was interrupted, so the costs and the verdict are the search's own; run tep evaluate."


@dataclass(frozen=True)
class Run:
    """How the plan was come by."""

    engine: dict[str, Any]
    startup_seconds: float
    seconds: float
    search_seconds: float | None = None  # None: the plan was given
    is_fallback: bool = False
    bound: float = -math.inf
    stopped: str | None = None
    baseline: dict[str, Any] | None = None  # the `outcome` of building nothing
    own_best: Mapping[str, Evaluation] = field(default_factory=dict)  # by future, planned alone
    ac: AcCheck | None = None


def avoidable_gap(gap: float, objective: float, floor: float) -> float:
    """The floor is a bound too, so this is at most 1."""
    unproved = gap * abs(objective)
    return unproved / max(objective - floor, unproved) if unproved else 0.0


def leads(avoidable: float, gap: float) -> bool:
    """Whether the plain gap would flatter the plan, so that the avoidable one is said first."""
    return avoidable > max(MUCH_WIDER * gap, LEAST_LEADING_GAP)


def outcome(evaluation: Evaluation) -> dict[str, Any]:
    """Energies are over the study, and expected over the futures."""
    problem, feasible = evaluation.problem, not evaluation.failures
    return {
        "total_cost_musd": float(evaluation.investment.sum() + evaluation.operation.sum()),
        "feasible": feasible,
        "secure": feasible if problem.options.security else None,
        "shed_mwh": float(problem.conditions.spans @ energy_mwh(problem, evaluation.dispatch.shed)),
        "loss_mwh": float(problem.conditions.spans @ energy_mwh(problem, losses(evaluation))),
    }


def summarise(evaluation: Evaluation, run: Run) -> dict[str, Any]:
    problem, options, searched = evaluation.problem, evaluation.problem.options, run.search_seconds is not None
    feasible, objective = not evaluation.failures, evaluation.objective
    investment, operation = float(evaluation.investment.sum()), float(evaluation.operation.sum())
    floor, bound, gap = sum(operation_floors(problem)), None, None
    if math.isfinite(run.bound):
        bound = min(run.bound, objective) if feasible else run.bound
        if feasible and evaluation.is_complete:
            if objective - bound <= evaluation.resolution:
                gap = 0.0
            elif objective:
                gap = (objective - bound) / abs(objective)
    is_optimal, proved_infeasible = gap is not None and gap <= OPTIMAL_GAP, not feasible and run.bound == math.inf
    entering, own = problem.projects.entering(evaluation.built, len(problem.case.buildable)), outcome(evaluation)
    unchecked = [] if evaluation.is_complete else [UNCHECKED]
    shown = {name: value for name, value in asdict(options).items() if searched or name not in SEARCH_OPTIONS}
    return {
        "format": FORMAT,
        "tep_version": __version__,
        "case": problem.case.name,
        "method": options.method if searched else "evaluate",
        "seed": options.seed if searched else None,
        "options": shown,
        "seconds": run.seconds,
        "search_seconds": run.search_seconds,
        "startup_seconds": run.startup_seconds,
        "stopped": None if run.stopped == "time limit" and (is_optimal or proved_infeasible) else run.stopped,
        "engine": run.engine,
        "status": "infeasible" if not feasible else "optimal" if is_optimal else "feasible",
        "proved_infeasible": proved_infeasible,
        "objective_musd": objective,
        "total_cost_musd": investment + operation,
        "investment_cost_musd": investment,
        "operation_cost_musd": operation,
        "shed_mwh": own["shed_mwh"],
        "loss_mwh": own["loss_mwh"],
        "baseline": run.baseline if evaluation.built.any() or not evaluation.is_complete else own,
        "lower_bound_musd": bound,
        "gap": gap,
        "floor_musd": floor,
        "avoidable_gap": None if gap is None else avoidable_gap(gap, objective, floor),
        "fallback": run.is_fallback and not (is_optimal or proved_infeasible),
        "secure": feasible if options.security and (evaluation.is_complete or not feasible) else None,
        "plan": plan_frame(problem.case, entering).to_dict("records"),
        "outages": outage_rows(evaluation),
        "ac": run.ac and run.ac.summary,
        "ac_unchecked": run.ac.unchecked if run.ac else [],
        "problems": intact_problems(evaluation),
        "warnings": [*problem.case.warnings, *option_doubts(problem.case, options), *evaluation.doubts, *unchecked],
    }
