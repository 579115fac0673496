"""The table of prices, which sets the costs of units, and the units that are left with none."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from tep.case.data.findings import Findings, listed
from tep.case.data.table import Columns, Table, positions

COSTS = ("cost_fixed", "cost_linear", "cost_quadratic")


def set_prices(units: Table, prices: Table, findings: Findings, network: str | None = None) -> None:
    """A row with any figure is the unit's whole cost. `network` is the file that the units came from."""
    index, priced = positions(units["name"]), set()
    for _, (name, *costs) in prices.sound_rows("generator", *COSTS):
        if any(cost is not None for cost in costs):
            priced.add(index[name])
            units["cost_points"][index[name]] = ()
            for column, cost in zip(COSTS, costs, strict=True):
                units[column][index[name]] = cost or 0.0
    awaited = [index[name] for name in prices["generator"] if not units["cost_linear"][index[name]]]
    blank = sorted({*units.unpriced, *awaited} - priced)
    if network and len(blank) == len(units) and is_free(units.columns):
        cause = "has no mpc.gencost" if network.lower().endswith((".m", ".mat")) else "has no prices"
        findings.warn(f"{network}: {cause}, so generation costs nothing; give the case a table of prices")
    elif len(prices) and not priced and is_free(units.columns):
        findings.warn(f"{prices.origin}: has no prices yet, so generation costs nothing")
    else:
        mention_free_units(units, blank, findings)


def is_free(units: Columns | pd.DataFrame) -> bool:
    return not any(any(units[column]) for column in (*COSTS, "cost_points"))


def mention_free_units(table: Table, unpriced: Sequence[int], findings: Findings) -> None:
    """A price left out by mistake would make its unit the cheapest of all.

    A row by name may leave it out for a quadratic term, but in a file it is a gap where the other rows have one.
    """
    has_gaps = table.is_file and len(table.unpriced) < len(table)
    blank = [index for index in unpriced if not table["cost_points"][index] and table["in_service"][index]]
    free = [index for index in blank if not table["cost_quadratic"][index]]
    gaps = [index for index in blank if has_gaps and table["cost_quadratic"][index]]
    for indices, effect in ((free, "is free"), (gaps, "costs only its quadratic term")):
        if indices:
            rows = listed([table.places[index] for index in indices])
            names = listed([table["name"][index] or f"G{index + 1}" for index in indices])
            cause = f"has no price, so the energy of {names} {effect}; write a cost_linear of 0 if that is so"
            findings.warn(f"{table.origin}, row {rows}: {cause}")
