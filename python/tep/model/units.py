"""Generators and DC links lowered to the engines' units: linear pieces split, identical units merged."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from tep.arrays import FloatArray, IntArray
from tep.case import Case
from tep.engines.protocol import Poles


@dataclass(frozen=True)
class Units:
    """Per unit, in the sense of `Network`. The owners are the generators of every future, and then the links."""

    bus: IntArray
    source: IntArray
    gain: FloatArray
    linear: FloatArray
    quadratic: FloatArray
    low: FloatArray
    high: FloatArray
    fixed_cost: FloatArray  # dollars an hour, by condition
    owners: pd.DataFrame  # name, kind, bus and contingency
    shares: sparse.csr_array  # owners by units: each one's output for one of a unit's
    cables: tuple[tuple[int, ...], ...]
    poles: Poles | None


class _Terms(NamedTuple):
    bus: int
    source: int
    gain: float
    linear: float
    quadratic: float
    is_one_way: bool = False  # a link that may not run against another between its buses
    link: int = -1  # among those whose poles vary


class _Part(NamedTuple):
    owner: int
    terms: _Terms
    low: FloatArray  # MW, by condition
    high: FloatArray
    share: float = 1.0


def lower_units(
    futures: Sequence[Case], bus_index: dict[Any, int], varying: IntArray, ignore_min_output: bool, base_mva: float
) -> Units:
    """`varying` are the links whose poles vary."""
    case, links = futures[0], futures[0].links
    generators = pd.concat([future.generators for future in futures]).drop_duplicates("name")
    parts, fixed_cost = _generator_parts(futures, list(generators["name"]), bus_index, ignore_min_output)
    always, places = np.ones(len(fixed_cost)), {link: place for place, link in enumerate(varying.tolist())}
    most = np.maximum((links["existing"] + links["max_new"]).to_numpy(np.int64), 1)
    for link, row in enumerate(case.links.to_dict("records")):
        for terms, low, high, share in _link_parts(row, bus_index, ignore_min_output, link in places):
            terms = terms._replace(quadratic=terms.quadratic / most[link], link=places.get(link, -1))
            parts.append(
                _Part(len(generators) + link, terms, most[link] * low * always, most[link] * high * always, share)
            )

    alike: dict[tuple[Any, ...], list[_Part]] = {}
    for part in parts:
        if part.low.any() or part.high.any():
            alike.setdefault((part.terms, part.low.tobytes(), part.high.tobytes()), []).append(part)
    firsts, copies = [group[0] for group in alike.values()], np.array([len(group) for group in alike.values()], int)
    bus, source, gain, linear, quadratic, _, link_of = np.array([each.terms for each in firsts], float).reshape(-1, 7).T
    lows, highs = (
        np.ascontiguousarray(np.reshape([each[side] for each in firsts], (-1, len(always))).T * copies / base_mva)
        for side in (2, 3)
    )
    unit = np.repeat(np.arange(len(copies)), copies)
    owned_by, shares = np.reshape([(each.owner, each.share) for group in alike.values() for each in group], (-1, 2)).T
    columns = ["name", "kind", "bus", "contingency"]
    owners = generators.assign(kind="generator")[columns], links.assign(kind="link", bus=links["from_bus"])[columns]
    of_poles = np.flatnonzero(link_of >= 0)
    return Units(
        bus=bus.astype(np.int64),
        source=source.astype(np.int64),
        gain=gain.copy(),
        linear=linear * base_mva,
        quadratic=quadratic * base_mva**2 / copies,
        low=lows,
        high=highs,
        fixed_cost=fixed_cost,
        owners=pd.concat([table for table in owners if len(table)], ignore_index=True),
        shares=sparse.csr_array(
            (shares / copies[unit], (owned_by.astype(int), unit)), (len(generators) + len(links), len(copies))
        ),
        cables=_cables([each.terms for each in firsts], lows, highs),
        poles=Poles(most[varying], of_poles, link_of[of_poles].astype(np.int64)) if len(varying) else None,
    )


def _generator_parts(
    futures: Sequence[Case], names: list[str], bus_index: dict[Any, int], ignore_min_output: bool
) -> tuple[list[_Part], FloatArray]:
    """And the fixed cost by condition. A generator whose cost differs between futures has parts for each."""
    years, owner_of = np.array(futures[0].stage_years), {name: owner for owner, name in enumerate(names)}
    fixed_cost = np.zeros((len(years), len(futures), len(futures[0].availability)))
    ranges: dict[tuple[int, int, _Terms], FloatArray] = defaultdict(lambda: np.zeros((2, *fixed_cost.shape)))
    for future, case in enumerate(futures):
        for column, row in enumerate(case.generators.to_dict("records")):
            in_service = (row["first_year"] <= years) & (years <= row["last_year"])
            scale = np.outer(in_service, case.availability[:, column])
            high = np.minimum(scale * row["max_mw"], case.available_mw[:, column])
            low = np.minimum(scale * (min(row["min_mw"], 0.0) if ignore_min_output else row["min_mw"]), high)
            cost_at_zero, pieces = _pieces(row["cost_points"])
            fixed_cost[:, future] += in_service[:, None] * (row["cost_fixed"] + cost_at_zero)
            for piece, (start, end, slope) in enumerate(pieces):
                anchor = min(max(0.0, start), end)
                linear = row["cost_linear"] + slope + 2 * row["cost_quadratic"] * anchor
                terms = _Terms(bus_index[row["bus"]], -1, 1.0, linear, row["cost_quadratic"])
                ranges[owner_of[row["name"]], piece, terms][:, :, future] = np.clip((low, high), start, end) - anchor
    return [_Part(owner, terms, *both.reshape(2, -1)) for (owner, _, terms), both in ranges.items()], fixed_cost.ravel()


def _link_parts(
    row: Mapping[Any, Any], bus_index: dict[Any, int], ignore_min_output: bool, varies: bool
) -> Iterator[tuple[_Terms, float, float, float]]:
    """For one pole: the terms, least and most MW, and share in the link's flow."""
    start, end, gain = bus_index[row["from_bus"]], bus_index[row["to_bus"]], 1.0 - row["loss_fraction"]
    linear, quadratic, is_physical = row["cost_linear"], row["cost_quadratic"], not row["signed_loss"]
    low, high = min(row["min_mw"], 0.0) if ignore_min_output else row["min_mw"], row["max_mw"]
    if is_physical and gain < 1:
        # In reverse it is a unit of its own, which draws at the far end and delivers less at this one.
        reverse = _Terms(start, end, gain, -gain * linear, gain**2 * quadratic, True)
        yield reverse, max(-high, 0.0) / gain, max(-low, 0.0) / gain, -gain
        low, high = max(low, 0.0), max(high, 0.0)
    yield _Terms(end, start, gain, linear, quadratic, is_physical), low, high, 1.0
    if varies:  # the constant loss comes and goes with the pole, so it cannot be part of the bus's load
        yield _Terms(end, -1, 1.0, 0.0, 0.0), -row["loss_mw"], -row["loss_mw"], 0.0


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
