"""When a stage's network is feasible: the one statement, which the search, the proof and the final check all call.

In every condition the intact network must have a dispatch with no surplus, and with no shed unless shed has a price
and security is off. With security, so must the network after each listed outage; the intact dispatch itself
must fit each held one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tep.arrays import IntArray
from tep.engines.protocol import INTACT, Engine, Network
from tep.model.dominance import MOST_COMPARED, deciding_conditions, dominated
from tep.model.problem import Problem

ONE_BY_ONE = 64  # conditions, where the first failure is enough
CHECKED_CELLS = 1_000_000  # conditions times outages in one request


@dataclass(frozen=True)
class Requirements:
    """The conditions in which a stage's network has to be checked."""

    secure: IntArray  # intact and after each listed outage
    intact: IntArray  # intact only
    may_shed: bool
    outages: IntArray | None = None  # for a check of only these, which can refuse a network but not admit it


class Violation(NamedTuple):
    """The least power, per unit, that must go unserved or unabsorbed in a state; infinite if no flows fit."""

    condition: int
    state: int
    amount: float


def requirements_of(problem: Problem, stage: int, every_condition: bool = False) -> Requirements:
    """Unless `every_condition` is asked for, those that others imply are left out."""
    conditions, network, security = problem.checked(stage), problem.network, problem.options.security
    may_shed = problem.allows_shed and not security
    if may_shed and _can_rest(network, conditions):
        return Requirements(conditions[:0], conditions[:0], may_shed)
    secure = conditions[:0] if not security else conditions if every_condition else problem.deciding[stage]
    intact = conditions if every_condition else deciding_conditions(network, conditions, False)
    return Requirements(secure, intact[~np.isin(intact, secure)], may_shed)


def violations(
    network: Network, engine: Engine, circuits: IntArray, requirements: Requirements, stop_at_first: bool = False
) -> Iterator[Violation]:
    """The ways in which a network fails; it is feasible if there are none. Take only the first with `stop_at_first`."""
    row, secure, intact = circuits[None], requirements.secure, requirements.intact
    start, widest = 0, max(1, CHECKED_CELLS // (network.outage_count + 1))
    while start < len(secure):
        part = secure[
            start : start + (widest if not stop_at_first else 1 if start < ONE_BY_ONE else min(8 * start, widest))
        ]
        start += len(part)
        found = engine.check(row.repeat(len(part), 0), part, stop_at_first, requirements.outages)
        for index, state in zip(*found.nonzero(), strict=True):
            yield Violation(
                int(part[index]), INTACT if state == network.outage_count else int(state), float(found[index, state])
            )
    if len(intact):
        solved = engine.solve(row.repeat(len(intact), 0), intact, np.full(len(intact), INTACT))
        found = solved.violation(shed_counts=not requirements.may_shed)
        for index in np.argsort(-found, kind="stable").tolist():
            if found[index] >= network.tolerance[intact[index]]:
                yield Violation(int(intact[index]), INTACT, float(found[index]))


def covers(network: Network, heavy: Requirements, light: Requirements) -> bool:
    """Whether a network that meets one stage's requirements meets another's."""

    def each(heavier: IntArray, lighter: IntArray, after_outage: bool) -> bool:
        for one in heavier[:MOST_COMPARED].tolist():
            lighter = lighter[~dominated(network, one, lighter, after_outage)]
        return not len(lighter)

    intact = np.append(heavy.secure, heavy.intact), np.append(light.secure, light.intact)
    return each(heavy.secure, light.secure, True) and each(*intact, False)


def _can_rest(network: Network, conditions: IntArray) -> bool:
    """Whether shedding every load and running nothing is a dispatch, whatever is in service."""
    low, high = network.unit_range(conditions, False)
    is_forced = (low > 0).any() or (high < 0).any() or (network.load != network.sheddable)[conditions].any()
    return not (is_forced or network.shift.any() or (network.flow_min > 0).any() or (network.flow_max < 0).any())
