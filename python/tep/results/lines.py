"""A result as the lines that the terminal and a notebook show."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from tep.ac.wording import ac_lines
from tep.results.scope import millions, security_words, study_words
from tep.results.summary import FALLBACK, UNCHECKED, leads
from tep.words import number, percent_up, table, visible, years_text

if TYPE_CHECKING:
    from tep.results.result import Result

MOST_LISTED = 12
MOST_EXPLAINED = 3


def result_lines(result: Result) -> list[str]:
    case, options, engine = result.case, result.options, result.engine
    features = [*study_words(case), "losses" if options["losses"] else "lossless"]
    features += security_words(options) + ["least investment"] * (options["objective"] == "investment")
    costs = [
        ("Investment", result.investment_cost_musd),
        ("Operation", result.operation_cost_musd),
        ("Total", result.total_cost_musd),
    ]
    method = "evaluated" if result.seed is None else f"{result.method}, seed {result.seed}"
    startup = f" after {result.startup_seconds:.1f} s of start-up" if result.startup_seconds >= 0.5 else ""
    return [
        f"{visible(case.name)}: {', '.join(features)}",
        "",
        *_plan(result),
        "",
        f"{'Expected discounted' if case.futures else 'Discounted'} cost, {millions(case)}",
        *table((), [(name, f"{value:,.{_decimals(result.total_cost_musd)}f}") for name, value in costs], "<>"),
        "",
        *_futures(result),
        *_verdict(result),
        *([] if (checks := result.ac_checks) is None else ac_lines(checks, result.ac_unchecked, options["losses"])),
        f"Run: {method}; {engine['name']} engine, {visible(engine['solver'])}; {result.seconds:.1f} s{startup}",
    ]


def _decimals(total: float) -> int:
    return 4 if abs(total) >= 0.1 or total == 0 else 7


def _plan(result: Result) -> list[str]:
    rows = []
    for row in result.to_dict()["plan"]:
        ends = f"{row['from_bus']}-{row['to_bus']}"
        name = row["corridor"] if row["corridor"].startswith(ends) else f"{ends} ({row['corridor']})"
        rows.append((row["year"], name, row["circuits"], f"{row['cost_musd']:,.10g}"))
    return (
        ["Build", *table(("Year", "Corridor", "Circuits", millions(result.case)), rows, "><>>")]
        if rows
        else ["Build nothing."]
    )


def _futures(result: Result) -> list[str]:
    futures, decimals = result.futures, _decimals(result.total_cost_musd)
    titles = {"total_musd": "Total", "own_best_musd": "Own best", "regret_musd": "Regret"}
    shown = [name for name in titles if name in futures]
    rows = [
        (row["future"], number(row["probability"]), *(number(row[name], decimals) for name in shown))
        for row in futures.to_dict("records")
    ]
    return (
        [*table(("Future", "Probability", *map(titles.__getitem__, shown)), rows, "<" + ">" * (1 + len(shown))), ""]
        if rows
        else []
    )


def _verdict(result: Result) -> list[str]:
    lines, yearly, money = [], result.yearly, millions(result.case)
    if result.feasible:
        lines.append("Feasible; N-1 security was not checked." if result.secure is None else "Feasible and N-1 secure.")
        if years := result.shedding_years:
            energy = f"{result.shed_mwh:,.3f}" if result.shed_mwh >= 0.1 else number(result.shed_mwh)
            lines.append(f"It sheds {energy} MWh of load, in {years_text(years)}; the cost includes that.")
    else:
        what = "NOT FEASIBLE" if result.problems or not result.options["security"] else "NOT N-1 SECURE"
        lines.append(f"{what} in {years_text(yearly['year'][~yearly['feasible']].tolist())}.")
        if result.seed is not None:
            found = (
                "It is proved that no plan is feasible" if result.proved_infeasible else "No feasible plan was found"
            )
            found += " in time" * (result.stopped is not None and not result.proved_infeasible)
            lines.append(f"{found}." if result.fallback else f"{found}; this one violates least of those tried.")
        lines += _listed([f"  {visible(problem)}" for problem in result.problems]) + _outages(result)
    lines += [FALLBACK] * result.fallback
    if result.gap is not None and (avoidable := result.avoidable_gap) is not None:
        if leads(avoidable, result.gap):
            lines.append(
                f"Avoidable gap {percent_up(avoidable)}: a better plan could save at most that share of the "
                f"{result.objective_musd - result.floor_musd:,.4f} {money} above the floor of "
                f"{result.floor_musd:,.4f} {money}."
            )
        claim = (
            "Proved optimal" if result.status == "optimal" else f"Within {percent_up(result.gap)} of the best possible"
        )
        lines.append(f"{claim}: no plan's objective is below {result.lower_bound_musd:,.4f} {money}.")
    lines += [UNCHECKED] * (UNCHECKED in result.warnings)
    if result.stopped is not None:
        lines.append("Interrupted." if result.stopped == "interrupted" else "The time limit cut the run short.")
    return lines


def _outages(result: Result) -> list[str]:
    """Each failing outage once, at its worst."""
    by_outage: dict[str, list[tuple[float, int, str, str]]] = {}
    for row in result.to_dict()["outages"]:
        amount = math.inf if row["shed_mw"] is None else row["shed_mw"] + row["surplus_mw"]
        when = row["block"] + (f", future {row['future']}" if row.get("future") else "")
        by_outage.setdefault(row.get("outage", row["corridor"]), []).append(
            (amount, row["year"], when, row.get("cause", ""))
        )
    rows, causes = [], []
    for corridor, found in sorted(by_outage.items(), key=lambda item: -max(item[1])[0]):
        amount, year, block, cause = max(found)
        causes += [f"  Without {visible(corridor)}: {visible(cause)}."] * bool(cause)
        worst = (f"{amount:,.3f}" if amount >= 0.01 else number(amount)) if amount < math.inf else "no flows fit"
        rows.append((corridor, years_text(year for _, year, _, _ in found), worst, f"year {year}, {block}"))
    failing = _listed(table(("Outage", "Fails in", "Most MW unserved", "When"), rows, "<<><"))
    return ["", *failing, "", *causes[:MOST_EXPLAINED], ""] if rows else []


def _listed(lines: list[str]) -> list[str]:
    hidden = len(lines) - MOST_LISTED
    return lines if hidden <= 1 else [*lines[:MOST_LISTED], f"  and {hidden} more; --json and --out list them all"]
