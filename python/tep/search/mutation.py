"""Random changes too large for the descent to undo at once."""

from __future__ import annotations

import random
from dataclasses import dataclass

from tep.model.problem import Problem
from tep.search.encoding import Encoding, Plan


@dataclass(frozen=True)
class Mutant:
    plan: Plan
    barred: frozenset[int] = frozenset()  # corridors that the repair should not simply put back
    kept: frozenset[int] = frozenset()  # corridors that the descent should not simply take out again


class Mutation:
    def __init__(self, problem: Problem, encoding: Encoding, rng: random.Random) -> None:
        self._encoding, self._rng, self._years = encoding, rng, problem.years
        self._ends = list(zip(problem.network.from_bus.tolist(), problem.network.to_bus.tolist(), strict=True))
        self._candidates = sorted(set(encoding.corridor.tolist()))
        self._at: dict[int, list[int]] = {}
        for corridor in self._candidates:
            for bus in self._ends[corridor]:
                self._at.setdefault(bus, []).append(corridor)

    def __call__(self, plan: Plan) -> Mutant:
        """Take out or delay a few circuits near one another, add one near them, or both."""
        rng, encoding, networks = self._rng, self._encoding, list(plan)
        entries = encoding.entries(plan)
        centre = rng.choice(entries)[1] if entries else rng.choice(self._candidates)
        near = {corridor for bus in self._ends[centre] for corridor in self._at[bus]}
        barred, kept, kind = set(), set(), rng.random()
        first_year = self._years - 1
        if entries and kind < 0.75:
            entries.sort(key=lambda entry: rng.random() - 0.5 * (entry[1] in near) - (entry[1] == centre))
            whole = rng.random() < 0.6
            for start, corridor in entries[: min(1 + int(rng.expovariate(0.6)), 8)]:
                end = self._years if whole else rng.randint(start + 1, self._years)
                for year in range(start, end):
                    networks[year] = encoding.minus(networks[year], corridor)
                for year in range(end - 1, 0, -1):
                    networks[year - 1] &= networks[year]
                first_year = min(first_year, start)
                if corridor == centre or rng.random() < 0.5:
                    barred.add(corridor)
        else:
            first_year = rng.choice(entries)[0] if entries else rng.randrange(self._years)
        if not entries or kind > 0.5:
            corridor = rng.choice(sorted(near) if rng.random() < 0.5 else self._candidates)
            wider = encoding.plus(networks[first_year], corridor)
            for year in range(first_year, self._years):
                networks[year] |= wider & encoding.everything[year]
            kept.add(corridor)
        return Mutant(tuple(networks), frozenset(barred - kept), frozenset(kept))
