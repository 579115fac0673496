"""Plans as bits: a column for each candidate circuit, and one integer of columns for each year."""

from __future__ import annotations

import numpy as np

from tep.arrays import BoolArray, IntArray
from tep.model.problem import Problem

Plan = tuple[int, ...]
"""By year, the columns in service. A corridor's columns fill from the lowest, and a year holds the one before."""


class Encoding:
    def __init__(self, problem: Problem) -> None:
        most = problem.most_new[-1]
        self._existing = problem.existing
        self.corridor = np.repeat(np.arange(len(most)), most)  # by column
        self.width = len(self.corridor)
        starts = np.cumsum(most) - most
        self._rank = np.arange(self.width) - starts[self.corridor]
        self._lowest: list[int] = [1 << start for start in starts.tolist()]  # by corridor, as is `masks`
        self.masks: list[int] = [
            low * ((1 << count) - 1) for low, count in zip(self._lowest, most.tolist(), strict=True)
        ]
        self._corridor_of = self.corridor.tolist()
        self.everything = self.pack_plan(problem.most_new)
        self.nothing: Plan = (0,) * problem.years

    def plus(self, network: int, corridor: int) -> int:
        """With one circuit more in the corridor, unless it is full."""
        mask = self.masks[corridor]
        return network | ((network & mask) << 1 | self._lowest[corridor]) & mask

    def minus(self, network: int, corridor: int) -> int:
        """With one new circuit fewer in the corridor, if it has one."""
        mask = self.masks[corridor]
        return network & ~mask | (network & mask) >> 1 & mask

    def corridors(self, columns: int) -> list[int]:
        """The corridor of each column that is set."""
        found = []
        while columns:
            highest = columns.bit_length() - 1
            found.append(self._corridor_of[highest])
            columns ^= 1 << highest
        return found

    def entries(self, plan: Plan) -> list[tuple[int, int]]:
        """(year, corridor) for each circuit as it enters service."""
        return [
            (year, corridor)
            for year, (network, before) in enumerate(zip(plan, (0, *plan), strict=False))
            if network != before
            for corridor in self.corridors(network & ~before)
        ]

    def bits(self, networks: Plan | list[int]) -> BoolArray:
        """Networks by columns."""
        size = self.width // 8 + 1
        packed = np.frombuffer(b"".join([network.to_bytes(size, "little") for network in networks]), np.uint8)
        return np.unpackbits(packed.reshape(-1, size), 1, self.width, "little").view(bool)

    def circuits(self, network: int) -> IntArray:
        """Circuits in service in each corridor, existing ones included."""
        return self._existing + np.bincount(self.corridor[self.bits([network])[0]], minlength=len(self._existing))

    def new_circuits(self, plan: Plan) -> IntArray:
        """Years by corridors: the new circuits in service."""
        return np.array([self.circuits(network) for network in plan]) - self._existing

    def pack(self, new: IntArray) -> int:
        """The network with these counts of new circuits."""
        return int.from_bytes(np.packbits(self._rank < new[self.corridor], bitorder="little").tobytes(), "little")

    def pack_plan(self, new: IntArray) -> Plan:
        return tuple(self.pack(counts) for counts in new)

    def decode(self, bits: BoolArray) -> Plan:
        """Any matrix of years by columns as a plan: a bit stays set in later years, and only counts matter."""
        totals = np.zeros((len(bits), self.width + 1), np.int64)
        np.cumsum(np.logical_or.accumulate(bits), axis=1, out=totals[:, 1:])
        first = np.arange(self.width) - self._rank
        last = np.searchsorted(self.corridor, self.corridor, "right")
        packed = np.packbits(self._rank < totals[:, last] - totals[:, first], axis=1, bitorder="little")
        return tuple(
            int.from_bytes(row.tobytes(), "little") & allowed
            for row, allowed in zip(packed, self.everything, strict=True)
        )
