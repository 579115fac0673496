"""The power-flow equations of one set of circuits, linearised and factorised."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse.linalg import splu

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import Network
from tep.islands import Topologies

SPARSE_ABOVE_BUSES = 100
SINGULAR_PIVOT = 1e-12  # against the largest pivot
NO_LIMIT = 1e30
MOST_UPDATES = 12  # corridors in which a network may differ from the one that was factorised
LEAST_UPDATE_PIVOT = 1e-6  # of a corridor's own circuits: below this a low-rank update is inaccurate
KEPT_FACTOR_CELLS = 1_500_000
KEPT_TRANSFER_CELLS = 8_000_000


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
        self.unit_incidence = network.unit_incidence()
        self.units = sparse.csr_array(self.unit_incidence) if self.is_sparse else self.unit_incidence
        self.unit_cells = self.unit_incidence.nonzero()
        self.units_by_bus = self.units.T
        self.flow_limits = [np.clip(network.flow_range(after), -NO_LIMIT, NO_LIMIT) for after in (False, True)]
        self._base: _SparseBase | None = None
        self._dense_factor = lru_cache(KEPT_FACTOR_CELLS // (size * size + 200) + 1)(self._factorise)
        self.topologies = Topologies(size, start, end)

    def references(self, circuits: FloatArray) -> IntArray:
        """The first bus of each island."""
        return self.topologies.with_same_islands(circuits > 0).references

    def factor(self, circuits: FloatArray, around: FloatArray | None = None) -> Factor | UpdatedFactor:
        """On a large grid, the lossless factors of a network near the last one factorised are an update of those."""
        if around is None and not self.is_sparse:
            return self._dense_factor(circuits.astype(float, copy=False).tobytes())
        references = self.references(circuits)
        if around is not None:
            return Factor(self, circuits, references, around)
        if self._base is not None and np.array_equal(self._base.references, references):
            with suppress(NumericalError):
                return UpdatedFactor(self._base, circuits)
        self._base = _SparseBase(self, circuits, references)
        return UpdatedFactor(self._base, circuits)

    def _factorise(self, circuit_bytes: bytes) -> Factor:
        circuits = np.frombuffer(circuit_bytes)
        return Factor(self, circuits, self.references(circuits), None)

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
        self._grid, self.references = grid, references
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
            matrix = sparse.csc_array((np.append(entries, np.ones(len(references))), where), (grid.size, grid.size))
            try:
                self._sparse = splu(matrix, "MMD_AT_PLUS_A", 0.1, options={"SymmetricMode": True})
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

    def transfers(self, corridors: IntArray) -> FloatArray:
        """Corridors by buses: the angle across each for a unit injected at each bus.

        Without losses that is also each bus's angle for a unit sent from one end of the corridor to the other.
        """
        ends, columns = np.zeros((self._grid.size, len(corridors)), order="F"), np.arange(len(corridors))
        ends[self._grid.network.from_bus[corridors], columns] = 1.0
        ends[self._grid.network.to_bus[corridors], columns] = -1.0
        return self.solve(ends, True).T


class _SparseBase(Factor):
    """Lossless factors that keep the transfers asked of them."""

    def __init__(self, grid: Grid, circuits: FloatArray, references: IntArray) -> None:
        super().__init__(grid, circuits, references, None)
        self.grid, self.circuits = grid, circuits.copy()
        self._kept = np.empty((min(len(circuits), KEPT_TRANSFER_CELLS // grid.size), grid.size))
        self._place, self._filled = np.full(len(circuits), -1), 0

    def transfers(self, corridors: IntArray) -> FloatArray:
        missing = corridors[self._place[corridors] < 0]
        if len(missing):
            if self._filled + len(missing) > len(self._kept):
                return super().transfers(corridors)
            places = self._filled + np.arange(len(missing))
            self._kept[places], self._place[missing] = super().transfers(missing), places
            self._filled += len(missing)
        return np.asarray(self._kept[self._place[corridors]])


class UpdatedFactor:
    """As a lossless `Factor`, for a network with the same islands as its base, by the Woodbury identity."""

    def __init__(self, base: _SparseBase, circuits: FloatArray) -> None:
        grid, changed = base.grid, (circuits != base.circuits).nonzero()[0]
        if len(changed) > MOST_UPDATES:
            raise NumericalError("too many corridors differ")
        self._base, self.references = base, base.references
        self.offset: FloatArray | float = -(grid.incidence @ (circuits * grid.shift_flow)) if grid.is_shifted else 0.0
        self._ends, self._transfers = (grid.network.from_bus[changed], grid.network.to_bus[changed]), None
        if len(changed):
            self._transfers, added = base.transfers(changed), (circuits - base.circuits)[changed]
            added = added * grid.susceptance[changed]
            coupling = np.eye(len(changed)) + added[:, None] * self._across(self._transfers.T)
            lu, order, _ = dgetrf(coupling)
            if not np.abs(lu.diagonal()).min() > LEAST_UPDATE_PIVOT:
                raise NumericalError("the update nearly splits an island")
            self._weights = dgetrs(lu, order, np.diag(added))[0]

    def solve(self, right: FloatArray, transposed: bool = False) -> FloatArray:
        return self._updated(self._base.solve(right))

    def transfers(self, corridors: IntArray) -> FloatArray:
        return self._updated(self._base.transfers(corridors).T).T

    def _across(self, angle: FloatArray) -> FloatArray:
        return np.asarray(angle[self._ends[0]] - angle[self._ends[1]])

    def _updated(self, angle: FloatArray) -> FloatArray:
        if self._transfers is not None:
            angle -= ((self._weights @ self._across(angle)).T @ self._transfers).T
        return angle
