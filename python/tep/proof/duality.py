"""The Lagrangian of a dispatch, minimised in closed form: a lower bound that is a sum over corridors.

It holds for any multipliers, with the true quadratic costs and the loss equality, whatever the prices' signs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import INTACT, Network
from tep.proof.states import State

FORGIVEN = 2  # times the imbalance that counts as none: as much again is for the engine's residuals
ROUNDING = 1e-9  # of the largest multiplier: a smaller slope along an unbounded range is taken as zero


Multipliers = tuple[FloatArray, ...]
"""Of the bus balances, and of the corridors' voltage laws; then the same two for each outage that is held."""


@dataclass(frozen=True)
class Scenario:
    """A dispatch that bounds a block's cost (`priced`), or that has to exist."""

    condition: int
    outage: int = INTACT
    priced: bool = False
    may_shed: bool = False
    held: tuple[int, ...] = ()  # outages that it must fit unchanged, each as a lossless copy of the network


class Lagrangian:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._unit_gain = sparse.csr_array(network.unit_incidence().T)

    def bound(
        self, scenario: Scenario, state_of: Callable[[int], State], multipliers: Multipliers, conditions: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """A constant for each condition, and a table. Their sum at any levels is at most the cost, or 0 if unpriced."""
        network, state, (price, loop, *after) = self._network, state_of(scenario.outage), multipliers
        largest = max(float(np.abs(each).max()) for each in multipliers[::2])
        low, high = network.unit_range_in(conditions, scenario.outage)
        load, earned = network.load[conditions], self._unit_gain @ price
        if scenario.priced:
            by_unit = _least(network.cost_quadratic, network.cost_linear - earned, low, high, 0.0)
        else:
            by_unit = np.minimum(-earned * low, -earned * high)
        by_pole = np.zeros(len(state.poles))
        if (poles := network.poles) is not None:
            by_pole = np.bincount(poles.link, by_unit[0, poles.units], len(poles.most)) / poles.most
            by_unit[:, poles.units] = 0.0
        constant = by_unit.sum(axis=1) + load @ price - FORGIVEN * network.tolerance[conditions] * largest
        if scenario.may_shed:
            constant += network.sheddable[conditions] @ np.minimum(scenario.priced * network.shed_cost - price, 0.0)
        # A copy takes in what the intact network's flows send, without their losses.
        copies = zip(
            map(state_of, scenario.held), after[::2], after[1::2], [0 * price] * len(scenario.held), strict=True
        )
        table, unknown = np.zeros(state.circuits.shape), state.unknown
        for each in ((state, price - sum(after[::2]), loop, price), *copies):
            leaked, terms = self._flow_terms(*each, largest)
            constant, table, unknown = constant + leaked, table + terms, unknown | each[0].unknown
        return constant, np.where(unknown, -np.inf, np.vstack((table, by_pole[:, None] * state.poles)))

    def _flow_terms(
        self, state: State, price: FloatArray, loop: FloatArray, loss_price: FloatArray, largest: float
    ) -> tuple[float, FloatArray]:
        """Of the angles, which drop out only as far as `loop` is a circulation; and of the corridors."""
        network = self._network
        leak = np.subtract(*(np.bincount(end, loop, len(price)) for end in (network.from_bus, network.to_bus)))
        noise, nothing = ROUNDING * max(largest, float(np.abs(loop).max(initial=0.0))), np.zeros(len(price))
        across = price[network.from_bus] - price[network.to_bus]
        slope = state.circuits * across[:, None] - (loop * network.reactance)[:, None]
        curvature = (
            state.circuits * ((loss_price[network.from_bus] + loss_price[network.to_bus]) * network.loss / 2)[:, None]
        )
        live = _least(curvature, slope, *state.flow_range, noise)
        empty = _least(np.zeros(len(loop)), loop, -state.apart, state.apart, noise)
        table = np.where(state.circuits > 0, live - (loop * network.shift)[:, None], empty[:, None])
        return float(_least(nothing, leak.astype(float), nothing, nothing + state.spread, noise).sum()), table


def _least(curvature: FloatArray, slope: FloatArray, low: FloatArray, high: FloatArray, noise: float) -> FloatArray:
    """The least of `curvature * v^2 + slope * v` from `low` to `high`, convex or not."""
    with np.errstate(all="ignore"):
        inner = np.minimum(np.maximum(-slope / (2 * curvature), low), high)
        ends = np.minimum((curvature * low + slope) * low, (curvature * high + slope) * high)
        least = np.where(curvature > 0, (curvature * inner + slope) * inner, ends)
    unbounded = np.isnan(least)  # 0 * inf: a straight line on an infinite range
    if unbounded.any():
        least[unbounded] = np.where(np.abs(slope[unbounded]) <= noise, 0.0, -np.inf)
    return least
