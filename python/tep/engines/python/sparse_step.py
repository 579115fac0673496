"""The same quadratic program with angles and flows as variables, on Clarabel.

It shares no factorisation and no solver with the other routes, so it is their fallback and their final check.
"""

from __future__ import annotations

import clarabel
import numpy as np
from scipy import sparse

from tep.arrays import FloatArray, IntArray
from tep.engines.python.dense_step import Step
from tep.engines.python.power_flow import NO_LIMIT, NumericalError
from tep.engines.python.program import Point

RESIDUAL = 1e-6
_ATTEMPTS = ((1e-10, True), (1e-9, False), (1e-8, True))  # the tolerance, and whether to equilibrate


def sparse_step(step: Step) -> Point | None:
    """As `dense_step`, without the loading weight."""
    program, live = step.program, step.circuits.nonzero()[0]
    size, buses, centre = len(program.low), len(program.load), np.zeros(len(live))
    if step.around is not None:
        centre = step.around[live]
    low, high = np.append(program.low, program.flow_min[live]), np.append(program.high, program.flow_max[live])
    width = len(low)
    if (held := step.held) is not None:
        low, high = np.append(low, held.low), np.append(high, held.high)
    is_pinned = low == high
    pinned, capped = is_pinned.nonzero()[0], ((high < NO_LIMIT) & ~is_pinned).nonzero()[0]
    floored = ((low > -NO_LIMIT) & ~is_pinned).nonzero()[0]

    rows, columns, entries, fixed = _equations(step, live, centre)
    limited, sign = np.concatenate((pinned, capped, floored)), np.ones(len(pinned) + len(capped) + len(floored))
    sign[len(sign) - len(floored) :] = -1.0
    right = np.concatenate((fixed, low[pinned], high[capped], -low[floored]))
    row, column, entry = np.arange(len(sign)), limited, sign
    if held is not None:
        after = sparse.hstack((sparse.csr_array((len(held.keys), size)), sparse.csr_array(held.matrix[:, live])))
        limits = sparse.csr_array(sparse.vstack((sparse.eye_array(width), after)))[limited].tocoo()
        row, column, entry = limits.row, limits.col, sign[limits.row] * limits.data
    where = np.append(rows, len(fixed) + row), np.append(columns, column)
    matrix = sparse.csc_matrix((np.append(entries, entry), where), (len(right), width + buses))
    zeros = len(fixed) + len(pinned)

    weight = 0.0 * centre if step.curvature is None else step.curvature[live]
    diagonal = np.concatenate((program.quadratic + step.proximal, weight, np.zeros(buses)))
    hessian = sparse.csc_matrix((diagonal, np.arange(len(diagonal)), np.arange(len(diagonal) + 1)))
    gradient = np.concatenate((program.linear - step.proximal * step.last.value, -weight * centre, np.zeros(buses)))
    cones, status = [clarabel.ZeroConeT(zeros), clarabel.NonnegativeConeT(len(right) - zeros)], ""
    for tolerance, equilibrate in _ATTEMPTS:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.equilibrate_enable = False, 1, equilibrate
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = 1e-7
        solution = clarabel.DefaultSolver(hessian, gradient, matrix, right, cones, settings).solve()
        status = str(solution.status)
        if status == "PrimalInfeasible":
            return None
        value, dual = np.array(solution.x), np.array(solution.z)
        excess = matrix @ value - right
        if status.endswith("Solved") and max(excess.max(), -excess[:zeros].min()) <= RESIDUAL:
            flow, flow_dual = np.zeros((2, len(step.circuits)))
            limit_dual = np.bincount(limited, sign * dual[len(fixed) :], len(low)).astype(float)
            flow[live], flow_dual[live] = value[size:width], limit_dual[size:width]
            for side, limit in ((flow_dual > 0, program.flow_max), (flow_dual < 0, program.flow_min)):
                flow_dual[side & (np.abs(limit) >= NO_LIMIT)] = 0.0
            output = np.minimum(np.maximum(value[:size], program.low), program.high)
            return Point(
                output, flow, value[width:], -dual[:buses], limit_dual[:size], flow_dual, held, limit_dual[width:]
            )
    raise NumericalError(f"Clarabel ended with {status}")


def _equations(step: Step, live: IntArray, centre: FloatArray) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    """The rows, columns, entries and right side of the balances, the flow equations and the reference angles."""
    program, grid, network = step.program, step.program.grid, step.program.grid.network
    size, buses, references = len(program.low), grid.size, grid.references(step.circuits)
    start, end, count = network.from_bus[live], network.to_bus[live], step.circuits[live]
    flows, laws, angles = size + np.arange(len(live)), buses + np.arange(len(live)), size + len(live)
    slope, ones = count * network.loss[live] * centre, np.ones(len(live))
    parts = (
        (*grid.unit_cells, grid.unit_incidence[grid.unit_cells]),
        (program.slack_buses, np.arange(program.units, size), program.slack_gain),
        (start, flows, -count - slope),
        (end, flows, count - slope),
        (laws, flows, network.reactance[live]),
        (laws, angles + start, -ones),
        (laws, angles + end, ones),
        (buses + len(live) + np.arange(len(references)), angles + references, np.ones(len(references))),
    )
    rows, columns, entries = map(np.concatenate, zip(*parts, strict=True))
    intercept = np.bincount(np.append(start, end), np.append(slope * centre, slope * centre) / 2, buses)
    return rows, columns, entries, np.concatenate((program.load - intercept, -network.shift[live], 0.0 * references))
