"""With losses, negative prices make it pay to burn power, and a dispatch is then only a local optimum."""

from __future__ import annotations

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.poles import with_poles
from tep.engines.protocol import Network, Solutions
from tep.model.problem import Problem

NOTICED = 1e-6  # of the objective
MILD_LOSS, MOST_FLOW_MOVED = 0.1, 2.0  # the first is half the marginal loss, summed over all corridors


def burning_gain(problem: Problem, stage: int, circuits: IntArray, dispatch: Solutions) -> float:
    """The most by which the stage's true least cost can be below that of this dispatch.

    At the dispatch's own prices the Lagrangian is concave in the flow of each corridor whose ends' prices sum to less
    than zero, and convex in all else. So it can fall by no more than that curvature allows over the flow's range.
    """
    if not (problem.counts_operation and problem.network.loss.any()):
        return 0.0
    network, circuits = with_poles(problem.network, circuits)
    prices = dispatch.price[:, network.from_bus] + dispatch.price[:, network.to_bus]
    curvature = np.maximum(-prices / 2, 0.0) * circuits * network.loss
    if not curvature.any():
        return 0.0
    conditions = problem.conditions.of_stage(stage)
    supply = (np.abs(network.unit_max[conditions]).sum(axis=1) + np.abs(network.load[conditions]).sum(axis=1))[:, None]
    low, high = np.maximum(network.flow_min, -supply), np.minimum(network.flow_max, supply)
    room = np.maximum(dispatch.flow - low, high - dispatch.flow)
    is_open = ~_is_determined(network, conditions, dispatch, (curvature * room).sum(axis=1), room)
    return float(problem.conditions.weight[stage] @ (is_open * (curvature * room**2).sum(axis=1)))


def _is_determined(
    network: Network, conditions: IntArray, dispatch: Solutions, slope: FloatArray, room: FloatArray
) -> BoolArray:
    """By condition, whether one variable only balances the others, each of which loses more by moving than it can gain.

    With positive reactances and mild losses, a unit of power moved changes no flow by more than `MOST_FLOW_MOVED`.
    """
    is_link = network.unit_source >= 0
    earned = dispatch.price[:, network.unit_bus] * network.unit_gain - dispatch.price[:, network.unit_source] * is_link
    unit_loss = np.abs(network.cost_linear + 2 * network.cost_quadratic * dispatch.output - earned)
    most = MOST_FLOW_MOVED * slope[:, None]
    free = ((unit_loss <= most) & (network.unit_min < network.unit_max)[conditions]).sum(axis=1)
    free += ((np.abs(network.shed_cost - dispatch.price) <= most) & (network.sheddable[conditions] > 0)).sum(axis=1)
    is_mild = (np.abs(dispatch.flow) + room) @ network.loss <= MILD_LOSS
    return np.asarray((free <= 1) & is_mild & (network.reactance > 0).all())
