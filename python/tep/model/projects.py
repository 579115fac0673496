"""What a plan decides on: projects, each of which changes what is in service."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tep.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Projects:
    """Each time that a project is built it puts a circuit into its corridor, and may take an old one out of another.

    A link whose poles vary counts as a corridor here, after the others. `built` is how many times each project has
    been built so far. No two share a corridor, and they are in its order.
    """

    existing: IntArray  # stages by corridors: circuits in service with nothing built
    corridor: IntArray
    from_bus: IntArray
    to_bus: IntArray
    replaces: IntArray  # the corridor that loses an existing circuit, or -1
    choice: IntArray  # of the projects with the same number, unless it is -1, at most one is built
    cost_musd: FloatArray
    most: IntArray  # stages by projects: the most that may have been built by then
    row: IntArray  # in the case's `buildable`

    def __len__(self) -> int:
        return len(self.corridor)

    @cached_property
    def eras(self) -> list[int]:
        """By stage, the first one with the same existing circuits."""
        return [int((self.existing == row).all(axis=1).argmax()) for row in self.existing]

    @cached_property
    def choices(self) -> list[IntArray]:
        """The sets of several projects that exclude one another."""
        sets = [np.flatnonzero(self.choice == label) for label in np.unique(self.choice[self.choice >= 0])]
        return [rivals for rivals in sets if len(rivals) > 1]

    @cached_property
    def rebuilds(self) -> list[int]:
        return [int(project) for project in np.flatnonzero(self.replaces >= 0)]

    def in_service(self, built: IntArray, stage: int) -> IntArray:
        """Circuits by corridor, for one row of `built` or for each of several."""
        return self._with(built, self.existing[stage])

    def in_service_by_stage(self, built: IntArray) -> IntArray:
        return self._with(built, self.existing)

    def most_in_service(self, stage: int | None = None) -> IntArray:
        """No plan has more circuits in a corridor, in that stage or by default in any."""
        most = self.existing.max(axis=0) if stage is None else self.existing[stage].copy()
        most[self.corridor] += self.most[-1 if stage is None else stage]
        return np.asarray(most)

    def built(self, entering: IntArray) -> IntArray:
        """Stages by projects, from a plan's circuits entering service, stages by the case's `buildable`."""
        return entering[:, self.row].cumsum(axis=0)

    def entering(self, built: IntArray, rows: int) -> IntArray:
        """The inverse of `built`."""
        entering = np.zeros((len(built), rows), np.int64)
        entering[:, self.row] = np.diff(built, axis=0, prepend=0)
        return entering

    def _with(self, built: IntArray, existing: IntArray) -> IntArray:
        if built.ndim == 1 and not self.rebuilds:  # the search asks for little else
            circuits = existing.copy()
            circuits[self.corridor] += built
            return circuits
        circuits = np.zeros((*built.shape[:-1], existing.shape[-1]), np.int64) + existing
        for project in self.rebuilds:
            old = self.replaces[project]
            circuits[..., old] = np.maximum(circuits[..., old] - built[..., project], 0)
        circuits[..., self.corridor] += built
        return circuits
