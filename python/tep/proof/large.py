"""A bound on a large grid: each year's linear program over all projects, with cuts added as they bind.

It is the first node of the exact method, with multipliers from a quicker source and outages found by the screen.
"""

from __future__ import annotations

import math

import numpy as np

from tep.arrays import FloatArray
from tep.engines.protocol import INTACT
from tep.model.feasibility import requirements_of
from tep.proof.duality import Scenario
from tep.proof.linked_network import LinkedNetwork
from tep.proof.master import Mixture
from tep.proof.year import YearTree
from tep.search.control import Control
from tep.search.fitness import Fitness

MOST_ROUNDS = 200  # for each year
STALLED_ROUNDS = 8
STALLED_RISE = 0.005  # of the bound above the floor
OUTAGES_AT_ONCE = 100
CUTS_A_ROUND = 40
SEARCHED_EVERY = 5  # rounds, for outages that have not failed before, while the others give cuts
STEADYING = 0.6  # priced dispatches are asked this far from the mixture towards the earlier ones
PRICED_A_ROUND = 24


def raise_year_bounds(fitness: Fitness, control: Control, trees: list[YearTree]) -> None:
    """Work on the year that has lately gained most, until none gains."""
    watched: set[int] = set()
    years = [_Year(fitness, tree, year, watched) for year, tree in enumerate(trees)][::-1]
    while waiting := [year for year in years if year.promise() > 0]:
        max(waiting, key=_Year.promise).add_cuts()
        control.raise_bound(min(sum(tree.root.bound for tree in trees), control.upper_bound))
        control.end_iteration()
        if control.bound == math.inf:
            return


class _Year:
    def __init__(self, fitness: Fitness, tree: YearTree, year: int, watched: set[int]) -> None:
        self._fitness, self._problem, self._tree, self._watched = fitness, fitness.problem, tree, watched
        self._year = year
        self._required, self._bounds = requirements_of(fitness.problem, year), [tree.root.bound]
        self._mixture: Mixture | None = tree.relax_root()
        self._centre: FloatArray | None = None
        self._rounds = self._next_watched = self._next_other = self._next_priced = 0

    def promise(self) -> float:
        """The rise in the bound in the last rounds, or 0 once it has stalled."""
        bounds = self._bounds
        if self._mixture is None or len(bounds) > MOST_ROUNDS:
            return 0.0
        if len(bounds) <= STALLED_ROUNDS:
            return 1e30 / len(bounds)
        rise = bounds[-1] - bounds[-1 - STALLED_ROUNDS]
        return rise * (rise > STALLED_RISE * (bounds[-1] - bounds[0]))

    def add_cuts(self) -> None:
        if (mixture := self._mixture) is None:
            return
        built = mixture.shares @ np.arange(mixture.shares.shape[1])
        self._centre = built if self._centre is None else STEADYING * self._centre + (1 - STEADYING) * built
        if priced := self._tree.separator.priced:
            network = self._network(self._centre)
            for _ in range(min(len(priced), PRICED_A_ROUND)):
                self._next_priced += 1
                self._cut(network, priced[self._next_priced % len(priced)], mixture)
        self._cut_failures(self._network(built), mixture)
        self._mixture = self._tree.relax_root()
        self._bounds.append(self._tree.root.bound)

    def _network(self, built: FloatArray) -> LinkedNetwork:
        return LinkedNetwork(self._problem, self._year, self._tree.dispatches.state(INTACT), built)

    def _cut(self, network: LinkedNetwork, scenario: Scenario, mixture: Mixture) -> bool:
        self._fitness.tick()
        return self._tree.separator.add(scenario, network.multipliers(scenario), mixture)

    def _cut_failures(self, network: LinkedNetwork, mixture: Mixture) -> None:
        """The intact network, then the outages that have failed before, then the others, until cuts are enough."""
        required, cuts = self._required, 0
        for condition in [*required.secure.tolist(), *required.intact.tolist()][:PRICED_A_ROUND]:
            cuts += self._cut(network, Scenario(condition, may_shed=required.may_shed), mixture)
        if cuts or not len(required.secure):
            return
        listed = network.listed
        is_watched, self._rounds = np.isin(listed, list(self._watched)), self._rounds + 1
        for condition in required.secure[:PRICED_A_ROUND].tolist():
            for state in np.roll(listed[is_watched], -self._next_watched).tolist():
                self._next_watched += 1
                cuts += self._cut(network, Scenario(condition, state), mixture)
                if cuts >= CUTS_A_ROUND:
                    return
            if cuts and self._rounds % SEARCHED_EVERY and self._rounds > SEARCHED_EVERY:
                continue
            others = np.roll(listed[~is_watched], -self._next_other)
            for start in range(0, len(others), OUTAGES_AT_ONCE):
                self._fitness.tick()
                self._next_other += OUTAGES_AT_ONCE
                for state in network.failing(condition, np.sort(others[start : start + OUTAGES_AT_ONCE])):
                    self._watched.update([state] * (state != INTACT))
                    cuts += self._cut(network, Scenario(condition, state), mixture)
                if cuts >= CUTS_A_ROUND:
                    return
