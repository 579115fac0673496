"""The same quadratic program with angles and flows as variables, on Clarabel.

It shares no factorisation with the dense route, so it serves as that route's fallback, and as the first
choice where there are too many variables for a dense solver.
"""

from __future__ import annotations

import clarabel
import numpy as np
from scipy import sparse

from tep.arrays import FloatArray
from tep.engines.python.power_flow import Grid, NumericalError
from tep.engines.python.program import NO_LIMIT, Point, Program

RESIDUAL = 1e-6


def sparse_step(
    grid: Grid,
    program: Program,
    circuits: FloatArray,
    last: Point,
    around: FloatArray | None,
    curvature: FloatArray | None,
    proximal: FloatArray,
) -> Point | None:
    """As `dense_step`."""
    network, live = grid.network, np.flatnonzero(circuits)
    references = grid.topology(circuits).references
    size, buses, count = len(program.low), grid.size, circuits[live]
    centre = np.zeros(len(live)) if around is None else around[live]
    slope = count * network.loss[live] * centre
    incidence = grid.sparse_incidence[:, live]
    outflow = incidence * count + abs(incidence) * slope
    equalities = sparse.block_array(
        [
            [sparse.csr_array(program.injection[:, :-1]), -outflow, None],
            [None, sparse.diags_array(network.reactance[live]), -incidence.T],
            [None, None, sparse.eye_array(buses, format="csr")[references]],
        ]
    )
    load = -program.injection[:, -1] - abs(incidence) @ (slope * centre / 2)
    fixed = np.concatenate([load, -network.shift[live], np.zeros(len(references))])
    low = np.concatenate([program.low, program.flow_min[live]])
    high = np.concatenate([program.high, program.flow_max[live]])
    pick = sparse.eye_array(len(low), len(low) + buses, format="csr")
    pinned = low == high
    capped, floored = (high < NO_LIMIT) & ~pinned, (low > -NO_LIMIT) & ~pinned
    matrix = sparse.vstack([equalities, pick[pinned], pick[capped], -pick[floored]], format="csc")
    right = np.concatenate([fixed, low[pinned], high[capped], -low[floored]])
    zeros = len(fixed) + int(pinned.sum())

    weight = np.zeros(len(live)) if curvature is None else curvature[live]
    hessian = sparse.diags_array(np.concatenate([program.quadratic + proximal, weight, np.zeros(buses)]), format="csc")
    gradient = np.concatenate([program.linear - proximal * last.value, -weight * centre, np.zeros(buses)])
    cones = [clarabel.ZeroConeT(zeros), clarabel.NonnegativeConeT(len(right) - zeros)]
    status = ""
    for tolerance, equilibrate in ((1e-10, True), (1e-9, False), (1e-8, True)):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.equilibrate_enable = False, 1, equilibrate
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = 1e-7
        solution = clarabel.DefaultSolver(hessian, gradient, matrix, right, cones, settings).solve()
        status = str(solution.status)
        if status == "PrimalInfeasible":
            return None
        value = np.array(solution.x)
        excess = matrix @ value - right
        if status.endswith("Solved") and max(excess.max(), -excess[:zeros].min()) <= RESIDUAL:
            flow = np.zeros(len(circuits))
            flow[live] = value[size : len(low)]
            price = -np.array(solution.z[:buses])
            return Point(value[:size], flow, value[len(low) :], price, last.bound_dual, last.flow_dual)
    raise NumericalError(f"Clarabel ended with {status}")
