"""One dispatch: sequential quadratic programs for the loss equality, with slack added only when it is needed."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tep.arrays import FloatArray
from tep.engines.protocol import ECONOMIC, SHED_TOLERANCE, Network, Solutions
from tep.engines.python.dense_step import dense_step
from tep.engines.python.power_flow import Grid, NumericalError
from tep.engines.python.program import Point, Program, Slack, build_program
from tep.engines.python.sparse_step import sparse_step
from tep.errors import EngineError

Step = Callable[[Grid, Program, FloatArray, Point, FloatArray | None, FloatArray | None, FloatArray], Point | None]

LOSS_RESIDUAL = 1e-7  # true less linearised loss, summed over the network
DENSE_UP_TO_VARIABLES = 450
SHED_AT_ONCE_UP_TO_BUSES = 60  # above, a try without the many shed variables pays for itself
MOST_STEPS = 120
DAMPED_AFTER_STEPS = 12
WARM_STARTS = 2000


class Dispatcher:
    """Solves dispatches of one network, each warm-started from the last one like it."""

    def __init__(self, network: Network, dense: bool = True) -> None:
        self.network, self.grid, self._dense = network, Grid(network), dense
        cells = network.bus_count * (network.bus_count + len(network.unit_bus))
        self._program = lru_cache(maxsize=max(4, 20_000_000 // cells))(self._build)
        self._last: dict[tuple[int, int, Slack], Point] = {}

    def _build(self, condition: int, state: int, slack: Slack) -> Program:
        return build_program(self.network, condition, state, slack)

    def solve(
        self, circuits: FloatArray, condition: int, state: int, near: FloatArray | None = None, rough: bool = False
    ) -> tuple[Program, Point] | None:
        """The optimum, or None if no flows fit the limits.

        `near` is a guess at the flows. With `rough`, stop as soon as the shed is plainly not zero.
        """
        circuits = self.network.remaining(circuits, state)
        alike = self.network.first_alike(state)
        at_once = state != ECONOMIC and self.grid.size <= SHED_AT_ONCE_UP_TO_BUSES
        for slack in (Slack.NONE, Slack.SHED, Slack.SURPLUS)[at_once:]:
            program = self._program(condition, alike, slack)
            key = (condition, state, slack)
            point = self._solve_program(program, slack, circuits, self._last.pop(key, None), near, rough)
            if point is None:
                continue
            self._last[key] = point
            if len(self._last) > WARM_STARTS:
                del self._last[next(iter(self._last))]
            shed_pays = state == ECONOMIC and point.price.max() * program.price_scale > self.network.shed_cost
            if slack != Slack.NONE or not shed_pays:
                return program, point
        return None

    def _solve_program(
        self,
        program: Program,
        slack: Slack,
        circuits: FloatArray,
        last: Point | None,
        near: FloatArray | None,
        rough: bool,
    ) -> Point | None:
        """Only the last level's "infeasible" is a verdict, so only that one needs the second solver's word."""
        if self._dense and len(program.low) <= DENSE_UP_TO_VARIABLES:
            if near is None and last is not None:
                near = last.flow
            try:
                point = self._iterate(dense_step, program, circuits, last or Point.cold(program), near, rough)
                if point is not None or slack != Slack.SURPLUS:
                    return point
            except NumericalError:
                pass
        try:
            return self._iterate(sparse_step, program, circuits, Point.cold(program), None, False)
        except NumericalError as error:
            if slack == Slack.SURPLUS:
                raise EngineError(f"no solver could dispatch the network: {error}") from error
            return None

    def _iterate(
        self, step: Step, program: Program, circuits: FloatArray, last: Point, near: FloatArray | None, rough: bool
    ) -> Point | None:
        grid, network = self.grid, self.network
        if not grid.is_lossy:
            return step(grid, program, circuits, last, None, None, program.proximal)
        # A guess of flow into an island with no source would make the linearised loss a source.
        around = None
        if near is not None and len(grid.topology(circuits).references) == 1:
            around = np.minimum(np.maximum(near, program.flow_min), program.flow_max)
        loss, proximal, units = circuits * network.loss, program.proximal, len(network.unit_bus)
        for count in range(MOST_STEPS):
            # The Lagrangian's curvature; where burning power would pay it is negative, and is left out.
            curvature = loss * np.maximum(last.price.take(network.from_bus) + last.price.take(network.to_bus), 0.0)
            if count >= DAMPED_AFTER_STEPS and count % 4 == 0:
                proximal = proximal * 4
            point = step(grid, program, circuits, last, around, curvature, proximal)
            if point is None:
                if count == 0 and around is not None and len(program.shed_buses):
                    around = None  # with shed allowed, the guess is the likely culprit
                    continue
                return None
            change = point.flow if around is None else point.flow - around
            residual = (loss * change) @ change
            if residual < LOSS_RESIDUAL or (rough and point.value[units:].sum() > SHED_TOLERANCE + 100 * residual):
                return point
            last, around = point, point.flow
        raise NumericalError("the losses did not converge")

    def record(self, solved: tuple[Program, Point] | None, solutions: Solutions, row: int) -> None:
        """Write one answer of `solve` into its row."""
        if solved is None:
            return
        (program, point), network = solved, self.network
        value = np.minimum(np.maximum(point.value, program.low), program.high)
        units, sheds = len(network.unit_bus), len(program.shed_buses)
        output = solutions.output[row] = value[:units]
        cost = (network.cost_linear + network.cost_quadratic * output) @ output
        if len(value) > units:
            slack = np.where(value[units:] > 1e-8, value[units:], 0.0)
            solutions.shed[row, program.shed_buses] = slack[:sheds]
            np.add.at(solutions.surplus[row], program.surplus_buses, program.surplus_sign * slack[sheds:])
            if network.shed_cost < np.inf:
                cost += network.shed_cost * slack[:sheds].sum()
        solutions.solvable[row], solutions.cost[row] = True, cost
        solutions.flow[row], solutions.angle[row] = point.flow, point.angle
        solutions.price[row] = point.price * program.price_scale
