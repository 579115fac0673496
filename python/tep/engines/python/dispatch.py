"""One dispatch: steps until the losses are true and the duality gap is closed, with slack only where it is needed."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache, partial

import numpy as np

from tep.arrays import FloatArray
from tep.engines.protocol import ECONOMIC, Network, Solutions
from tep.engines.python.dense_step import Step, dense_step
from tep.engines.python.held_outages import HeldOutages
from tep.engines.python.lazy_step import lazy_step
from tep.engines.python.power_flow import Grid, NumericalError
from tep.engines.python.program import Point, Program, Slack, build_program
from tep.engines.python.sparse_step import sparse_step
from tep.errors import EngineError

Route = Callable[[Step], Point | None]

LOSS_RESIDUAL = 1e-7  # true less linearised loss, summed over the network
COST_GAP = 5e-7  # of the sum of the costs' sizes
LEAST_COST_GAP = 1e-9  # of the cost of all load at a usual price
SHED_GAP = 1e-3  # of the shed, in the search
AGREEMENT = 2e-6  # of the cost, between two solvers
DENSE_UP_TO_BUSES = 60
DENSE_UP_TO_VARIABLES = 450
MOST_STEPS = 120
MOST_LOSSLESS_STEPS = 8
DAMPED_AFTER_STEPS = 12
LEAST_CURVATURE_SHARE = 1e-3
HELD_AT_ONCE, MOST_HELD_ROUNDS, HELD_CELLS = 40, 300, 3_000_000
WARM_STARTS, WARM_START_CELLS = 2000, 5_000_000


class Goal(Enum):
    """How far a solve goes."""

    VERDICT = "until there plainly is some shed"
    OPTIMUM = "to the optimum, and the least shed to a part in a thousand"
    FINAL = "to the optimum"


@dataclass(slots=True)
class Request:
    """`circuits` are those left in the state. `start` is a guess at the outputs, and `near` at the flows."""

    circuits: FloatArray
    condition: int
    state: int
    goal: Goal = Goal.OPTIMUM
    start: FloatArray | None = None
    near: FloatArray | None = None
    is_light: bool = False  # asks a large grid for lightly loaded lines, as a small one always gives
    outages: HeldOutages | None = None  # those that it must fit unchanged; the dispatcher finds them


class Dispatcher:
    """Solves dispatches of one network, each warm-started from the last one like it."""

    def __init__(self, network: Network, dense: bool = True) -> None:
        self.network, self.grid, self._dense = network, Grid(network), dense
        buses, units = network.bus_count, len(network.unit_bus)
        self.is_small = buses <= DENSE_UP_TO_BUSES and buses + units <= DENSE_UP_TO_VARIABLES
        cells = 300 + (buses + units) * (buses if self.is_small else 8)
        self._program = lru_cache(maxsize=max(4, 2_000_000 // cells))(partial(build_program, self.grid))
        self._last: dict[tuple[int, int, Slack], Point] = {}
        self._warm_starts = min(WARM_STARTS, WARM_START_CELLS // (4 * buses + 2 * network.corridor_count))
        is_simple = dense and self.is_small and not (self.grid.is_lossy or network.holds)
        self._keeps_uncongested = is_simple and len(network.load) <= self._warm_starts
        self._uncongested: dict[int, tuple[Program, Point, FloatArray]] = {}  # by condition, with its injections
        self._held = lru_cache(1 + HELD_CELLS // (network.corridor_count**2 + 1000))(
            lambda circuits: HeldOutages(self.grid, np.frombuffer(circuits), network.held(np.frombuffer(circuits)))
        )

    def held_outages(self, circuits: FloatArray) -> HeldOutages:
        try:
            return self._held(circuits.astype(float, copy=False).tobytes())
        except NumericalError as error:
            raise EngineError(f"the flows after an outage cannot be found: {error}") from None

    def solve(self, request: Request) -> tuple[Program, Point] | None:
        """The optimum, or None if no flows fit the limits."""
        network, condition, state = self.network, request.condition, request.state
        if network.holds and state < 0:
            request.outages = self.held_outages(request.circuits)
        is_plain = state == ECONOMIC and self._keeps_uncongested and request.goal != Goal.FINAL
        if is_plain and condition in self._uncongested and (solved := self._still_uncongested(request)):
            return solved
        # On a large grid a try without shed pays for itself, unless there was shed last time.
        last = self._last.get((condition, state, Slack.SHED))
        has_shed = last is not None and bool(last.value[len(network.unit_bus) :].any()) and not request.is_light
        for slack in (Slack.NONE, Slack.SHED, Slack.SURPLUS)[state != ECONOMIC and (self.is_small or has_shed) :]:
            program, key = self._program(condition, network.first_alike(state), slack), (condition, state, slack)
            if request.outages is not None and self.grid.is_lossy and network.added_outages:
                program = program.without_flow(request.outages.stranded(program.spare))
            point = self._solve_program(program, request, self._last.pop(key, None))
            if point is None:
                continue
            self._last[key] = point
            if len(self._last) > self._warm_starts:
                del self._last[next(iter(self._last))]
            if slack != Slack.NONE or not self._pays_to_shed(program, point, condition):
                is_free = is_plain and slack == Slack.NONE and not point.flow_dual.any()
                if is_free and len(self.grid.references(request.circuits)) == 1:
                    self._uncongested[condition] = program, point, program.net_injection(point.value)
                return program, self._confirmed(program, request, point) if request.goal == Goal.FINAL else point
        return None

    def _still_uncongested(self, request: Request) -> tuple[Program, Point] | None:
        """A lossless optimum at which no limit binds is the optimum of every connected network that it fits."""
        program, point, injection = self._uncongested[request.condition]
        with suppress(NumericalError):
            if len((factor := self.grid.factor(request.circuits)).references) == 1:
                angle, live = factor.solve(injection + factor.offset), request.circuits > 0
                flow = (self.grid.across(angle) + self.grid.shift_flow) * live
                if not (((flow > program.flow_max) | (flow < program.flow_min)) & live).any():
                    return program, Point(point.value, flow, angle, point.price, point.bound_dual, point.flow_dual)
        return None

    def _pays_to_shed(self, program: Program, point: Point, condition: int) -> bool:
        if not program.is_economic or point.price.max() * program.price_scale <= self.network.shed_cost:
            return False
        return bool(
            (point.price[self.network.sheddable[condition] > 0] * program.price_scale > self.network.shed_cost).any()
        )

    def _routes(self) -> list[Route]:
        quick = dense_step if self.is_small else lazy_step
        return [quick, sparse_step] if self._dense else [sparse_step, quick]

    def _solve_program(self, program: Program, request: Request, last: Point | None) -> Point | None:
        """One route's "infeasible" will do where the next level of slack tests it; otherwise both must say so."""
        failures = []
        for route in self._routes():
            try:
                point = _iterate(route, program, request, None if route is sparse_step else last)
            except NumericalError as error:
                if program.slack == Slack.NONE and not program.is_economic:
                    return None
                failures.append(str(error))
                continue
            is_tested = program.slack == Slack.NONE or (program.slack == Slack.SHED and not program.is_economic)
            if point is not None or failures or (is_tested and request.goal != Goal.FINAL):
                return point
            failures.append("")
        if all(failures) and program.slack == Slack.SURPLUS:
            raise EngineError(f"no solver could dispatch the network: {'; '.join(failures)}")
        return None

    def _confirmed(self, program: Program, request: Request, point: Point) -> Point:
        """The better of this answer and the other solver's. One that sheds nothing need only meet the equations."""
        holds = _residual(program, request.circuits, point) <= 10 * LOSS_RESIDUAL * max(1.0, program.total_load / 10)
        if holds and not program.is_economic and point.value[program.units :].sum() <= LOSS_RESIDUAL:
            return point
        other, again = None, replace(request, start=None, near=point.flow, is_light=False)
        with suppress(NumericalError):
            other = _iterate(self._routes()[1], program, again, point if self.grid.is_lossy else None)
        if not holds:
            if other is None:
                raise EngineError("no solver could dispatch the network: the answer breaks the equations")
            return other
        own = program.objective(point.value)
        return other if other and program.objective(other.value) < own - AGREEMENT * (abs(own) + 1e-3) else point

    def record(self, solved: tuple[Program, Point] | None, solutions: Solutions, row: int) -> None:
        """Write one answer of `solve` into its row."""
        if solved is None:
            return
        (program, point), network = solved, self.network
        value = np.minimum(np.maximum(point.value, program.low), program.high)
        # What is left of a unit that does not run is rounding, and at its price it might still show.
        value[np.abs(value) < 1e-9] = 0.0
        output = solutions.output[row] = value[: program.units]
        cost = (network.cost_linear + network.cost_quadratic * output) @ output
        if len(value) > len(output):
            slack, sheds = np.where(value[len(output) :] > 1e-8, value[len(output) :], 0.0), program.sheds
            solutions.shed[row, program.slack_buses[:sheds]] = slack[:sheds]
            if len(slack) > sheds:
                np.add.at(solutions.surplus[row], program.slack_buses[sheds:], -(program.slack_gain * slack)[sheds:])
            if network.shed_cost < np.inf:
                cost += network.shed_cost * slack[:sheds].sum()
        solutions.solvable[row], solutions.cost[row] = True, cost
        solutions.flow[row], solutions.angle[row] = point.flow, point.angle
        solutions.price[row] = point.price * program.price_scale


