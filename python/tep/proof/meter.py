"""Work counted in a way that does not depend on the machine, so that a limit on it always ends at the same point."""

from __future__ import annotations

import math
from collections.abc import Callable

from tep.search.control import TimeUp


class WorkSpent(TimeUp):
    """The meter has passed its limit."""


class Meter:
    """The unit is about one matrix entry in one simplex iteration."""

    def __init__(self, tick: Callable[[], None]) -> None:
        self.work, self.limit, self._tick = 0.0, math.inf, tick

    def add(self, work: float) -> None:
        self.work += work
        self._tick()
        if self.work > self.limit:
            raise WorkSpent
