"""One quadratic program in PTDF form, with every flow limit in it, on DAQP: the fast route for a small grid."""

from __future__ import annotations

from dataclasses import dataclass

import daqp
import numpy as np

from tep.arrays import FloatArray
from tep.engines.python.held_outages import HeldLimits
from tep.engines.python.power_flow import NumericalError
from tep.engines.python.program import Point, Program

FEASIBILITY = 1e-9
RESIDUAL = 1e-7
_EQUALITY, _INFEASIBLE = 5, -1


@dataclass(slots=True)
class Step:
    """A program on one network, with the losses linearised and terms that vanish as the steps converge."""

    program: Program
    circuits: FloatArray
    last: Point
    proximal: FloatArray  # weighs (value - last.value)^2 / 2
    around: FloatArray | None = None  # the flows at which losses are linearised
    curvature: FloatArray | None = None  # weighs (flow - around)^2 / 2
    is_light: bool = False  # whether the program's `loading_weight` applies
    held: HeldLimits | None = None

    def flow_terms(self) -> tuple[FloatArray, FloatArray | float] | None:
        """The objective's second derivative in each flow, and minus its slope at zero flow."""
        weight = self.curvature
        pull = 0.0 if weight is None or self.around is None else weight * self.around
        if self.is_light:
            weight = self.program.loading_weight * (self.circuits > 0) + (0.0 if weight is None else weight)
        return None if weight is None else (weight, pull)


def dense_step(step: Step) -> Point | None:
    """The step's optimum; None if nothing is feasible."""
    program, last, grid = step.program, step.last, step.program.grid
    factor, right = grid.factor(step.circuits, step.around), program.injection
    if step.around is not None or grid.is_shifted:
        right = right.copy(order="F")
        right[:, -1] += factor.offset
    angles = factor.solve(right)
    flows = grid.across(angles)
    sensitivity, constant = flows[:, :-1], flows[:, -1] + grid.shift_flow
    live = step.circuits > 0

    gradient, terms = program.linear - step.proximal * last.value, step.flow_terms()
    if terms is None:
        hessian = np.diag(program.quadratic + step.proximal)
    else:
        hessian = (sensitivity.T * terms[0]) @ sensitivity
        hessian.ravel()[:: len(gradient) + 1] += program.quadratic + step.proximal
        gradient += (terms[0] * constant - terms[1]) @ sensitivity

    references, rows = factor.references, live.nonzero()[0]
    balance = angles.take(references, 0)
    if len(references) > 1 or len(gradient) == 0:
        steerable = np.abs(balance[:, :-1]).max(axis=1, initial=0.0) > 1e-12
        if (np.abs(balance[~steerable, -1]) > FEASIBILITY).any():
            return None
        balance, references = balance[steerable], references[steerable]
    needed = -balance[:, -1]
    matrix, start = [balance[:, :-1], sensitivity.take(rows, 0)], [last.bound_dual, needed, last.flow_dual.take(rows)]
    low = [program.low, needed, (program.flow_min - constant).take(rows)]
    high = [program.high, needed, (program.flow_max - constant).take(rows)]
    if (held := step.held) is not None:
        matrix.append(held.matrix @ sensitivity)
        low.append(held.low - held.matrix @ constant)
        high.append(held.high - held.matrix @ constant)
        start.append(last.dual_of(held))
    joined = np.concatenate
    solved = solve_daqp(hessian, gradient, joined(matrix), joined(low), joined(high), joined(start), len(needed))
    if solved is None:
        return None
    (value, dual), flow_dual = solved, np.zeros(len(live))
    first = len(value) + len(needed)
    flow_dual[rows], held_dual = dual[first : first + len(rows)], dual[first + len(rows) :]
    flow = (sensitivity @ value + constant) * live
    pull = flow_dual if held is None else flow_dual + held_dual @ held.matrix
    if step.curvature is not None:  # as `flow_terms`, but the loading weight is no part of a price
        pull = pull + step.curvature * (flow if step.around is None else flow - step.around)
    demand = grid.incidence @ (pull * grid.susceptance)
    demand[references] += dual[len(value) : first]
    angle = angles[:, :-1] @ value + angles[:, -1]
    return Point(value, flow, angle, -factor.solve(demand, True), dual[: len(value)], flow_dual, held, held_dual)


def solve_daqp(
    hessian: FloatArray,
    gradient: FloatArray,
    matrix: FloatArray,
    low: FloatArray,
    high: FloatArray,
    start: FloatArray,
    equalities: int,
) -> tuple[FloatArray, FloatArray] | None:
    """The values and duals, from the active set of the duals `start` and then from scratch; None if infeasible.

    Limits are on the variables and then the rows, of which the first are `equalities`.
    """
    size, flag = len(gradient), 0
    if size == 0:
        raise NumericalError("there is nothing to dispatch")
    for sense in (((start != 0) + 2 * (start < 0)).astype(np.intc), None):
        if sense is None:
            sense = np.zeros(len(low), np.intc)
        sense[size : size + equalities] = _EQUALITY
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
