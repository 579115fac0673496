"""Choose the circuit to branch on, from how much branching on each has raised bounds so far."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from tep.arrays import FloatArray, IntArray

RELIABLE = 2  # observations on each side, below which a circuit is tried out first
MOST_TRIED = 6


class Pseudocosts:
    """Indexed by side (0: not built, 1: built) and `Encoding`'s column."""

    def __init__(self, width: int) -> None:
        self._total, self._count = np.zeros((2, 2, width))

    def record(self, column: int, side: int, moved: float, rise: float) -> None:
        """The bound rose by `rise` when the circuit's share was moved by `moved`."""
        self._total[side, column] += rise / max(moved, 0.05)
        self._count[side, column] += 1

    def choose(self, columns: IntArray, share: FloatArray, try_out: Callable[[int, int], float]) -> int:
        """One of the columns, each built in part. `try_out(column, side)` measures a rise."""
        moved = np.array([share, 1 - share])
        usual = (self._total.sum(axis=1, keepdims=True) + 1e-9) / (self._count.sum(axis=1, keepdims=True) + 1e-9)
        count = self._count[:, columns]
        rise = moved * np.where(count > 0, self._total[:, columns] / np.maximum(count, 1), usual)
        if len(columns) > 1:
            order = np.argsort(-_score(rise), kind="stable")
            for index in order[count.min(axis=0)[order] < RELIABLE][:MOST_TRIED].tolist():
                for side in (0, 1):
                    rise[side, index] = try_out(int(columns[index]), side)
                    self.record(int(columns[index]), side, moved[side, index], rise[side, index])
        return int(columns[_score(rise).argmax()])


def _score(rise: FloatArray) -> FloatArray:
    return np.asarray(np.maximum(rise, 1e-3 * rise.max() + 1e-12).prod(axis=0))
