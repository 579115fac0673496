"""A case and its options as the arrays that the engines, the searches and the final check share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.case import Case
from tep.engines.poles import with_any_poles
from tep.engines.protocol import Network
from tep.model.conditions import Conditions
from tep.model.dominance import deciding_conditions
from tep.model.floor import uncongested_cost
from tep.model.projects import Projects
from tep.model.units import Units
from tep.options import Options

LARGE_ABOVE_BUSES, LARGE_ABOVE_PROJECTS = 60, 100
MANY_HOURS = 48


@dataclass(frozen=True)
class Scale:
    """The network's units."""

    base_mva: float  # the megawatts in one unit of power
    radian: float  # the units of angle in one radian


@dataclass(frozen=True)
class Problem:
    """Stages count from 0. `cost` says what a plan costs, and `feasibility` when it is allowed."""

    case: Case
    options: Options
    network: Network
    units: Units
    conditions: Conditions
    projects: Projects
    carrying: FloatArray  # by stage: the discounted share of a project's cost that having it in service then adds
    scale: Scale
    critical: tuple[IntArray, ...] | None = None  # by stage: the only conditions to check; see `representative`

    @property
    def stages(self) -> int:
        return len(self.carrying)

    @property
    def is_large(self) -> bool:
        """Whether the search and the bound work from the congestion outwards, and not on the whole grid at once."""
        return self.network.bus_count > LARGE_ABOVE_BUSES and len(self.projects) > LARGE_ABOVE_PROJECTS

    @property
    def has_many_hours(self) -> bool:
        """Whether the search works on representative hours, and the tables show only a few."""
        return self.conditions.is_hourly and len(self.conditions.periods) > MANY_HOURS

    @property
    def counts_operation(self) -> bool:
        return self.options.objective == "total"

    @property
    def allows_shed(self) -> bool:
        """Whether the dispatch may shed load at a price."""
        return bool(np.isfinite(self.network.shed_cost))

    def checked(self, stage: int) -> IntArray:
        """The conditions in which a stage's network has to be feasible."""
        return self.conditions.of_stage(stage) if self.critical is None else self.critical[stage]

    @cached_property
    def widest(self) -> Network:
        """The network with all that its links could do, whatever is built; for bounds."""
        return with_any_poles(self.network)

    @cached_property
    def hourly_floor(self) -> FloatArray:
        """By condition, a cost below which no plan's dispatch goes."""
        return uncongested_cost(self.widest)

    @cached_property
    def deciding(self) -> list[IntArray]:
        """By stage, the conditions whose security implies that of its others."""
        return [deciding_conditions(self.network, self.checked(s), True) for s in range(self.stages)]
