"""One year's linear program over mixtures of levels, holding the few cuts that matter out of a pool of many."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.proof.cuts import NO_BLOCK, SUPPORT, Cuts
from tep.proof.lp import LinearProgram
from tep.proof.meter import Meter

POOL_CUTS = 4000
POOL_CELLS = 2_000_000
ADDED_AT_ONCE = 12
IDLE_SOLVES = 5  # after which a row may go back to the pool
IDLE_ROWS = 10  # go back together
VIOLATED = 1e-4  # of the need of a cut with no block


@dataclass(frozen=True)
class Mixture:
    """An optimum of the program."""

    shares: FloatArray  # candidates by levels
    excess: FloatArray  # by block, then a zero for `NO_BLOCK`
    extra: FloatArray  # candidates by levels: what taking that level adds to the bound, at least
    binding: IntArray  # indices in the pool


class Master:
    """Minimises the levels' `cost` plus the blocks' excess costs. `slack` is an excess too small to pursue."""

    def __init__(self, cost: FloatArray, blocks: int, slack: float, meter: Meter) -> None:
        self._cost, self.blocks, self._slack = cost, blocks, slack
        candidates, levels = cost.shape
        one_each = np.ones(cost.size), np.arange(cost.size), levels * np.arange(candidates + 1)
        matrix = sparse.csr_array(one_each, (candidates, cost.size + blocks))
        self._program = LinearProgram(np.append(cost, np.ones(blocks)), matrix, np.ones(candidates), meter)
        capacity = max(500, min(POOL_CUTS, POOL_CELLS // cost.size))
        self._gain = np.zeros((cost.size, 0))  # by column, since a mixture uses few; it grows with the pool
        self._need, self._block = np.zeros(capacity), np.full(capacity, NO_BLOCK)
        self._used = np.full(capacity, -1)  # the solve in which each cut last mattered
        self.rows = np.zeros(0, np.int64)  # the cuts in the program
        self._row_gain = np.zeros((0, cost.size))
        self._solves = self._filled = 0

    def set_cost(self, cost: FloatArray) -> None:
        self._cost = cost
        self._program.set_cost(cost.ravel())

    def as_rows(self, indices: IntArray) -> tuple[FloatArray, FloatArray]:
        """Cuts of the pool as rows over the levels and the blocks, and the least that each may be."""
        rows = np.column_stack([self._gain[:, indices].T, self._block[indices, None] == np.arange(self.blocks)])
        return rows, self._need[indices]

    def cuts(self, indices: IntArray) -> Cuts:
        gain = self._gain[:, indices].T.reshape(len(indices), *self._cost.shape)
        return Cuts(gain, self._need[indices], self._block[indices])

    def keep(self, cuts: Cuts) -> IntArray:
        """Put cuts in the pool, in place of those that have been of no use for longest."""
        count = min(len(cuts), len(self._need) - len(self.rows))
        if self._filled + count <= len(self._need):
            places = self._filled + np.arange(count)
        else:
            used = self._used.copy()
            used[self.rows] = self._solves + 1
            places = np.argsort(used, kind="stable")[:count]
        self._filled = min(self._filled + count, len(self._need))
        if self._filled > (width := self._gain.shape[1]):
            self._gain = np.pad(self._gain, ((0, 0), (0, min(self._filled * 3 // 2, len(self._need)) - width)))
        self._gain[:, places] = cuts.gain[:count].reshape(count, self._cost.size).T
        self._need[places], self._block[places], self._used[places] = (
            cuts.need[:count],
            cuts.block[:count],
            self._solves,
        )
        return places

    def add_violated(self, cuts: Cuts, mixture: Mixture) -> bool:
        """Add those that the mixture violates; false if there are none."""
        shortfall = cuts.shortfall(mixture.shares, mixture.excess)
        chosen = self._worst(shortfall, cuts.block)
        return len(chosen) > 0 and self._load(self.keep(cuts[chosen]))

    def add_from_pool(self, mixture: Mixture) -> bool:
        shares, filled = mixture.shares.ravel(), self._filled
        used = (shares > SUPPORT).nonzero()[0]
        block = self._block[:filled]
        shortfall = self._need[:filled] - shares[used] @ self._gain[used, :filled] - mixture.excess[block]
        shortfall[self.rows] = 0.0
        return self._load(self._worst(shortfall, block))

    def solve(self, box: BoolArray) -> tuple[float, Mixture | None]:
        """A proved bound over the levels in `box`, and the optimum, unless there is none or HiGHS failed."""
        self._unload()
        self._solves += 1
        high = np.append(np.where(box, np.inf, 0.0), np.full(self.blocks, np.inf))
        self._program.set_bounds(np.zeros(len(high)), high)
        if not self._program.solve():
            ray = self._program.ray()
            return math.inf if ray is not None and self._contradicts(ray[len(box) :], box) else -math.inf, None
        values, multipliers = self._program.solution()
        weight, block = np.maximum(multipliers[len(box) :], 0.0), self._block[self.rows]
        # A block's excess costs 1, so its cuts may weigh no more than that together.
        total = np.append(np.bincount(block + 1, weight, self.blocks + 1)[1:], 1.0)
        weight /= np.maximum(total, 1.0)[block]
        reduced = np.where(box, self._cost - (weight @ self._row_gain).reshape(box.shape), np.inf)
        least = reduced.min(axis=1)
        binding = self.rows[weight > 0]
        self._used[binding] = self._solves
        shares, excess = np.maximum(values[: box.size], 0.0).reshape(box.shape), np.append(values[box.size :], 0.0)
        bound = float(weight @ self._need[self.rows] + least.sum())
        return bound, Mixture(shares, excess, reduced - least[:, None], binding)

    def _contradicts(self, ray: FloatArray, box: BoolArray) -> bool:
        """Whether the weighted sum of the cuts needs more than any levels in the box give."""
        weight = np.abs(ray) * (self._block[self.rows] == NO_BLOCK)
        most = np.where(box, (weight @ self._row_gain).reshape(box.shape), 0.0).max(axis=1).sum()
        self._used[self.rows[weight > 0]] = self._solves
        return bool(weight @ self._need[self.rows] > most * (1 + 1e-9))

    def _worst(self, shortfall: FloatArray, block: IntArray) -> IntArray:
        """The most violated cuts with no block, and the three most violated of each block."""
        violated = (shortfall > np.where(block == NO_BLOCK, VIOLATED, self._slack)).nonzero()[0]
        if len(violated) <= 3:
            return violated
        violated = violated[np.lexsort((-shortfall[violated], block[violated]))]
        block = block[violated]
        rank = np.arange(len(violated)) - np.searchsorted(block, block)
        return violated[rank < np.where(block == NO_BLOCK, ADDED_AT_ONCE, 3)]

    def _load(self, indices: IntArray) -> bool:
        if not len(indices):
            return False
        rows, need = self.as_rows(indices)
        if not self._program.add_rows(rows, need):
            return False
        gain = rows[:, : self._cost.size]
        self.rows, self._row_gain = np.append(self.rows, indices), np.concatenate([self._row_gain, gain])
        self._used[indices] = self._solves
        return True

    def _unload(self) -> None:
        idle = self._used[self.rows] < self._solves - IDLE_SOLVES
        if idle.sum() >= IDLE_ROWS:
            self._program.delete_rows(len(self._cost) + idle.nonzero()[0])
            self.rows, self._row_gain = self.rows[~idle], self._row_gain[~idle]
