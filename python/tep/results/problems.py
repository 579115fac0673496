"""Sentences that say why a plan is infeasible with every circuit in service."""

from __future__ import annotations

import numpy as np

from tep.arrays import FloatArray
from tep.engines.protocol import BASE_MVA, SHED_TOLERANCE
from tep.model.final_check import Evaluation

BUSES_NAMED = 4


def intact_problems(evaluation: Evaluation) -> list[str]:
    problem, sentences = evaluation.problem, []
    failures = [failure for failure in evaluation.failures if failure.state < 0]
    if not failures:
        return []
    buses = problem.case.buses["bus"].tolist()

    def amount(by_bus: FloatArray) -> tuple[str, str]:
        where = [str(buses[bus]) for bus in np.argsort(-by_bus, kind="stable") if by_bus[bus] > 0]
        more = f" and {len(where) - BUSES_NAMED} more" if len(where) > BUSES_NAMED else ""
        named = f"{'bus' if len(where) == 1 else 'buses'} {', '.join(where[:BUSES_NAMED])}{more}"
        return f"{round(by_bus.sum() * BASE_MVA, 3):,g} MW", named

    for failure in failures:
        when = (
            f"Year {problem.conditions.year(failure.condition)}, block {problem.conditions.period(failure.condition)}"
        )
        is_forced = problem.network.unit_min[failure.condition].max(initial=0.0) > 0
        advice = "; --ignore-min-output lets units run down to zero" if is_forced else ""
        surplus, draw = np.maximum(failure.surplus, 0.0), np.maximum(-failure.surplus, 0.0)
        found = []
        if not failure.solvable:
            found.append("no flows fit the limits, whatever the dispatch; check the phase shifts and angle limits")
        if surplus.sum() >= SHED_TOLERANCE / 4:
            found.append("a surplus of {} at {} cannot be absorbed".format(*amount(surplus)) + advice)
        if draw.sum() >= SHED_TOLERANCE / 4:
            found.append("{} that units or links must draw at {} cannot be supplied".format(*amount(draw)))
        if failure.shed.sum() >= SHED_TOLERANCE / 4 and (problem.options.security or not problem.allows_shed):
            found.append("{} of load at {} cannot be served".format(*amount(failure.shed)))
        sentences += [f"{when}: {text}." for text in found]
    return sentences
