"""The limits that only a whole case can pass."""

import numpy as np

from tep.case.data import limits
from tep.case.data.stated_case import StatedCase
from tep.errors import InputError


def check_size(stated: StatedCase, origin: str) -> None:
    tables, period = stated.tables, "hours" if stated.hourly else "blocks"
    periods = len(stated.horizon.stages) * len(tables["blocks"]["name"])
    sizes = [("the number of candidate circuits", sum(stated.filled("corridors")["max_new"]), limits.CANDIDATES)]
    for name in ("buses", "generators"):
        size = periods * len(tables[name]["bus"])
        sizes.append((f"years x {period} x {name}", size, limits.ARRAY_VALUES))
        sizes.append((f"futures x years x {period} x {name}", len(stated.futures) * size, limits.FUTURE_VALUES))
    for what, size, limit in sizes:
        if size > limit:
            raise InputError(f"{origin}: {what} is {size:,}; the limit is {limit:,}")
    series = [np.abs(values).max() for values in stated.hourly.load_mw.values()] if stated.hourly else []
    with np.errstate(over="ignore"):
        if (
            not stated.growth_factors().max() * max(1.0, *map(abs, tables["buses"]["load_mw"]), *series)
            <= limits.MAGNITUDE
        ):
            raise InputError(f"{origin}, key demand.growth: takes a load past the limit of {limits.MAGNITUDE:g} MW")
