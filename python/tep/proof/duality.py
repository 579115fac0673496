"""The Lagrangian of a dispatch, minimised in closed form: a lower bound that is a sum over corridors.

It holds for any multipliers, with the true quadratic costs and the loss equality, whatever the prices' signs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tep.arrays import FloatArray
from tep.engines.protocol import INTACT, Network
from tep.proof.states import State

FORGIVEN = 2  # times the imbalance that counts as none: as much again is for the engine's residuals
ROUNDING = 1e-9  # of the largest multiplier: a smaller slope along an unbounded range is taken as zero


Multipliers = tuple[FloatArray, FloatArray]
"""Of the bus balances, and of the corridors' voltage laws."""


@dataclass(frozen=True)
class Scenario:
    """A dispatch that bounds a block's cost (`priced`), or that has to exist."""

    condition: int
    outage: int = INTACT
    priced: bool = False
    may_shed: bool = False


class Lagrangian:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._unit_gain = sparse.csr_array(network.unit_incidence().T)

    def bound(self, scenario: Scenario, state: State, price: FloatArray, loop: FloatArray) -> tuple[float, FloatArray]:
        """A constant and a table whose sum, at any levels, is at most the cost (0 for a feasible unpriced dispatch).

        `price` multiplies the bus balances and `loop` each corridor's voltage law.
        """
        network, largest = self._network, float(np.abs(price).max())
        low, high = network.unit_range_in(scenario.condition, scenario.outage)
        load, earned = network.load[scenario.condition], self._unit_gain @ price
        if scenario.priced:
            constant = _least(network.cost_quadratic, network.cost_linear - earned, low, high, 0.0).sum()
        else:
            constant = np.minimum(-earned * low, -earned * high).sum()
        constant += price @ load - FORGIVEN * network.tolerance[scenario.condition] * largest
        if scenario.may_shed:
            constant += (
                np.minimum(scenario.priced * network.shed_cost - price, 0.0) @ network.sheddable[scenario.condition]
            )
        # The angles drop out only as far as `loop` is a circulation.
        leak = np.subtract(*(np.bincount(end, loop, len(load)) for end in (network.from_bus, network.to_bus)))
        noise, nothing = ROUNDING * max(largest, float(np.abs(loop).max())), np.zeros(len(load))
        constant += _least(nothing, leak, nothing, nothing + state.spread, noise).sum()

        sending, receiving = price[network.from_bus], price[network.to_bus]
        slope = state.circuits * (sending - receiving)[:, None] - (loop * network.reactance)[:, None]
        curvature = state.circuits * ((sending + receiving) * network.loss / 2)[:, None]
        live = _least(curvature, slope, *state.flow_range, noise)
        empty = _least(np.zeros(len(loop)), loop, -state.apart, state.apart, noise)
        table = np.where(state.circuits > 0, live - (loop * network.shift)[:, None], empty[:, None])
        return float(constant), np.where(state.unknown, -np.inf, table)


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
