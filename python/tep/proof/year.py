"""Branch and cut for one year at its carrying cost. The tree is kept, and grows wherever it is asked about."""

from __future__ import annotations

import math

import numpy as np

from tep.arrays import BoolArray, FloatArray
from tep.engines.protocol import INTACT
from tep.model.burning import burning_gain
from tep.model.held import Explainer
from tep.proof.box import Box, Levels, Node
from tep.proof.branching import Pseudocosts
from tep.proof.cuts import NO_BLOCK, Cuts
from tep.proof.dispatches import Dispatches
from tep.proof.master import Master, Mixture
from tep.proof.meter import Meter
from tep.proof.separation import Separator
from tep.search.fitness import Fitness

WHOLE = 1e-5  # a share this near to 0 or 1 is whole
ROOT_ROUNDS = 60  # of new cuts
NODE_ROUNDS = 1
NODE_VISITS = 4  # networks valued before a node is split
POOL_ROUNDS = 30
ROUNDINGS = 4
STALLED_ROUNDS = 5
VALUATION_WORK = 10_000  # for each bus
# These are in the master's unit, in which a usual circuit costs at most 10.
STALLED_RISE = 0.01
GREATEST_RISE = 100.0  # that a branch is credited with
SLACK = 2e-2


class YearTree:
    """`found` lists the feasible networks valued so far. Networks dearer than `ceiling` may be lost.

    Both, and the nodes' bounds, include the surcharges of the last `restart`.
    """

    def __init__(self, fitness: Fitness, dispatches: Dispatches, year: int, meter: Meter) -> None:
        self._fitness, self._encoding, self._year, self._meter = fitness, fitness.encoding, year, meter
        self.dispatches, self._explainer = dispatches, Explainer(fitness.problem.network)
        problem, self._floor = fitness.problem, fitness.operation_floor[year]
        self.whole = Box(0, self._encoding.everything[year])
        self.root = Node(self.whole, self._floor)
        self._surcharge = np.zeros(self._encoding.width)
        self.found: list[tuple[float, int]] = []
        self.ceiling = math.inf
        self._values: dict[int, float] = {}
        self._gains: dict[int, float] = {}
        self._levels, self._pseudocosts = Levels(problem, self._encoding), Pseudocosts(self._encoding.width)
        cost = self.cost = problem.carrying[year] * self._levels.cost
        usual = float(np.median(cost[cost[:, 1] > 0, 1])) if cost.any() else 0.0
        self.unit = max(usual / 10, abs(self._floor) / 1000) or 1.0
        slack = SLACK * max(abs(self._floor) / 1000 / self.unit, 0.01)
        self.master = Master(cost / self.unit, problem.conditions.per_stage * problem.counts_operation, slack, meter)
        self.separator = Separator(dispatches, year, self.master, self._levels.table(self.whole), self.unit)

    def value(self, network: int) -> float:
        """The engine's word on a network, which the bounds then no longer have to cover."""
        if network not in self._values:
            self._meter.add(VALUATION_WORK * self._fitness.problem.network.bus_count)
            fitness, year = self._fitness, self._year
            # A refusal may have been inferred from a lighter year, which with losses is no proof.
            is_feasible = fitness.admits(year, network) or fitness.failure(year, network) is None
            value = self._values[network] = fitness.cost(year, network) if is_feasible else math.inf
            if value < math.inf:
                self.found.append(self._charged(network))
                if fitness.problem.network.loss.any() and fitness.problem.counts_operation:
                    dispatch = fitness.dispatches(year, network)
                    gain = burning_gain(fitness.problem, year, fitness.circuits(year, network), dispatch)
                    self._gains[network] = min(gain, value - fitness.floor(year, network))
        return self._values[network]

    def overstatement(self, ceiling: float) -> float:
        """The most by which a network's true cost is below both `ceiling` and the engine's word on it."""
        shortfalls = (self._gains.get(network, 0.0) - max(value - ceiling, 0.0) for value, network in self.found)
        return max(0.0, max(shortfalls, default=0.0))

    def restart(self, surcharge: FloatArray) -> None:
        """Begin a new tree, with this added to the cost of each of `Encoding`'s columns. The cuts are kept."""
        cost = self.cost + self._levels.summed(surcharge)
        self.master.set_cost(cost / self.unit)
        self.root = Node(self.whole, self._floor + float(cost.min(axis=1).sum()))
        self._surcharge, self.ceiling = surcharge, math.inf
        self.found = [self._charged(network) for _, network in self.found]

    def relax_root(self) -> Mixture | None:
        """Solve the master on the whole year with the cuts at hand and their roundings, and lift the root's bound."""
        table = self._levels.table(self.whole)
        for count in range(POOL_ROUNDS):
            bound, mixture = self._solve(table)
            self.root.lift(bound)
            if mixture is None or not (
                self.master.add_from_pool(mixture) or (count < ROUNDINGS and self.separator.sharpen(mixture))
            ):
                break
        return mixture

    def expand(self, node: Node, region: Box, limit: float) -> None:
        """Raise a leaf's bound to `limit`, or else split it; along the edge of `region` if its optimum is beyond."""
        if node.box.low == node.box.high:
            self.value(node.box.low)
            node.lift(math.inf)
            return
        bound, mixture = self._relax(node, region, limit)
        if node.bound >= limit:
            return
        if mixture is None:
            self._split(node, (node.box.high & ~node.box.low).bit_length() - 1)
            return
        if self.ceiling < math.inf:
            node.box = self._levels.box(self.unit * mixture.extra <= max(self.ceiling - bound, 0.0))
        if node.box.low != node.box.high:
            column = self._choose(node.box, region, mixture, bound, limit)
            self._split(node, column)
            share = float(self._levels.built(mixture.shares)[column])
            for side, child in enumerate(node.children):
                extra = np.where(self._levels.table(child.box), mixture.extra, np.inf).min(axis=1).sum()
                child.origin = column, side, abs(side - share), bound
                child.lift(bound + self.unit * float(extra))

    def _charged(self, network: int) -> tuple[float, int]:
        return self._values[network] + float(self._surcharge @ self._encoding.bits([network])[0]), network

    def _relax(self, node: Node, region: Box, limit: float) -> tuple[float, Mixture | None]:
        """Solve the master on the node's box, adding cuts for as long as that pays."""
        table, outside = self._levels.table(node.box), ~self._levels.table(region)
        rounds, visits = (ROOT_ROUNDS, ROOT_ROUNDS) if node.parent is None else (NODE_ROUNDS, NODE_VISITS)
        bounds: list[float] = []
        while True:
            for _ in range(POOL_ROUNDS):
                bound, mixture = self._solve(table)
                node.lift(bound)
                if mixture is None or bound >= limit or not self.master.add_from_pool(mixture):
                    break
            if node.origin is not None:
                column, side, moved, before = node.origin
                self._pseudocosts.record(column, side, moved, self._rise(before, min(bound, limit)))
                node.origin = None
            if mixture is None or node.bound >= limit or mixture.shares[outside].sum() > WHOLE:
                return bound, mixture
            if mixture.shares.max(axis=1).min() > 1 - WHOLE:
                visits -= 1
                go_on = self._visit(mixture) and visits > 0
            else:
                bounds.append(bound)
                stalled = len(bounds) > STALLED_ROUNDS and self._rise(bounds[-1 - STALLED_ROUNDS], bound) < STALLED_RISE
                go_on = len(bounds) <= rounds and not stalled
                go_on = go_on and self.separator.separate(mixture) | self.separator.sharpen(mixture)
            if not go_on:
                return bound, mixture

    def _visit(self, mixture: Mixture) -> bool:
        """Value the network that the mixture has become, and cut it off; false if it cannot be."""
        levels = mixture.shares.argmax(axis=1)
        network = self._levels.network(levels)
        fitness, holds, circuits = (
            self._fitness,
            self._fitness.problem.network.holds,
            self._fitness.circuits(self._year, network),
        )
        if self.value(network) < math.inf:
            for block in range(len(self.separator.priced) * holds):
                solved = fitness.dispatches(self._year, network)[np.array([block])]
                self.separator.hold(block, list(self._explainer.binding(circuits, solved)))
            self.separator.separate(mixture, every_block=True)
        elif (failure := fitness.failure(self._year, network)) is not None:
            held = []
            if holds and failure[1] == INTACT:
                held = list(
                    self._explainer.binding(circuits, fitness.engine.solve(circuits[None], *np.array(failure)[:, None]))
                )
            self.separator.explain(failure, held, mixture)
        differs = 1.0 * (levels[:, None] != np.arange(mixture.shares.shape[1]))
        return self.master.add_violated(Cuts(differs[None], np.ones(1), np.array([NO_BLOCK])), mixture)

    def _choose(self, box: Box, region: Box, mixture: Mixture, bound: float, limit: float) -> int:
        """The column to branch on."""
        share = self._levels.built(mixture.shares)
        free, required, allowed = self._encoding.bits([box.high & ~box.low, region.low, region.high])
        astray = free * np.maximum(required * (1 - share), ~allowed * share)
        if astray.max() > WHOLE:
            return int(astray.argmax())
        partial = (free & (share > WHOLE) & (share < 1 - WHOLE)).nonzero()[0]
        if not len(partial):
            return int((free * (1 + share)).argmax())

        def try_out(column: int, side: int) -> float:
            tried, _ = self._solve(self._levels.table(box.side(self._encoding, column, side)))
            return self._rise(bound, min(tried, limit))

        return self._pseudocosts.choose(partial, share[partial], try_out)

    def _split(self, node: Node, column: int) -> None:
        node.children = tuple(Node(node.box.side(self._encoding, column, side), node.bound, node) for side in (0, 1))

    def _solve(self, table: BoolArray) -> tuple[float, Mixture | None]:
        bound, mixture = self.master.solve(table)
        return self._floor + self.unit * bound, mixture

    def _rise(self, before: float, after: float) -> float:
        return min(max((after - before) / self.unit, 0.0), GREATEST_RISE)
