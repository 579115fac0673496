"""Which operating conditions need no check of their own.

Without losses, a mixture of dispatches serves the same mixture of their conditions. With losses, or links that run
one way at a time, that is no proof: the search relies on it and the final check does not.
"""

from __future__ import annotations

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import Network

MOST_COMPARED = 50  # heaviest conditions; keeps the work linear in the number of blocks
SAME = 1e-9  # per unit
PROBED_BUSES = 8


def is_convex(network: Network) -> bool:
    return not (network.loss.any() or network.cables)


def dominated(network: Network, heavy: int, others: IntArray, after_outage: bool) -> BoolArray:
    """Which of the others a dispatch that serves `heavy`, scaled down, always serves."""
    found = _may_be_alike(network, heavy, others)
    found[found] = _scales_down(network, heavy, others[found], after_outage)
    return found


def _may_be_alike(network: Network, heavy: int, others: IntArray) -> BoolArray:
    """Whether the loads are in proportion at a few buses, which is quick to tell and rules out most hours."""
    own = network.load[heavy]
    largest, probed = np.abs(own).argmax(), np.arange(0, len(own), 1 + len(own) // PROBED_BUSES)
    cross = network.load[others[:, None], probed] * own[largest] - np.outer(network.load[others, largest], own[probed])
    return np.asarray((np.abs(cross) <= 2 * SAME * abs(own[largest])).all(axis=1))


def _scales_down(network: Network, heavy: int, others: IntArray, after_outage: bool) -> BoolArray:
    size, load = np.abs(network.load[heavy]).sum(), network.load[others]
    scale = (np.abs(load).sum(axis=1) / size if size else np.zeros(len(others)))[:, None]
    flow_min, flow_max = network.flow_range(after_outage)
    can_shrink = not (network.shift.any() or (flow_min > 0).any() or (flow_max < 0).any())
    (heavy_low, heavy_high), (low, high) = (network.unit_range(each, after_outage) for each in (heavy, others))
    return np.asarray(
        ((scale == 1) | (scale < 1) & can_shrink).ravel()
        & (np.abs(scale * network.load[heavy] - load).sum(axis=1) <= SAME)
        & (scale * network.sheddable[heavy] <= network.sheddable[others] + SAME).all(axis=1)
        & ((scale * heavy_low >= low - 1e-12) & (scale * heavy_high <= high + 1e-12)).all(axis=1)
    )


def position_between(network: Network, conditions: IntArray) -> FloatArray:
    """How far each is along the straight line from the first of them to the last; NaN if it is off that line."""
    data = np.hstack(
        [table[conditions] for table in (network.load, network.sheddable, network.unit_min, network.unit_max)]
    )
    data -= data[0].copy()
    length = data[-1] @ data[-1]
    position = np.clip(data @ data[-1] / length, 0.0, 1.0) if length else np.zeros(len(data))
    return np.where(np.abs(data - np.outer(position, data[-1])).sum(axis=1) <= SAME, position, np.nan)


def heaviest_first(network: Network, conditions: IntArray) -> IntArray:
    return conditions[np.argsort(-np.abs(network.load[conditions]).sum(axis=1), kind="stable")]


def deciding_conditions(network: Network, conditions: IntArray, after_outage: bool) -> IntArray:
    """Those that are neither between the two extremes nor another scaled down, heaviest first."""
    waiting = heaviest_first(network, conditions)
    is_kept = np.isnan(position_between(network, waiting))
    is_kept[[0, -1]] = True
    waiting = waiting[is_kept]
    for place in range(MOST_COMPARED):
        if place + 1 < len(waiting):
            rest = waiting[place + 1 :]
            waiting = np.append(waiting[: place + 1], rest[~dominated(network, waiting[place], rest, after_outage)])
    return waiting