def _iterate(route: Route, program: Program, request: Request, last: Point | None) -> Point | None:
    """Sequential quadratic programming on the loss equality, which also wears the proximal term away."""
    grid, circuits, network = program.grid, request.circuits, program.grid.network
    near = request.near if request.near is not None or last is None else last.flow
    step = Step(program, circuits, last or Point.cold(program), program.proximal)
    step.is_light = not program.is_economic and (route is dense_step or request.is_light)
    if route is sparse_step and not grid.is_lossy:
        step.proximal = 0.0 * step.proximal  # an interior-point method needs none
    if route is lazy_step and request.start is not None:
        value = np.append(request.start, np.zeros(len(program.slack_buses)))
        step.last = replace(step.last, value=value, bound_dual=-program.linear)
    # A guess of flow into an island with no source would make the linearised loss a source.
    if grid.is_lossy and near is not None and len(grid.references(circuits)) == 1:
        if last is not None and request.near is None and route is dense_step:
            near = _rough_flows(program, circuits, last.value)
        step.around = np.minimum(np.maximum(near, program.flow_min), program.flow_max)
    loss = moved = circuits * network.loss if grid.is_lossy else network.loss
    residual, refined, share, is_creeping = 0.0, 0, 1.0, False
    for count in range(MOST_STEPS if grid.is_lossy else MOST_LOSSLESS_STEPS):
        if grid.is_lossy:
            step.curvature = share * _curvature(network, loss, step.last.price)
        point = route(step) if request.outages is None else _holding(route, step, request.outages)
        if point is None:
            if count == 0 and step.around is not None and program.slack != Slack.NONE:
                step.around = None  # with shed allowed, the guess is the likely culprit
                continue
            return None
        if step.curvature is not None:
            before, moved = moved, point.flow if step.around is None else point.flow - step.around
            change, is_creeping = moved**2, count >= 3 and _is_creeping(before, moved)
            residual, step.around = float(loss @ change), point.flow
            # Curvature from stale prices shortens a step as a proximal term does.
            held = step.curvature @ change
            if residual < LOSS_RESIDUAL and held > 1e-12 and held > 2 * _curvature(network, loss, point.price) @ change:
                residual = LOSS_RESIDUAL
        is_optimal = _is_optimal(program, request, point, residual)
        if is_optimal:
            return point
        if is_creeping and share > LEAST_CURVATURE_SHARE:
            share /= 4
        elif is_optimal is not None:
            step.is_light, refined = False, refined + 1
            step.proximal = step.proximal / (10 if refined in (2, 3) else 1)
        elif count >= DAMPED_AFTER_STEPS and count % 4 == 0:
            step.proximal, share = np.maximum(step.proximal, 1e-6) * 4, 1.0
        if step.is_light and point.value[program.units :].sum() <= LOSS_RESIDUAL:
            step.is_light = False  # the lines are light enough, and only the losses are left to make true
        step.last = point
    raise NumericalError("the steps did not converge on an optimum")


