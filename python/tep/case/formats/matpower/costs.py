"""A row of `gencost` or `dclinecost` as cost columns."""

import itertools
from typing import Any

from tep.case.data import curves, limits
from tep.case.formats.matpower import layout
from tep.errors import InputError


def cost_columns(row: list[float]) -> dict[str, Any]:
    """Start-up and shut-down costs are left out, as in MATPOWER's optimal power flow. Raises `InputError`."""
    if len(row) < 4 or row[0] not in (layout.PIECEWISE, layout.POLYNOMIAL):
        raise InputError("must start with the model (1 or 2), startup, shutdown and n")
    if not (row[3].is_integer() and 0 <= row[3] <= limits.COST_POINTS):
        raise InputError(f"n must be a whole number from 0 to {limits.COST_POINTS:,}, not {row[3]:g}")
    count = int(row[3]) * (2 if row[0] == layout.PIECEWISE else 1)
    terms = row[4 : 4 + count]
    if len(terms) < count or not all(abs(term) <= limits.MAGNITUDE for term in terms):
        raise InputError(f"n is {row[3]:g}, so {count} finite numbers must follow it")
    return _piecewise(terms) if row[0] == layout.PIECEWISE else _polynomial(terms)


def _polynomial(terms: list[float]) -> dict[str, Any]:
    if any(terms[:-3]):
        raise InputError("the cost is cubic or higher; tep takes quadratic and convex piecewise-linear costs")
    quadratic, linear, fixed = [0.0, 0.0, 0.0, *terms][-3:]
    if quadratic < 0:
        raise InputError(f"the cost is not convex: its quadratic term is {quadratic:g}")
    return {"cost_fixed": fixed, "cost_linear": linear, "cost_quadratic": quadratic}


def _piecewise(terms: list[float]) -> dict[str, Any]:
    points = tuple(point for point, _ in itertools.groupby(zip(terms[0::2], terms[1::2], strict=True)))
    if len(points) < 2:
        return {"cost_fixed": points[0][1] if points else 0.0}
    if any(right[0] <= left[0] for left, right in itertools.pairwise(points)):
        raise InputError("the MW of the cost's points must increase")
    try:
        hull = curves.convex_hull(points)
    except InputError as error:
        raise InputError(f"the cost {error}") from None
    # A dent that is worth a warning gets it where the curves of any table do.
    return {"cost_points": hull if curves.deviation(points, hull)[1] <= curves.slight(points) else points}
