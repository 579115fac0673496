"""Cuts from capacity alone: the circuits around a set of buses must carry what either side lacks."""

from __future__ import annotations

import numpy as np

from tep.arrays import BoolArray, FloatArray
from tep.model.feasibility import requirements_of
from tep.model.problem import Problem
from tep.proof.counts import Counts
from tep.proof.cuts import NO_BLOCK, Cuts
from tep.proof.duality import FORGIVEN

SMALL_SETS = 3000
SET_CELLS = 3_000_000  # sets times corridors times levels
CONDITIONS = 4  # the heaviest of a year


class CutSets:
    """Links count as if all their poles were built, and a circuit that may be replaced as if it stayed."""

    def __init__(self, problem: Problem, stage: int) -> None:
        self._problem, self._network, projects = problem, problem.widest, problem.projects
        count, levels = self._network.corridor_count, np.arange(projects.most.max() + 1)
        self._lines = np.flatnonzero(projects.corridor < count)
        self._candidates, self._new = projects.corridor[self._lines], np.minimum(levels, projects.most[-1, :, None])
        self._existing, self._possible = projects.existing[stage, :count], Counts(projects, stage).circuits[:count]
        self._most_sets = min(SMALL_SETS, SET_CELLS // (self._possible.size + 1))
        self._injection = problem.network.unit_incidence()
        self.small = self._small_sets()

    def around(self, price: FloatArray) -> BoolArray:
        """Sets by buses: those above each of a few prices, and each such set with one bus moved in or out."""
        network, levels = self._network, np.unique(price.round(3))
        steps = np.argsort(-np.diff(levels), kind="stable")[:3]
        sets = price > (levels[steps] + levels[steps + 1])[:, None] / 2
        crossing = sets[:, network.from_bus] != sets[:, network.to_bus]
        border = np.zeros_like(sets)
        which, corridor = crossing.nonzero()
        border[which, network.from_bus[corridor]] = border[which, network.to_bus[corridor]] = True
        which, bus = border.nonzero()
        moved = sets[which]
        moved[np.arange(len(bus)), bus] ^= True
        return np.concatenate([sets, moved])[: self._most_sets]

    def cuts(self, sets: BoolArray, year: int) -> Cuts:
        """For each set that the existing circuits cannot serve in that year, the cut that says so."""
        network, requirements = self._network, requirements_of(self._problem, year)
        crossing = sets[:, network.from_bus] != sets[:, network.to_bus]
        after_outage = len(requirements.secure) > 0
        load = network.load - requirements.may_shed * network.sheddable
        low, high = network.flow_range(after_outage)
        lack = np.zeros(len(sets))
        for condition in (requirements.secure if after_outage else requirements.intact)[:CONDITIONS].tolist():
            least, most = network.unit_range(condition, after_outage)
            for side in (sets, ~sets):
                given = side @ self._injection
                lack = np.maximum(lack, side @ load[condition] - np.maximum(given * least, given * most).sum(1))
        # Losses only add to what a side lacks. A circuit that can carry more than any side lacks is enough alone.
        rating = np.maximum(np.maximum(-low, high), np.maximum(-network.flow_min, network.flow_max))
        rating = np.clip(rating, 0.0, lack.max(initial=0.0))
        need = lack - FORGIVEN * network.tolerance.max()
        circuits = self._possible
        if after_outage:
            # The largest listed circuit that exists may be lost; and if every circuit is listed, one is in service.
            lost = (crossing * rating * (circuits[:, 0] > network.exempt)).max(axis=1, initial=0.0)
            listed = np.where(network.exempt == 0, rating, 0.0)
            smallest = np.where(crossing & (circuits[:, -1] > 0), listed, np.inf).min(
                axis=1, initial=rating.max(initial=0.0)
            )
            need = np.where(need > 0, need + np.maximum(lost, smallest), need)
        need -= crossing @ (rating * self._existing)
        short = need > 0
        gain = np.zeros((short.sum(), *self._new.shape))
        gain[:, self._lines] = (crossing[short] * rating)[:, self._candidates, None] * self._new[self._lines]
        return Cuts(gain, need[short], np.full(len(gain), NO_BLOCK))

    def _small_sets(self) -> BoolArray:
        """Connected sets of buses, smallest first."""
        size = self._network.bus_count
        neighbours: list[set[int]] = [set() for _ in range(size)]
        for one, other in zip(self._network.from_bus.tolist(), self._network.to_bus.tolist(), strict=True):
            neighbours[one].add(other)
            neighbours[other].add(one)
        found = [frozenset([bus]) for bus in range(min(size, self._most_sets))]
        seen = set(found)
        for buses in found:
            if len(found) >= self._most_sets:
                break
            for bus in sorted({other for one in buses for other in neighbours[one]} - buses):
                if buses | {bus} not in seen:
                    seen.add(buses | {bus})
                    found.append(buses | {bus})
        sets = np.zeros((len(found), size), bool)
        for row, buses in zip(sets, found, strict=True):
            row[list(buses)] = True
        return sets
