"""A linear program with a few dense rows, on HiGHS."""

from __future__ import annotations

import highspy
import numpy as np

from tep.arrays import FloatArray
from tep.engines.python.power_flow import NumericalError

NEGLIGIBLE = 1e-11  # an entry


def solve_simplex(
    cost: FloatArray, low: FloatArray, high: FloatArray, rows: FloatArray, least: FloatArray, most: FloatArray
) -> tuple[FloatArray, FloatArray] | None:
    """The values, and the rows' duals, positive where `most` binds; None if it is infeasible."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("small_matrix_value", NEGLIGIBLE)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    nowhere, (row, column) = np.zeros(0, np.int32), (np.abs(rows) > NEGLIGIBLE).nonzero()
    highs.addCols(len(cost), cost, low, high, 0, nowhere, nowhere, np.zeros(0))
    starts = np.searchsorted(row, np.arange(len(rows))).astype(np.int32)
    highs.addRows(len(rows), least, most, len(row), starts, column.astype(np.int32), rows[row, column])
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    solution = highs.getSolution()
    if status != highspy.HighsModelStatus.kOptimal or len(solution.row_dual) != len(rows):
        raise NumericalError(f"HiGHS ended with {highs.modelStatusToString(status)}")
    return np.clip(solution.col_value, low, high), -np.array(solution.row_dual)
