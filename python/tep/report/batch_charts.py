"""A batch's charts. Scenarios are numbered in the order of the sweep."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from tep import words
from tep.batch import Batch
from tep.batch.store.reading import label_text
from tep.errors import InputError
from tep.report.canvas import (
    BLUE,
    GREY,
    INK,
    MUTED,
    PALE_BLUE,
    RED,
    Chart,
    beside,
    label,
    legend_by_title,
    name_axis,
    panels,
    sentence,
    styled,
    value_axis,
)
from tep.results.scope import millions

MOST_SCENARIOS = 30
MOST_CORRIDORS = 35
_NAME_LENGTH = 40
_DOT = " \N{MIDDLE DOT} "
_NONE_FEASIBLE = "No run has a feasible plan."


@styled()
def scenario_costs(batch: Batch) -> Chart:
    """The discounted cost of each scenario's best plan. Of many, an even sample from the cheapest to the dearest."""
    scenarios, which = batch.scenarios, ""
    if not scenarios["feasible"].any():
        return sentence(_NONE_FEASIBLE)
    if len(scenarios) > MOST_SCENARIOS:
        ranked = scenarios.dropna(subset="total_cost_musd").sort_values("total_cost_musd", kind="stable")
        chosen = np.unique(np.linspace(0, len(ranked) - 1, MOST_SCENARIOS).round().astype(int))
        scenarios, which = ranked.iloc[chosen], f": {len(chosen)} of {len(scenarios):,}"
    chart, (axes,) = panels(1, 0.95 + 0.26 * len(scenarios))
    investment, operation, total = (scenarios[f"{part}_cost_musd"] for part in ("investment", "operation", "total"))
    rows, decimals = range(len(scenarios)), words.decimals_for(total)
    axes.barh(rows, investment.fillna(0), 0.66, color=BLUE, label="investment")
    axes.barh(
        rows, operation.fillna(0), 0.66, left=investment.fillna(0) * (operation > 0), color=GREY, label="operation"
    )
    for row, (cost, spent) in enumerate(zip(total, investment, strict=True)):
        text, colour = ("no feasible plan", RED) if np.isnan(cost) else (words.number(cost, decimals), INK)
        end = 0.0 if np.isnan(cost) else max(cost, spent)
        axes.annotate(text, (end, row), (4, 0), textcoords="offset points", color=colour, size=8, va="center_baseline")
    axes.use_sticky_edges = False
    axes.margins(x=0.12)
    axes.set_xlim(left=min(0.0, 1.05 * operation.min()))
    _name_scenarios(chart, axes, batch, scenarios)
    value_axis(axes, f"Discounted cost, {money_unit(batch)}{which}", "x")
    legend_by_title(axes)
    return chart


@styled()
def seed_spread(batch: Batch) -> Chart:
    """Each feasible run's objective above its scenario's best. Of many scenarios, those that spread most."""
    scenarios = batch.scenarios.dropna(subset="best_musd")
    if scenarios.empty:
        return sentence(_NONE_FEASIBLE)
    shown = scenarios.sort_values("spread", ascending=False, kind="stable").head(MOST_SCENARIOS).sort_index()
    runs = batch.summary[batch.summary["status"].isin(("optimal", "feasible"))]
    chart, (axes,) = panels(1, 0.75 + 0.26 * len(shown))
    is_relative, widest, agreeing = bool((shown["best_musd"] != 0).all()), 0.0, []
    for row, (scenario, best) in enumerate(zip(shown["scenario"], shown["best_musd"], strict=True)):
        above = runs["objective_musd"][runs["scenario"] == scenario].to_numpy(float) - best
        above *= 100 / abs(best) if is_relative else 1.0
        widest = max(widest, above.max())
        axes.plot([0, above.max()], [row, row], color=PALE_BLUE, lw=2)
        axes.plot(above, np.full(len(above), row), "o", color=BLUE, alpha=0.6, ms=6, mew=0)
        agreeing.append(f"{np.count_nonzero(above <= 1e-4)} of {len(above)} at best")
    beside(axes, agreeing)
    widest = widest if widest > 1e-4 else 1.0
    axes.set_xlim(-0.03 * widest, 1.05 * widest)
    _name_scenarios(chart, axes, batch, shown)
    which = f": the {len(shown)} widest" if len(shown) < len(scenarios) else ""
    value_axis(axes, f"Above the best run, {'%' if is_relative else money_unit(batch)}{which}", "x")
    return chart


