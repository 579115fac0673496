"""Preventive security: with the injections held, each flow after an outage is a sum of the flows before it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.python.power_flow import Grid, NumericalError

OVERLOAD = 2e-8
LEAST_DENOMINATOR = 1e-5  # below this an LODF is inaccurate, so the network after the outage is factorised instead
PART_CELLS, KEPT_CELLS = 250_000, 20_000_000
DENSE_CELLS = 50_000


@dataclass(frozen=True)
class HeldLimits:
    """`low <= matrix @ flow <= high`. A row's key is its outage times the number of corridors, plus the one watched."""

    keys: IntArray
    matrix: FloatArray | sparse.csr_array
    low: FloatArray
    high: FloatArray


@dataclass(frozen=True)
class _Compound:
    """An outage that changes the flows by `factors @ flow[lost]`. The `idle` corridors must then carry nothing."""

    lost: IntArray
    factors: FloatArray
    idle: IntArray
    live: FloatArray


class HeldOutages:
    """Of one set of circuits.

    Where an outage splits an island, just enough of the lost corridors are left in to keep it whole. That each
    carries nothing is then the same as that each part balances.
    """

    def __init__(self, grid: Grid, circuits: FloatArray, held: IntArray) -> None:
        self._grid, self._circuits, self._factor = grid, circuits, grid.factor(circuits)
        self._count = len(circuits)
        self._low, self._high = grid.flow_limits[True]
        self._is_bridge = grid.topologies.of(circuits > 0).cut & (circuits == 1)
        self._compounds = {outage: self._compound(outage) for outage in held[held >= self._count].tolist()}
        singles, width = held[held < self._count], max(1, PART_CELLS // (self._count + 1))
        self._is_single = np.zeros(grid.network.outage_count, bool)
        self._is_single[singles] = True
        self._parts = [singles[start : start + width] for start in range(0, len(singles), width)]
        self._kept: dict[int, FloatArray] = {}
        self._largest: dict[int, FloatArray] = {}  # by part, then corridor: its LODFs' size
        self._place = np.zeros(self._count, np.int64)
        self._place[singles] = np.arange(len(singles))

    def overloads(self, flow: FloatArray, least: float = OVERLOAD) -> tuple[IntArray, FloatArray]:
        """The keys of the limits that are passed by more than `least`, and by how much."""
        keys, amounts, (low, high) = [np.zeros(0, np.int64)], [np.zeros(0)], self._limits(self._circuits)
        watched: IntArray | slice = slice(None)
        room = np.minimum(high - flow, flow - low) + least if len(self._parts) > 1 else None
        for index, outages in enumerate(self._parts):
            lodf, columns = self._lodf(index), outages
            if room is not None:
                watched = self._within_reach(index, lodf, flow, room)
                columns = watched.searchsorted(outages)
            after, own = lodf[:, watched] * flow[outages, None] + flow[watched], (np.arange(len(outages)), columns)
            excess = np.maximum(after - high[watched], low[watched] - after)
            gone = np.where(self._is_bridge[outages], np.abs(flow[outages]), -np.inf)
            excess[own] = np.where(self._circuits[outages] > 1, excess[own], gone)
            row, column = (excess > least).nonzero()
            corridor = column if isinstance(watched, slice) else watched[column]
            is_plain = self._is_single[outages[row]]
            keys.append((outages[row] * self._count + corridor)[is_plain])
            amounts.append(excess[row, column][is_plain])
        for outage, compound in self._compounds.items():
            after, (low, high) = flow + compound.factors @ flow[compound.lost], self._limits(compound.live)
            low[compound.idle] = high[compound.idle] = 0.0
            excess = np.maximum(after - high, low - after)
            keys.append(outage * self._count + (excess > least).nonzero()[0])
            amounts.append(excess[excess > least])
        return np.concatenate(keys), np.concatenate(amounts)

    def _within_reach(self, part: int, lodf: FloatArray, flow: FloatArray, room: FloatArray) -> IntArray:
        """The part's own corridors, and those whose `room` its largest flow could use up at their largest LODF."""
        outages = self._parts[part]
        if part not in self._largest:
            self._largest[part] = np.maximum(lodf.max(axis=0), -lodf.min(axis=0))
        is_reached = self._largest[part] * np.abs(flow[outages]).max() >= room - OVERLOAD
        is_reached[outages] = True
        return np.flatnonzero(is_reached)

    def worst(self, flow: FloatArray, most: int, known: IntArray) -> IntArray:
        """The keys of the new limits that are passed furthest, one for each corridor."""
        keys, amounts = self.overloads(flow)
        if len(keys) and len(known):  # those are met as exactly as the solver can
            is_new = ~np.isin(keys, known)
            keys, amounts = keys[is_new], amounts[is_new]
        if len(keys) > 1:
            keys = keys[np.argsort(-amounts, kind="stable")]
            keys = keys[np.sort(np.unique(keys % self._count, return_index=True)[1])]
        return keys[:most]

    def limits(self, keys: IntArray) -> HeldLimits:
        """Those of the keys that apply to these circuits."""
        kept, rows, columns, entries, is_idle = list[int](), list[int](), list[int](), list[float](), []
        for key in keys.tolist():
            if (terms := self._terms(*divmod(key, self._count))) is not None:
                rows += [len(kept)] * (1 + len(terms[0]))
                columns += key % self._count, *terms[0]
                entries += 1.0, *terms[1]
                kept.append(key)
                is_idle.append(terms[2])
        keys, shape = np.array(kept, np.int64), (len(kept), self._count)
        if len(kept) * self._count > DENSE_CELLS:
            matrix = sparse.csr_array((entries, (rows, columns)), shape)
        else:
            matrix = np.zeros(shape)
            np.add.at(matrix, (rows, columns), entries)
        return HeldLimits(
            keys, matrix, *(np.where(is_idle, 0.0, side[keys % self._count]) for side in (self._low, self._high))
        )

    def stranded(self, spare: FloatArray) -> BoolArray:
        """The lossy corridors at a part that an outage splits off, whose buses have no power to `spare` for losses.

        The part's balance says that they carry nothing, but as `flow^2 <= 0`, which a solver meets only roughly.
        """
        network, closed = self._grid.network, np.zeros(self._count, bool)
        for outage, compound in self._compounds.items():
            if len(compound.idle):
                island = self._grid.topologies.of(network.remaining(self._circuits, outage) > 0).island
                is_short = (np.bincount(island, spare) <= OVERLOAD)[island]
                closed |= is_short[network.from_bus] | is_short[network.to_bus]
        return closed & (network.loss > 0)

    def _terms(self, outage: int, watched: int) -> tuple[list[int], list[float], bool] | None:
        """The corridors whose flows add to the watched one's, their factors, and whether it must carry nothing."""
        if self._is_single[outage]:
            part, row = divmod(int(self._place[outage]), len(self._parts[0]))
            factor = float(self._lodf(part)[row, watched])
            if self._is_single[outage]:
                is_idle = watched == outage and bool(self._is_bridge[outage])
                return (
                    ([outage], [factor], is_idle) if self._circuits[watched] > (watched == outage) or is_idle else None
                )
        compound = self._compounds.get(outage)
        if compound is None or not compound.live[watched]:
            return None
        return compound.lost.tolist(), compound.factors[watched].tolist(), watched in compound.idle

    def _limits(self, live: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.where(live > 0, self._low, -np.inf), np.where(live > 0, self._high, np.inf)

    def _lodf(self, part: int) -> FloatArray:
        """The part's outages by monitored corridors. One that is too inaccurate becomes a compound outage."""
        if (lodf := self._kept.get(part)) is None:
            outages, network = self._parts[part], self._grid.network
            angles = self._factor.transfers(outages)
            lodf = (angles.take(network.from_bus, 1) - angles.take(network.to_bus, 1)) * self._grid.susceptance
            denominator = np.where(self._is_bridge[outages], np.inf, 1.0 - lodf[np.arange(len(outages)), outages])
            for row in (np.abs(denominator) < LEAST_DENOMINATOR).nonzero()[0].tolist():
                self._compounds[int(outages[row])] = self._compound(int(outages[row]))
                self._is_single[outages[row]], denominator[row] = False, np.inf
            lodf /= denominator[:, None]
            if (len(self._kept) + 1) * PART_CELLS <= KEPT_CELLS:
                self._kept[part] = lodf
        return lodf

    def _compound(self, outage: int) -> _Compound:
        grid, network = self._grid, self._grid.network
        live, idle = network.remaining(self._circuits, outage), []
        island = grid.topologies.of(live > 0).island.copy()
        for corridor in (live < self._circuits).nonzero()[0].tolist():
            one, other = island[network.from_bus[corridor]], island[network.to_bus[corridor]]
            if one != other:
                island[island == other], live[corridor] = one, self._circuits[corridor]
                idle.append(corridor)
        lost = (live < self._circuits).nonzero()[0]
        try:
            angles = grid.factor(live).transfers(lost) if len(lost) else np.zeros((0, grid.size))
        except NumericalError:
            raise NumericalError(f"the reactances cancel after the outage {network.outages[outage].name}") from None
        return _Compound(lost, grid.across(angles.T) * (self._circuits - live)[lost], np.array(idle, np.int64), live)
