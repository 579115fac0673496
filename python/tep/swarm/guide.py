"""Which corridors to reinforce, told from a dispatch's nodal prices and angles."""

from __future__ import annotations

import copy
from collections.abc import Set
from functools import lru_cache

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import Network, Solutions
from tep.islands import Topologies
from tep.model.problem import Problem

LONGEST_ROUTE = 4
MOST_ROUTES = 2000


class Guide:
    """A reinforcement is a route: a project for each circuit that it adds.

    Every project is a route. So is each chain of them through buses that have no load, unit or
    circuit of their own, because such a chain is of no use until it is whole. A chain comes in several
    strengths, with its weak links multiplied to match each stronger one.
    """

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        active = network.load.any(axis=0) | network.unit_incidence().any(axis=1)
        self._idle = np.asarray(~active)
        for ends in (network.from_bus, network.to_bus):
            self._idle[ends[problem.projects.existing[:, : len(ends)].all(axis=0)]] = False
        ample = np.abs(network.load).sum(axis=1).max() + 1.0
        rating = np.clip(np.maximum(network.flow_max, -network.flow_min), 1e-9, ample)
        projects, by_pole = problem.projects, _pole_ratings(network)
        rating = np.append(rating, np.clip(by_pole, 1e-9, ample))[projects.corridor]
        reactance, loss, shift = (
            np.append(values, 0 * by_pole)[projects.corridor]
            for values in (network.reactance, network.loss, network.shift)
        )
        found = [
            (start, end, links, counts)
            for start, end, links in _chains(problem, self._idle.tolist())
            for counts in _strengths(rating[links], projects.most[-1, links])
        ]
        self.routes = [tuple(np.repeat(links, counts).tolist()) for _, _, links, counts in found]
        self._start, self._end = (np.array([route[side] for route in found], np.int64) for side in (0, 1))
        figures = [
            (
                (reactance[links] / counts).sum(),
                (loss[links] / counts).sum() / 2,
                (rating[links] * counts).min(),
                shift[links[0]] * (len(links) == 1),
                projects.cost_musd[links] @ counts,
            )
            for _, _, links, counts in found
        ]
        reactance, self._half_loss, self._rating, self._shift, self.cost = np.reshape(figures, (-1, 5)).T.copy()
        self._susceptance = np.divide(1.0, reactance, out=np.zeros(len(found)), where=reactance != 0)
        self._is_link = np.array(
            [projects.corridor[links].max() >= network.corridor_count for _, _, links, _ in found], bool
        )
        self._network, self._has_links = network, bool(self._is_link.any())
        self._topologies = Topologies(network.bus_count, network.from_bus, network.to_bus)
        self._islands = lru_cache(max(16, 200_000 // (network.corridor_count + 1)))(self._find_islands)

    def restricted(self, projects: Set[int]) -> Guide:
        """With only the routes that start with one of these."""
        guide, kept = copy.copy(self), [index for index, route in enumerate(self.routes) if route[0] in projects]
        guide.routes = [self.routes[index] for index in kept]
        for name in ("_start", "_end", "_half_loss", "_rating", "_shift", "_susceptance", "_is_link", "cost"):
            setattr(guide, name, getattr(self, name)[kept])
        guide._islands = lru_cache(16)(guide._find_islands)
        return guide

    def gains(self, circuits: IntArray, solutions: Solutions) -> FloatArray:
        """Rows of `solutions` by routes: the fall in the dispatch's objective at the margin, times a whole circuit."""
        angle, price = solutions.angle, solutions.price
        sending, receiving = price.take(self._start, 1), price.take(self._end, 1)
        flow = (angle.take(self._start, 1) - angle.take(self._end, 1) - self._shift) * self._susceptance
        flow = np.minimum(np.maximum(flow, -self._rating), self._rating)
        gains: FloatArray = flow * (receiving - sending - (receiving + sending) * self._half_loss * flow)
        circuits = circuits[: self._network.corridor_count]
        live = circuits > 0
        if self._network.is_preventive:  # a bridge may carry nothing, so it is as good as none
            live &= ~(self._topologies.of(live).cut & (circuits == 1) & (self._network.exempt == 0))
        if self._has_links:
            gains = np.where(self._is_link, np.abs(receiving - sending) * self._rating, gains)
        islands = self._islands(live.tobytes())
        if islands is not None:
            joins, alive = islands
            gains = np.where(joins, np.abs(receiving - sending) * self._rating * alive, gains)
        return gains

    def _find_islands(self, live_bytes: bytes) -> tuple[BoolArray, BoolArray] | None:
        """By route: whether it joins two islands, and whether both hold a bus that is not idle."""
        topology = self._topologies.with_same_islands(np.frombuffer(live_bytes, bool))
        if len(topology.references) == 1:
            return None
        start, end = topology.island[self._start], topology.island[self._end]
        alive = np.bincount(topology.island, ~self._idle) > 0
        return start != end, alive[start] & alive[end]


def _pole_ratings(network: Network) -> FloatArray:
    if (poles := network.poles) is None:
        return np.zeros(0)
    ratings = np.zeros(len(poles.most))
    np.maximum.at(ratings, poles.link, np.maximum(network.unit_max[0], -network.unit_min[0])[poles.units])
    return np.asarray(ratings / poles.most)


def _strengths(rating: FloatArray, most: IntArray) -> list[tuple[int, ...]]:
    """Circuits in each link of a chain, for it to carry what each of its links can."""
    return sorted({tuple(np.minimum(np.ceil(level / rating), most).astype(int).tolist()) for level in rating})


def _chains(problem: Problem, idle: list[bool]) -> list[tuple[int, int, list[int]]]:
    """Each chain's two ends and its projects, shortest first."""
    projects = problem.projects
    onward: list[list[tuple[int, int]]] = [[] for _ in idle]
    routes: list[tuple[int, int, tuple[int, ...]]] = []
    for project, (start, end) in enumerate(zip(projects.from_bus.tolist(), projects.to_bus.tolist(), strict=True)):
        routes.append((start, end, (project,)))
        onward[start].append((end, project))
        onward[end].append((start, project))
    most = len(routes) + MOST_ROUTES
    chains: list[tuple[tuple[int, ...], tuple[int, ...]]] = [((bus,), ()) for bus in range(len(idle)) if not idle[bus]]
    for _ in range(LONGEST_ROUTE):
        longer = [
            ((*buses, bus), (*route, project))
            for buses, route in chains
            for bus, project in onward[buses[-1]]
            if bus not in buses
        ]
        routes += [(b[0], b[-1], route) for b, route in longer if len(route) > 1 and not idle[b[-1]] and b[0] < b[-1]]
        chains = [chain for chain in longer if idle[chain[0][-1]]][:MOST_ROUTES]
    return [(start, end, list(route)) for start, end, route in routes[:most]]
