"""Sentences that say why a plan fails: which buses are short, and which limits bind."""

from __future__ import annotations

from tep.arrays import IntArray
from tep.model.failures import Failure
from tep.model.final_check import Evaluation
from tep.model.problem import Problem
from tep.words import listed

MOST_NAMED = 4


def intact_problems(evaluation: Evaluation) -> list[str]:
    conditions, causes = evaluation.problem.conditions, Causes(evaluation.problem)
    kind = "at" if conditions.is_hourly else "block"
    failures = [failure for failure in evaluation.failures if failure.state < 0]
    return [
        f"Year {conditions.year(each.condition)}, {kind} {conditions.when(each.condition)}"
        + f" (the worst of {each.hours:,} hours that fail)" * (each.hours > 1)
        + f": {causes.of(each)}."
        for each in failures
    ]


class Causes:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._buses = problem, problem.case.buses["bus"].tolist()
        self._owners = problem.units.owners["name"].tolist()

    def of(self, failure: Failure) -> str:
        if not failure.solvable:
            return "no flows fit the limits, whatever the dispatch; check the phase shifts and angle limits"
        problem, least = self._problem, self._problem.network.tolerance[failure.condition] / 4
        short, over, harms = self._at(failure.short_buses), self._at(failure.surplus_buses), []
        if failure.surplus >= least:
            harms.append(f"a surplus of {self._mw(failure.surplus)} at {over} cannot be absorbed")
        if failure.unmet >= least:
            harms.append(
                f"{self._mw(failure.unmet)} that shunts, units or links must draw at {short} cannot be supplied"
            )
        if failure.shed >= least and (problem.options.security or not problem.allows_shed):
            harms.append(f"{self._mw(failure.shed)} of load at {short} cannot be served")
        is_forced = failure.state < 0 and problem.network.unit_min[failure.condition].max(initial=0.0) > 0
        advice = ["--ignore-min-output lets units run down to zero"] * bool(is_forced and failure.surplus >= least)
        if failure.state < 0 or not problem.network.preventive[failure.state]:
            return "; ".join([" and ".join(harms), *self._limits(failure), *advice])
        held = "with one dispatch for this outage and others" if failure.is_joint else "with no redispatch"
        if failure.splits:
            advice.append(
                "the outage splits the grid, and no unchanged dispatch survives that unless each part balances alone"
            )
            is_radial = (
                failure.state < problem.network.corridor_count and problem.projects.existing[0, failure.state] == 1
            )
            advice += ["--exempt-radial leaves existing bridges out"] * bool(
                is_radial and not problem.options.exempt_radial
            )
        return "; ".join([f"{held}, {' and '.join(harms)}", *self._limits(failure), *advice])

    def _limits(self, failure: Failure) -> list[str]:
        full = [f"corridor {self._problem.network.corridor_names[k]}" for k in failure.full_corridors.tolist()]
        if len(failure.full_links):
            owners = self._problem.units.shares[:, failure.full_links].nonzero()[0].tolist()
            full += [f"link {self._owners[owner]}" for owner in dict.fromkeys(owners)]
        limits = [f"{listed(full, MOST_NAMED)} {'is at its' if len(full) == 1 else 'are at their'} limit"] * bool(full)
        limits += ["no circuit in service leads from there to a unit"] * failure.is_cut_off
        return limits + ["every unit within reach is at its maximum"] * failure.lacks_capacity

    def _mw(self, power: float) -> str:
        return f"{float(f'{power * self._problem.scale.base_mva:.5g}'):,g} MW"

    def _at(self, buses: IntArray) -> str:
        return f"{'bus' if len(buses) == 1 else 'buses'} {listed([self._buses[bus] for bus in buses], MOST_NAMED)}"
