"""A linear program with a few dense rows, on HiGHS, that is solved again as rows are added."""

from __future__ import annotations

import highspy
import numpy as np

from tep.arrays import FloatArray
from tep.engines.python.power_flow import NumericalError

NEGLIGIBLE = 1e-11  # an entry


def open_highs() -> highspy.Highs:
    """For a small, well-scaled program that is solved many times."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("simplex_scale_strategy", 0)
    highs.setOptionValue("small_matrix_value", NEGLIGIBLE)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    return highs


class Simplex:
    """Each variable is its `start` plus a rise less a fall, so that those which need not move stay there."""

    def __init__(self, cost: FloatArray, low: FloatArray, high: FloatArray, start: FloatArray) -> None:
        rising, falling = (high > start).nonzero()[0], (low < start).nonzero()[0]
        self._variable, self._sign = np.append(rising, falling), np.repeat([1.0, -1.0], [len(rising), len(falling)])
        self.start, self.rows = start, 0
        self._highs = highs = open_highs()
        room, nowhere = np.append((high - start)[rising], (start - low)[falling]), np.zeros(0, np.int32)
        highs.addCols(len(room), cost[self._variable] * self._sign, 0 * room, room, 0, nowhere, nowhere, np.zeros(0))

    def add_rows(self, rows: FloatArray, least: FloatArray, most: FloatArray) -> None:
        """Require `least <= rows @ (value - start) <= most`."""
        entries, (count, width) = rows[:, self._variable] * self._sign, (len(rows), len(self._sign))
        starts, columns = np.arange(count, dtype=np.int32) * width, np.tile(np.arange(width, dtype=np.int32), count)
        self._highs.addRows(count, least, most, entries.size, starts, columns, entries.ravel())
        self.rows += count

    def solve(self) -> tuple[FloatArray, FloatArray] | None:
        """The values, and the rows' duals, positive where `most` binds; None if it is infeasible."""
        self._highs.run()
        status, solution = self._highs.getModelStatus(), self._highs.getSolution()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status != highspy.HighsModelStatus.kOptimal or len(dual := solution.row_dual) != self.rows:
            raise NumericalError(f"HiGHS ended with {self._highs.modelStatusToString(status)}")
        moved = np.bincount(self._variable, self._sign * solution.col_value, len(self.start))
        return self.start + moved, -np.array(dual)
