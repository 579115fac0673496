"""A few hours that stand for all of an hourly study's, for the search and the bound.

Each cluster of hours is priced at its mean. Without losses a dispatch's cost is convex in load and availability, so
that is a lower bound, which splitting the cluster tightens. Feasibility is checked in some real, critical hours.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from tep.arrays import FloatArray, IntArray
from tep.model.problem import Problem

FIRST_CLUSTERS = 12
MOST_SAMPLED = 1500  # hours, for the direction along which a cluster is split
REFINEMENTS = 3


def extreme_conditions(problem: Problem, stage: int) -> IntArray:
    """In each future, the hours of most and least load, of least and most to spare, and of most forced output."""
    network, conditions = (
        problem.network,
        problem.conditions.of_stage(stage).reshape(len(problem.conditions.futures), -1),
    )
    load, is_generator = network.load[conditions].sum(axis=2), network.unit_source < 0
    spare, forced = (limit[conditions] @ is_generator - load for limit in (network.unit_max, network.unit_min))
    hours = [pick(table, axis=1) for table in (load, spare) for pick in (np.argmax, np.argmin)] + [
        forced.argmax(axis=1)
    ]
    return np.unique(np.take_along_axis(conditions, np.transpose(hours), 1))


class RepresentativeHours:
    """The same clusters serve every stage and future."""

    def __init__(self, problem: Problem) -> None:
        self._problem, network, hours = problem, problem.network, len(problem.conditions.periods)
        self.critical = [extreme_conditions(problem, stage) for stage in range(problem.stages)]
        at_bus = np.maximum(network.unit_incidence(), 0.0).T
        last = problem.conditions.of_stage(problem.stages - 1)
        self._data = _by_hour(
            np.hstack(
                (network.unit_max[last] @ at_bus - network.load[last], network.load[last].sum(axis=1, keepdims=True))
            ),
            hours,
        )
        self.clusters = [np.arange(hours)]
        while len(self.clusters) < FIRST_CLUSTERS:
            spread = np.array([len(cluster) * self._data[cluster].var(axis=0).sum() for cluster in self.clusters])
            if not self._split(int(spread.argmax()), self._data):
                break

    def problem(self) -> Problem:
        """Its periods are the clusters; the critical hours come after all the other conditions."""
        whole, sizes = self._problem, np.array([len(cluster) for cluster in self.clusters])
        critical, network = np.concatenate(self.critical), whole.network

        def reduced(table: FloatArray) -> FloatArray:
            return np.concatenate((self.means(table), table[critical]))

        names = tuple(f"cluster {number}" for number in range(1, len(sizes) + 1))
        conditions = replace(whole.conditions, periods=names, period_hours=1.0 * sizes, is_hourly=False)
        ends = conditions.count + np.cumsum([0, *map(len, self.critical)])
        return replace(
            whole,
            conditions=conditions,
            units=replace(whole.units, fixed_cost=self.means(whole.units.fixed_cost)),
            network=replace(
                network,
                load=reduced(network.load),
                unit_min=reduced(network.unit_min),
                unit_max=reduced(network.unit_max),
                shed_tolerance=reduced(network.tolerance),
            ),
            critical=tuple(np.arange(*pair) for pair in pairwise(ends)),
        )

    def means(self, table: FloatArray) -> FloatArray:
        """A table by condition of the whole study, as one by condition of the clusters."""
        sizes = np.array([len(cluster) for cluster in self.clusters])
        mean = sparse.csr_array(
            ((1 / sizes).repeat(sizes), np.concatenate(self.clusters), np.append(0, sizes.cumsum()))
        )
        parts = table.reshape(-1, sizes.sum(), *table.shape[1:])
        # About the first hour, so that what never varies stays exactly as it is.
        return np.concatenate([part[0] + mean @ (part - part[0]) for part in parts])

    def add_critical(self, conditions: list[int]) -> bool:
        """False if all of them were critical already."""
        before = sum(map(len, self.critical))
        for condition in conditions:
            stage = self._problem.conditions.stage(condition)
            self.critical[stage] = np.union1d(self.critical[stage], [condition])
        return sum(map(len, self.critical)) > before

    def refine(self, understated: FloatArray, price: FloatArray, count: int) -> bool:
        """Split clusters until there are `count`, the most understated first; false if none can be.

        Hours with the same prices lose nothing at their mean, so it is by `price`, conditions by buses, that they part.
        """
        prices, waiting, before = (
            _by_hour(price, len(self._data)),
            np.maximum(understated, 0.0).tolist(),
            len(self.clusters),
        )
        while len(self.clusters) < count and max(waiting) > 0:
            place = int(np.argmax(waiting))
            is_split = self._split(place, prices) or self._split(place, self._data)
            waiting[place] *= is_split / 4
            waiting += [waiting[place]] * is_split
        return len(self.clusters) > before

    def _split(self, place: int, features: FloatArray) -> bool:
        """By two-means, from a cut across the direction in which the hours differ most."""
        cluster = self.clusters[place]
        points = features[cluster] - features[cluster].mean(axis=0)
        if len(cluster) < 2 or np.ptp(points, axis=0).max(initial=0.0) <= 1e-9 * np.abs(features[cluster]).max(
            initial=0.0
        ):
            return False
        sample = np.vstack((points[:: 1 + len(points) // MOST_SAMPLED], points[np.abs(points).sum(axis=1).argmax()]))
        side = points @ np.linalg.svd(sample, full_matrices=False)[2][0] > 0
        for _ in range(REFINEMENTS):
            if side.all() or not side.any():
                return False
            halves = [cluster[~side], cluster[side]]
            one, other = points[~side].mean(axis=0), points[side].mean(axis=0)
            side = (points - (one + other) / 2) @ (other - one) > 0
        self.clusters[place] = halves[0]
        self.clusters.append(halves[1])
        return True


def _by_hour(table: FloatArray, hours: int) -> FloatArray:
    """A row for each hour, with the columns that vary of every stage and future side by side."""
    wide = np.hstack(list(table.reshape(-1, hours, table.shape[1])))
    return wide[:, np.ptp(wide, axis=0) > 0]
