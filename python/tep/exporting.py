"""`export`: a year's planned network as a MATPOWER case."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from tep.case import CaseSource, PlanSource, load_case, read_plan, write_matpower
from tep.case.plans import plan_files
from tep.engines.choice import python_engine
from tep.engines.protocol import ECONOMIC
from tep.files import require_other_files
from tep.model.lowering import lower
from tep.options import Options


def export(
    case: CaseSource, plan: PlanSource, year: int, out: str | os.PathLike[str], ignore_min_output: bool | None = None
) -> None:
    """Write the network of `year` at its peak. Only where that year sheds load does the file get units for the shed."""
    loaded = load_case(case)
    require_other_files([Path(out)], plan_files(plan))
    entering = read_plan(loaded, plan)
    ignore = Options.merge(loaded.options, {"ignore_min_output": ignore_min_output}).ignore_min_output
    sheds = False
    if loaded.unserved_energy_cost is not None and year in loaded.stage_years:
        problem, stage = lower(loaded, Options(ignore_min_output=ignore)), loaded.stage_years.index(year)
        conditions = problem.conditions.of_stage(stage)
        circuits = np.tile(
            problem.projects.in_service(problem.projects.built(entering)[stage], stage), (len(conditions), 1)
        )
        solved = python_engine(problem.network).solve(circuits, conditions, np.full(len(conditions), ECONOMIC))
        sheds = bool(solved.shed.any())
    write_matpower(loaded, entering, year, out, shedding=sheds, ignore_min_output=ignore)
