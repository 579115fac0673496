"""Random changes too large for the descent to undo at once."""

from __future__ import annotations

import random
from dataclasses import dataclass, field

import numpy as np

from tep.search.encoding import Plan
from tep.search.fitness import Fitness
from tep.swarm.guide import Guide

MOST_REMOVED = 10
MOST_CHAINED = 5
CHAIN_NOISE = 0.7


@dataclass
class Mutant:
    networks: list[int]  # by year, as in a plan
    barred: set[int] = field(default_factory=set)  # projects that the repair should not simply put back
    kept: set[int] = field(default_factory=set)  # projects that the descent should not simply take out again


class Mutation:
    def __init__(self, fitness: Fitness, guide: Guide, rng: random.Random, frozen: int = 0) -> None:
        self._frozen = frozen
        self._fitness, self._encoding, self._guide, self._rng = fitness, fitness.encoding, guide, rng
        projects, self._years = fitness.problem.projects, fitness.problem.stages
        self._ends = list(zip(projects.from_bus.tolist(), projects.to_bus.tolist(), strict=True))
        self._routes_at: dict[int, list[tuple[int, ...]]] = {}
        for route in guide.routes:
            for bus in {bus for project in route for bus in self._ends[project]}:
                self._routes_at.setdefault(bus, []).append(route)

    def __call__(self, plan: Plan) -> Mutant:
        """Take out or delay a few circuits near one another, add some, or both."""
        rng, mutant, entries = self._rng, Mutant(list(plan)), self._encoding.entries(plan, self._frozen)
        year, centre = (
            rng.choice(entries) if entries else (rng.randrange(self._years), rng.choice(self._guide.routes)[0])
        )
        near = [route for bus in self._ends[centre] for route in self._routes_at.get(bus, ())] or self._guide.routes
        kind = rng.random() if entries else 1.0
        if kind < 0.75:
            self._remove(mutant, entries, centre, {project for route in near for project in route})
        if kind > 0.45:
            if self._fitness.problem.counts_operation and rng.random() < 0.6:
                self._add_chain(mutant, rng.choice((0, year, rng.randrange(self._years))))
            else:
                self._add(mutant, year, rng.choice(near if rng.random() < 0.5 else self._guide.routes))
        mutant.barred -= mutant.kept
        mutant.networks = list(self._encoding.reconciled(tuple(mutant.networks), mutant.kept))
        return mutant

    def _remove(self, mutant: Mutant, entries: list[tuple[int, int]], centre: int, near: set[int]) -> None:
        rng, networks = self._rng, mutant.networks
        entries.sort(key=lambda entry: rng.random() - 0.5 * (entry[1] in near) - (entry[1] == centre))
        for_good = rng.random() < 0.6
        for start, project in entries[: min(1 + int(rng.expovariate(0.5)), MOST_REMOVED)]:
            end = self._years if for_good else rng.randint(start + 1, self._years)
            for year in range(start, end):
                networks[year] = self._encoding.minus(networks[year], project)
            for year in range(end - 1, 0, -1):
                networks[year - 1] &= networks[year]
            if project == centre or rng.random() < 0.5:
                mutant.barred.add(project)

    def _add(self, mutant: Mutant, start: int, route: tuple[int, ...]) -> None:
        wider = mutant.networks[start]
        for project in route:
            wider = self._encoding.plus(wider, project)
        for year in range(start, self._years):
            mutant.networks[year] |= wider & self._encoding.everything[year]
        mutant.kept.update(route)

    def _add_chain(self, mutant: Mutant, start: int) -> None:
        """Follow the congestion from one bottleneck to the next: circuits in series may pay only together."""
        fitness, rng = self._fitness, self._rng
        year = rng.choice((start, rng.randrange(start, self._years)))
        for _ in range(rng.randint(1, MOST_CHAINED)):
            network = mutant.networks[year]
            gains = self._guide.gains(fitness.circuits(year, network), fitness.dispatches(year, network))
            worth = (fitness.problem.conditions.weight[year] @ gains) / (self._guide.cost + 1e-9)
            scores = [(worth[i] * rng.lognormvariate(0.0, CHAIN_NOISE), i) for i in np.argsort(-worth)[:4].tolist()]
            route = self._guide.routes[max(scores)[1]]
            self._add(mutant, year, route)
            for earlier in range(start, year):
                for project in route:
                    allowed = self._encoding.everything[earlier] & mutant.networks[year]
                    mutant.networks[earlier] |= self._encoding.plus(mutant.networks[earlier], project) & allowed
