"""The tables that back a plan: why each circuit, what fails, what nearly does, and the years."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from tep import words
from tep.model.lowering import shed_tolerance_mw
from tep.report.measures import rounded_down
from tep.report.parts import Row, Table, Toned, first_rows
from tep.report.stages import is_staged, stage_name, stages_text, step, when
from tep.results.result import Result
from tep.results.scope import millions

MOST_REASONS = 150
MOST_FAILURES = 20
MOST_MARGINS = 10
MOST_STAGES = 40

Record = Mapping[Hashable, Any]

_NEEDED, _PAYS = Toned("Needed", "good"), Toned("Pays", "good")
_WAITS, _SPARE = Toned("Could wait", "warn"), Toned("Not needed", "warn")
_UNCHECKED = Toned("Unchecked", "quiet")
_MEANINGS = {
    _NEEDED: ("is needed when it enters", "are needed when they enter"),
    _PAYS: ("pays for itself", "pay for themselves"),
    _WAITS: ("could wait", "could wait"),
    _SPARE: ("could be dropped", "could be dropped"),
    _UNCHECKED: ("was not worked out in full", "were not worked out in full"),
}
_LIMITS = {
    "generation": "generating capacity",
    "cut off": "load is cut off",
    "forced power": "power that must be taken or given",
    "no flows fit": "no flows fit the limits",
}


def reason_table(result: Result) -> Table:
    pairs, is_timed, late = _changes(result), result.case.years > 1, f"a {step(result.case)} late"
    pairs = [pair for pair in pairs if any(change["verdict"] != "unchecked" for change in pair)]

    def row(drop: Record, delay: Record) -> Row:
        name = drop["corridor"] + f" (\N{MULTIPLICATION SIGN}{drop['circuits']})" * (drop["circuits"] > 1)
        if not is_timed:
            return name, _standing(drop, delay), drop["reason"]
        is_alike = drop["reason"] == delay["reason"] and drop["verdict"] == "fails"
        dropped = Toned(f"It fails just as it does {late}.", "quiet") if is_alike else drop["reason"]
        return str(drop["year"]), name, _standing(drop, delay), delay["reason"], dropped

    timed = ("Year", "Project", "Verdict", f"If one circuit is {late}", "If it is dropped")
    header, align = (timed, "===<<") if is_timed else (("Project", "Verdict", "If one circuit is dropped"), "==<")
    return first_rows(header, align, (row(*pair) for pair in pairs), len(pairs), MOST_REASONS, "reasons.csv")


def reason_summary(result: Result) -> str:
    counts = Counter(_standing(*pair) for pair in _changes(result))
    if len(counts) == 1:
        return f"{'The one addition' if counts.total() == 1 else 'Each addition'} {_MEANINGS[next(iter(counts))][0]}."
    parts = [words.counted(counts[standing], *meaning) for standing, meaning in _MEANINGS.items() if counts[standing]]
    return f"Of the plan's {words.counted(counts.total(), 'addition')}, {words.listed(parts)}."


def failure_table(result: Result) -> Table:
    """Each failing outage once, at its worst."""
    outages = result.outages.astype({"shed_mw": float, "surplus_mw": float})
    outages["mw"] = (outages["shed_mw"] + outages["surplus_mw"]).fillna(math.inf).round(3)
    years = outages.groupby("outage")["year"].unique()
    worst = outages.sort_values("mw", ascending=False, kind="stable").drop_duplicates("outage").to_dict("records")
    rows = (
        (
            row["outage"],
            stages_text(result.case, years[row["outage"]]),
            when(result.case, row) + f"; {row.get('hours', 1):,} hours fail" * (row.get("hours", 1) > 1),
            words.number(row["mw"], 3 if row["mw"] < 1 else 1) if row["mw"] < math.inf else "no flows fit",
            row.get("cause", words.MISSING),
        )
        for row in worst
    )
    header = ("Outage", "Fails in", "Worst in", "MW unserved or unbalanced", "Why")
    return first_rows(header, "=<<><", rows, len(worst), MOST_FAILURES, "outages.csv")


def margin_table(result: Result) -> Table:
    """Each outage once, in its tightest year."""
    tightest = result.margins.dropna(subset=["outage", "margin_percent"]).drop_duplicates("outage")
    width = 6 if tightest["shed_mw"].any() else 5

    def row(found: Record) -> Row:
        margin = f"{rounded_down(found['margin_percent'])}%"
        return (
            found["outage"],
            when(result.case, found),
            f"corridor {found['binding']}" if found["limit"] == "corridor" else _LIMITS[found["limit"]],
            Toned(margin, "bad") if found["margin_percent"] < 0 else margin,
            rounded_down(found["margin_mw"]),
            words.number(found["shed_mw"], 1 if found["shed_mw"] >= 1 else None) if found["shed_mw"] else words.MISSING,
        )[:width]

    header = ("Outage", "Tightest in", "Limited by", "Margin", "Margin, MW", "Shed, MW")[:width]
    return first_rows(
        header, "=<<>>>", map(row, tightest.to_dict("records")), len(tightest), MOST_MARGINS, "margins.csv"
    )


def unchecked_margins(result: Result) -> str:
    margins = result.margins
    years = margins["year"][margins["limit"] == "unchecked"]
    if years.empty:
        return ""
    return (
        f"{len(years):,} of the {len(margins):,} margins, in {stages_text(result.case, years)}, were not worked out "
        "in the time allowed, so a tighter one may be missing. The security verdict does not rest on them."
    )


def yearly_table(result: Result) -> Table:
    case, yearly = result.case, result.yearly
    unit, years = millions(case), yearly.get("years", 1)
    yearly["discounted"] = yearly["discounted_investment_musd"] + yearly["discounted_operation_musd"]
    yearly[["load_gwh", "loss_gwh"]] = yearly[["load_mwh", "loss_mwh"]] / 1e3
    titles = {
        "circuits": "New circuits",
        "peak_load_mw": "Peak, MW",
        "load_gwh": "Load, GWh",
        "loss_gwh": "Losses, GWh",
        "shed_mwh": "Shed, MWh",
        "investment_musd": f"Investment, {unit}" if case.asset_life_years is None else f"Annuities, {unit}",
        "operation_musd": f"Operation, {unit}",
        "discounted": "Both, discounted",
    }
    if not result.options["losses"]:
        del titles["loss_gwh"]
    once = {"circuits", "peak_load_mw", "discounted", *["investment_musd"] * (case.asset_life_years is None)}
    sums = {name: (yearly[name] * (1 if name in once else years)).sum() for name in titles} | {"peak_load_mw": math.nan}
    if is_staged(case):
        titles = {name: title + " a year" * (name not in once) for name, title in titles.items()}
    decimals = {name: words.decimals_for([*yearly[name], sums[name]]) for name in titles} | {"circuits": 0}
    decimals["shed_mwh"] = min(decimals["shed_mwh"], 3)

    def cells(values: Mapping[Any, Any]) -> list[str]:
        return [words.number(values[name], decimals[name]) for name in titles]

    def row(found: Record) -> Row:
        name = stage_name(case, found["year"])
        return name if found["feasible"] else Toned(f"{name} fails", "bad"), *cells(found)

    rows, total = (
        [*map(row, yearly.to_dict("records"))],
        ("Sum of all years" if is_staged(case) else "All", *cells(sums)),
    )
    header = ("Years" if is_staged(case) else "Year", *titles.values())
    return Table(header, "=" + ">" * len(titles), rows, total * (case.end_year > case.stage_years[0]))


def hour_table(result: Result) -> Table | None:
    if (hours := result.hours) is None:
        return None
    keys = [name for name in ("year", "future") if name in hours]
    hours["sheds"] = hours["shed_mw"] >= shed_tolerance_mw(hours["load_mw"].to_numpy(float)).clip(1e-6)
    groups = [group for _, group in hours.groupby(keys, sort=False)]

    def row(group: pd.DataFrame) -> Row:
        peak, failing = group.iloc[group["load_mw"].argmax()], (~group["feasible"]).sum()
        return (
            stage_name(result.case, peak["year"]),
            *peak[keys[1:]],
            str(peak["block"]),
            words.number(peak["load_mw"]),
            f"{len(group):,}",
            f"{group['sheds'].sum():,}",
            Toned(f"{failing:,}", "bad") if failing else "0",
        )

    header = (*map(str.capitalize, keys), "Peak hour", "Peak, MW", "Hours", "Hours that shed", "Hours that fail")
    return first_rows(header, "=" * len(keys) + "=>>>>", map(row, groups), len(groups), MOST_STAGES, "hours.csv")


def future_table(result: Result) -> Table:
    futures, unit = result.futures, millions(result.case)
    changes = {future.name: words.listed(future.changes, 4) for future in result.case.futures}
    titles = {"total_musd": "Total cost", "own_best_musd": "With its own best plan", "regret_musd": "Regret"}
    titles = {name: f"{title}, {unit}" for name, title in titles.items() if name in futures}
    decimals = words.decimals_for(futures["total_musd"])
    rows: list[Row] = [
        (
            row["future"] if row["feasible"] else Toned(f"{row['future']} fails", "bad"),
            changes[row["future"]] or Toned("the case as it is", "quiet"),
            f"{words.number(100 * row['probability'])}%",
            *(words.number(row[name], decimals) for name in titles),
        )
        for row in futures.to_dict("records")
    ]
    total = ("Expected", "", "", *(words.number(futures["probability"] @ futures[name], decimals) for name in titles))
    return Table(("Future", "What differs", "Probability", *titles.values()), "=<>" + ">" * len(titles), rows, total)


def _changes(result: Result) -> list[tuple[Record, Record]]:
    reasons = result.reasons
    drops, delays = (reasons[reasons["change"] == change].to_dict("records") for change in ("drop", "delay"))
    return list(zip(drops, delays, strict=True))


def _standing(drop: Record, delay: Record) -> Toned:
    if drop["verdict"] in ("saves", "same"):
        return _SPARE
    if delay["verdict"] in ("saves", "same"):
        return _WAITS
    if delay["verdict"] == "fails":
        return _NEEDED
    return _UNCHECKED if "unchecked" in (drop["verdict"], delay["verdict"]) else _PAYS
