"""Make a plan feasible by adding the circuits that remove the most shed for their cost."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Set
from functools import lru_cache

import numpy as np

from tep.engines.protocol import SHED_TOLERANCE, Solutions
from tep.search.encoding import Plan
from tep.search.fitness import UNSOLVABLE, Fitness
from tep.swarm.guide import Guide

LEADS = 24  # reinforcements that the prices favour, kept for each failure
TRIED = 5  # of those, how many are solved exactly at each step
SATURATION = 0.5  # a gain at the margin levels off at the violation over this
WHIMS = (0.2, 0.5, 1.0)  # a repair draws one: the spread of a log-normal factor that it keeps on each project's cost
NOISE = 0.2  # the spread of another, drawn afresh at each step
BARRED = 1e3  # the factor on a barred project's cost
CACHED = 30_000


class Repair:
    def __init__(self, fitness: Fitness, guide: Guide, rng: random.Random, safe: Plan | None) -> None:
        """Where the prices give no lead, `safe`'s circuits are added at random; without it the repair gives up."""
        self._fitness, self._encoding, self._guide, self._rng, self._safe = fitness, fitness.encoding, guide, rng, safe
        self._carrying, self._cost = fitness.problem.carrying.tolist(), fitness.problem.projects.cost_musd.tolist()
        self._least_price = 1e-6 * (max(self._cost, default=0.0) or 1.0)
        self.tried: set[int] = set()  # the projects that have relieved a failure
        self._leads = lru_cache(CACHED)(self._find_leads)
        self._shortfall = lru_cache(CACHED)(self._solve)

    def __call__(self, plan: Plan, barred: Set[int] = frozenset()) -> Plan | None:
        """A feasible plan that holds this one but for choices, avoiding `barred` projects if it can; else None."""
        networks, years, spread = list(self._encoding.reconciled(plan)), range(len(plan)), self._rng.choice(WHIMS)
        whims: dict[int, float] = defaultdict(
            lambda: self._rng.lognormvariate(0.0, spread), dict.fromkeys(barred, BARRED)
        )
        order = years if self._rng.random() < 0.5 else years[::-1]
        settled = False
        while not settled:
            settled = True
            for year in order:
                while not self._fitness.admits(year, networks[year]):
                    if not self.reinforce(networks, year, whims, self._fitness.failure(year, networks[year])):
                        return None
                    settled = False
        return tuple(networks)

    def reinforce(
        self, networks: list[int], year: int, whims: dict[int, float], failure: tuple[int, int] | None
    ) -> bool:
        """Add one route against a failure; `whims` multiply the projects' costs. False if none helps."""
        wider = None if failure is None else self._best(networks, year, failure, whims)
        if wider is None:
            missing = self._encoding.projects(self._safe[year] & ~networks[year] if self._safe else 0)
            if not missing:
                return False
            project = self._rng.choice(missing)
            networks[:] = [network & ~self._encoding.rivals[project] for network in networks]
            wider = self._encoding.plus(networks[year], project)
        networks[year:] = [network | wider for network in networks[year:]]
        return True

    def _best(self, networks: list[int], year: int, failure: tuple[int, int], whims: dict[int, float]) -> int | None:
        network, allowed, noise = networks[year], self._encoding.everything[year], self._rng.lognormvariate
        before, leads = self._leads(year, network, *failure)
        ranked = []
        for route, gain in leads:
            wider, price = network, self._least_price
            for project in route:
                column = self._encoding.plus(wider, project) & allowed & ~wider
                wider |= column
                for later in range(year, len(networks)):
                    if networks[later] & column or not column:
                        break
                    price += self._carrying[later] * self._cost[project] * whims[project]
            if wider != network and not self._encoding.breaks_choice(wider | networks[-1]):
                price *= noise(0.0, NOISE)
                ranked.append((gain / price, price, wider))
        best, best_score = None, 0.0
        for count, (_, price, wider) in enumerate(sorted(ranked, reverse=True)):
            if best is not None and count >= TRIED:
                break
            if before / price > best_score:
                relief = before - self._shortfall(year, wider, *failure)
                if relief >= SHED_TOLERANCE / 2:
                    self.tried.update(self._encoding.projects(wider & ~network))
                    if relief / price > best_score:
                        best, best_score = wider, relief / price
        return best

    def _find_leads(
        self, year: int, network: int, condition: int, state: int
    ) -> tuple[float, list[tuple[tuple[int, ...], float]]]:
        """The violation, and the routes that would lessen it at the margin, with how much."""
        circuits = self._fitness.problem.network.remaining(self._fitness.circuits(year, network), state)
        solutions = self._dispatch(year, network, condition, state)
        violation = min(float(solutions.violation()[0]), UNSOLVABLE)
        gains = self._guide.gains(circuits, solutions)[0]
        gains = gains * violation / (SATURATION * gains.clip(0.0) + violation + 1e-12)
        useful = (gains > SHED_TOLERANCE).nonzero()[0]
        if len(useful) > LEADS:
            useful = useful[np.argsort(self._guide.cost[useful] / gains[useful])[:LEADS]]
        leads = [(self._guide.routes[index], gain) for index, gain in zip(useful, gains[useful].tolist(), strict=True)]
        return violation, leads

    def _solve(self, year: int, network: int, condition: int, state: int) -> float:
        return min(float(self._dispatch(year, network, condition, state).violation()[0]), UNSOLVABLE)

    def _dispatch(self, year: int, network: int, condition: int, state: int) -> Solutions:
        self._fitness.tick()
        request = np.array([condition, state])
        return self._fitness.engine.solve(self._fitness.circuits(year, network)[None, :], request[:1], request[1:])
