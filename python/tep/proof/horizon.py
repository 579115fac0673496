"""Tie the years together: where their cheapest networks take a circuit out again, branch on when it is built."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tep.arrays import BoolArray, FloatArray
from tep.options import DEFAULT_GAP
from tep.proof.box import Box, Levels
from tep.proof.dispatches import Dispatches
from tep.proof.large import raise_year_bounds
from tep.proof.meter import Meter
from tep.proof.query import Query
from tep.proof.transfers import find_transfers
from tep.proof.year import YearTree
from tep.search.control import Control, TimeUp
from tep.search.encoding import Plan
from tep.search.fitness import Fitness
from tep.search.timing import Pool

GAP = 0.9  # of the gap asked for: a branch this near to the best plan is closed
YEARS_GAP = 0.3  # a year's network is its cheapest when within its share of this
LEAST_GAP = 1e-12  # million dollars
KEPT_QUERIES = 400
COMPARED = 8  # ways to divide a branch
NEAR_YEARS = 1
STEP_WORK = 10_000  # for each year


@dataclass
class _Branch:
    """By year: a region, a bound on it, and its cheapest network once that is known."""

    regions: list[Box]
    bounds: list[float]
    networks: list[int | None]
    refund: float = 0.0  # the least by which the transfers understate any plan in these regions

    @property
    def bound(self) -> float:
        return sum(self.bounds) + self.refund


class Horizon:
    def __init__(self, fitness: Fitness, control: Control, meter: Meter) -> None:
        self._fitness, self._control, self._meter, self._encoding = fitness, control, meter, fitness.encoding
        eras, years = fitness.problem.projects.eras, range(fitness.problem.stages)
        dispatches = {era: Dispatches(fitness.problem, meter, era) for era in set(eras)}
        self._asked_gap = self._gap = fitness.problem.options.gap or DEFAULT_GAP
        trees: list[YearTree] = []
        for year in years:
            control.tick()
            trees.append(YearTree(fitness, dispatches[eras[year]], year, meter))
        self._pool = Pool(self._encoding)
        self._trees, self._wants_transfers = trees, len(trees) > 1
        self._query = lru_cache(KEPT_QUERIES)(lambda year, region: Query(trees[year], region))
        self._begin(np.zeros((len(years) - 1, self._encoding.width)))

    def take_best_plan(self) -> None:
        if self._control.best is not None:
            self._offer(self._control.best)
        self._replace([])

    def bound_by_year(self) -> None:
        """Raise the bound as far as each year's linear program goes. On a large grid, call this before any `step`."""
        raise_year_bounds(self._fitness, self._control, self._trees)
        self._root.bounds = [tree.root.bound for tree in self._trees]
        self._open.clear()
        self._replace([self._root])

    def overstatement(self) -> float:
        """What to take off the bound because the engine's dispatches may be only local optima."""
        bounds = self._root.bounds
        room = max(self._control.bound - sum(bounds), 0.0) if math.isfinite(self._control.bound) else 0.0
        return sum(tree.overstatement(bound + room) for tree, bound in zip(self._trees, bounds, strict=True))

    def is_closed(self) -> bool:
        """Whether the best plan is proved, or that there is none."""
        if not self._open or self._open[0][0] < self._cutoff():
            return not self._open
        upper = self._control.upper_bound
        # What will come off the bound must fit within the gap too, if it can.
        room = self._asked_gap * abs(upper) - self.overstatement()
        if 0 < room < upper - self._open[0][0] and room < self._gap * abs(upper):
            self._gap = room / abs(upper)
            return False
        return True

    def step(self) -> None:
        """Work on the branch with the lowest bound."""
        self._meter.add(STEP_WORK * len(self._trees))
        tried = zip(self._effort, self._root.networks, strict=True)
        if self._wants_transfers and all(effort or network is not None for effort, network in tried):
            # Finding them takes a while, so it waits until every year has given a first bound.
            self._wants_transfers = False
            transfers = find_transfers(self._trees, Levels(self._fitness.problem, self._encoding), self._meter)
            if transfers.any():
                self._begin(transfers)
            return
        branch = heapq.heappop(self._open)[2]
        try:
            parts = self._advance(branch) if None in branch.networks else self._divide(branch)
        except TimeUp:  # raised only between solves, so what the trees have reached is sound
            self._refresh(branch)
            self._replace([branch])
            raise
        self._replace(parts)

    def _begin(self, transfers: FloatArray) -> None:
        """Start from a single branch and new trees."""
        self._refund = np.pad(transfers, ((1, 1), (0, 0)))  # by a circuit's entry year; the last row is for never
        for tree, surcharge in zip(self._trees, np.diff(self._refund, axis=0), strict=True):
            tree.restart(surcharge)
        self._query.cache_clear()
        self._effort = [0.0 for _ in self._trees]
        roots = [tree.root for tree in self._trees]
        self._root = _Branch([root.box for root in roots], [root.bound for root in roots], [None for _ in roots])
        self._open: list[tuple[float, int, _Branch]] = []
        self._pushed = 0
        self._replace([self._root])

    def _least_refunds(self, regions: list[Box]) -> FloatArray:
        """By column, the least over the entry years that the regions leave open."""
        absent = self._encoding.bits([0, *(region.low for region in regions)])
        present = self._encoding.bits([*(region.high for region in regions), (1 << self._encoding.width) - 1])
        return np.asarray(np.where(present & ~absent, self._refund, np.inf).min(axis=0))

    def _cutoff(self) -> float:
        upper = self._control.upper_bound
        return upper - max(GAP * self._gap * abs(upper), LEAST_GAP) if upper < math.inf else upper

    def _tolerance(self) -> float:
        upper = self._control.upper_bound
        size = abs(upper if upper < math.inf else sum(self._root.bounds))
        return max(YEARS_GAP * self._gap * size, LEAST_GAP / 2) / len(self._trees)

    def _replace(self, parts: list[_Branch]) -> None:
        """Put these in place of the branch that was taken out, and report the bound."""
        upper = self._control.upper_bound
        for branch in parts:
            if branch.bound < upper:
                self._pushed -= 1
                heapq.heappush(self._open, (branch.bound, self._pushed, branch))
        self._control.raise_bound(min(self._open[0][0], upper) if self._open else upper)

    def _refresh(self, branch: _Branch) -> None:
        """Take in what the trees have learnt about the years that are still open."""
        tolerance = self._tolerance()
        for year, region in enumerate(branch.regions):
            if branch.networks[year] is None:
                query = self._query(year, region)
                branch.bounds[year] = max(branch.bounds[year], query.bound())
                if query.value <= branch.bounds[year] + tolerance:
                    branch.networks[year] = query.network

    def _advance(self, branch: _Branch) -> list[_Branch]:
        """One dive, in the year that has most to gain for the work that it has had."""
        total, upper, tolerance = branch.bound, self._control.upper_bound, self._tolerance()
        self._refresh(branch)
        waiting = [year for year, network in enumerate(branch.networks) if network is None]
        if not waiting or branch.bound > total:
            return [branch]

        def promise(year: int) -> tuple[float, float]:
            room = self._query(year, branch.regions[year]).value - branch.bounds[year]
            return room / (1 + self._effort[year]), -self._effort[year]

        year = max(waiting, key=promise)
        tree, query, work = self._trees[year], self._query(year, branch.regions[year]), self._meter.work
        tree.ceiling = upper - sum(self._root.bounds) + self._root.bounds[year]
        known = query.network
        # The dive aims a little beyond what is needed, so that rounding cannot leave it just short for ever.
        query.advance(self._cutoff() - total + branch.bounds[year] + 0.01 * tolerance, 0.99 * tolerance)
        self._effort[year] += self._meter.work - work
        self._refresh(branch)
        if query.network is not None and query.network != known:
            self._graft(year, query.network)
        return [branch]

    def _graft(self, year: int, network: int) -> None:
        """Try the best plan, or else the largest, bent to pass through this network; then a splice of those valued."""
        plan = self._control.best or self._encoding.fullest
        bent = (*(held & network for held in plan[:year]), network, *(held | network for held in plan[year + 1 :]))
        if sum(self._fitness.floor(*each) for each in enumerate(bent)) < self._control.upper_bound:
            self._offer(bent)
        for each, tree in enumerate(self._trees):
            # A network that suits one year often suits the next ones too.
            if abs(each - year) <= NEAR_YEARS and not network & ~self._encoding.everything[each]:
                tree.value(network)
            for _, valued in tree.found:
                self._pool.keep(each, valued, tree.value(valued), tree.value(valued))
        if (spliced := self._pool.best_path()) is not None:
            self._offer(spliced)

    def _offer(self, plan: Plan) -> None:
        objective = 0.0
        for tree, network in zip(self._trees, plan, strict=True):
            objective += tree.value(network)
            if objective == math.inf:
                return
        self._control.offer(plan, objective)

    def _divide(self, branch: _Branch) -> list[_Branch]:
        """Split a branch whose years are all solved, on a circuit that is taken out again or charged too little."""
        networks = tuple(network or 0 for network in branch.networks)
        built = self._encoding.bits(networks)
        splits = self._removals(built)
        if not splits:
            self._offer(networks)
        splits += self._undercharges(built, branch.regions)
        if not splits:
            branch.networks = [None for _ in networks]  # they may have been solved to a wider tolerance than holds now
            return [branch]
        ways = [[self._side(branch, *split, side) for side in (0, 1)] for split in splits]
        upper, total, least = self._control.upper_bound, branch.bound, self._tolerance()
        return max(ways, key=lambda parts: math.prod(min(part.bound, upper) - total + least for part in parts))

    def _removals(self, built: BoolArray) -> list[tuple[int, int]]:
        """Years and columns to split on, at which a circuit has been in service and will be out of it."""
        problem = self._fitness.problem
        year, column = (np.logical_or.accumulate(built) & np.logical_or.accumulate(~built[::-1])[::-1]).nonzero()
        cost = np.outer(problem.carrying + 1e-6, problem.projects.cost_musd[self._encoding.project] + 1e-9)
        cost += np.abs(np.diff(self._refund, axis=0))
        removed, added = np.cumsum(cost * built, axis=0), np.cumsum((cost * ~built)[::-1], axis=0)[::-1]
        order = np.argsort(-(removed * added)[year, column], kind="stable")[:COMPARED]
        return list(zip(year[order].tolist(), column[order].tolist(), strict=True))

    def _undercharges(self, built: BoolArray, regions: list[Box]) -> list[tuple[int, int]]:
        """Those on either side of an entry whose refund the branch's bound does not yet hold."""
        entry, stays = len(built) - built.sum(axis=0), (built[:-1] <= built[1:]).all(axis=0)
        owed = stays * (self._refund[entry, np.arange(len(entry))] - self._least_refunds(regions))
        if owed.sum() <= self._tolerance():
            return []
        return [
            (year, column)
            for column in np.argsort(-owed, kind="stable")[: min(COMPARED // 2, (owed > 0).sum())].tolist()
            for year in (int(entry[column]) - 1, int(entry[column]))
            if (regions[year].high & ~regions[year].low) >> column & 1
        ]

    def _side(self, branch: _Branch, year: int, column: int, built: int) -> _Branch:
        """The part in which the circuit is in service from this year on, or is not in service up to this year."""
        part = _Branch(list(branch.regions), list(branch.bounds), list(branch.networks))
        for other in range(year, len(self._trees)) if built else range(year + 1):
            part.regions[other] = part.regions[other].side(self._encoding, column, built)
            if not part.regions[other].holds(part.networks[other] or 0):
                part.networks[other] = None
        part.refund = float(self._least_refunds(part.regions).sum())
        self._refresh(part)
        return part
