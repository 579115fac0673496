"""A result's charts."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import NullLocator, SymmetricalLogLocator

from tep import words
from tep.case import Case
from tep.report.canvas import (
    AMBER,
    BLUE,
    GREY,
    INK,
    MUTED,
    PALE_BLUE,
    RED,
    SLATE,
    Chart,
    beside,
    label,
    legend_by_title,
    name_axis,
    panels,
    say,
    sentence,
    styled,
    value_axis,
    year_axis,
    year_places,
)
from tep.report.measures import AT_LIMIT, HEAVY, busiest_corridors, peak_prices, rounded_down, yearly_loading
from tep.report.stages import is_staged, year_name
from tep.results.result import Result
from tep.results.scope import millions

MOST_SCHEDULED = 40
MOST_CONGESTED = 12
MOST_BUSES_NAMED = 30
MOST_YEARS_WRITTEN = 20
WIDE_PRICE_RANGE = 40  # times the usual price: beyond it the scale is logarithmic


@styled()
def schedule(result: Result) -> Chart:
    """When each corridor's new circuits enter service. Of a long plan, the corridors that cost most."""
    plan, years = result.plan, result.case.years
    spent = plan.groupby("corridor", sort=False)["cost_musd"].sum().astype(float)
    shown = spent[spent.index.isin(spent.nlargest(MOST_SCHEDULED).index)]
    if plan.empty:
        return sentence("Nothing is built.")
    chart, (axes,) = panels(1, 0.95 + 0.22 * len(shown))
    plan["year"] = year_places(result.case, plan["year"])
    plan = plan[plan["corridor"].isin(shown.index)]
    rows = shown.index.get_indexer(pd.Index(plan["corridor"])).tolist()
    first = plan.groupby("corridor", sort=False)["year"].min().to_numpy()
    axes.barh(range(len(shown)), years + 1 - first, 0.7, left=first - 0.5, color="#dcebfa")
    axes.barh(rows, 1, 0.7, left=plan["year"] - 0.5, color=BLUE, edgecolor="white", linewidth=0.5)
    for row, year, circuits in zip(rows, plan["year"], plan["circuits"], strict=True):
        axes.text(year, row, f"+{circuits}", color="white", size=7.5, weight="bold", ha="center", va="center_baseline")
    name_axis(axes, shown.index.tolist())
    year_axis(axes, result.case)
    beside(axes, [f"{words.number(cost)} {millions(result.case)}" for cost in shown])
    which = f": the {len(shown)} of {len(spent):,} corridors that cost most" if len(shown) < len(spent) else ""
    axes.set_title(f"Circuits entering service{which}")
    return chart


@styled()
def costs(result: Result) -> Chart:
    """Each year's investment and cost of operation, not discounted."""
    case, yearly = result.case, result.yearly
    chart, (left, right) = panels(2, 2.3)
    rate = millions(case) + " a year" * is_staged(case)
    paid = f"Investment, {millions(case)}" if case.asset_life_years is None else f"Annuities, {rate}"
    _yearly_bars(left, case, yearly["investment_musd"].tolist(), paid, BLUE, "Nothing is invested.")
    _yearly_bars(
        right, case, yearly["operation_musd"].tolist(), f"Operation, {rate}", SLATE, "Operation costs nothing."
    )
    return chart


@styled()
def losses(result: Result) -> Chart:
    """Each year's losses, and the load shed with every circuit in service."""
    yearly = result.yearly
    chart, (left, right) = panels(2, 2.1)
    lossless = "There are no losses." if result.options["losses"] else "Losses are not modelled."
    shed = yearly["shed_mwh"] * yearly["year"].isin(result.shedding_years)
    for axes, mwh, title, colour, empty in (
        (left, yearly["loss_mwh"], "Losses", AMBER, lossless),
        (right, shed, "Load shed", RED, "No load is shed."),
    ):
        unit, scale = ("GWh", 1e3) if mwh.max() >= 1e4 else ("MWh", 1.0)
        unit += " a year" * is_staged(result.case)
        _yearly_bars(axes, result.case, (mwh / scale).tolist(), f"{title}, {unit}", colour, empty)
    return chart


