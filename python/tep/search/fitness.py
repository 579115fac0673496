"""The model's cost and feasibility of one stage's network, cached. A plan's objective is the sum over its stages."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tep.arrays import IntArray
from tep.engines.protocol import SHED_TOLERANCE, Engine, Solutions
from tep.model.cost import installed_cost, operation_cost, operation_floors, stage_cost
from tep.model.economic_dispatch import dispatch_all
from tep.model.feasibility import Violation, covers, requirements_of, violations
from tep.model.problem import Problem
from tep.search.encoding import Encoding, Plan

CACHE_BYTES = 100_000_000  # about; for the networks, and a fifth of it for dispatches
UNSOLVABLE = 1e4  # the violation, per unit, of a state in which no flows fit


class _Known:
    """What is known of one network. `admitted` and `refused` have a bit for each year; the rest is by year."""

    __slots__ = ("admitted", "breaks_choice", "circuits", "cost", "failure", "installed_musd", "penalised", "refused")

    def __init__(self, circuits: list[IntArray], installed_musd: float, breaks_choice: bool) -> None:
        self.circuits, self.installed_musd, self.breaks_choice = circuits, installed_musd, breaks_choice
        self.admitted, self.refused = 0, -breaks_choice
        self.failure: dict[int, tuple[int, int]] = {}
        self.cost: dict[int, float] = {}
        self.penalised: dict[int, tuple[float, float]] = {}


class Fitness:
    """A `year` is a stage and a `network` one of `Encoding`'s integers. `tick` runs before each call to the engine."""

    def __init__(self, problem: Problem, engine: Engine, tick: Callable[[], None] = lambda: None) -> None:
        self.problem, self.engine, self.encoding, self.tick = problem, engine, Encoding(problem), tick
        network, per_stage = problem.network, problem.conditions.per_stage
        self._conditions = [problem.conditions.of_stage(year) for year in range(problem.stages)]
        self._eras = set(problem.projects.eras)
        self.operation_floor = operation_floors(problem)
        row_bytes = 8 * (4 * network.bus_count + network.corridor_count + len(network.unit_bus))
        self._known = lru_cache(CACHE_BYTES // (1300 + 8 * network.corridor_count * len(self._eras)))(self._unknown)
        self.dispatches = lru_cache(max(1, CACHE_BYTES // 5 // (1500 + per_stage * row_bytes)))(self._dispatch)
        self._set_requirements(every_condition=False)
        self._watched: IntArray | None = None
        self._provisional: dict[int, int] = {}  # as `admitted`, by network, for the watched outages

    def watch(self, outages: IntArray | None) -> None:
        """From now on, check only these outages. A refusal is still final, but an admission is provisional."""
        self._watched, self._provisional = outages, {}

    def violations(self, year: int, network: int, outages: IntArray | None = None) -> list[Violation]:
        """How the network fails intact or, if it does not, after these outages; by default after any."""
        known, required, grid = self._known(network), self._requirements[year], self.problem.network
        if known.admitted >> year & 1:
            return []
        for asked in (np.zeros(0, np.int64), outages):
            self.tick()
            if found := list(violations(grid, self.engine, known.circuits[year], replace(required, outages=asked))):
                return found
        if outages is None:
            known.admitted |= self._easier[year] & ~known.refused
        return []

    def distrust_shortcuts(self) -> None:
        """From now on check every condition of every year, inferring nothing from another."""
        self.forget_verdicts()
        self._set_requirements(every_condition=True)

    def forget_verdicts(self) -> None:
        self._known.cache_clear()

    def refuse(self, year: int, network: int) -> None:
        """Record a verdict of the final check."""
        known = self._known(network)
        known.admitted &= ~(1 << year)
        known.refused |= 1 << year

    def circuits(self, year: int, network: int) -> IntArray:
        """In service, by corridor."""
        return self._known(network).circuits[year]

    def floor(self, year: int, network: int) -> float:
        """A lower bound on `cost` that needs no solve."""
        return stage_cost(self.problem, year, self._known(network).installed_musd, self.operation_floor[year])

    def cost(self, year: int, network: int) -> float:
        """The year's share of the objective, whatever `admits` says; infinite if its dispatch is not allowed."""
        known = self._known(network)
        cost = known.cost.get(year)
        if cost is None:
            cost = known.cost[year] = (
                self._cost(year, network) if not known.breaks_choice and self._is_priced(year, network) else math.inf
            )
        return cost

    def admits(self, year: int, network: int) -> bool:
        """Whether the network is feasible in that year."""
        known = self._known(network)
        if known.admitted >> year & 1 or (self._provisional and self._provisional.get(network, 0) >> year & 1):
            return True
        return not known.refused >> year & 1 and self._check(year, network) is None

    def value(self, year: int, network: int) -> float:
        """`cost`, or infinity if the network is infeasible in that year."""
        return self.cost(year, network) if self.admits(year, network) else math.inf

    def objective(self, plan: Plan) -> float:
        if all(self.admits(year, plan[year]) for year in reversed(range(len(plan)))):
            return sum(self.cost(year, network) for year, network in enumerate(plan))
        return math.inf

    def failure(self, year: int, network: int, afresh: bool = False) -> tuple[int, int] | None:
        """A condition and a state of the engine in which the network fails; `afresh`, one of those now watched."""
        return (not afresh and self._known(network).failure.get(year)) or self._check(year, network)

    def penalised(self, year: int, network: int) -> tuple[float, float]:
        """The year's share of the objective, always finite, and its total violation per unit (0: feasible)."""
        known = self._known(network)
        if year not in known.penalised:
            total = 0.0
            if not known.admitted >> year & 1:
                self.tick()
                found = violations(self.problem.network, self.engine, known.circuits[year], self._requirements[year])
                total = sum(min(violation.amount, UNSOLVABLE) for violation in found)
            known.penalised[year] = self._cost(year, network), total
        cost, total = known.penalised[year]
        return cost, max(total, SHED_TOLERANCE) if known.refused >> year & 1 else total

    def _set_requirements(self, every_condition: bool) -> None:
        years, eras = self.problem.stages, self.problem.projects.eras
        self._requirements = required = [requirements_of(self.problem, year, every_condition) for year in range(years)]
        self._easier = [1 << year for year in range(years)]  # bits of the years that this one implies
        if not every_condition:
            forward = [(year, year - 1) for year in range(1, years)]
            for heavy, light in forward + [(earlier, later) for later, earlier in reversed(forward)]:
                if eras[heavy] == eras[light] and covers(self.problem.network, required[heavy], required[light]):
                    self._easier[heavy] |= self._easier[light]
        self._harder = [sum(1 << h for h in range(years) if self._easier[h] >> year & 1) for year in range(years)]

    def _unknown(self, network: int) -> _Known:
        built, projects = self.encoding.built(network), self.problem.projects
        circuits = {era: projects.in_service(built, era) for era in self._eras}
        by_year = [circuits[era] for era in projects.eras]
        return _Known(by_year, installed_cost(self.problem, built), self.encoding.breaks_choice(network))

    def _check(self, year: int, network: int) -> tuple[int, int] | None:
        self.tick()
        known, required = self._known(network), self._requirements[year]
        asked = required if self._watched is None else replace(required, outages=self._watched)
        found = next(violations(self.problem.network, self.engine, known.circuits[year], asked, True), None)
        if found is None:
            if self._watched is None or not len(required.secure):
                known.admitted |= self._easier[year] & ~known.refused
            else:
                self._provisional[network] = self._provisional.get(network, 0) | self._easier[year] & ~known.refused
            return None
        if len(required.secure) > 1:  # the condition that failed last is tried first
            order = np.argsort(required.secure != found.condition, kind="stable")
            self._requirements[year] = replace(required, secure=required.secure[order])
        known.refused |= self._harder[year] & ~known.admitted
        known.failure[year] = failure = found.condition, found.state
        return failure

    def _dispatch(self, year: int, network: int) -> Solutions:
        """The economic dispatch of each condition."""
        self.tick()
        return dispatch_all(self.problem.network, self.engine, self.circuits(year, network), self._conditions[year])

    def _cost(self, year: int, network: int) -> float:
        problem = self.problem
        operation = operation_cost(problem, year, self.dispatches(year, network)) if problem.counts_operation else 0.0
        return stage_cost(problem, year, self._known(network).installed_musd, operation)

    def _is_priced(self, year: int, network: int) -> bool:
        """Whether the dispatches leave out nothing that has no price. If one does, the network is infeasible too."""
        problem, required = self.problem, self._requirements[year]
        if not problem.counts_operation or not len(required.secure) + len(required.intact):
            return True
        amount, conditions = self.dispatches(year, network).violation(not problem.allows_shed), self._conditions[year]
        return bool((amount < problem.network.tolerance[conditions]).all())
