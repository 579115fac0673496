"""With losses, negative prices make it pay to burn power, and a dispatch is then only a local optimum."""

from __future__ import annotations

import numpy as np

from tep.arrays import IntArray
from tep.engines.protocol import Solutions
from tep.model.problem import Problem

NOTICED = 1e-6  # of the objective


def burning_gain(problem: Problem, stage: int, circuits: IntArray, dispatch: Solutions) -> float:
    """The most by which the stage's true least cost can be below that of this dispatch.

    At the dispatch's own prices the Lagrangian is concave in the flow of each corridor whose ends' prices sum to less
    than zero, and convex in all else. So it can fall by no more than that curvature allows over the flow's range.
    """
    network = problem.network
    if not (problem.counts_operation and network.loss.any()):
        return 0.0
    prices = dispatch.price[:, network.from_bus] + dispatch.price[:, network.to_bus]
    curvature = np.maximum(-prices / 2, 0.0) * circuits * network.loss
    if not curvature.any():
        return 0.0
    conditions = problem.conditions.of_stage(stage)
    supply = (np.abs(network.unit_max[conditions]).sum(axis=1) + np.abs(network.load[conditions]).sum(axis=1))[:, None]
    low, high = np.maximum(network.flow_min, -supply), np.minimum(network.flow_max, supply)
    room = np.maximum(dispatch.flow - low, high - dispatch.flow)
    return float(problem.conditions.weight[stage] @ (curvature * room**2).sum(axis=1))