@styled()
def prices(result: Result) -> Chart:
    """Nodal prices at peak load: their range in each year, and each bus's in the year when they differ most."""
    found, years = peak_prices(result), result.case.years
    price, unit = found["price_usd_per_mwh"], f"{result.case.currency}/MWh"
    if found.empty:
        return sentence("There are no prices, because no dispatch at peak load is feasible.")
    if price.nunique() == 1:
        return sentence(f"At peak load, every price is {words.number(price.iloc[0])} {unit}.")
    chart, row = panels(2, 2.6, (2, 3)) if years > 1 else panels(1, 2.3)
    by_year, left, right = price.groupby(found["year"]).agg(["min", "median", "max"]), row[0], row[-1]
    if years > 1:
        places = year_places(result.case, by_year.index)
        left.vlines(places, by_year["min"], by_year["max"], PALE_BLUE, lw=6, label="lowest to highest")
        left.plot(places, by_year["median"], "o", color=BLUE, ms=4, label="median bus")
        year_axis(left, result.case)
        value_axis(left, f"Prices at peak, {unit}")
        chart.legend(loc="outside lower left", ncols=2)

    year = int((by_year["max"] - by_year["min"]).round(3)[::-1].nlargest(1).index[0])
    buses = found[found["year"] == year].sort_values("price_usd_per_mwh", kind="stable")
    if len(buses) <= MOST_BUSES_NAMED:
        names = [label(bus, 12) for bus in buses["bus"]]
        right.bar(range(len(buses)), buses["price_usd_per_mwh"], 0.7, color=BLUE)
        is_tight = max(map(len, names)) * len(names) > 62
        right.set_xticks(range(len(names)), names, size=7.5, rotation=90 * is_tight)
        right.set_xlabel("Bus")
    else:
        right.stairs(buses["price_usd_per_mwh"].round(2), baseline=None, color=BLUE, lw=1.8)
        cheapest, dearest = (label(bus, 14) for bus in buses["bus"].iloc[[0, -1]])
        right.set_xlabel(f"Buses in order of price, from bus {cheapest} to bus {dearest}")
    value_axis(right, f"By bus in {year_name(year)}, {unit}" if years > 1 else f"Prices at peak, {unit}")
    usual = max(float(price.abs().quantile(0.25)), 1.0)
    is_wide = price.abs().max() > WIDE_PRICE_RANGE * usual
    for axes in row:
        if is_wide:
            formatter = axes.yaxis.get_major_formatter()
            axes.set_yscale("symlog", linthresh=10.0)
            axes.yaxis.set(major_locator=SymmetricalLogLocator(linthresh=10.0, base=10), minor_locator=NullLocator())
            axes.yaxis.set_major_formatter(formatter)
            axes.set_ylabel("logarithmic scale")
        if price.min() >= 0:
            axes.set_ylim(0, (2.0 if is_wide else 1.08) * price.max())
    return chart


@styled()
def congestion(result: Result) -> Chart:
    """The busiest corridors' highest loading in each year, and their hours at the limit."""
    busiest, years = busiest_corridors(result).head(MOST_CONGESTED), result.case.years
    if busiest.empty:
        return sentence("No corridor in service has a rating.")
    chart, (axes,) = panels(1, 0.85 + 0.21 * len(busiest))
    highest = yearly_loading(result).pivot_table("loading", "corridor", "year")
    loading = highest.reindex(index=busiest.index, columns=result.case.stage_years).to_numpy(float)
    level = np.where(np.isnan(loading), 0, np.searchsorted([0.0, 0.5, HEAVY, AT_LIMIT], loading, side="right"))
    colours = to_rgba_array(["white", "#f0f3f6", "#d5dce3", "#f6d391", RED])[level]
    lengths = np.minimum(loading, 1.0) if years == 1 else np.ones(loading.shape)  # one year's cells are bars
    if years == 1:
        axes.barh(range(len(busiest)), lengths[:, 0], 0.9, left=0.5, color=colours[:, 0])
    else:
        axes.pcolormesh(np.arange(years + 1) + 0.5, np.arange(len(busiest) + 1) - 0.5, colours, ec="white", lw=1)
    for row, column in np.argwhere(level > 0) if years <= MOST_YEARS_WRITTEN else ():
        percent = round(100 * loading[row, column])
        colour, text = ("white", str(percent)) if loading[row, column] >= AT_LIMIT else (INK, str(min(percent, 99)))
        axes.text(
            column + 0.5 + max(lengths[row, column] / 2, 0.02),
            row,
            text,
            color=colour,
            size=7.5,
            ha="center",
            va="center_baseline",
        )
    name_axis(axes, busiest.index.tolist())
    year_axis(axes, result.case)
    axes.set_xlim(0.5, years + 0.5)
    axes.xaxis.set_visible(years > 1)
    beside(axes, [f"{hours:,.0f} h at limit" if hours else "" for hours in busiest["hours"]])
    axes.spines["bottom"].set_visible(False)
    axes.set_title("Highest loading of the busiest corridors, % of rating")
    return chart


