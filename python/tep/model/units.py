"""Generators and DC links lowered to the engines' units: linear pieces split, identical units merged."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tep.arrays import FloatArray, IntArray
from tep.case import Case


@dataclass(frozen=True)
class Units:
    """Per unit, in the sense of `Network`; conditions run through the blocks of year 1, then of year 2, ..."""

    bus: IntArray
    source: IntArray
    gain: FloatArray
    linear: FloatArray
    quadratic: FloatArray
    low: FloatArray
    high: FloatArray
    fixed_cost: FloatArray  # dollars an hour, by condition
    shares: sparse.csr_array  # generators, then links, by units: each one's output for one of a unit's
    cables: tuple[tuple[int, ...], ...]


class _Terms(NamedTuple):
    bus: int
    source: int
    gain: float
    linear: float
    quadratic: float
    is_one_way: bool = False  # a link that may not run against another between its buses


def lower_units(case: Case, bus_index: dict[Any, int], ignore_min_output: bool, base_mva: float) -> Units:
    generators, links = case.generators.to_dict("records"), case.links.to_dict("records")
    years, blocks = np.arange(1, case.years + 1), len(case.availability)
    fixed_cost = np.zeros(case.years)
    owners: dict[tuple[Any, ...], list[tuple[int, float]]] = {}

    def add(owner: int, terms: _Terms, low: FloatArray, high: FloatArray, share: float = 1.0) -> None:
        if low.any() or high.any():
            owners.setdefault((*terms, low.tobytes(), high.tobytes()), []).append((owner, share))

    for owner, row in enumerate(generators):
        in_service = (row["first_year"] <= years) & (years <= row["last_year"])
        scale = np.outer(in_service, case.availability[:, owner]).ravel()
        low, high = scale * (min(row["min_mw"], 0.0) if ignore_min_output else row["min_mw"]), scale * row["max_mw"]
        cost_at_zero, pieces = _pieces(row["cost_points"])
        fixed_cost += in_service * (row["cost_fixed"] + cost_at_zero)
        for start, end, slope in pieces:
            anchor = min(max(0.0, start), end)
            linear = row["cost_linear"] + slope + 2 * row["cost_quadratic"] * anchor
            terms = _Terms(bus_index[row["bus"]], -1, 1.0, linear, row["cost_quadratic"])
            add(owner, terms, np.clip(low, start, end) - anchor, np.clip(high, start, end) - anchor)
    always = np.ones(case.years * blocks)
    for owner, row in enumerate(links, len(generators)):
        start, end, gain = bus_index[row["from_bus"]], bus_index[row["to_bus"]], 1.0 - row["loss_fraction"]
        linear, quadratic, is_physical = row["cost_linear"], row["cost_quadratic"], not row["signed_loss"]
        low, high = always * (min(row["min_mw"], 0.0) if ignore_min_output else row["min_mw"]), always * row["max_mw"]
        if is_physical and gain < 1:
            # In reverse it is a unit of its own, which draws at the far end and delivers less at this one.
            reverse = _Terms(start, end, gain, -gain * linear, gain**2 * quadratic, True)
            add(owner, reverse, np.maximum(-high, 0.0) / gain, np.maximum(-low, 0.0) / gain, -gain)
            low, high = np.maximum(low, 0.0), np.maximum(high, 0.0)
        add(owner, _Terms(end, start, gain, linear, quadratic, is_physical), low, high)

    copies = np.array([len(group) for group in owners.values()], int)
    bus, source, gain, linear, quadratic = np.array([key[:5] for key in owners], float).reshape(-1, 5).T
    low, high = (
        np.array([np.frombuffer(key[side]) for key in owners]).reshape(-1, len(always)).T * copies / base_mva
        for side in (-2, -1)
    )
    unit = np.repeat(np.arange(len(copies)), copies)
    owned_by, share = np.array([owner for group in owners.values() for owner in group]).reshape(-1, 2).T
    return Units(
        bus=bus.astype(np.int64),
        source=source.astype(np.int64),
        gain=gain.copy(),
        linear=linear * base_mva,
        quadratic=quadratic * base_mva**2 / copies,
        low=np.ascontiguousarray(low),
        high=np.ascontiguousarray(high),
        fixed_cost=fixed_cost.repeat(blocks),
        shares=sparse.csr_array(
            (share / copies[unit], (owned_by.astype(int), unit)), (len(generators) + len(links), len(copies))
        ),
        cables=_cables([_Terms(*key[:-2]) for key in owners], low, high),
    )


def _cables(units: list[_Terms], low: FloatArray, high: FloatArray) -> tuple[tuple[int, ...], ...]:
    """The sets of links with the same ends that could burn power by running against each other."""
    by_ends: dict[frozenset[int], list[int]] = {}
    for index, unit in enumerate(units):
        if unit.is_one_way:
            by_ends.setdefault(frozenset((unit.bus, unit.source)), []).append(index)

    def can_burn(cable: list[int]) -> bool:
        reached = {units[i].bus for i in cable if high[:, i].max() > 0}
        reached |= {units[i].source for i in cable if low[:, i].min() < 0}
        return len(reached) > 1 and any(units[i].gain < 1 for i in cable)

    return tuple(tuple(cable) for cable in by_ends.values() if can_burn(cable))


def _pieces(points: tuple[tuple[float, float], ...]) -> tuple[float, list[tuple[float, float, float]]]:
    """A convex curve's cost at 0 MW, and its (start, end, slope) pieces.

    They are split at zero, so that widening each piece's range to include zero widens the whole range alike.
    """
    if len(points) < 2:
        return (points[0][1] if points else 0.0), [(-np.inf, np.inf, 0.0)]
    edges = [-np.inf, *(mw for mw, _ in points[1:-1]), np.inf]
    cost_at_zero, pieces = 0.0, []
    for (start, end), ((mw, cost), (next_mw, next_cost)) in zip(pairwise(edges), pairwise(points), strict=True):
        slope = (next_cost - cost) / (next_mw - mw)
        if start <= 0.0 < end:
            cost_at_zero = cost - slope * mw
        pieces += [(start, 0.0, slope), (0.0, end, slope)] if start < 0.0 < end else [(start, end, slope)]
    return cost_at_zero, pieces
