"""`export`: a year's planned network and its dispatch as a MATPOWER case."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from tep.ac.operating_point import OperatingPoint
from tep.case import CaseSource, PlanSource, load_case, read_plan
from tep.case.case import emit_warnings
from tep.case.data.findings import shown, suggestion
from tep.case.formats.matpower.snapshot import peak_block, stage_of
from tep.case.formats.matpower.writer import write_snapshot
from tep.case.plans import plan_files
from tep.errors import InputError
from tep.files import require_other_files
from tep.model.lowering import lower
from tep.options import Options
from tep.words import listed


def export(
    case: CaseSource,
    plan: PlanSource,
    year: int,
    out: str | os.PathLike[str],
    ignore_min_output: bool | None = None,
    *,
    block: str | None = None,
    future: str | None = None,
    losses: bool | None = None,
    security: bool | None = None,
    preventive: bool | None = None,
    unit_outages: bool | None = None,
    objective: Literal["total", "investment"] | None = None,
    exempt_radial: bool | None = None,
) -> str:
    """Write the network of `year` with its dispatch under the model's options, and return the words for what it holds.

    By default that is the block of highest load, in the future where it is highest. None leaves an option as the case
    has it. Only where the dispatch sheds load does the file get units for the shed.
    """
    loaded = load_case(case)
    require_other_files([Path(out)], [*loaded.files, *plan_files(plan)])
    entering, stage = read_plan(loaded, plan), stage_of(loaded, year)
    given = {"losses": losses, "security": security, "preventive": preventive, "unit_outages": unit_outages}
    others = {"objective": objective, "exempt_radial": exempt_radial, "ignore_min_output": ignore_min_output}
    options = Options.merge(loaded.options, given, others)
    cases, names = [each.case for each in loaded.futures] or [loaded], [each.name for each in loaded.futures]
    peaks = [each.load_mw[stage].sum(axis=1).max() for each in cases]
    which = int(np.argmax(peaks)) if future is None else _place("future", future, names)
    kind, periods = "hour" if loaded.is_hourly else "block", loaded.blocks["name"].tolist()
    period = peak_block(cases[which], stage) if block is None else _place(kind, block, periods)
    point = OperatingPoint(lower(loaded, options), entering, stage, which, period)
    parts = [f"case {loaded.name}", f"year {point.snapshot.year}", f"{kind} {periods[period]}"]
    parts[1] += f" (the stage that stands for {year})" * (year != point.snapshot.year)
    parts += [f"future {point.future}" + " (which has the highest peak)" * (future is None)] * bool(names)
    about = f"{', '.join(parts)}; {_dispatch_words(options)}"
    write_snapshot(point.snapshot, point.dispatch(point.solved), Path(out), about, bool(point.solved.shed.any()))
    emit_warnings(_doubts(point))
    return about


def _place(kind: str, name: object, names: Sequence[str]) -> int:
    if str(name) not in names:
        hint = suggestion(name, names) if names else f"the case has no {kind}s"
        if kind == "hour":  # they are all alike, so the nearest in spelling is no help
            hint = f"the hours run from {shown(names[0])} to {shown(names[-1])}"
        raise InputError(f"unknown {kind} {shown(name)}; {hint}")
    return names.index(str(name))


def _dispatch_words(options: Options) -> str:
    features = ["losses"] * options.losses + ["preventive security"] * options.preventive
    features += ["no minimum outputs"] * options.ignore_min_output
    return "the least-cost dispatch" + f" with {listed(features)}" * bool(features)


def _doubts(point: OperatingPoint) -> Iterator[str]:
    solved, base, least = point.solved, point.problem.scale.base_mva, point.network.tolerance[0]
    if not solved.solvable[0]:
        yield "no flows fit the limits, whatever the dispatch, so the file's outputs are zero"
    if (surplus := np.abs(solved.surplus).sum()) >= least:
        yield f"the dispatch is out of balance by {surplus * base:,.5g} MW, which a power flow gives to the slack"
    if (shed := solved.shed.sum()) >= least and not point.problem.allows_shed:
        yield f"{shed * base:,.5g} MW of load cannot be served; in the file, units named 'shed at BUS' supply it"
