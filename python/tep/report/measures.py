"""What the figures and the tables both draw from a result."""

from __future__ import annotations

import math

import pandas as pd

from tep import words
from tep.report.stages import stage_spans
from tep.results.result import Result

AT_LIMIT = 0.999
HEAVY = 0.8


def yearly_loading(result: Result) -> pd.DataFrame:
    """By `year` and rated `corridor` in service: its expected `hours` a year at its limit, and highest `loading`."""
    if (congestion := result.congestion) is not None:
        return congestion.astype({"hours": float, "loading": float})
    case, flows = result.case, result.flows.astype({"loading": float}).dropna(subset="loading")
    hours = flows["block"].map(case.blocks.set_index("name")["hours"]).astype(float)
    if case.futures:
        hours *= flows["future"].map({future.name: future.probability for future in case.futures})
    flows["hours"] = hours * (flows["loading"] >= AT_LIMIT)
    by_corridor = flows.groupby(["year", "corridor"], sort=False, as_index=False)
    return by_corridor.agg(hours=("hours", "sum"), loading=("loading", "max"))


def busiest_corridors(result: Result) -> pd.DataFrame:
    """Rated corridors by name, with `hours` at their limit over the study and highest `loading`; busiest first."""
    yearly = yearly_loading(result)
    yearly["hours"] *= yearly["year"].map({year: len(span) for year, span in stage_spans(result.case).items()})
    found = yearly.groupby("corridor", sort=False).agg(hours=("hours", "sum"), loading=("loading", "max"))
    return found.round({"loading": 4}).sort_values(["hours", "loading"], ascending=False)


def rounded_down(margin: float) -> str:
    """Never up to more than there is, nor from a failure to zero."""
    return words.number(margin) if -0.1 < margin < 0 else words.number(math.floor(10 * margin + 1e-4) / 10, 1)


def peak_prices(result: Result) -> pd.DataFrame:
    """The rows of `prices` that have a price, in each year's block and future of highest load."""
    prices = result.prices
    keys = list(prices.filter(["year", "future", "block"]))
    load = prices.groupby(keys, sort=False, as_index=False)[["load_mw"]].sum()
    peaks = load.loc[load.groupby("year")["load_mw"].idxmax(), keys]
    return prices.merge(peaks).dropna(subset="price_usd_per_mwh").round({"price_usd_per_mwh": 4})
