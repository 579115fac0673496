"""The optimisation problem behind one dispatch, apart from the circuits, and how near a point is to its optimum."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import ECONOMIC
from tep.engines.python.held_outages import HeldLimits
from tep.engines.python.power_flow import Grid

UNPRICED_SHED = 1e3  # times the dearest unit: ranks dispatches when shed is forbidden but unavoidable
SURPLUS_OVER_SHED = 100.0
DEAREST_SHED = 1e6  # in the program's scale
PROXIMAL = 1e-6  # makes linear costs strictly convex; steps are repeated until it no longer shows in the gap
LOADING_WEIGHT = 1e-6  # among least-shed dispatches, prefer lightly loaded lines: they suit other networks too


class Slack(IntEnum):
    """Which slack variables a program has; each level adds to the one before."""

    NONE = 0
    SHED = 1
    SURPLUS = 2


@dataclass(frozen=True)
class Program:
    """Variables are the units' outputs, then `sheds` of shed, then surplus. Each slack injects at one bus."""

    grid: Grid
    is_economic: bool
    slack: Slack
    load: FloatArray
    low: FloatArray
    high: FloatArray
    linear: FloatArray
    quadratic: FloatArray  # second derivatives
    proximal: FloatArray
    price_scale: float  # the objective times this is dollars an hour, or shed
    flow_min: FloatArray
    flow_max: FloatArray
    slack_buses: IntArray
    slack_gain: FloatArray
    sheds: int

    @property
    def units(self) -> int:
        return len(self.low) - len(self.slack_buses)

    @cached_property
    def total_load(self) -> float:
        return float(np.abs(self.load).sum())

    @cached_property
    def loading_weight(self) -> FloatArray:
        """By corridor, on flow^2 / 2."""
        return np.asarray(LOADING_WEIGHT / np.clip(np.maximum(-self.flow_min, self.flow_max), 0.1, 100.0) ** 2)

    @cached_property
    def injection(self) -> FloatArray:
        """Buses by variables + 1; the last column is minus the load."""
        return np.asfortranarray(np.column_stack([self.columns(np.arange(len(self.low))), -self.load]))

    @cached_property
    def spare(self) -> FloatArray:
        """By bus, the most that it can inject, less its load."""
        columns = self.injection[:, :-1]
        return np.asarray(np.maximum(columns * self.low, columns * self.high).sum(axis=1) - self.load)

    def without_flow(self, closed: BoolArray) -> Program:
        if not closed.any():
            return self
        low, high = np.maximum(self.flow_min, 0.0), np.minimum(self.flow_max, 0.0)
        return replace(
            self, flow_min=np.where(closed, low, self.flow_min), flow_max=np.where(closed, high, self.flow_max)
        )

    def columns(self, variables: IntArray) -> FloatArray:
        """Buses by these variables, which are in order: the injection that one unit of each makes."""
        units = int(np.searchsorted(variables, self.units))
        columns, slacks = np.zeros((len(self.load), len(variables)), order="F"), variables[units:] - self.units
        columns[:, :units] = self.grid.unit_incidence[:, variables[:units]]
        columns[self.slack_buses[slacks], np.arange(units, len(variables))] = self.slack_gain[slacks]
        return columns

    def net_injection(self, value: FloatArray) -> FloatArray:
        """By bus, less the load."""
        slack = np.bincount(self.slack_buses, self.slack_gain * value[self.units :], len(self.load))
        return np.asarray(self.grid.units @ value[: self.units] + slack - self.load)

    def earnings(self, price: FloatArray) -> FloatArray:
        """By variable, what one unit of it earns at these prices by bus; also for several rows of prices."""
        earned = (self.grid.units_by_bus @ price.T).T
        if len(self.slack_buses):
            earned = np.concatenate((earned, price.take(self.slack_buses, -1) * self.slack_gain), -1)
        return np.asarray(earned)

    def objective(self, value: FloatArray) -> float:
        return float((self.linear + self.quadratic * value / 2) @ value)

    def duality_gap(self, point: Point) -> float:
        """How far above the optimum the point's objective can be, by its own multipliers.

        It is what each variable would gain by answering the prices alone, plus the worth of the room left on the
        limits that have a multiplier. No variable is moved further than all the power in play, or rounding
        in the prices would count a million times on a unit of a million megawatts.
        """
        value = point.value
        slope = self.linear + self.quadratic * value - self.earnings(point.price)
        reach = self.total_load + np.abs(value).sum() + 1.0
        move = slope / np.maximum(self.quadratic, np.abs(slope) / reach + 1e-300)
        move = np.minimum(np.maximum(move, value - self.high), value - self.low)
        room = np.where(point.flow_dual > 0, self.flow_max, self.flow_min) - point.flow
        gap = move @ (slope - self.quadratic * move / 2) + point.flow_dual @ room
        if (held := point.held) is not None:
            gap += point.held_dual @ (np.where(point.held_dual > 0, held.high, held.low) - held.matrix @ point.flow)
        return float(gap)


