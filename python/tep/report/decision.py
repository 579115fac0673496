"""The top of a result's report: what to build, what it costs, whether it is secure, and what to beware of."""

from __future__ import annotations

import math
from collections.abc import Iterator

from tep import words
from tep.report.parts import Table, Tile, Toned
from tep.results.result import Result
from tep.results.summary import FALLBACK, leads

MOST_NAMED_IN_A_YEAR = 14


def headline(result: Result) -> str:
    plan, years = result.plan, result.case.years
    circuits = words.counted(plan["circuits"].sum(), "circuit")
    if not result.feasible:
        if result.proved_infeasible:
            return "No plan is feasible"
        if result.seed is not None:
            return "No feasible plan was found"
        fault = "not feasible" if result.problems else "not N-1 secure"
        return f"With nothing built, the network is {fault}" if plan.empty else f"This plan of {circuits} is {fault}"
    if plan.empty:
        return "Build nothing" if result.seed is not None else "The network with nothing built"
    first, last = plan["year"].min(), plan["year"].max()
    when = "" if years == 1 else f" in year {first}" if first == last else f", from year {first} to year {last}"
    verb = "Build" if result.seed is not None else "This plan builds"
    return f"{verb} {circuits} in {words.counted(plan['corridor'].nunique(), 'corridor')}{when}"


def scope(result: Result) -> str:
    case, options = result.case, result.options
    parts = [words.counted(len(case.buses), "bus", "buses"), words.counted(case.years, "year")]
    parts += ["with losses" if options["losses"] else "lossless"] + ["N-1 security"] * options["security"]
    aim = "least total cost" if options["objective"] == "total" else "least investment"
    return " \N{MIDDLE DOT} ".join([*parts, "a given plan" if result.seed is None else aim])


def tiles(result: Result) -> list[Tile]:
    decimals = words.decimals_for([result.total_cost_musd])
    operation, spent = words.number(result.operation_cost_musd, decimals), result.plan["cost_musd"].sum()
    discounted = "Discounted" if result.case.discount_rate else "Undiscounted"
    total = f"{discounted}, with {operation} M$ of operation"
    if result.case.asset_life_years is not None:
        investment = f"Annuities within the study, on {words.number(spent)} M$ built"
    elif not spent:
        investment = "Nothing is spent on circuits"
    else:
        investment = f"Discounted; {words.number(spent)} M$ as spent" if result.case.discount_rate else "Undiscounted"
    return [
        Tile("Total cost", f"{words.number(result.total_cost_musd, decimals)} M$", total),
        Tile("Investment", f"{words.number(result.investment_cost_musd)} M$", investment),
        _security(result),
        _quality(result),
    ]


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
    return Table(("Year", "Corridors", "Circuits", "M$"), "=<>>", list(rows), total if len(rows) > 1 else ())


def cautions(result: Result) -> Iterator[Toned]:
    """What a reader must know before acting on the headline."""
    if not result.feasible:
        shown = "The plan shown fails least of those tried, and is not a recommendation. " * (result.seed is not None)
        yield Toned(f"{shown}The costs here do not compare with those of a feasible plan.", "bad")
    if result.fallback:
        yield Toned(FALLBACK, "bad")
    if years := result.shedding_years:
        price = result.case.unserved_energy_cost
        priced = "leaves that out" if price is None else f"includes that at {words.number(price)} $/MWh"
        energy = words.number(result.yearly["shed_mwh"].sum())
        text = f"With no outage, {energy} MWh of load is shed, in {words.years_text(years)}; the cost {priced}."
        yield Toned(text, "warn")
    if result.stopped is not None:
        cause = "was interrupted" if result.stopped == "interrupted" else "reached its time limit"
        if result.status != "optimal":
            yield Toned(f"The run {cause}, so a longer one may find a better plan.", "warn")
    reasons = result.reasons
    savings = reasons[reasons["verdict"] == "saves"].sort_values("objective_change_musd", kind="stable")
    if result.feasible and len(savings):
        best = savings.iloc[0]
        change = "dropping" if best["change"] == "drop" else "a year's delay to"
        saved = words.number(-best["objective_change_musd"])
        circuit = f"a circuit of year {best['year']} in {best['corridor']}"
        yield Toned(f"The plan can be improved: {change} {circuit} saves {saved} M$, and nothing fails.", "warn")
    if result.warnings:
        count = words.counted(len(result.warnings), "warning")
        yield Toned(f"The case was read with {count}, listed with the assumptions.", "quiet")


def _security(result: Result) -> Tile:
    yearly, corridors = result.yearly, result.case.corridors
    if not result.feasible:
        years = words.years_text(yearly["year"][~yearly["feasible"]])
        if result.problems:
            return Tile("Security", "Not feasible", f"Fails in {years}", "bad")
        outages = words.counted(result.outages["corridor"].nunique(), "outage fails", "outages fail")
        return Tile("Security", "Not N-1 secure", f"{outages}, in {years}", "bad")
    if result.secure is None:
        margins = result.margins
        failing = margins[margins["outage"].notna() & (margins["margin_percent"] < 0) & (margins["shed_mw"] != 0)]
        if len(failing):
            least = "at least " * bool((margins["limit"] == "unchecked").any())
            outages = words.counted(failing["outage"].nunique(), "outage")
            return Tile("Security", "Not N-1 secure", f"It was not required: {least}{outages} would shed load", "warn")
        return Tile("Security", "Not checked", "The plan was not required to survive outages", "warn")
    exempt = ["radial circuits"] * result.options["exempt_radial"]
    if unlisted := (~corridors["contingency"]).sum():
        exempt.append(words.counted(unlisted, "unlisted corridor"))
    but = f", except for {words.listed(exempt)}" if exempt else ""
    return Tile("Security", "N-1 secure", f"All load is served after the loss of any one circuit{but}", "good")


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
    decimals = words.decimals_for([result.objective_musd], 5)
    measure = "costs" if result.options["objective"] == "total" else "invests"
    least = words.number(math.floor(bound * 10**decimals + 1e-6) / 10**decimals, decimals)
    note = f"no plan {measure} less than {least} M$"
    if (avoidable := result.avoidable_gap) is not None and leads(avoidable, gap):
        above = words.number(result.objective_musd - result.floor_musd)
        note = f"Of the {above} M$ that a plan can change; {words.percent_up(gap)} of the total. Proved: {note}"
        return Tile(title, f"Within {words.percent_up(avoidable)}", note)
    if result.status == "optimal":
        return Tile(title, "Optimal", f"To 0.01%: {note}", "good")
    return Tile(title, f"Within {words.percent_up(gap)}", f"Proved: {note}")
