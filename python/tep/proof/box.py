"""Sets of networks, and the tree that divides a year's networks among them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.model.problem import Problem
from tep.search.encoding import Encoding


@dataclass(frozen=True, slots=True)
class Box:
    """The networks that hold all of `low` and nothing outside `high`."""

    low: int
    high: int

    def holds(self, network: int) -> bool:
        return not (self.low & ~network or network & ~self.high)

    def meets(self, other: Box) -> bool:
        return not (self.low & ~other.high or other.low & ~self.high)

    def side(self, encoding: Encoding, column: int, built: int) -> Box:
        """The part in which that circuit is built, or is not."""
        mask = encoding.masks[encoding.project[column]]
        if built:
            return Box(self.low | mask & ((2 << column) - 1), self.high)
        return Box(self.low, self.high & ~(mask >> column << column))


@dataclass(slots=True, eq=False)
class Node:
    """`bound` holds for every network in the box that has not been valued."""

    box: Box
    bound: float
    parent: Node | None = None
    children: tuple[Node, ...] = ()
    origin: tuple[int, int, float, float] | None = None  # column, side, share moved, and the bound before

    def lift(self, bound: float) -> None:
        """Raise a leaf's bound, and its ancestors' with it."""
        node: Node | None = self
        while node is not None and bound > node.bound:
            node.bound, node = bound, node.parent
            if node is not None:
                bound = min(node.children[0].bound, node.children[1].bound)


class Levels:
    """Translates between `Encoding`'s columns and tables of projects by levels: a level is how often one is built."""

    def __init__(self, problem: Problem, encoding: Encoding) -> None:
        self._encoding, most = encoding, problem.projects.most[-1]
        self._levels = np.arange(most.max() + 1)
        self._has_column = self._levels[1:] <= most[:, None]
        self.cost = np.outer(problem.projects.cost_musd, self._levels)
        candidate, rank = self._has_column.nonzero()
        column, level = (self._levels > rank[:, None]).nonzero()
        where = column, candidate[column] * len(self._levels) + level
        # Columns by the cells of a table: whether that level builds that circuit.
        self.has_built = sparse.csr_array((np.ones(len(column)), where), (len(rank), self.cost.size))

    def table(self, box: Box) -> BoolArray:
        """The levels in the box."""
        bits = np.zeros((2, *self._has_column.shape), bool)
        bits[:, self._has_column] = self._encoding.bits([box.low, box.high])
        low, high = bits.sum(axis=2)[:, :, None]
        return np.asarray((low <= self._levels) & (self._levels <= high))

    def box(self, table: BoolArray) -> Box:
        """The least box that holds these levels."""
        return Box(self.network(table.argmax(axis=1)), self.network((table * self._levels).max(axis=1)))

    def network(self, levels: IntArray) -> int:
        return self._encoding.pack(levels)

    def built(self, shares: FloatArray) -> FloatArray:
        """By column, the share of a mixture in which that circuit is built."""
        return np.asarray(self.has_built @ shares.ravel())

    def summed(self, by_column: FloatArray) -> FloatArray:
        """For each level, the sum over the circuits that it builds."""
        return np.asarray(by_column @ self.has_built).reshape(self.cost.shape)
