"""What a result rests on: the case, the model, the method, the engine and its versions."""

from __future__ import annotations

from tep import words
from tep.case import Case
from tep.report.security import outages_left_out, security_rule
from tep.report.stages import is_staged, stage_name, year_name
from tep.results.result import Result

Facts = list[tuple[str, str]]

_METHODS = {
    "bpso": "Binary particle swarm with local search",
    "bpso-classic": "Binary particle swarm, as published",
    "exact": "Mixed-integer model, started from the swarm's plan",
}


def case_facts(result: Result) -> Facts:
    case, peaks = result.case, result.yearly["peak_load_mw"].tolist()
    corridors, links, units, life = case.corridors, case.links, case.generators, case.asset_life_years
    network = [words.counted(len(case.buses), "bus", "buses"), words.counted(corridors["existing"].sum(), "circuit")]
    network += [words.counted(count, "DC link") for count in [(links["existing"] > 0).sum()] if count]
    demand = f"Peak of {words.number(peaks[0])} MW"
    if case.years > 1:
        first, *_, last = map(year_name, case.stage_years)
        demand += f" in {first} and {words.number(peaks[-1])} MW in {last}"
    rate = f"{words.number(100 * case.discount_rate)}% a year; costs are discounted to {year_name(case.base_year)}"
    stages = words.listed([stage_name(case, year) for year in case.stage_years])
    retiring = [
        f"{name} after {year_name(int(year))}"
        for table in (corridors, links)
        for name, year in table[table["existing"] > 0].set_index("name")["last_year"].dropna().items()
        if year < case.end_year
    ]
    futures = [f"{future.name} ({words.number(100 * future.probability)}%)" for future in case.futures]
    facts = [
        ("Network", words.listed(network)),
        ("Retiring", words.listed(retiring, 6)),
        ("Generation", f"{words.counted(len(units), 'unit')}, {words.number(units['max_mw'].sum())} MW in all"),
        ("Candidates", _candidates(case)),
        ("Stages", f"{stages}. A stage's first year stands for all its years" * is_staged(case)),
        ("Futures", words.listed(futures, 6)),
        ("Demand", demand + ", in the future where it is highest" * bool(futures)),
        _periods(case),
        ("Discount rate", rate if case.discount_rate else "0%; costs are not discounted"),
        ("Investment", "Paid in full on entry" if life is None else f"Paid as an annuity over {life} years"),
    ]
    return [(term, text) for term, text in facts if text]


def _candidates(case: Case) -> str:
    corridors, links = (table[table["max_new"] > 0] for table in (case.corridors, case.links))
    text = f"{words.counted(corridors['max_new'].sum(), 'circuit')} in {words.counted(len(corridors), 'corridor')}"
    if rebuilds := corridors["replaces"].notna().sum():
        text += f", of which {words.counted(rebuilds, 'is a rebuild', 'are rebuilds')}"
    text += f"; {words.counted(len(links), 'DC link')}" * (len(links) > 0)
    choices = [" or ".join(rivals) for _, rivals in case.buildable.groupby("choice")["name"] if len(rivals) > 1]
    return text + f". At most one of: {words.listed(choices, 4)}" * bool(choices)


def _periods(case: Case) -> tuple[str, str]:
    if case.is_hourly:
        return "Hours", f"{words.counted(len(case.blocks), 'hour')} a year, each dispatched on its own"
    blocks = [
        f"{block['name']} ({words.number(block['hours'])} h at {words.number(100 * block['load_factor'])}%)"
        for block in case.blocks.to_dict("records")
    ]
    return "Load blocks", words.listed(blocks, 6)


def model_facts(result: Result) -> Facts:
    case, options = result.case, result.options
    is_total = options["objective"] == "total"
    may_shed = is_total and case.unserved_energy_cost is not None
    price = f"{words.number(case.unserved_energy_cost)} {case.currency}/MWh"
    shedding = f"Allowed at {price}" if may_shed else "Not allowed"
    if options["security"]:
        shedding = "It must be possible to serve all load" + f"; shed costs {price}" * may_shed
    operation = f" and {'expected ' * bool(case.futures)}operation"
    left_out = ["Voltage and reactive power" + " (checked only at the peaks)" * (result.ac is not None), "stability"]
    left_out += ["storage", "start-ups and ramps", "generation expansion"]
    return [
        ("Objective", "Least discounted investment" + operation * is_total),
        ("Power flow", "DC, with quadratic losses" if options["losses"] else "DC, lossless"),
        ("Security", security_rule(result)),
        ("Shedding", shedding),
        ("Minimum output", "Ignored" if options["ignore_min_output"] else "Held, except in redispatch after an outage"),
        ("Left out", words.listed(left_out + outages_left_out(result))),
    ]


def run_facts(result: Result) -> Facts:
    options = result.options
    method = "A given plan, priced and checked"
    if result.seed is not None:
        settings = [f"{options[name]:,} {name}" for name in ("particles", "iterations") if options.get(name)]
        settings += ["certified"] * bool(options.get("certify"))
        method = ", ".join([_METHODS.get(result.method, result.method), f"seed {result.seed}", *settings])
    time = words.duration(result.seconds)
    if options.get("time_limit"):
        time += f", with a limit of {words.duration(options['time_limit'])}"
    fingerprint = result.case.fingerprint[:16]
    return [("Method", method), ("Time", time), *engine_facts(result), ("Case fingerprint", fingerprint)]


def engine_facts(result: Result) -> Facts:
    engine = result.engine
    versions = {"tep": result.to_dict().get("tep_version", "unknown")} | engine["versions"]
    return [
        ("Engine", f"{engine['name'].capitalize()}, with {engine['solver']}"),
        ("Versions", ", ".join(f"{name} {version}" for name, version in versions.items())),
    ]
