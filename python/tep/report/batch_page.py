"""Everything that a batch's template shows."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from tep import words
from tep.batch import Batch
from tep.batch.store.reading import label_text
from tep.errors import InputError
from tep.report import batch_charts
from tep.report.assumptions import engine_facts
from tep.report.parts import Row, Table, Tile, Toned, first_rows

MOST_ROWS = 100
MOST_KEY_COLUMNS = 4
MOST_TROUBLES = 25


def batch_page(batch: Batch) -> dict[str, Any]:
    runs, scenarios = batch.summary, batch.scenarios
    scope = [words.counted(len(scenarios), "scenario"), words.counted(len(runs), "run")]
    has_plans = bool(scenarios["feasible"].any())
    return {
        "name": batch.study["name"],
        "headline": _headline(batch),
        "scope": " \N{MIDDLE DOT} ".join(scope + [f"varying {words.listed(batch.keys)}"] * bool(batch.keys)),
        "money": batch_charts.currencies(batch),
        "tiles": _tiles(batch),
        "cautions": list(_cautions(batch)),
        "choices": batch_charts.corridor_choices(batch) if len(batch.corridors) else None,
        "corridors": _corridor_table(batch),
        "costs": batch_charts.scenario_costs(batch) if has_plans else None,
        "scenarios": _scenario_table(batch),
        "spread": batch_charts.seed_spread(batch) if (scenarios["feasible"] > 1).any() else None,
        "troubles": _trouble_table(batch),
        "facts": {"The study": _study_facts(batch)},
    }


def _headline(batch: Batch) -> str:
    planned, corridors = (batch.scenarios["feasible"] > 0).sum(), batch.corridors
    if not planned:
        return "No run has a feasible plan"
    which = "scenario" if planned == len(batch.scenarios) else "scenario with a feasible plan"
    if corridors.empty:
        return f"No {which} builds anything"
    always = corridors["corridor"][corridors["share"] == 1].tolist()
    if not always:
        return f"No corridor is built in every {which}"
    named = words.listed(always)
    built = named if len(named) <= 40 else f"the same {words.counted(len(always), 'corridor')}"
    return f"The best plan builds in {named}" if len(batch.scenarios) == 1 else f"Every {which} builds in {built}"


def _tiles(batch: Batch) -> list[Tile]:
    scenarios, counts = batch.scenarios, batch.summary["status"].value_counts()
    feasible, runs = scenarios["feasible"].sum(), len(batch.summary)
    states = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    outcome = Tile("Feasible runs", f"{feasible:,} of {runs:,}", states, "good" if feasible == runs else "bad")
    if not feasible:
        return [outcome]
    unit = batch_charts.money_unit(batch)
    spreads = scenarios["spread"][scenarios["feasible"] > 1].dropna()
    if spreads.empty:
        spread = Tile("Spread over seeds", "Not measured", "It takes two feasible runs of a scenario", "quiet")
    else:
        widest = words.percent_up(round(spreads.max(), 8))
        spread = Tile("Spread over seeds", widest, "Worst run above the best, in the scenario where that is most")
    return [
        Tile(f"Total cost, {unit}", _range(scenarios["total_cost_musd"]), "Discounted, over the scenarios' best plans"),
        Tile(f"Investment, {unit}", _range(scenarios["investment_cost_musd"]), "Discounted, over the same plans"),
        outcome,
        spread,
    ]


def _range(costs: pd.Series[float]) -> str:
    decimals = words.decimals_for(costs, 3)
    return " to ".join(dict.fromkeys(words.number(cost, decimals) for cost in (costs.min(), costs.max())))


def _cautions(batch: Batch) -> Iterator[Toned]:
    runs, scenarios = batch.summary, batch.scenarios
    if pending := (runs["status"] == "pending").sum():
        yield Toned(f"The batch is not finished: {words.counted(pending, 'run has', 'runs have')} not ended.", "warn")
    if failed := (runs["status"] == "failed").sum():
        yield Toned(f"{words.counted(failed, 'run')} failed with an error; the causes are listed below.", "bad")
    if 0 < (without := (scenarios["feasible"] == 0).sum()) < len(scenarios):
        count = words.counted(without, "scenario has", "scenarios have")
        yield Toned(f"{count} no feasible plan, and the costs and corridors here are those of the others.", "bad")
    if stopped := runs["stopped"].notna().sum():
        yield Toned(f"{words.counted(stopped, 'run was', 'runs were')} cut short, so better plans may exist.", "warn")
    if len(found := batch_charts.currencies(batch)) > 1:
        named = words.listed([currency for _, currency in found])
        yield Toned(f"The scenarios' costs are in different currencies, {named}, and do not compare.", "warn")
    if "case" in batch.keys:
        yield Toned("The study varies the case; corridors are matched across cases by name and buses.", "quiet")


def _corridor_table(batch: Batch) -> Table:
    planned = (batch.scenarios["feasible"] > 0).sum()
    rows = (
        (
            row["corridor"],
            Toned(f"all {planned:,}", "good") if row["share"] == 1 else f"{row['scenarios']:,} of {planned:,}",
            words.span(row["earliest_year"], row["latest_year"]),
            words.span(row["least_circuits"], row["most_circuits"]),
            f"{row['run_share']:.0%}",
        )
        for row in batch.corridors.to_dict("records")
    )
    header = ("Corridor", "Scenarios", "First year", "New circuits", "Share of feasible runs")
    return first_rows(header, "=>>>>", rows, len(batch.corridors), MOST_ROWS, "corridors.csv")


def _scenario_table(batch: Batch) -> Table:
    scenarios, unit = batch.scenarios, batch_charts.money_unit(batch)
    best = batch.summary.drop_duplicates("run").set_index("run")
    decimals = words.decimals_for(scenarios["total_cost_musd"], 5)
    keys, values = batch_charts.varied_keys(batch), batch_charts.swept_values(batch)

    def row(place: int, found: Mapping[Hashable, Any]) -> Row:
        count, swept = f"{found['feasible']} of {found['runs']}", values[place - 1]
        name = str(place), *(swept if len(keys) <= MOST_KEY_COLUMNS else [", ".join(swept)])
        if not found["feasible"]:
            return *name, Toned(count, "bad"), *[words.MISSING] * 6
        run = best.loc[found["best_run"]].to_dict()
        return (
            *name,
            count if found["feasible"] == found["runs"] else Toned(count, "warn"),
            words.number(run["circuits"], 0),
            words.number(found["investment_cost_musd"], decimals),
            words.number(found["total_cost_musd"], decimals),
            "secure" if run["secure"] else Toned(words.MISSING, "quiet"),
            Toned(words.MISSING, "quiet") if pd.isna(run["gap"]) else words.percent_up(run["gap"]),
            Toned(found["best_run"], "quiet"),
        )

    titles = keys if len(keys) <= MOST_KEY_COLUMNS else [", ".join(keys)]
    header = ("#", *titles, "Feasible", "Circuits", f"Investment, {unit}", f"Total, {unit}", "N-1", "Gap", "Best run")
    rows = (row(*item) for item in enumerate(scenarios.to_dict("records"), 1))
    return first_rows(header, "=" * (1 + len(titles)) + ">" * 7, rows, len(scenarios), MOST_ROWS, "scenarios.csv")


def _trouble_table(batch: Batch) -> Table:
    runs = batch.summary[batch.summary["status"].isin(("failed", "infeasible"))].sort_values(
        "status", kind="stable", key=lambda status: status != "failed"
    )
    rows = (
        (
            row["scenario"] + (f", seed={row['seed']}" if "seed" in batch.keys else ""),
            Toned(row["status"].capitalize(), "bad"),
            row["error"] if row["status"] == "failed" else f"No feasible plan; runs/{row['run']} says what fails.",
        )
        for row in runs.to_dict("records")
    )
    return first_rows(("Run", "Outcome", "Cause"), "<=<", rows, len(runs), MOST_TROUBLES, "summary.csv")


def _study_facts(batch: Batch) -> list[tuple[str, str]]:
    study, runs = batch.study, batch.summary.drop_duplicates("run")
    options = ", ".join(f"{name}={label_text(value)}" for name, value in study["options"].items())
    facts = [] if study["case"] is None else [("Case", label_text(study["case"]))]
    facts += [("Options", options or "The case's own")]
    facts += [(key, words.listed([label_text(value) for value in values])) for key, values in study["sweep"].items()]
    finished = runs.dropna(subset="ran_on")
    for run in finished.drop_duplicates("ran_on")["run"]:
        with suppress(InputError):  # a damaged table in one run's folder should not cost the whole report
            facts += engine_facts(batch.result(run))
    if len(finished):
        facts += [("Time", f"{words.duration(runs['seconds'].sum())} over all runs")]
    return facts
