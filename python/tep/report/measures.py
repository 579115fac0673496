"""What the figures and the tables both draw from a result."""

from __future__ import annotations

import pandas as pd

from tep.results.result import Result

AT_LIMIT = 0.999
HEAVY = 0.8


def peak_loading(result: Result, year: int) -> pd.Series[float]:
    """By corridor in service, its highest loading in the year; missing where it has no rating."""
    flows = result.flows
    return flows[flows["year"] == year].astype({"loading": float}).groupby("corridor")["loading"].max()


def busiest_corridors(result: Result) -> pd.DataFrame:
    """Rated corridors by name, with `hours` at their limit over the study and highest `loading`; busiest first."""
    flows = result.flows.astype({"loading": float}).dropna(subset="loading")
    hours = flows["block"].map(result.case.blocks.set_index("name")["hours"]).astype(float)
    flows["hours"] = hours * (flows["loading"] >= AT_LIMIT)
    found = flows.groupby("corridor", sort=False).agg(hours=("hours", "sum"), loading=("loading", "max"))
    return found.round({"loading": 4}).sort_values(["hours", "loading"], ascending=False)


def peak_prices(result: Result) -> pd.DataFrame:
    """The rows of `prices` that have a price, in each year's block of highest load."""
    prices = result.prices
    load = prices.groupby(["year", "block"], sort=False, as_index=False)[["load_mw"]].sum()
    peaks = load.loc[load.groupby("year")["load_mw"].idxmax(), ["year", "block"]]
    return prices.merge(peaks).dropna(subset="price_usd_per_mwh").round({"price_usd_per_mwh": 4})
