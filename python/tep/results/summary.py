"""The summary of a run: what `--json` prints and `result.json` holds."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from tep.case import plan_frame
from tep.case.doubts import option_doubts
from tep.model.final_check import Evaluation
from tep.options import ENGINE_OPTIONS, MODEL_OPTIONS
from tep.results.problems import intact_problems
from tep.results.tables import energy_mwh, outage_rows
from tep.version import __version__

FORMAT = 1
OPTIMAL_GAP = 1e-4
UNCHECKED = "The final check was interrupted, so the costs and the verdict are the search's own; run tep evaluate."


@dataclass(frozen=True)
class Run:
    """How the plan was come by."""

    engine: dict[str, Any]
    startup_seconds: float
    seconds: float
    search_seconds: float | None = None  # None: the plan was given
    bound: float = -math.inf
    stopped: str | None = None


def summarise(evaluation: Evaluation, run: Run) -> dict[str, Any]:
    problem, options, searched = evaluation.problem, evaluation.problem.options, run.search_seconds is not None
    feasible, objective = not evaluation.failures, evaluation.objective
    investment, operation = float(evaluation.investment.sum()), float(evaluation.operation.sum())
    bound = gap = None
    if math.isfinite(run.bound):
        bound = min(run.bound, objective) if feasible else run.bound
        if feasible and evaluation.is_complete:
            if objective - bound <= evaluation.resolution:
                gap = 0.0
            elif objective:
                gap = (objective - bound) / abs(objective)
    is_optimal, proved_infeasible = gap is not None and gap <= OPTIMAL_GAP, not feasible and run.bound == math.inf
    entering = problem.projects.by_corridor(np.diff(evaluation.built, axis=0, prepend=0))
    unchecked = [] if evaluation.is_complete else [UNCHECKED]
    shown = {
        name: value for name, value in asdict(options).items() if searched or name in MODEL_OPTIONS + ENGINE_OPTIONS
    }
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
        "shed_mwh": float(energy_mwh(problem, evaluation.dispatch.shed).sum()),
        "lower_bound_musd": bound,
        "gap": gap,
        "secure": feasible if options.security and (evaluation.is_complete or not feasible) else None,
        "plan": plan_frame(problem.case, entering).to_dict("records"),
        "outages": outage_rows(evaluation),
        "problems": intact_problems(evaluation),
        "warnings": [*problem.case.warnings, *option_doubts(problem.case, options), *unchecked],
    }
