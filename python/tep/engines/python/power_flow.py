"""The power-flow equations of one set of circuits, linearised and factorised."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse.linalg import splu

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import Network
from tep.islands import Topology, find_topology

SPARSE_ABOVE_BUSES = 150
SINGULAR_PIVOT = 1e-12  # against the largest pivot


class NumericalError(ArithmeticError):
    """This route failed; another may not."""


class Grid:
    """A network's constant matrices, and the topologies met so far."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.size = size = network.bus_count
        self.is_sparse = size > SPARSE_ABOVE_BUSES
        self.is_lossy = bool(network.loss.any())
        self.susceptance = 1.0 / network.reactance
        self.shift_flow = -network.shift * self.susceptance
        self.is_shifted = bool(network.shift.any())
        start, end, count = network.from_bus, network.to_bus, network.corridor_count
        incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], count), (np.concatenate([start, end]), np.tile(np.arange(count), 2))), (size, count)
        )
        self.sparse_incidence = incidence
        self.incidence = incidence if size > 60 else incidence.toarray()  # buses by corridors
        self.ends = abs(self.incidence)
        self.rows = np.concatenate([start, start, end, end])
        self.columns = np.concatenate([start, end, start, end])
        self.cells = self.columns * size + self.rows
        self._topology = lru_cache(maxsize=max(16, 200_000 // (size + count)))(self._search)

    def topology(self, circuits: FloatArray) -> Topology:
        return self._topology((circuits > 0).tobytes())

    def _search(self, live: bytes) -> Topology:
        return find_topology(self.size, self.network.from_bus, self.network.to_bus, np.frombuffer(live, bool))

    def across(self, angle: FloatArray) -> FloatArray:
        """Flow in one circuit of each corridor for each column of angles, without phase shifts."""
        difference = angle.take(self.network.from_bus, 0) - angle.take(self.network.to_bus, 0)
        return difference * (self.susceptance if angle.ndim == 1 else self.susceptance[:, None])


class Factor:
    """LU factors of the bus balances, linearised at the flows `around` (None: lossless).

    Each island's reference bus is tied to ground through a unit susceptance, so the angle solved for at a
    reference is that island's imbalance, and is zero once the island balances.
    """

    def __init__(self, grid: Grid, circuits: FloatArray, references: IntArray, around: FloatArray | None) -> None:
        sending = receiving = circuits * grid.susceptance
        self.offset: FloatArray | float = 0.0  # injection that stands for the shifts and the losses' intercept
        if around is not None:
            slope = grid.network.loss * around
            marginal = sending * slope
            sending, receiving = sending + marginal, sending - marginal
            self.offset = grid.ends @ (circuits * slope * (0.5 * around - grid.shift_flow))
        if grid.is_shifted:
            self.offset = self.offset - grid.incidence @ (circuits * grid.shift_flow)
        entries = np.concatenate((sending, -sending, -receiving, receiving))
        self._sparse = None
        if grid.is_sparse:
            where = np.concatenate((grid.rows, references)), np.concatenate((grid.columns, references))
            try:
                self._sparse = splu(sparse.csc_array((np.append(entries, np.ones(len(references))), where)))
            except RuntimeError as error:
                raise NumericalError("the reactances cancel") from error
            pivots = np.abs(self._sparse.U.diagonal())
        else:
            matrix = np.bincount(grid.cells, entries, grid.size**2).astype(float, copy=False)
            matrix[references * (grid.size + 1)] += 1.0
            self._lu, self._order, _ = dgetrf(matrix.reshape(grid.size, grid.size).T, overwrite_a=True)
            pivots = np.abs(self._lu.diagonal())
        if not pivots.min() > SINGULAR_PIVOT * pivots.max():
            raise NumericalError("the reactances cancel")

    def solve(self, right: FloatArray, transposed: bool = False) -> FloatArray:
        solution: FloatArray
        if self._sparse is None:
            solution = dgetrs(self._lu, self._order, right, transposed)[0]
        else:
            solution = self._sparse.solve(right, "T" if transposed else "N")
        return solution
