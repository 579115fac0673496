"""A linear program kept in HiGHS between solves. Its answers are only proposals: no bound rests on them."""

from __future__ import annotations

import highspy
import numpy as np
from scipy import sparse

from tep.arrays import FloatArray, IntArray
from tep.proof.meter import Meter

SLICE_CELLS = 5_000_000  # iterations times nonzeros between two looks at the clock
RUN_ITERATIONS = 20  # what starting a solve costs, in iterations
RUN_WORK = 40_000  # and what the Python around it costs


class LinearProgram:
    """Minimises `cost @ x` over `matrix @ x = right`, bounds on x, and rows added later."""

    def __init__(self, cost: FloatArray, matrix: sparse.csr_array, right: FloatArray, meter: Meter) -> None:
        self._highs, self._meter = highspy.Highs(), meter  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("solver", "simplex")
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex: cheap to restart
        self._slice = max(50, SLICE_CELLS // (matrix.nnz + 1))
        self._highs.setOptionValue("simplex_iteration_limit", self._slice)
        self._low, self._high = np.zeros((2, len(cost)))
        nowhere = np.zeros(0, np.int32)
        self._highs.addCols(len(cost), cost, self._low, self._high, 0, nowhere, nowhere, np.zeros(0))
        self._highs.addRows(len(right), right, right, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def add_rows(self, rows: FloatArray, least: FloatArray, first_column: int = 0) -> bool:
        """Require `rows @ x[first_column:] >= least`; false if HiGHS refuses them."""
        row, column = rows.nonzero()
        starts = np.searchsorted(row, np.arange(len(rows))).astype(np.int32)
        most, entries = np.full(len(rows), np.inf), rows[row, column]
        column = (first_column + column).astype(np.int32)
        status = self._highs.addRows(len(rows), least, most, len(row), starts, column, entries)
        return status != highspy.HighsStatus.kError

    def delete_rows(self, rows: IntArray) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def set_cost(self, cost: FloatArray) -> None:
        """Of the first columns."""
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def set_bounds(self, low: FloatArray, high: FloatArray) -> None:
        changed = ((low != self._low) | (high != self._high)).nonzero()[0].astype(np.int32)
        self._highs.changeColsBounds(len(changed), changed, low[changed], high[changed])
        self._low, self._high = low, high

    def solve(self) -> bool:
        """Whether HiGHS claims an optimum."""
        status = self._run()
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible):
            self._highs.clearSolver()
            self._highs.setOptionValue("threads", 0)  # HiGHS refuses 1 if the process has already asked for more
            status = self._run()
        return status == highspy.HighsModelStatus.kOptimal

    def solution(self) -> tuple[FloatArray, FloatArray]:
        """The columns' values and the rows' multipliers."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def multipliers(self) -> FloatArray:
        return np.array(self._highs.getSolution().row_dual)

    def ray(self) -> FloatArray | None:
        """Multipliers that may show the rows to contradict each other."""
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
            return None
        _, found, ray = self._highs.getDualRay()  # type: ignore[attr-defined]
        return np.asarray(ray) if found else None

    def _run(self) -> highspy.HighsModelStatus:
        """Solve in slices, so that a time limit or Ctrl-C is seen between them."""
        highs = self._highs
        for _ in range(2 + 20 * (highs.getNumRow() + len(self._low)) // self._slice):
            highs.run()
            iterations = max(0, highs.getInfoValue("simplex_iteration_count")[1])
            self._meter.add(RUN_WORK + (RUN_ITERATIONS + iterations) * highs.getNumNz())
            if highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                break
        return highs.getModelStatus()
