"""Prices on "built stays built", from the linear program of all the years together.

A transfer moves part of a circuit's cost from one year to the year before. A plan then seems cheaper by the
transfer into the year before the circuit enters, and never dearer, so any transfers that are not negative leave
the sum of the years' optima a lower bound. Good ones stop a year from using circuits that later years pay for.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from tep.arrays import FloatArray
from tep.proof.box import Levels
from tep.proof.lp import LinearProgram
from tep.proof.master import Mixture
from tep.proof.meter import Meter
from tep.proof.year import YearTree

MOST_ROUNDS = 60
STALLED_ROUNDS = 6
STALLED_RISE = 0.01  # of the rise so far
LEEWAY = 1e-3  # of a circuit may be taken out again, which picks the smallest of equally good transfers


def find_transfers(trees: list[YearTree], levels: Levels, meter: Meter) -> FloatArray:
    """Years but the last, by `Encoding`'s columns, in million dollars."""
    program = _JointProgram(trees, levels, meter)
    objectives: list[float] = []
    while len(objectives) < MOST_ROUNDS and (mixtures := program.solve()):
        objectives.append(program.objective)
        recent = objectives[-1] - objectives[-STALLED_ROUNDS:][0]
        if len(objectives) > STALLED_ROUNDS and recent <= STALLED_RISE * (objectives[-1] - objectives[0]):
            break
        added = [
            tree.master.add_from_pool(mixture)
            | tree.separator.separate(mixture, every_block=True)
            | tree.separator.sharpen(mixture)
            for tree, mixture in zip(trees, mixtures, strict=True)
        ]
        if not any(added):
            break
    # A nearly infeasible program can give transfers so large that they would drown the costs in rounding.
    return np.minimum(program.transfers, sum(tree.cost.max(axis=1).sum() for tree in trees))


class _JointProgram:
    """The years' masters side by side. `objective` and `transfers` are those of the last solve that succeeded."""

    def __init__(self, trees: list[YearTree], levels: Levels, meter: Meter) -> None:
        self._trees, self._unit = trees, max(tree.unit for tree in trees)
        years, (candidates, count), blocks = len(trees), levels.cost.shape, trees[0].master.blocks
        self._shape, self._size = levels.cost.shape, levels.cost.size + blocks
        one_each = sparse.kron(sparse.eye_array(candidates), np.ones((1, count)), format="csr")
        built = levels.has_built.copy()
        for matrix in (one_each, built):
            matrix.resize(matrix.shape[0], self._size)
        steps = sparse.kron(sparse.eye_array(years - 1, years, k=1) - sparse.eye_array(years - 1, years), built)
        links = steps.shape[0]
        matrix = sparse.block_array(
            [[steps, -sparse.eye_array(links)], [sparse.kron(sparse.eye_array(years), one_each), None]], format="csr"
        )
        matrix.eliminate_zeros()
        costs = [np.append(tree.cost, np.full(blocks, tree.unit)) / self._unit for tree in trees]
        self._cost = np.concatenate([*costs, np.zeros(links)])
        right = np.append(np.full(links, -LEEWAY), np.ones(years * candidates))
        self._program, self._fixed_rows = LinearProgram(self._cost, matrix, right, meter), len(right)
        allowed = [np.append(levels.table(tree.whole), np.ones(blocks, bool)) for tree in trees]
        high = np.where(np.concatenate([*allowed, np.ones(links, bool)]), np.inf, 0.0)
        self._program.set_bounds(np.zeros(len(high)), high)
        self._year_of_row = np.zeros(0, np.int64)
        self.objective, self.transfers = 0.0, np.zeros((years - 1, built.shape[0]))

    def solve(self) -> list[Mixture]:
        """Take in the rows that the masters have gained, and return each year's optimum; none if there is none."""
        for year, tree in enumerate(self._trees):
            rows, need = tree.master.as_rows(tree.master.rows[(self._year_of_row == year).sum() :])
            if not self._program.add_rows(rows, need, year * self._size):
                return []
            self._year_of_row = np.append(self._year_of_row, np.full(len(need), year))
        if not self._program.solve():
            return []
        values, multipliers = self._program.solution()
        self.objective = float(self._cost @ values)
        self.transfers = self._unit * np.maximum(multipliers[: self.transfers.size], 0.0).reshape(self.transfers.shape)
        binds, mixtures = multipliers[self._fixed_rows :] > 0, []
        for year, tree in enumerate(self._trees):
            shares, excess = np.split(values[year * self._size : (year + 1) * self._size], [np.prod(self._shape)])
            shares, binding = np.maximum(shares, 0.0).reshape(self._shape), binds[self._year_of_row == year]
            mixtures.append(Mixture(shares, np.append(excess, 0.0), 0.0 * shares, tree.master.rows[binding]))
        return mixtures
