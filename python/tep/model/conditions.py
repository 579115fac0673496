"""The operating conditions of a study: each is a stage, a future and a period, with a weight."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tep.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Conditions:
    """They are numbered through the periods of the first future of the first stage, then of the next future, ...

    A stage is a year in which the network may change. A period is a part of a year, such as a load block.
    """

    years: IntArray  # by stage, as the case numbers them
    discount: FloatArray  # by stage: the present value of 1 spent in each year that it stands for
    entry_discount: FloatArray  # and in its first year alone
    spans: IntArray  # by stage: how many years it stands for
    futures: tuple[str, ...]  # one with an empty name where the case states none
    probability: FloatArray  # by future
    periods: tuple[str, ...]
    period_hours: FloatArray  # in one year
    is_hourly: bool = False  # whether the periods are the hours of a series

    @property
    def count(self) -> int:
        return len(self.years) * self.per_stage

    @property
    def per_stage(self) -> int:
        return len(self.futures) * len(self.periods)

    @cached_property
    def hours(self) -> FloatArray:
        """For each of a stage's conditions, its expected hours in a year."""
        return np.outer(self.probability, self.period_hours).ravel()

    @cached_property
    def weight(self) -> FloatArray:
        """Stages by their conditions: discounted million dollars for each dollar an hour."""
        return np.outer(self.discount, self.hours) / 1e6

    def of_stage(self, stage: int) -> IntArray:
        return stage * self.per_stage + np.arange(self.per_stage)

    def number(self, year: int, future: str | None, period: str) -> int:
        place = int(self.years.searchsorted(year)) * len(self.futures) + self.futures.index(future or "")
        return place * len(self.periods) + self.periods.index(period)

    def stage(self, condition: int) -> int:
        return condition // self.per_stage

    def year(self, condition: int) -> int:
        return int(self.years[self.stage(condition)])

    def period(self, condition: int) -> str:
        return self.periods[condition % len(self.periods)]

    def future(self, condition: int) -> str | None:
        """None where the case states no futures."""
        return self.futures[condition % self.per_stage // len(self.periods)] or None

    def when(self, condition: int) -> str:
        """Within its year, as in "peak, future boom"."""
        future = self.future(condition)
        return self.period(condition) + (f", future {future}" if future else "")
