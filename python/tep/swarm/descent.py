"""Improve a feasible plan one project at a time: delay or drop it, advance or add it."""

from __future__ import annotations

import math
import random
from collections.abc import Set
from functools import lru_cache, partial

import numpy as np

from tep.arrays import FloatArray
from tep.search.encoding import Plan
from tep.search.fitness import Fitness
from tep.swarm.guide import Guide

GAIN = 1e-9  # of a year's cost: less is rounding
ORDER_NOISE = 0.5


class Descent:
    def __init__(self, fitness: Fitness, guide: Guide, rng: random.Random, frozen: int = 0) -> None:
        """The `frozen` columns are left as they are."""
        self._fitness, self._encoding, self._guide, self._rng = fitness, fitness.encoding, guide, rng
        self._problem, self._frozen = fitness.problem, frozen
        self._cost = fitness.problem.projects.cost_musd.tolist()
        self._hopes = lru_cache(max(100, 1_000_000 // (1 + len(guide.routes))))(
            partial(estimated_savings, fitness, guide)
        )

    def __call__(self, plan: Plan, kept: Set[int] = frozenset()) -> Plan:
        """A local optimum. The `kept` projects are the last to be taken out."""
        networks = list(plan)
        while True:
            while self._thin(networks, kept):
                pass
            if not (self._problem.counts_operation and self._thicken(networks)):
                return tuple(networks)

    def _thin(self, networks: list[int], kept: Set[int]) -> bool:
        noise = self._rng.lognormvariate
        entries = self._encoding.entries(tuple(networks), self._frozen)
        entries.sort(key=lambda entry: (entry[1] in kept, -self._cost[entry[1]] * noise(0.0, ORDER_NOISE)))
        return sum(self._delay(networks, year, project) for year, project in entries) > 0

    def _delay(self, networks: list[int], start: int, project: int) -> bool:
        """Put the project off from `start` for as many years as pays best."""
        fitness, minus, mask = self._fitness, self._encoding.minus, self._encoding.masks[project]
        if networks[start] & mask == (networks[start - 1] & mask if start else 0):
            return False
        change, best, length = 0.0, 0.0, 0
        for year in range(start, len(networks)):
            fewer = minus(networks[year], project)
            if not fitness.admits(year, fewer):
                break
            now = fitness.cost(year, networks[year])
            step = fitness.cost(year, fewer) - now
            change += step
            if change < best + GAIN * abs(now):  # a tie goes to the later or smaller plan
                best, length = change, year - start + 1
            elif change - best > self._problem.carrying[year + 1 :].sum() * self._cost[project] - step * (
                len(networks) - year - 1
            ):
                break  # were each later year to lose as much again, what they save could not repay it
        for year in range(start, start + length):
            networks[year] = minus(networks[year], project)
        return length > 0

    def _thicken(self, networks: list[int]) -> bool:
        """Make the first addition that pays, trying the most promising first."""
        hopes = np.array([self._hopes(year, network) for year, network in enumerate(networks)])
        moves = []
        for index in (hopes.max(axis=0) > 0).nonzero()[0].tolist():
            route, hope = self._guide.routes[index], hopes[:, index].tolist()
            mask = self._encoding.masks[route[0]]
            ahead = [0.0]  # by year: the most that the years before it could add
            for year, gain in enumerate(hope):
                ahead.append(max(0.0, ahead[-1] + gain))
                ends = year + 1 == len(networks) or (len(route) == 1 and (networks[year + 1] ^ networks[year]) & mask)
                if ends and ahead[-1] > 0:
                    moves.append((ahead[-1], year, route, ahead))
        moves.sort(reverse=True)
        return any(self._advance(networks, end, route, ahead) for _, end, route, ahead in moves)

    def _advance(self, networks: list[int], end: int, route: tuple[int, ...], ahead: list[float]) -> bool:
        """Add each project of the route up to `end`, from the year that pays best."""
        fitness, encoding = self._fitness, self._encoding
        change, best, wider, length = 0.0, 0.0, [], 0
        if any(networks[-1] & encoding.rivals[project] for project in route):
            return False
        for year in range(end, -1, -1):
            more = networks[year]
            for project in route:
                more = encoding.plus(more, project)
            if more == networks[year] or more & ~encoding.everything[year] or change - ahead[year + 1] >= best:
                break
            now = fitness.cost(year, networks[year])
            step = fitness.cost(year, more) - now
            change += step
            wider.append(more)
            if change < best - 4 * GAIN * len(networks) * abs(now):
                best, length = change, len(wider)
            elif step == math.inf or (step > 0 and year + 1 < len(networks)):
                break
        if not length or not all(fitness.admits(end - back, wider[back]) for back in range(length)):
            return False
        networks[end - length + 1 : end + 1] = wider[length - 1 :: -1]
        return True


def estimated_savings(fitness: Fitness, guide: Guide, year: int, network: int) -> FloatArray:
    """By route, a generous guess at what building it saves in the year, net of its carrying cost."""
    problem, most = fitness.problem, fitness.cost(year, network) - fitness.floor(year, network)
    gains = problem.conditions.weight[year] @ guide.gains(
        fitness.circuits(year, network), fitness.dispatches(year, network)
    )
    return np.asarray(np.minimum(gains, most) - problem.carrying[year] * guide.cost)
