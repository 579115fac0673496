"""What an engine is given and what it answers. It knows nothing of files, years, discounting or swarms.

Power is per unit, angles are in radians, costs are dollars an hour and indices start at 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray

Counts = TypeVar("Counts", IntArray, FloatArray)

BASE_MVA = 100.0
"""The base of every case with a load of that much or more."""

SHED_TOLERANCE = 1e-3 / BASE_MVA
"""On that base, the shed or surplus below which there counts as none."""

ECONOMIC = -2
"""State: the least-cost dispatch of the intact network."""

INTACT = -1
"""State: the least-shed dispatch of the intact network.

A state of 0 or more is the least-shed dispatch after that entry of `Network.outages`: emergency limits apply, and
units may run down to zero.

`ECONOMIC` and `INTACT` also fit each outage that is `Network.held`: with what every bus sends into the corridors left
as it is, the lossless flows of the remaining circuits keep their emergency limits. So an outage that splits an
island must find each part in balance.
"""


@dataclass(frozen=True)
class Outage:
    """A named set of things that fail together. No corridor or unit is in it twice."""

    name: str
    circuits: tuple[tuple[int, int], ...] = ()  # a corridor, and how many of its circuits fail if it has them
    units: tuple[tuple[int, float], ...] = ()  # a unit, and the share of its range that is lost
    is_preventive: bool = False  # allows no redispatch; only for an outage of corridors alone


@dataclass(frozen=True)
class Poles:
    """The links whose poles in service vary. `circuits` counts them after the corridors, and outages likewise.

    Their units are given at `most` poles. No engine sees them: see `poles`.
    """

    most: IntArray  # by link
    units: IntArray
    link: IntArray  # of each of those units


@dataclass(frozen=True)
class Network:
    """Corridors (values for one circuit), units, outages, and the conditions that requests refer to by row."""

    from_bus: IntArray
    to_bus: IntArray
    reactance: FloatArray  # tap included; never zero
    shift: FloatArray
    loss: FloatArray  # k in k * flow^2; all zero for a lossless study
    flow_min: FloatArray  # infinite where unlimited
    flow_max: FloatArray
    emergency_min: FloatArray
    emergency_max: FloatArray
    exempt: IntArray  # the loss of one of a corridor's circuits is listed while it has more circuits than this
    unit_bus: IntArray  # receives gain * output
    unit_source: IntArray  # gives the output, for a DC link; -1 for a generator
    unit_gain: FloatArray
    cost_linear: FloatArray
    cost_quadratic: FloatArray
    shed_cost: float  # infinite: shed only what cannot be served, and leave it out of the cost
    load: FloatArray  # conditions by buses; what exceeds `firm_load` can be shed
    unit_min: FloatArray  # conditions by units
    unit_max: FloatArray
    added_outages: tuple[Outage, ...] = ()  # each is listed while it takes anything out of service
    corridor_names: tuple[str, ...] = ()  # only to name their outages
    firm_load: FloatArray | float = 0.0  # by bus: the part of `load`, such as a shunt, that is never shed
    shed_tolerance: FloatArray | float = SHED_TOLERANCE  # by condition: less shed and surplus counts as none
    cables: tuple[tuple[int, ...], ...] = ()  # sets of links with the same ends that all run one way: see `one_way`
    is_preventive: bool = False  # whether the loss of one of a corridor's circuits allows no redispatch
    poles: Poles | None = None

    @property
    def bus_count(self) -> int:
        return int(self.load.shape[1])

    @property
    def corridor_count(self) -> int:
        return len(self.from_bus)

    @property
    def outage_count(self) -> int:
        return self.corridor_count + len(self.added_outages)

    @cached_property
    def outages(self) -> tuple[Outage, ...]:
        """The loss of one circuit of each corridor, in their order, and then the added ones."""
        names = self.corridor_names or map(str, range(self.corridor_count))
        return *(Outage(name, ((k, 1),), (), self.is_preventive) for k, name in enumerate(names)), *self.added_outages

    @cached_property
    def preventive(self) -> BoolArray:
        """By outage, whether it allows no redispatch."""
        added = np.array([outage.is_preventive for outage in self.added_outages], bool)
        return np.append(np.full(self.corridor_count, self.is_preventive), added)

    @cached_property
    def holds(self) -> bool:
        """Whether any outage allows no redispatch."""
        return bool(self.preventive.any())

    def listed(self, circuits: IntArray | FloatArray) -> IntArray:
        """The outages that a network with these circuits has to survive by redispatch."""
        return (self._can_fail(circuits) & ~self.preventive).nonzero()[0]

    def held(self, circuits: IntArray | FloatArray) -> IntArray:
        """The outages that it has to survive with its dispatch unchanged."""
        return (self._can_fail(circuits) & self.preventive).nonzero()[0]

    def _can_fail(self, circuits: IntArray | FloatArray) -> BoolArray:
        single = circuits[: self.corridor_count] > self.exempt
        if not self.added_outages:
            return single
        added = [bool(each.units) or any(circuits[k] for k, _ in each.circuits) for each in self.added_outages]
        return np.append(single, added)

    def remaining(self, circuits: Counts, state: int) -> Counts:
        """The circuits left in service in a state."""
        if state >= 0:
            circuits = circuits.copy()
            for corridor, count in self.outages[state].circuits:
                circuits[corridor] = max(circuits[corridor] - count, 0)
        return circuits

    def first_alike(self, state: int) -> int:
        """The first state with the same limits on units and flows."""
        return state if state < 0 or self.outages[state].units else 0 if self.corridor_count else state

    def unit_incidence(self) -> FloatArray:
        """Buses by units: the injection that one unit of output makes."""
        units = np.arange(len(self.unit_bus))
        incidence = np.zeros((self.bus_count, len(units)))
        incidence[self.unit_bus, units] = self.unit_gain
        links = self.unit_source >= 0
        incidence[self.unit_source[links], units[links]] -= 1.0
        return incidence

    @cached_property
    def sheddable(self) -> FloatArray:
        """Conditions by buses."""
        return np.maximum(self.load - self.firm_load, 0.0)

    @cached_property
    def tolerance(self) -> FloatArray:
        """`shed_tolerance`, by condition."""
        return np.broadcast_to(self.shed_tolerance, len(self.load))

    def unit_range(self, condition: int | IntArray, after_outage: bool) -> tuple[FloatArray, FloatArray]:
        """The least and most output, before any unit is lost. A generator that must consume still must."""
        low, high = self.unit_min[condition], self.unit_max[condition]
        if not after_outage:
            return low, high
        return np.minimum(low, 0.0), np.where(self.unit_source < 0, high, np.maximum(high, 0.0))

    def unit_range_in(self, condition: int | IntArray, state: int) -> tuple[FloatArray, FloatArray]:
        """The least and most output in a state."""
        low, high = self.unit_range(condition, state >= 0)
        for unit, share in self.outages[state].units if state >= 0 else ():
            low[..., unit], high[..., unit] = (1 - share) * low[..., unit], (1 - share) * high[..., unit]
        return low, high

    def flow_range(self, after_outage: bool) -> tuple[FloatArray, FloatArray]:
        return (self.emergency_min, self.emergency_max) if after_outage else (self.flow_min, self.flow_max)


@dataclass(frozen=True)
class Solutions:
    """One row for each request."""

    solvable: BoolArray  # false where no flows fit the limits at all (a phase shift's loop flow); the row is zeros
    cost: FloatArray  # of output, and of shed where it has a price; without fixed costs
    output: FloatArray  # by unit
    shed: FloatArray  # by bus
    surplus: FloatArray  # by bus: forced injection that cannot be absorbed; negative for forced draw not met
    flow: FloatArray  # by corridor, in one circuit; 0 where none is in service
    angle: FloatArray  # by bus, against its island's reference
    price: FloatArray  # by bus: what one more unit of load adds to the objective (cost, or shed)

    @classmethod
    def zeros(cls, network: Network, count: int) -> Solutions:
        shed, surplus, angle, price = np.zeros((4, count, network.bus_count))
        output, flow = np.zeros((count, len(network.unit_bus))), np.zeros((count, network.corridor_count))
        return cls(np.zeros(count, bool), np.zeros(count), output, shed, surplus, flow, angle, price)

    @classmethod
    def joined(cls, parts: Sequence[Solutions]) -> Solutions:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, rows: IntArray) -> Solutions:
        return Solutions(*(table[rows] for table in vars(self).values()))

    def __setitem__(self, rows: IntArray, other: Solutions) -> None:
        for table, values in zip(vars(self).values(), vars(other).values(), strict=True):
            table[rows] = values

    def violation(self, shed_counts: bool = True) -> FloatArray:
        """Total shed and surplus of each row; infinite where it is not solvable."""
        return np.where(self.solvable, (shed_counts * self.shed + np.abs(self.surplus)).sum(axis=1), np.inf)


class Engine(Protocol):
    """Answers batches for one `Network`. Row i of `circuits` counts the circuits in service in each corridor.

    A dispatch is optimal, or it is an `EngineError`; a solver's failure is never passed off as infeasibility.
    No price buys what is forbidden: a dispatch has surplus only if it cannot do without, whatever it sheds, and the
    economic one likewise sheds at an infinite `shed_cost` only if it must.
    """

    def describe(self) -> dict[str, Any]:
        """`name`, `solver` and `versions` of what really runs."""

    def solve(self, circuits: IntArray, conditions: IntArray, states: IntArray, final: bool = False) -> Solutions:
        """Dispatch each row in its state. `final` marks the check of a plan about to be reported."""

    def check(
        self, circuits: IntArray, conditions: IntArray, stop_at_first: bool, outages: IntArray | None = None
    ) -> FloatArray:
        """Screen each row's listed outages, or those of them that are in `outages`, and solve the rest.

        Returns rows by outages + 1 (the last column, `INTACT`, is the intact network): the violation of
        each state that fails, else 0. With `stop_at_first` a row holds at most one, and it may be rounded.
        """
