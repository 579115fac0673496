"""Piecewise-linear costs, whose points may have been rounded for printing."""

from __future__ import annotations

import decimal
import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from tep.errors import InputError

Points = tuple[tuple[float, float], ...]

# Shares of a curve's largest cost: a dent below the first is not worth a word, and none above the second is rounding.
_SLIGHT, _GROSS = 1e-5, 1e-2
_SLOPE_TOLERANCE = 1e-9


def slopes(points: Sequence[tuple[float, float]]) -> list[float]:
    return [(right[1] - left[1]) / (right[0] - left[0]) for left, right in itertools.pairwise(points)]


def is_convex(points: Points) -> bool:
    pairs = itertools.pairwise(slopes(points))
    return all(after >= before - _SLOPE_TOLERANCE * max(1.0, abs(before)) for before, after in pairs)


def convex_hull(points: Points) -> Points:
    """The points less those that rounding has lifted above a convex curve. Raises `InputError` for a deeper dent."""
    hull: list[tuple[float, float]] = []
    for point in points:
        while len(hull) > 1 and slopes(hull[-2:]) > slopes([hull[-1], point]):
            hull.pop()
        hull.append(point)
    mw, dent = deviation(points, tuple(hull))
    if not dent <= rounding(points):
        raise InputError(f"is not convex: at {mw:g} MW it is {dent:g} $/h above a convex curve")
    return tuple(hull)


def deviation(points: Points, curve: Points) -> tuple[float, float]:
    """Where the points are furthest from the curve, and by how many $/h."""
    mw, cost = np.array(points).T
    distances = np.abs(cost - np.interp(mw, *np.array(curve).T))
    return float(mw[distances.argmax()]), float(distances.max())


def slight(points: Points) -> float:
    return _SLIGHT * max(abs(cost) for _, cost in points)


def rounding(points: Points) -> float:
    """The most, in $/h, that half a last digit in a point and half in its neighbours can set them apart."""
    mw, costs = zip(*points, strict=True)
    most = _last_digit(costs) + _last_digit(mw) * max(map(abs, slopes(points)))
    return max(slight(points), min(most, slight(points) * _GROSS / _SLIGHT))


def _last_digit(numbers: Iterable[float]) -> float:
    return 10.0 ** min(0, *(int(decimal.Decimal(repr(number)).normalize().as_tuple().exponent) for number in numbers))
