"""A cost below which no network can be dispatched."""

from __future__ import annotations

import numpy as np

from tep.arrays import FloatArray
from tep.engines.protocol import Network

PART_CELLS = 20_000  # conditions times units, so that a part stays in the processor's cache
MOST_HALVINGS = 120


def uncongested_cost(network: Network) -> FloatArray:
    """By condition, a lower bound on the hourly cost of any feasible dispatch: the dual of a one-bus network.

    Every price gives a valid bound (with losses, every price that is not negative); bisection finds the best.
    """
    width = 1 + PART_CELLS // (len(network.unit_bus) + 1)
    return np.concatenate([_bisect(network, np.s_[at : at + width]) for at in range(0, len(network.load), width)])


def _bisect(network: Network, rows: slice) -> FloatArray:
    least, most, tolerance = network.unit_min[rows], network.unit_max[rows], network.tolerance[rows]
    gain = network.unit_gain - (network.unit_source >= 0)
    linear, quadratic = network.cost_linear, np.maximum(network.cost_quadratic, 1e-200)
    load, sheddable = network.load[rows].sum(axis=1), network.sheddable[rows].sum(axis=1)
    shed_cost = network.shed_cost
    if np.isinf(shed_cost):  # the shed that counts as none is free
        shed_cost, sheddable = 0.0, np.minimum(sheddable, tolerance)
    reach = np.abs(linear) + 2 * quadratic * np.maximum(-least, most)
    high = np.full(len(load), 2 * max(reach.max(initial=1.0), shed_cost))
    low = 0.0 * high if network.loss.any() else -high
    for _ in range(MOST_HALVINGS):
        price = (low + high) / 2
        margin = price[:, None] * gain - linear
        output = np.clip(margin / (2 * quadratic), least, most)
        shed = sheddable * (price > shed_cost)
        if ((price == low) | (price == high)).all():
            break
        short = output @ gain + shed < load
        low, high = np.where(short, price, low), np.where(short, high, price)
    value = (output * (network.cost_quadratic * output - margin)).sum(axis=1) + (shed_cost - price) * shed
    return np.asarray(value + price * (load - tolerance * np.sign(price)))  # so is that much surplus
