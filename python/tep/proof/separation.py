"""Find the cuts that a year's mixture violates, asking most often the scenarios that gave one lately."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tep.arrays import BoolArray
from tep.model.feasibility import requirements_of
from tep.proof.cuts import NO_BLOCK, Cuts, round_cuts, tighten
from tep.proof.dispatches import Dispatches
from tep.proof.duality import Multipliers, Scenario
from tep.proof.master import Master, Mixture

NUDGE = 1e-5  # of each candidate's top level: picks, among equally good multipliers, those that make a strong cut
LONGEST_REST = 256  # rounds
MOST_ASKED = 6  # unpriced scenarios in one round
LEAST_ASKED = 1  # it falls to this while they give no cuts
MOST_HELD = 12


@dataclass
class _Turn:
    due: int = 0  # the round in which a scenario is next asked
    rest: int = 0


class Separator:
    """Costs are in units of `unit` million dollars."""

    def __init__(self, dispatches: Dispatches, year: int, master: Master, allowed: BoolArray, unit: float) -> None:
        self._dispatches, self._year, self._master, self._allowed = dispatches, year, master, allowed
        problem = dispatches.problem
        self._unit, required = unit, requirements_of(problem, year)
        self._nudge = NUDGE * (allowed.cumsum(axis=1) == allowed.sum(axis=1)[:, None]) * allowed
        self._round, self._asked = 0, MOST_ASKED
        priced = problem.conditions.of_stage(year).tolist() if problem.counts_operation else []
        most = problem.projects.most_in_service(year)
        listed, held = problem.network.listed(most).tolist(), problem.network.held(most).tolist()
        secure, self._may_shed = required.secure.tolist(), required.may_shed
        self.priced = [Scenario(condition, priced=True, may_shed=problem.allows_shed) for condition in priced]
        self._required = [Scenario(each, may_shed=self._may_shed) for each in [*secure, *required.intact.tolist()]]
        self._required += [Scenario(condition, outage) for condition in secure for outage in listed]
        self._required += [Scenario(condition, held=(outage,)) for condition in secure for outage in held]
        self._turns = {scenario: _Turn() for scenario in self.priced + self._required}
        master.keep(tighten(dispatches.cutsets.cuts(dispatches.cutsets.small, year), allowed))
        unbuilt = np.zeros((len(problem.projects.choices), *allowed.shape))
        for gain, rivals in zip(unbuilt, problem.projects.choices, strict=True):
            gain[rivals, 0] = 1.0
        master.keep(Cuts(unbuilt, unbuilt.sum(axis=(1, 2)) - 1, np.full(len(unbuilt), NO_BLOCK)))

    def separate(self, mixture: Mixture, every_block: bool = False) -> bool:
        """Add violated cuts to the master; false if none was found."""
        self._round += 1
        priced = [self._take_turn(each, mixture) for each in self.priced if every_block or self._is_due(each)]
        due = sorted(filter(self._is_due, self._required), key=lambda each: self._turns[each].rest)
        failed = any(self._take_turn(scenario, mixture) for scenario in due[: self._asked])
        self._asked = MOST_ASKED if failed else max(self._asked // 2, LEAST_ASKED)
        return failed or any(priced)

    def hold(self, block: int, outages: list[int]) -> None:
        """Let a block's cost answer for these outages too, in place of those that it has held longest."""
        before = self.priced[block]
        if set(outages[:MOST_HELD]) - set(before.held):
            self.priced[block] = replace(before, held=tuple(dict.fromkeys((*outages, *before.held)))[:MOST_HELD])
            self._turns[self.priced[block]] = _Turn()

    def explain(self, failure: tuple[int, int], held: list[int], mixture: Mixture) -> None:
        """Cut off a network by the condition, state and held outages in which the engine found it to fail."""
        scenario = Scenario(*failure, may_shed=self._may_shed, held=tuple(held[:MOST_HELD]))
        if scenario not in self._turns:
            self._required.append(scenario)
        self._turns[scenario], self._asked = _Turn(), MOST_ASKED
        self._ask(scenario, mixture)

    def sharpen(self, mixture: Mixture) -> bool:
        """Add roundings of the cuts that hold the mixture in place."""
        return self._add_rounded(self._master.cuts(mixture.binding), mixture)

    def _is_due(self, scenario: Scenario) -> bool:
        return self._turns[scenario].due <= self._round

    def _take_turn(self, scenario: Scenario, mixture: Mixture) -> bool:
        turn, found = self._turns[scenario], self._ask(scenario, mixture)
        turn.rest = turn.rest // 4 if found else min(2 * turn.rest + 1, LONGEST_REST)
        turn.due = self._round + turn.rest
        return found

    def _add_rounded(self, cuts: Cuts, mixture: Mixture) -> bool:
        return len(cuts) > 0 and self._master.add_violated(round_cuts(cuts, mixture.shares, self._allowed), mixture)

    def _ask(self, scenario: Scenario, mixture: Mixture) -> bool:
        known = self._dispatches.recall(scenario, mixture.shares, self._unit)
        if known is not None and self._master.add_violated(tighten(known, self._allowed), mixture):
            return True
        return self.add(scenario, self._dispatches.multipliers(scenario, mixture.shares + self._nudge), mixture)

    def add(self, scenario: Scenario, multipliers: Multipliers | None, mixture: Mixture) -> bool:
        """Add the cut that these multipliers give, if the mixture violates it."""
        if multipliers is None or not any(each.any() for each in multipliers):
            return False
        if not self._master.add_violated(
            tighten(self._dispatches.cut(scenario, multipliers, mixture.shares, self._unit), self._allowed), mixture
        ):
            return False
        if not scenario.priced:
            cutsets = self._dispatches.cutsets
            self._add_rounded(tighten(cutsets.cuts(cutsets.around(multipliers[0]), self._year), self._allowed), mixture)
        return True
