"""Which projects are worth a look on a large grid, and which of them, and of the outages, act on one another."""

from __future__ import annotations

from collections.abc import Set
from functools import lru_cache

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import Solutions
from tep.engines.python.power_flow import Factor, Grid, NumericalError, UpdatedFactor
from tep.model.held import Explainer
from tep.model.problem import Problem
from tep.search.encoding import Plan
from tep.search.fitness import Fitness
from tep.swarm.descent import estimated_savings
from tep.swarm.guide import Guide

NEARLY_PAYS = 0.5  # of its carrying cost: a project that promises to save this much is shortlisted
NEIGHBOUR = 0.3  # the least coupling of two corridors that share a bus
APART = 0.25  # corridors less coupled than this are reinforced in the same step
TOUCHED = 0.04  # the least coupling between a project and an outage whose verdict it is likely to change


def promise(fitness: Fitness, guide: Guide, plan: Plan) -> FloatArray:
    """By project, what the plan's prices say that it might save; positive for those to shortlist."""
    problem, found = fitness.problem, np.zeros(len(fitness.problem.projects))
    if problem.counts_operation:
        savings = np.array([estimated_savings(fitness, guide, year, network) for year, network in enumerate(plan)])
        savings += (1 - NEARLY_PAYS) * np.outer(problem.carrying, guide.cost)
        np.maximum.at(found, [route[0] for route in guide.routes], savings.clip(0.0).sum(axis=0))
    return found


def bottlenecks(
    problem: Problem, guide: Guide, explainer: Explainer, circuits: IntArray, solved: Solutions, room: BoolArray
) -> list[int]:
    """The projects with `room` in corridors at their limit that would lessen the shed, the best for its cost first."""
    network, flow, projects = problem.network, solved.flow[0], problem.projects
    corridor, is_full = (
        np.where(projects.replaces < 0, projects.corridor, projects.replaces),
        np.zeros(len(circuits), bool),
    )
    is_full[: len(flow)] = (flow >= network.flow_max * (1 - 1e-6)) | (flow <= network.flow_min * (1 - 1e-6))
    if network.holds:
        is_full[explainer.full_corridors(circuits, solved)] = True
    merit = guide.gains(circuits, solved)[0, : len(corridor)] * (is_full[corridor] & room)
    found = np.flatnonzero(merit > 1e-6)
    return [int(project) for project in found[np.argsort(problem.projects.cost_musd[found] / merit[found])]]


def nearest_projects(problem: Problem, buses: IntArray) -> list[int]:
    """All the projects, by the number of corridors between them and these buses."""
    network, distance = problem.network, np.full(problem.network.bus_count, np.inf)
    distance[buses], before = 0.0, distance[:0]
    while not np.array_equal(distance, before):
        before = distance.copy()
        for start, end in ((network.from_bus, network.to_bus), (network.to_bus, network.from_bus)):
            np.minimum.at(distance, end, before[start] + 1)
    by_project = distance[problem.projects.from_bus] + distance[problem.projects.to_bus]
    return [int(project) for project in np.argsort(by_project, kind="stable")]


class Coupling:
    """How much power sent along one corridor loads another, from 0 to 1, with a circuit in every corridor."""

    def __init__(self, problem: Problem) -> None:
        self._network, self._corridor, self._grid = problem.network, problem.projects.corridor, Grid(problem.network)
        self._ends = np.zeros((2, problem.projects.existing.shape[1]), np.int64) - 1
        self._ends[:, : self._network.corridor_count] = self._network.from_bus, self._network.to_bus
        self._ends[:, self._corridor] = problem.projects.from_bus, problem.projects.to_bus
        self._factor: Factor | UpdatedFactor | None
        try:
            self._factor = self._grid.factor(
                np.maximum(problem.projects.existing[0, : self._network.corridor_count], 1.0)
            )
        except NumericalError:
            self._factor = None
        self.to = lru_cache(1000)(self._to)

    def _to(self, project: int) -> FloatArray:
        """By corridor: the share of a transfer across the project's corridor that it carries."""
        corridor, count = self._corridor[project], self._network.corridor_count
        coupling = np.where(np.isin(self._ends, self._ends[:, corridor]).any(axis=0), NEIGHBOUR, 0.0)
        if self._factor is not None:
            sent = np.zeros(self._network.bus_count)
            sent[self._ends[:, corridor]] = 1.0, -1.0
            shares = np.abs(self._grid.across(self._factor.solve(sent)))
            # What leaves the corridor itself is what its outage, or a new circuit in it, moves.
            moved = max(1 - shares[corridor], 0.05) if corridor < count else 1.0
            coupling[:count] = np.maximum(coupling[:count], np.minimum(shares / moved, 1.0))
        coupling[corridor] = 2.0
        return np.asarray(coupling)

    def nearest(self, centre: int, shortlist: IntArray, most: int) -> list[int]:
        """The shortlisted projects that are most strongly coupled to the centre, itself first."""
        coupling = self.to(centre)[self._corridor[shortlist]]
        order = np.argsort(-coupling, kind="stable")[:most]
        return [int(project) for project in shortlist[order[coupling[order] >= TOUCHED]]]

    def apart(self, projects: list[int]) -> list[int]:
        """Those of them, in order, that no earlier choice is strongly coupled to."""
        chosen, coupling = [], np.zeros(self._ends.shape[1])
        for project in projects:
            if coupling[self._corridor[project]] < APART:
                chosen.append(project)
                coupling = np.maximum(coupling, self.to(project))
        return chosen

    def touched(self, projects: Set[int], outages: IntArray) -> IntArray:
        """Those of the outages that the projects are coupled to; an added outage always is."""
        is_single = outages < self._network.corridor_count
        coupling = np.max([self.to(project)[outages[is_single]] for project in projects], axis=0)
        return np.append(outages[is_single][coupling >= TOUCHED], outages[~is_single])
