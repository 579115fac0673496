"""The least-cost dispatch of every condition of a stage, in few solves where there are many blocks."""

from __future__ import annotations

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.poles import with_poles
from tep.engines.protocol import ECONOMIC, Engine, Network, Solutions
from tep.model.dominance import heaviest_first, position_between

INTERPOLATED_ABOVE_CONDITIONS = 24
AT_LIMIT, LOSS_RESIDUAL = 1e-8, 1e-7  # per unit


def dispatch_all(network: Network, engine: Engine, circuits: IntArray, conditions: IntArray) -> Solutions:
    """A row for each condition.

    Along a straight line of conditions, the lossless optimum is straight too for as long as the same limits bind:
    the mixture of two such dispatches, and of their prices, meets every optimality condition. With losses it bends
    a little. So the line is halved until the ends and middle of each part agree, and the conditions within are
    interpolated, provided that each then keeps its limits and has its true losses.
    """

    def solve(rows: IntArray) -> Solutions:
        return engine.solve(circuits[None].repeat(len(rows), 0), conditions[rows], np.full(len(rows), ECONOMIC))

    if len(conditions) <= INTERPOLATED_ABOVE_CONDITIONS or network.cables or network.holds:
        return solve(np.arange(len(conditions)))
    plain, plain_circuits = with_poles(network, circuits)
    order = np.searchsorted(conditions, heaviest_first(network, conditions))
    position = position_between(network, conditions[order])
    line = np.argsort(position, kind="stable")[: np.isfinite(position).sum()]
    line, position, rows = order[line], position[line], order[np.isnan(position)]
    found, parts = Solutions.zeros(network, len(conditions)), [(0, len(line) - 1)]
    rows = np.union1d(rows, line[[0, -1]])
    found[rows] = solve(rows)
    while parts := [(first, last) for first, last in parts if last - first > 1]:
        middles = [(first + last) // 2 for first, last in parts]
        found[line[middles]], halves = solve(line[middles]), list[tuple[int, int]]()
        for (first, last), middle in zip(parts, middles, strict=True):
            known, within = np.array([first, middle, last]), line[first + 1 : last]
            weights = _weights(position[known], position[first + 1 : last])
            mixed = _mixed(
                plain, plain_circuits, found[line[known]], conditions[line[known]], weights, conditions[within]
            )
            if mixed is None:
                halves += (first, middle), (middle, last)
            else:
                found[within] = mixed
        parts = halves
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


def _weights(known: FloatArray, asked: FloatArray) -> FloatArray:
    """Lagrange's, for a parabola through three positions; for a line where the middle one is near an end."""
    first, middle, last = known
    if min(middle - first, last - middle) <= 0.01 * (last - first):
        share = (asked - first) / (last - first or 1.0)
        return np.column_stack((1 - share, 0 * share, share))
    others = np.array([[middle, last], [first, last], [first, middle]])
    return np.asarray((asked[:, None, None] - others).prod(axis=2) / (known[:, None] - others).prod(axis=1))


def _mixed(
    network: Network, circuits: IntArray, known: Solutions, solved_in: IntArray, weights: FloatArray, asked: IntArray
) -> Solutions | None:
    """The weighted sums of the known dispatches, or None if they will not do for the conditions asked."""
    binding = _binding(network, known, solved_in)
    if (binding != binding[0]).any() or not known.solvable.all() or known.surplus.any():
        return None
    output, shed, surplus, flow, angle, price = (
        table[0] + weights @ (table - table[0])
        for table in (known.output, known.shed, known.surplus, known.flow, known.angle, known.price)
    )
    cost = ((network.cost_linear + network.cost_quadratic * output) * output).sum(axis=1)
    cost += network.shed_cost * shed.sum(axis=1) if network.shed_cost < np.inf else 0.0
    mixed = Solutions(np.ones(len(weights), bool), cost, output, shed, surplus, flow, angle, price)
    residual = np.abs(weights @ known.flow**2 - flow**2) @ (circuits * network.loss)
    return mixed if residual.max() <= LOSS_RESIDUAL and (_binding(network, mixed, asked) <= binding[0]).all() else None
