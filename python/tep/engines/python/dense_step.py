"""One quadratic program in PTDF form, on DAQP: the fast route."""

from __future__ import annotations

import daqp
import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.python.power_flow import Factor, Grid, NumericalError
from tep.engines.python.program import Point, Program

LAZY_ABOVE_CORRIDORS = 90
FEASIBILITY = 1e-9
RESIDUAL = 1e-7
_EQUALITY, _INFEASIBLE = 5, -1


def dense_step(
    grid: Grid,
    program: Program,
    circuits: FloatArray,
    last: Point,
    around: FloatArray | None,
    curvature: FloatArray | None,
    proximal: FloatArray,
) -> Point | None:
    """Minimise with the losses linearised at `around`; None if nothing is feasible.

    `curvature` weighs (flow - around)^2 / 2 and `proximal` weighs (value - last.value)^2 / 2.
    """
    references = grid.topology(circuits).references
    factor = Factor(grid, circuits, references, around)
    right = program.injection
    if around is not None or grid.is_shifted:
        right = right.copy(order="F")
        right[:, -1] += factor.offset
    angles = factor.solve(right)
    flows = grid.across(angles)
    sensitivity, constant = flows[:, :-1], flows[:, -1] + grid.shift_flow
    live = circuits > 0

    gradient = program.linear - proximal * last.value
    weight = curvature
    if program.loading_weight is not None:
        weight = program.loading_weight * live + (0.0 if curvature is None else curvature)
    if weight is None:
        hessian = np.diag(program.quadratic + proximal)
    else:
        hessian = (sensitivity.T * weight) @ sensitivity
        hessian.ravel()[:: len(gradient) + 1] += program.quadratic + proximal
        pull = weight * constant
        if around is not None and curvature is not None:
            pull -= curvature * around
        gradient += pull @ sensitivity

    balance = angles.take(references, 0)
    if len(references) > 1 or len(gradient) == 0:
        steerable = np.abs(balance[:, :-1]).max(axis=1, initial=0.0) > 1e-12
        if (np.abs(balance[~steerable, -1]) > FEASIBILITY).any():
            return None
        balance, references = balance[steerable], references[steerable]

    lower, upper = program.flow_min - constant, program.flow_max - constant
    watched = live & (last.flow_dual != 0) if len(live) > LAZY_ABOVE_CORRIDORS else live
    bound_dual, flow_dual = last.bound_dual, last.flow_dual
    while True:
        rows = watched.nonzero()[0]
        solved = _solve(program, hessian, gradient, balance, sensitivity, lower, upper, rows, bound_dual, flow_dual)
        if solved is None:
            return None
        value, dual = solved
        bound_dual, flow_dual = dual[: len(value)], np.zeros(len(live))
        flow_dual[rows] = dual[len(value) + len(references) :]
        moved = sensitivity @ value
        if watched is live:
            break
        excess = np.maximum(moved - upper, lower - moved) * (live & ~watched)
        worst = np.argsort(excess)[-20:]
        if excess[worst[-1]] <= FEASIBILITY:
            break
        watched[worst[excess[worst] > FEASIBILITY]] = True

    demand = grid.incidence @ (flow_dual * grid.susceptance)
    demand[references] += dual[len(value) : len(value) + len(references)]
    angle = angles[:, :-1] @ value + angles[:, -1]
    return Point(value, (moved + constant) * live, angle, -factor.solve(demand, True), bound_dual, flow_dual)


def _solve(
    program: Program,
    hessian: FloatArray,
    gradient: FloatArray,
    balance: FloatArray,
    sensitivity: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    rows: IntArray,
    bound_dual: FloatArray,
    flow_dual: FloatArray,
) -> tuple[FloatArray, FloatArray] | None:
    """DAQP from the last active set, then from scratch; an answer is accepted only on its residuals."""
    size, needed = len(gradient), -balance[:, -1]
    if size == 0:
        raise NumericalError("there is nothing to dispatch")
    matrix = np.concatenate((balance[:, :-1], sensitivity.take(rows, 0)))
    low = np.concatenate((program.low, needed, lower.take(rows)))
    high = np.concatenate((program.high, needed, upper.take(rows)))
    start = np.concatenate((bound_dual, needed, flow_dual.take(rows)))
    warm = ((start != 0) + 2 * (start < 0)).astype(np.intc)
    flag = 0
    for sense in (warm, None):
        if sense is None:
            sense = np.zeros(len(low), np.intc)
        sense[size : size + len(needed)] = _EQUALITY
        value, _, flag, details = daqp.solve(
            hessian, gradient, matrix, high, low, sense, primal_tol=FEASIBILITY, eps_prox=0.0, eq_reduction=-1
        )
        if flag == _INFEASIBLE:
            return None
        if flag > 0:
            level = np.concatenate((value, matrix @ value))
            if np.maximum(level - high, low - level).max() <= RESIDUAL:
                return value, details["lam"]
    raise NumericalError(f"DAQP ended with flag {flag} or a residual")