@styled()
def corridor_choices(batch: Batch) -> Chart:
    """The share of scenarios that build each corridor and, where they are few, the year in which each first does."""
    corridors, scenarios = batch.corridors.head(MOST_CORRIDORS), batch.scenarios.dropna(subset="best_musd")
    if corridors.empty:
        return sentence(_NONE_FEASIBLE if scenarios.empty else "No scenario builds anything.")
    has_grid = len(scenarios) <= MOST_SCENARIOS
    ratios = (1, min(3, 0.5 + len(scenarios) / 6)) if has_grid else None
    chart, (left, *right) = panels(1 + has_grid, 0.85 + 0.23 * len(corridors), ratios)
    shares = corridors["share"]
    left.barh(range(len(corridors)), shares, 0.66, color=[BLUE if share == 1 else PALE_BLUE for share in shares])
    name_axis(left, corridors["corridor"].tolist())
    value_axis(left, "Scenarios that build it", "x")
    left.xaxis.set_major_formatter(PercentFormatter(1.0, 0))
    left.set(xlim=(0, 1), xticks=(0, 0.5, 1))
    if len(corridors) < len(batch.corridors):
        left.set_xlabel(f"The first {len(corridors)} of {len(batch.corridors):,} corridors")
    for axes in right:
        places = corridors[["corridor", "from_bus", "to_bus", "share"]].reset_index(names="row")
        builds = batch.builds.merge(places)
        columns = pd.Index(scenarios["scenario"]).get_indexer(pd.Index(builds["scenario"]))
        colours = [BLUE if share == 1 else PALE_BLUE for share in builds["share"]]
        axes.barh(builds["row"], 0.92, 0.84, left=columns - 0.46, color=colours)
        for column, row, year, share in zip(columns, builds["row"], builds["first_year"], builds["share"], strict=True):
            colour = "white" if share == 1 else INK
            axes.text(column, row, str(year), color=colour, size=7.5, ha="center", va="center_baseline")
        axes.set_xticks(range(len(scenarios)), [str(index + 1) for index in scenarios.index])
        axes.set(xlim=(-0.5, len(scenarios) - 0.5), ylim=left.get_ylim(), yticks=[], xlabel="Scenario")
        axes.set_title("Year of its first new circuit")
    return chart


@lru_cache(maxsize=1)
def currencies(batch: Batch) -> list[tuple[str, str]]:
    """The unit and currency of the runs' cases: one, unless the study varies it."""
    keys, found = [key for key in batch.keys if key in ("case", "currency")], {}
    finished = batch.summary.dropna(subset="ran_on")
    for _, runs in finished.groupby([finished[key].astype(str) for key in keys]) if keys else [((), finished)]:
        for run in runs["run"]:
            with suppress(InputError):  # a damaged run's folder
                case = batch.result(run).case
                found[millions(case)] = case.currency
                break
    return list(found.items())


def money_unit(batch: Batch) -> str:
    found = currencies(batch)
    return found[0][0] if len(found) == 1 else "millions"


def varied_keys(batch: Batch) -> list[str]:
    """The swept keys that tell the scenarios apart."""
    return [key for key in batch.scenario_keys if len(batch.study["sweep"][key]) > 1]


def swept_values(batch: Batch) -> list[list[str]]:
    """For each scenario, its values of the varied keys as the study spells them."""
    keys = varied_keys(batch)
    rows = product(*(batch.study["sweep"][key] for key in keys))
    return [[label_text(value) for value in row] for row in rows]


def _name_scenarios(chart: Chart, axes: Axes, batch: Batch, shown: pd.DataFrame) -> None:
    """By number and name or, where the names are long, by number and values, with the keys said once."""
    names = shown["scenario"].tolist()
    if max(map(len, names)) > _NAME_LENGTH and (keys := varied_keys(batch)):
        values, most = swept_values(batch), max(8, _NAME_LENGTH // len(keys))
        names = [_DOT.join(words.shortened(value, most) for value in values[index]) for index in shown.index]
        chart.supxlabel(label(f"Scenarios: {_DOT.join(keys)}", 90), x=0.005, ha="left", size=8, color=MUTED)
    name_axis(
        axes, [f"#{index + 1}: {name}" for index, name in zip(shown.index, names, strict=True)], _NAME_LENGTH + 14
    )
