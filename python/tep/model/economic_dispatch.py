"""The least-cost dispatch of every condition of a stage, in few solves where there are many blocks."""

from __future__ import annotations

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import ECONOMIC, Engine, Network, Solutions
from tep.model.dominance import heaviest_first, is_convex, position_between

INTERPOLATED_ABOVE_CONDITIONS = 24
AT_LIMIT = 1e-8  # per unit


def dispatch_all(network: Network, engine: Engine, circuits: IntArray, conditions: IntArray) -> Solutions:
    """A row for each condition.

    Along a straight line of conditions, the optimum is straight too for as long as the same limits bind: the
    mixture of two such dispatches, and of their prices, meets every optimality condition. So the line is halved
    until the two ends of each part agree, and the conditions within are interpolated.
    """

    def solve(rows: IntArray) -> Solutions:
        return engine.solve(circuits[None].repeat(len(rows), 0), conditions[rows], np.full(len(rows), ECONOMIC))

    if len(conditions) <= INTERPOLATED_ABOVE_CONDITIONS or not is_convex(network):
        return solve(np.arange(len(conditions)))
    order = np.searchsorted(conditions, heaviest_first(network, conditions))
    position = position_between(network, conditions[order])
    line = np.argsort(position, kind="stable")[: np.isfinite(position).sum()]
    line, position, rows = order[line], position[line], order[np.isnan(position)]
    found, parts = Solutions.zeros(network, len(conditions)), [(0, len(line) - 1)]
    rows = np.append(rows, line[[0, -1]])
    while len(rows):
        found[rows], middles = solve(rows), []
        halves: list[tuple[int, int]] = []
        for first, last in parts:
            ends = line[[first, last]]
            binding = _binding(network, found[ends], conditions[ends])
            if (binding[0] == binding[1]).all() and found.solvable[ends].all() and not found.surplus[ends].any():
                share = (position[first + 1 : last] - position[first]) / (position[last] - position[first] or 1.0)
                found[line[first + 1 : last]] = _mixed(network, found[ends], share)
            elif last - first > 1:
                middles.append(middle := (first + last) // 2)
                halves += (first, middle), (middle, last)
        rows, parts = line[middles], halves
    return found


def _binding(network: Network, solved: Solutions, conditions: IntArray) -> BoolArray:
    room = (
        solved.output - network.unit_min[conditions],
        network.unit_max[conditions] - solved.output,
        solved.shed,
        network.sheddable[conditions] - solved.shed,
        solved.flow - network.flow_min,
        network.flow_max - solved.flow,
    )
    return np.asarray(np.hstack(room) <= AT_LIMIT)


def _mixed(network: Network, ends: Solutions, share: FloatArray) -> Solutions:
    output, shed, surplus, flow, angle, price = (
        table[0] + np.outer(share, table[1] - table[0])
        for table in (ends.output, ends.shed, ends.surplus, ends.flow, ends.angle, ends.price)
    )
    cost = ((network.cost_linear + network.cost_quadratic * output) * output).sum(axis=1)
    cost += network.shed_cost * shed.sum(axis=1) if network.shed_cost < np.inf else 0.0
    return Solutions(np.ones(len(share), bool), cost, output, shed, surplus, flow, angle, price)
