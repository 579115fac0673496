"""The top of a result's report: what to build, what it costs, whether it is secure, and what to beware of."""

from __future__ import annotations

import math
from collections.abc import Iterator

from tep import words
from tep.report.benefits import saving_tile
from tep.report.parts import Table, Tile, Toned
from tep.report.security import security_tile
from tep.report.stages import stages_text, step, year_name
from tep.results.result import Result
from tep.results.scope import millions, security_words, study_words
from tep.results.summary import FALLBACK, leads

MOST_NAMED_IN_A_YEAR = 8


def headline(result: Result) -> str:
    plan, years = result.plan, result.case.years
    is_link = plan["corridor"].isin(result.case.links["name"])
    lines, links = plan[~is_link], [words.counted(plan["corridor"][is_link].nunique(), "DC link")] * bool(is_link.any())
    circuits = [words.counted(lines["circuits"].sum(), "circuit")] * (len(lines) > 0)
    if not result.feasible:
        if result.proved_infeasible:
            return "No plan is feasible"
        if result.seed is not None:
            return "No feasible plan was found"
        fault = "not feasible" if result.problems else "not N-1 secure"
        subject = "With nothing built, the network" if plan.empty else f"This plan of {words.listed(circuits + links)}"
        return f"{subject} is {fault}"
    if plan.empty:
        return "Build nothing" if result.seed is not None else "The network with nothing built"
    first, last = year_name(plan["year"].min()), year_name(plan["year"].max())
    when = "" if years == 1 else f" in {first}" if first == last else f", from {first} to {last}"
    verb = "Build" if result.seed is not None else "This plan builds"
    where = f" in {words.counted(lines['corridor'].nunique(), 'corridor')}" * (not links)
    return f"{verb} {words.listed(circuits + links)}{where}{when}"


def scope(result: Result) -> str:
    case, options = result.case, result.options
    parts = [words.counted(len(case.buses), "bus", "buses"), *study_words(case)]
    parts += ["with losses" if options["losses"] else "lossless", *security_words(options)]
    aim = "least total cost" if options["objective"] == "total" else "least investment"
    return " \N{MIDDLE DOT} ".join([*parts, "a given plan" if result.seed is None else aim])


def tiles(result: Result) -> list[Tile]:
    decimals, unit = words.decimals_for([result.total_cost_musd]), millions(result.case)
    operation, spent = words.number(result.operation_cost_musd, decimals), result.plan["cost_musd"].sum()
    discounted = "Discounted" if result.case.discount_rate else "Undiscounted"
    total = f"{discounted}, with {operation} {unit} of {'expected ' * bool(result.case.futures)}operation"
    if result.case.asset_life_years is not None:
        investment = f"Annuities within the study, on {words.number(spent)} {unit} built"
    elif not spent:
        investment = "Nothing is spent on circuits"
    else:
        investment = (
            f"Discounted; {words.number(spent)} {unit} as spent" if result.case.discount_rate else "Undiscounted"
        )
    cost = Tile("Investment", f"{words.number(result.investment_cost_musd)} {unit}", investment)
    whole = Tile("Total cost", f"{words.number(result.total_cost_musd, decimals)} {unit}", total)
    money = [cost, saving] if (saving := saving_tile(result)) else [whole, cost]
    return [*money, security_tile(result), _quality(result)]


def build_table(result: Result) -> Table:
    plan, rows = result.plan, []
    decimals = words.decimals_for([plan["cost_musd"].sum()])
    for year, built in plan.groupby("year"):
        names = [
            name + f" (\N{MULTIPLICATION SIGN}{count})" * (count > 1)
            for name, count in zip(built["corridor"], built["circuits"], strict=True)
        ]
        if len(names) > MOST_NAMED_IN_A_YEAR + 1:
            names[MOST_NAMED_IN_A_YEAR:] = [f"and {len(names) - MOST_NAMED_IN_A_YEAR:,} more"]
        cost = words.number(built["cost_musd"].sum(), decimals)
        rows.append((str(year), names, str(built["circuits"].sum()), cost))
    total = ("All", "", str(plan["circuits"].sum()), words.number(plan["cost_musd"].sum(), decimals))
    return Table(
        ("Year", "Projects", "Circuits", millions(result.case)), "=<>>", list(rows), total if len(rows) > 1 else ()
    )


def cautions(result: Result) -> Iterator[Toned]:
    """What a reader must know before acting on the headline."""
    if not result.feasible:
        shown = "The plan shown fails least of those tried, and is not a recommendation. " * (result.seed is not None)
        yield Toned(f"{shown}The costs here do not compare with those of a feasible plan.", "bad")
    if result.fallback:
        yield Toned(FALLBACK, "bad")
    if years := result.shedding_years:
        price = result.case.unserved_energy_cost
        priced = (
            "leaves that out" if price is None else f"includes that at {words.number(price)} {result.case.currency}/MWh"
        )
        energy = words.number(result.shed_mwh)
        sheds = f"{'an expected ' * bool(result.case.futures)}{energy} MWh of load is shed"
        yield Toned(f"With no outage, {sheds}, in {stages_text(result.case, years)}; the cost {priced}.", "warn")
    if result.stopped is not None:
        cause = "was interrupted" if result.stopped == "interrupted" else "reached its time limit"
        if result.status != "optimal":
            yield Toned(f"The run {cause}, so a longer one may find a better plan.", "warn")
    reasons = result.reasons
    savings = reasons[reasons["verdict"] == "saves"].sort_values("objective_change_musd", kind="stable")
    if result.feasible and len(savings):
        best = savings.iloc[0]
        change = "dropping" if best["change"] == "drop" else f"a {step(result.case)}'s delay to"
        saved = f"{words.number(-best['objective_change_musd'])} {millions(result.case)}"
        circuit = f"a circuit of {year_name(best['year'])} in {best['corridor']}"
        yield Toned(f"The plan can be improved: {change} {circuit} saves {saved}, and nothing fails.", "warn")
    if result.warnings:
        count = words.counted(len(result.warnings), "warning")
        yield Toned(f"The case was read with {count}, listed with the assumptions.", "quiet")


def _quality(result: Result) -> Tile:
    title, gap, bound = "Against the best possible", result.gap, result.lower_bound_musd
    if result.proved_infeasible:
        return Tile(title, "None exists", "Proved: no choice of the candidates is feasible", "bad")
    if result.seed is None:
        return Tile(title, "Not compared", "The plan was given, not searched for", "quiet")
    if not result.feasible:
        return Tile(title, "Unknown", "It is not proved that no plan is feasible", "quiet")
    if gap is None or bound is None:
        return Tile(title, "Not proved", "The best plan found; a cheaper one may exist", "quiet")
    decimals, unit = words.decimals_for([result.objective_musd], 5), millions(result.case)
    measure = "costs" if result.options["objective"] == "total" else "invests"
    least = words.number(math.floor(bound * 10**decimals + 1e-6) / 10**decimals, decimals)
    note = f"no plan {measure} less than {least} {unit}"
    if (avoidable := result.avoidable_gap) is not None and leads(avoidable, gap):
        above = words.number(result.objective_musd - result.floor_musd)
        note = f"Of the {above} {unit} that a plan can change; {words.percent_up(gap)} of the total. Proved: {note}"
        return Tile(title, f"Within {words.percent_up(avoidable)}", note)
    if result.status == "optimal":
        return Tile(title, "Optimal", f"To 0.01%: {note}", "good")
    return Tile(title, f"Within {words.percent_up(gap)}", f"Proved: {note}")
