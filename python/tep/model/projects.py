"""What a plan decides on: projects, each of which changes what is in service."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tep.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Projects:
    """Each time that a project is built it puts a circuit into its corridor, and may take one out of another.

    `built` is how many times each has been built so far. No two share a corridor, and they are in its order.
    """

    existing: IntArray  # by corridor: circuits in service with nothing built
    corridor: IntArray
    replaces: IntArray  # the corridor that loses an existing circuit, or -1
    cost_musd: FloatArray
    most: IntArray  # stages by projects: the most that may have been built by then

    def __len__(self) -> int:
        return len(self.corridor)

    @property
    def only_add(self) -> bool:
        return bool((self.replaces < 0).all())

    def in_service(self, built: IntArray) -> IntArray:
        """Circuits by corridor, for one row of `built` or for each of several."""
        circuits = self.by_corridor(built)
        if self.only_add:
            return circuits + self.existing
        taken = built @ (self.replaces[:, None] == np.arange(len(self.existing)))
        return np.asarray(circuits + np.maximum(self.existing - taken, 0))

    def by_corridor(self, built: IntArray) -> IntArray:
        """The new circuits, as plans list them."""
        new = np.zeros((*built.shape[:-1], len(self.existing)), np.int64)
        new[..., self.corridor] = built
        return new

    def built(self, entering: IntArray) -> IntArray:
        """Stages by projects, from a plan's circuits entering service, stages by corridors."""
        return entering[:, self.corridor].cumsum(axis=0)