@dataclass(slots=True)
class Point:
    """An iterate of a program, and what warm-starts the next one. A dual is positive where the upper limit binds."""

    value: FloatArray
    flow: FloatArray
    angle: FloatArray
    price: FloatArray  # in the program's scale
    bound_dual: FloatArray
    flow_dual: FloatArray
    held: HeldLimits | None = None  # those that it was solved with
    held_dual: FloatArray = field(default_factory=lambda: np.zeros(0))

    def dual_of(self, held: HeldLimits) -> FloatArray:
        """Its duals on other limits, for a warm start."""
        if held is self.held:
            return self.held_dual.copy()
        known = {} if self.held is None else dict(zip(self.held.keys.tolist(), self.held_dual.tolist(), strict=True))
        return np.array([known.get(key, 0.0) for key in held.keys.tolist()])

    @classmethod
    def cold(cls, program: Program) -> Point:
        buses, corridors = len(program.load), len(program.flow_min)
        value = np.minimum(np.maximum(0.0, program.low), program.high)
        at_lower = np.where(program.linear > 10 * program.is_economic, -1.0, 0.0)  # slacks, dear units
        return cls(value, np.zeros(corridors), np.zeros(buses), np.zeros(buses), at_lower, np.zeros(corridors))


def build_program(grid: Grid, condition: int, state: int, slack: Slack) -> Program:
    network = grid.network
    load, sheddable = network.load[condition], network.sheddable[condition]
    low, high = network.unit_range_in(condition, state)
    flow_min, flow_max = grid.flow_limits[state >= 0]
    scale, shed_price, surplus_price = 1.0, 1.0, SURPLUS_OVER_SHED
    linear = quadratic = np.zeros(len(low))
    if state == ECONOMIC:
        scale, dearest = _usual_prices(grid, np.maximum(-low, high), float(np.abs(load).sum()))
        shed_price = network.shed_cost if network.shed_cost < np.inf else UNPRICED_SHED * dearest
        surplus_price = SURPLUS_OVER_SHED * max(shed_price, dearest)
        if slack != Slack.NONE:
            scale = max(scale, (shed_price if slack == Slack.SHED else surplus_price) / DEAREST_SHED)
        linear, quadratic = network.cost_linear / scale, 2 * network.cost_quadratic / scale

    buses = sheddable.nonzero()[0] if slack >= Slack.SHED else np.zeros(0, np.int64)
    sheds, gain, room = len(buses), np.ones(len(buses)), sheddable[buses]
    if slack >= Slack.SURPLUS:
        forced = np.column_stack([grid.unit_incidence * np.clip(0.0, low, high), sheddable - load])
        for sign in (1.0, -1.0):
            amount = np.maximum(sign * forced, 0.0).sum(axis=1)
            buses, room = np.append(buses, amount.nonzero()), np.append(room, amount[amount > 0])
            gain = np.append(gain, np.full(len(buses) - len(gain), -sign))
    if len(buses):
        prices = np.where(np.arange(len(buses)) < sheds, shed_price, surplus_price) / scale
        linear, quadratic = np.concatenate((linear, prices)), np.concatenate((quadratic, 0.0 * room))
        low, high = np.concatenate((low, 0.0 * room)), np.concatenate((high, room))
    least = PROXIMAL * np.maximum(np.abs(linear), 1.0 if state == ECONOMIC else 0.01)
    proximal = np.maximum(least - quadratic, 0.0)
    limits = low, high, linear, quadratic, proximal, scale, flow_min, flow_max
    return Program(grid, state == ECONOMIC, slack, load, *limits, buses, gain, sheds)


def _usual_prices(grid: Grid, size: FloatArray, load: float) -> tuple[float, float]:
    """A marginal cost of the size that decides the dispatch, and the highest one. Units that never run do not count."""
    network = grid.network
    marginal = np.abs(network.cost_linear) + network.cost_quadratic * np.minimum(size, load)
    order = marginal.argsort()
    needed = (size * (network.unit_source < 0))[order].cumsum().searchsorted(load)
    priced = marginal[order[min(needed, len(order) - 1) :]]
    priced = priced[priced > 0]
    return (float(priced[0]), float(priced[-1])) if len(priced) else (1.0, 1.0)