def _rough_flows(program: Program, circuits: FloatArray, value: FloatArray) -> FloatArray:
    """Of a dispatch that was made for other circuits, with its losses spread evenly."""
    grid, injection = program.grid, program.net_injection(value)
    factor = grid.factor(circuits)
    angle = factor.solve(injection - injection.sum() / len(injection) + factor.offset)
    return (grid.across(angle) + grid.shift_flow) * (circuits > 0)


def _holding(route: Route, step: Step, outages: HeldOutages) -> Point | None:
    """A step, taken again with each limit after an outage that it breaks. Those that bound last time come first."""
    if step.held is None and step.last.held is not None:
        step.held = outages.limits(step.last.held.keys[step.last.held_dual != 0])
    for _ in range(MOST_HELD_ROUNDS):
        point = route(step)
        if point is None:
            return None
        known = np.zeros(0, np.int64) if step.held is None else step.held.keys
        broken = outages.worst(point.flow, HELD_AT_ONCE, known)
        if not len(broken):
            return point
        step.held, step.last = outages.limits(np.append(known, broken)), replace(point, value=step.last.value)
    raise NumericalError("the limits that bind after an outage were not found")


def _is_creeping(before: FloatArray, now: FloatArray) -> bool:
    """Whether the flows went on as in the step before, as they do where the curvature left out cancels the rest."""
    along, length = before @ now, before @ before
    return bool(along > 0.5 * length and along**2 > 0.9 * length * (now @ now))


