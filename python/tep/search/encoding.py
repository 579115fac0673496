"""Plans as bits: a column for each time that a project can be built, and one integer of columns for each year."""

from __future__ import annotations

from collections.abc import Set

import numpy as np

from tep.arrays import BoolArray, IntArray
from tep.model.problem import Problem

Plan = tuple[int, ...]
"""By year, the columns in service. A project's columns fill from the lowest, and a year holds the one before."""


class Encoding:
    def __init__(self, problem: Problem) -> None:
        most = problem.projects.most[-1]
        self._projects = len(most)
        self.project = np.repeat(np.arange(len(most)), most)  # by column
        self.width = len(self.project)
        starts = np.cumsum(most) - most
        self._rank = np.arange(self.width) - starts[self.project]
        self._lowest: list[int] = [1 << start for start in starts.tolist()]  # by project, as is `masks`
        self.masks: list[int] = [
            low * ((1 << count) - 1) for low, count in zip(self._lowest, most.tolist(), strict=True)
        ]
        self._project_of = self.project.tolist()
        self.everything = self.pack_plan(problem.projects.most)
        self.nothing: Plan = (0,) * problem.stages
        self._choices = [rivals.tolist() for rivals in problem.projects.choices]
        self.rivals = [0] * len(most)  # by project: the columns that it excludes
        for rivals in self._choices:
            for project in rivals:
                self.rivals[project] = sum(self.masks[other] for other in rivals if other != project)
        self.fullest = self.reconciled(self.everything)  # `everything` may break a choice

    def breaks_choice(self, network: int) -> bool:
        return bool(self._choices) and any(
            network & self.masks[each] and network & self.rivals[each] for rivals in self._choices for each in rivals
        )

    def reconciled(self, plan: Plan, favoured: Set[int] = frozenset()) -> Plan:
        """With one project of each choice left: a favoured one, or else the first to enter service."""
        for rivals in self._choices:
            entry = {each: sum(not network & self.masks[each] for network in plan) for each in rivals}
            kept = min(rivals, key=lambda each: (entry[each] == len(plan), each not in favoured, entry[each]))
            plan = tuple(network & ~self.rivals[kept] for network in plan)
        return plan

    def plus(self, network: int, project: int) -> int:
        """With the project built once more, if it can be."""
        mask = self.masks[project]
        return network | ((network & mask) << 1 | self._lowest[project]) & mask

    def minus(self, network: int, project: int) -> int:
        """With the project built once less, if it is built."""
        mask = self.masks[project]
        return network & ~mask | (network & mask) >> 1 & mask

    def projects(self, columns: int) -> list[int]:
        """The project of each column that is set."""
        found = []
        while columns:
            highest = columns.bit_length() - 1
            found.append(self._project_of[highest])
            columns ^= 1 << highest
        return found

    def entries(self, plan: Plan, frozen: int = 0) -> list[tuple[int, int]]:
        """(year, project) for each as it enters service, but for the `frozen` columns."""
        return [
            (year, project)
            for year, (network, before) in enumerate(zip(plan, (0, *plan), strict=False))
            if network != before
            for project in self.projects(network & ~before & ~frozen)
        ]

    def bits(self, networks: Plan | list[int]) -> BoolArray:
        """Networks by columns."""
        size = self.width // 8 + 1
        packed = np.frombuffer(b"".join([network.to_bytes(size, "little") for network in networks]), np.uint8)
        return np.unpackbits(packed.reshape(-1, size), 1, self.width, "little").view(bool)

    def built(self, network: int) -> IntArray:
        """How many times each project is built."""
        packed = np.frombuffer(network.to_bytes(self.width // 8 + 1, "little"), np.uint8)
        return np.bincount(
            self.project[np.unpackbits(packed, None, self.width, "little").view(bool)], None, self._projects
        )

    def built_by_stage(self, plan: Plan) -> IntArray:
        return np.array([self.built(network) for network in plan])

    def pack(self, built: IntArray) -> int:
        """The inverse of `built`."""
        return int.from_bytes(np.packbits(self._rank < built[self.project], bitorder="little").tobytes(), "little")

    def pack_plan(self, built: IntArray) -> Plan:
        return tuple(self.pack(counts) for counts in built)

    def decode(self, bits: BoolArray) -> Plan:
        """Any matrix of years by columns as a plan: a bit stays set in later years, and only counts matter."""
        totals = np.zeros((len(bits), self.width + 1), np.int64)
        np.cumsum(np.logical_or.accumulate(bits), axis=1, out=totals[:, 1:])
        first = np.arange(self.width) - self._rank
        last = np.searchsorted(self.project, self.project, "right")
        packed = np.packbits(self._rank < totals[:, last] - totals[:, first], axis=1, bitorder="little")
        rows = zip(packed, self.everything, strict=True)
        return self.reconciled(tuple(int.from_bytes(row.tobytes(), "little") & allowed for row, allowed in rows))
