"""The cost and feasibility of one year's network, cached. A plan's objective is the sum over its years."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import ECONOMIC, INTACT, SHED_TOLERANCE, Engine, Solutions
from tep.model.dominance import covers
from tep.model.floor import uncongested_cost
from tep.model.problem import Problem
from tep.search.encoding import Encoding, Plan

CACHE_BYTES = 100_000_000  # about; for the networks, and a fifth of it for dispatches
UNSOLVABLE = 1e4  # the violation, per unit, of a state in which no flows fit


class _Known:
    """What is known of one network. `admitted` and `refused` have a bit for each year."""

    __slots__ = ("admitted", "circuits", "failure", "investment", "operation", "refused", "violation")

    def __init__(self, circuits: IntArray, investment: float) -> None:
        self.circuits, self.investment = circuits[None, :], investment
        self.admitted = self.refused = 0
        self.failure: dict[int, tuple[int, int]] = {}
        self.operation: dict[int, float] = {}
        self.violation: dict[int, tuple[float, float]] = {}


class Fitness:
    """Years count from 0 and networks are `Encoding`'s integers. `tick` runs before each call to the engine."""

    def __init__(self, problem: Problem, engine: Engine, tick: Callable[[], None] = lambda: None) -> None:
        self.problem, self.engine, self.encoding, self.tick = problem, engine, Encoding(problem), tick
        network, years = problem.network, range(problem.years)
        self._carrying = problem.carrying.tolist()
        self._conditions = [problem.conditions(year) for year in years]
        self._economic = np.full(len(problem.hours), ECONOMIC)
        self._fixed = (problem.weight.sum(axis=1) * problem.units.fixed_cost).tolist()
        hourly = uncongested_cost(network).reshape(problem.years, -1) + problem.units.fixed_cost[:, None]
        self.operation_floor: list[float] = ((problem.weight * hourly).sum(axis=1) * problem.counts_operation).tolist()
        self._may_be_forced = bool((network.unit_min > 0).any() or (network.unit_max < 0).any())
        self._may_be_forced |= bool((network.load < 0).any())
        row_bytes = 8 * (4 * network.bus_count + network.corridor_count + len(network.unit_bus))
        self._known = lru_cache(CACHE_BYTES // (1200 + 8 * network.corridor_count))(self._unknown)
        self.dispatches = lru_cache(max(1, CACHE_BYTES // 5 // (1500 + len(problem.hours) * row_bytes)))(self._dispatch)
        self._set_requirements(every_block=False)

    def distrust_shortcuts(self) -> None:
        """From now on check every block of every year, inferring nothing from another."""
        self._known.cache_clear()
        self._set_requirements(every_block=True)

    def refuse(self, year: int, network: int) -> None:
        """Record a verdict of the final check."""
        known = self._known(network)
        known.admitted &= ~(1 << year)
        known.refused |= 1 << year

    def circuits(self, network: int) -> IntArray:
        return self._known(network).circuits.ravel()

    def floor(self, year: int, network: int) -> float:
        """A lower bound on `cost` that needs no solve."""
        return float(self._carrying[year] * self._known(network).investment + self.operation_floor[year])

    def cost(self, year: int, network: int) -> float:
        """The year's share of the objective, whatever `admits` says; infinite if it cannot be dispatched."""
        known = self._known(network)
        operation = known.operation.get(year) if self.problem.counts_operation else 0.0
        if operation is None:
            solutions = self.dispatches(year, network)
            operation = self._operation(year, solutions)
            if not (self.problem.allows_shed and not self._may_be_forced and solutions.solvable.all()):
                violation = self._dispatch_violation(solutions)
                if violation.max() >= SHED_TOLERANCE:
                    operation = math.inf
                    known.failure.setdefault(year, (int(self._conditions[year][violation.argmax()]), ECONOMIC))
            known.operation[year] = operation
        return float(self._carrying[year] * known.investment + operation)

    def admits(self, year: int, network: int) -> bool:
        """Whether the network meets the year's requirements: security, and serving all load where that is required."""
        known = self._known(network)
        if known.admitted >> year & 1:
            return True
        return not known.refused >> year & 1 and self._check(year, known) is None

    def value(self, year: int, network: int) -> float:
        """`cost`, or infinity if the network is infeasible in that year."""
        return self.cost(year, network) if self.admits(year, network) else math.inf

    def objective(self, plan: Plan) -> float:
        if all(self.admits(year, plan[year]) for year in reversed(range(len(plan)))):
            return sum(self.cost(year, network) for year, network in enumerate(plan))
        return math.inf

    def failure(self, year: int, network: int) -> tuple[int, int] | None:
        """A condition and a state of the engine in which an infeasible network fails, if one can be named."""
        known = self._known(network)
        return known.failure.get(year) or self._check(year, known)

    def penalised(self, year: int, network: int) -> tuple[float, float]:
        """The year's share of the objective, always finite, and its total violation per unit (0: feasible)."""
        known = self._known(network)
        if year not in known.violation:
            requirements, operation = self._requirements[year], 0.0
            found = [np.zeros(1)]
            if not known.admitted >> year & 1:
                self.tick()
                if len(requirements.secure):
                    rows = known.circuits.repeat(len(requirements.secure), 0)
                    found.append(self.engine.check(rows, requirements.secure, False).ravel())
                if len(requirements.intact):
                    found.append(self._solve_intact(known, requirements.intact).violation())
            if self.problem.counts_operation:
                solutions = self.dispatches(year, network)
                operation = self._operation(year, solutions)
                if (
                    self.problem.allows_shed and not self.problem.options.security
                ):  # else the requirements have counted it
                    found.append(self._dispatch_violation(solutions))
            each = np.minimum(np.concatenate(found), UNSOLVABLE)
            known.violation[year] = operation, float(each[each >= SHED_TOLERANCE].sum())
        operation, violation = known.violation[year]
        if known.refused >> year & 1:
            violation = max(violation, SHED_TOLERANCE)
        return self._carrying[year] * known.investment + operation, violation

    def _set_requirements(self, every_block: bool) -> None:
        years = self.problem.years
        self._requirements = requirements = [self.problem.requirements(year, every_block) for year in range(years)]
        self._easier = [1 << year for year in range(years)]  # bits of the years whose requirements this year's imply
        if not every_block:
            forward = [(year, year - 1) for year in range(1, years)]
            for heavy, light in forward + [(earlier, later) for later, earlier in reversed(forward)]:
                if covers(self.problem.network, requirements[heavy], requirements[light]):
                    self._easier[heavy] |= self._easier[light]
        self._harder = [sum(1 << h for h in range(years) if self._easier[h] >> year & 1) for year in range(years)]
        self._secure_rows = [
            [required.secure[i : i + 1] for i in range(len(required.secure))] for required in requirements
        ]

    def _unknown(self, network: int) -> _Known:
        circuits = self.encoding.circuits(network)
        return _Known(circuits, float(self.problem.cost @ (circuits - self.problem.existing)))

    def _check(self, year: int, known: _Known) -> tuple[int, int] | None:
        self.tick()
        failure, intact, rows = None, self._requirements[year].intact, self._secure_rows[year]
        for index, condition in enumerate(rows):
            found = self.engine.check(known.circuits, condition, True)[0]
            state = int(found.argmax())
            if found[state]:
                failure = int(condition[0]), INTACT if state == len(found) - 1 else state
                rows.insert(0, rows.pop(index))  # the block that failed last is tried first
                break
        if failure is None and len(intact):
            violation = self._solve_intact(known, intact).violation()
            if violation.max() >= SHED_TOLERANCE:
                failure = int(intact[violation.argmax()]), INTACT
        if failure is None:
            known.admitted |= self._easier[year] & ~known.refused
        else:
            known.refused |= self._harder[year] & ~known.admitted
            known.failure[year] = failure
        return failure

    def _solve_intact(self, known: _Known, conditions: IntArray) -> Solutions:
        return self.engine.solve(
            known.circuits.repeat(len(conditions), 0), conditions, np.full(len(conditions), INTACT)
        )

    def _dispatch(self, year: int, network: int) -> Solutions:
        """The economic dispatch of each block."""
        self.tick()
        rows = self._known(network).circuits.repeat(len(self._economic), 0)
        return self.engine.solve(rows, self._conditions[year], self._economic)

    def _operation(self, year: int, solutions: Solutions) -> float:
        return float(self.problem.weight[year] @ solutions.cost + self._fixed[year])

    def _dispatch_violation(self, solutions: Solutions) -> FloatArray:
        return solutions.violation(shed_counts=not self.problem.allows_shed)