def _curvature(network: Network, loss: FloatArray, price: FloatArray) -> FloatArray:
    """The Lagrangian's; where burning power would pay it is negative, and is left out."""
    return loss * np.maximum(price.take(network.from_bus) + price.take(network.to_bus), 0.0)


def _is_optimal(program: Program, request: Request, point: Point, residual: float) -> bool | None:
    """Whether the point meets the request's goal; None while the losses are not yet true."""
    if program.is_economic:
        if residual >= LOSS_RESIDUAL:
            return None
        size = np.abs(program.linear * point.value).sum() + program.quadratic @ point.value**2 / 2
        return bool(program.duality_gap(point) <= COST_GAP * size + LEAST_COST_GAP * (program.total_load + 1e-3))
    shed, tolerance = point.value[program.units :].sum(), program.grid.network.tolerance[request.condition]
    is_plain = request.goal == Goal.VERDICT and shed > tolerance + 100 * residual
    if residual >= LOSS_RESIDUAL and not is_plain:
        return None
    if shed <= LOSS_RESIDUAL:
        return True
    gap, objective = program.duality_gap(point), program.objective(point.value)
    if is_plain and objective - gap > tolerance + 100 * residual:
        return True
    if residual >= LOSS_RESIDUAL:
        return None
    is_clear = shed - gap > tolerance and request.goal != Goal.FINAL
    return bool(gap <= (SHED_GAP if is_clear else COST_GAP) * objective + tolerance / 100)


def _residual(program: Program, circuits: FloatArray, point: Point) -> float:
    """The most by which the point breaks a limit, a balance with the true losses, or a flow's equation."""
    grid, flow, value, live = program.grid, point.flow, point.value, circuits > 0
    drawn = grid.incidence @ (circuits * flow) + grid.ends @ (circuits * grid.network.loss * flow**2 / 2)
    drop = point.angle[grid.network.from_bus] - point.angle[grid.network.to_bus] - grid.network.shift
    faults = (
        np.abs(program.net_injection(value) - drawn),
        np.abs(drop - grid.network.reactance * flow)[live],
        np.maximum(flow - program.flow_max, program.flow_min - flow)[live],
        np.maximum(value - program.high, program.low - value),
    )
    return float(np.concatenate(faults).max())
