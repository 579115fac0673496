"""The tables that back a plan: why each circuit, what fails, what nearly does, and the years."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

from tep import words
from tep.report.parts import Row, Table, Toned, first_rows
from tep.results.result import Result

MOST_REASONS = 150
MOST_FAILURES = 20
MOST_MARGINS = 10

Record = Mapping[Hashable, Any]

_NEEDED, _PAYS = Toned("Needed", "good"), Toned("Pays", "good")
_WAITS, _SPARE = Toned("Could wait", "warn"), Toned("Not needed", "warn")
_UNCHECKED = Toned("Unchecked", "quiet")
_MEANINGS = {
    _NEEDED: ("is needed in its year", "are needed in their year"),
    _PAYS: ("pays for itself", "pay for themselves"),
    _WAITS: ("could wait a year", "could wait a year"),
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
    pairs, is_timed = _changes(result), result.case.years > 1

    def row(drop: Record, delay: Record) -> Row:
        name = drop["corridor"] + f" (\N{MULTIPLICATION SIGN}{drop['circuits']})" * (drop["circuits"] > 1)
        if not is_timed:
            return name, _standing(drop, delay), drop["reason"]
        is_alike = drop["reason"] == delay["reason"] and drop["verdict"] == "fails"
        dropped = Toned("It fails just as it does a year late.", "quiet") if is_alike else drop["reason"]
        return str(drop["year"]), name, _standing(drop, delay), delay["reason"], dropped

    timed = ("Year", "Corridor", "Verdict", "If one circuit is a year late", "If it is dropped")
    header, align = (timed, "===<<") if is_timed else (("Corridor", "Verdict", "If one circuit is dropped"), "==<")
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
    years = outages.groupby("corridor")["year"].unique()
    worst = outages.sort_values("mw", ascending=False, kind="stable").drop_duplicates("corridor").to_dict("records")
    rows = (
        (
            row["corridor"],
            words.years_text(years[row["corridor"]]),
            f"year {row['year']}, {row['block']}",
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
        margin = f"{_rounded_down(found['margin_percent'])}%"
        return (
            found["outage"],
            f"year {found['year']}, {found['block']}",
            f"corridor {found['binding']}" if found["limit"] == "corridor" else _LIMITS[found["limit"]],
            Toned(margin, "bad") if found["margin_percent"] < 0 else margin,
            _rounded_down(found["margin_mw"]),
            words.number(found["shed_mw"], 1 if found["shed_mw"] >= 1 else None) if found["shed_mw"] else words.MISSING,
        )[:width]

    header = ("Outage", "Tightest in", "Limited by", "Margin", "Margin, MW", "Shed, MW")[:width]
    return first_rows(
        header, "=<<>>>", map(row, tightest.to_dict("records")), len(tightest), MOST_MARGINS, "margins.csv"
    )


def _rounded_down(margin: float) -> str:
    """Never up to more than there is, nor from a failure to zero."""
    return words.number(margin) if -0.1 < margin < 0 else words.number(math.floor(10 * margin + 1e-4) / 10, 1)


def unchecked_margins(result: Result) -> str:
    margins = result.margins
    years = margins["year"][margins["limit"] == "unchecked"]
    if years.empty:
        return ""
    return (
        f"{len(years):,} of the {len(margins):,} margins, in {words.years_text(years)}, were not worked out in the "
        "time allowed, so a tighter one may be missing. The security verdict does not rest on them."
    )


def yearly_table(result: Result) -> Table:
    yearly = result.yearly
    yearly["discounted"] = yearly["discounted_investment_musd"] + yearly["discounted_operation_musd"]
    yearly[["load_gwh", "loss_gwh"]] = yearly[["load_mwh", "loss_mwh"]] / 1e3
    titles = {
        "circuits": "New circuits",
        "peak_load_mw": "Peak, MW",
        "load_gwh": "Load, GWh",
        "loss_gwh": "Losses, GWh",
        "shed_mwh": "Shed, MWh",
        "investment_musd": "Investment, M$" if result.case.asset_life_years is None else "Annuities, M$",
        "operation_musd": "Operation, M$",
        "discounted": "Both, discounted",
    }
    if not result.options["losses"]:
        del titles["loss_gwh"]
    sums = {name: math.nan if name == "peak_load_mw" else yearly[name].sum() for name in titles}
    decimals = {name: words.decimals_for([*yearly[name], sums[name]]) for name in titles} | {"circuits": 0}
    decimals["shed_mwh"] = min(decimals["shed_mwh"], 3)

    def cells(values: Mapping[Any, Any]) -> list[str]:
        return [words.number(values[name], decimals[name]) for name in titles]

    rows: list[Row] = [
        (str(row["year"]) if row["feasible"] else Toned(f"{row['year']} fails", "bad"), *cells(row))
        for row in yearly.to_dict("records")
    ]
    return Table(("Year", *titles.values()), "=" + ">" * len(titles), rows, ("All", *cells(sums)) * (len(rows) > 1))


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