@styled()
def margins(result: Result) -> Chart:
    """By year, how much more load could be served with no outage, and after the worst one."""
    table, years = result.margins, result.case.years
    known = table.dropna(subset="margin_percent")
    if known.empty:
        return sentence("No margin is known.")
    chart, (axes,) = panels(1, 2.4)
    partial = table["year"][table["limit"] == "unchecked"]  # their worst outage is not known
    intact = known[known["outage"].isna()].sort_values("year")
    worst = known[known["outage"].notna() & ~known["year"].isin(partial)].groupby("year")["margin_percent"].min()
    text = "one dispatch for all circuit outages" if result.options.get("preventive") else "with no outage"
    axes.plot(year_places(result.case, intact["year"]), intact["margin_percent"], "o-", color=GREY, ms=4, label=text)
    for chosen, colour, text in ((worst[worst >= 0], BLUE, "after the worst outage"), (worst[worst < 0], RED, "fails")):
        if len(chosen):
            bars = axes.bar(
                year_places(result.case, chosen.index), chosen, min(0.55, years / 12), color=colour, label=text
            )
            if years <= MOST_YEARS_WRITTEN:
                axes.bar_label(bars, [f"{rounded_down(value)}%" for value in chosen], size=7.5, padding=2)
    axes.axhline(0, color=MUTED, lw=0.8)
    axes.use_sticky_edges = bool((worst >= 0).all())
    axes.margins(y=0.12)
    year_axis(axes, result.case)
    value_axis(axes, "Room for more load, %")
    legend_by_title(axes)
    return chart


@styled()
def convergence(result: Result) -> Chart:
    """The best feasible plan's objective and the proved bound, as the run went on."""
    history = result.convergence.astype({"seconds": float, "best_musd": float, "lower_bound_musd": float})
    if result.seed is None:
        return sentence("The plan was given, not searched for.")
    if history["best_musd"].isna().all():
        return sentence("The search found no feasible plan.")
    chart, (axes,) = panels(1, 2.3)
    end = max(history["seconds"].max(), result.search_seconds or 0.0)
    for column, colour, text in (("best_musd", BLUE, "best plan so far"), ("lower_bound_musd", AMBER, "proved bound")):
        known = history.dropna(subset=column)
        if len(known):
            steps = known[known[column].diff() != 0]
            values = [*steps[column], steps[column].iloc[-1]]
            axes.step([*steps["seconds"], end], values, "o-", where="post", color=colour, markevery=[-1], label=text)
    final, first = history["best_musd"].dropna().iloc[[-1, 0]]
    if first - final > abs(final) > 0:  # the first plans would flatten the rest
        axes.set_ylim(np.nanmin([history["lower_bound_musd"].min(), final]) - 0.05 * abs(final), final + abs(final))
    axes.set_xlabel("Seconds")
    axes.set_xlim(left=0)
    value_axis(axes, f"Objective, {millions(result.case)}")
    legend_by_title(axes)
    return chart


def _yearly_bars(axes: Axes, case: Case, values: list[float], title: str, colour: str, empty: str) -> None:
    if any(values):
        axes.bar(range(1, len(values) + 1), values, min(0.7, len(values) / 5), color=colour)
        year_axis(axes, case)
        value_axis(axes, title)
    else:
        axes.set_title(label(title, 120))
        say(axes, empty)
