"""What a result rests on: the case, the model, the method, the engine and its versions."""

from __future__ import annotations

from tep import words
from tep.results.result import Result

Facts = list[tuple[str, str]]

_METHODS = {
    "bpso": "Binary particle swarm with local search",
    "bpso-classic": "Binary particle swarm, as published",
    "exact": "Mixed-integer model, started from the swarm's plan",
}


def case_facts(result: Result) -> Facts:
    case, peaks = result.case, result.yearly["peak_load_mw"].tolist()
    corridors, units = case.corridors, case.generators
    network = [words.counted(len(case.buses), "bus", "buses"), words.counted(corridors["existing"].sum(), "circuit")]
    network += [words.counted(len(case.links), "DC link")] * (len(case.links) > 0)
    candidates = words.counted(corridors["max_new"].sum(), "circuit")
    demand = f"Peak of {words.number(peaks[0])} MW"
    if case.years > 1:
        demand += f" in year 1 and {words.number(peaks[-1])} MW in year {case.years}"
    blocks = [
        f"{block['name']} ({words.number(block['hours'])} h at {words.number(100 * block['load_factor'])}%)"
        for block in case.blocks.to_dict("records")
    ]
    life = case.asset_life_years
    return [
        ("Network", words.listed(network)),
        ("Generation", f"{words.counted(len(units), 'unit')}, {words.number(units['max_mw'].sum())} MW in all"),
        ("Candidates", f"{candidates} in {words.counted((corridors['max_new'] > 0).sum(), 'corridor')}"),
        ("Demand", demand),
        ("Load blocks", words.listed(blocks, 6)),
        ("Discount rate", f"{words.number(100 * case.discount_rate)}% a year, from year 1"),
        ("Investment", "Paid in full on entry" if life is None else f"Paid as an annuity over {life} years"),
    ]


def model_facts(result: Result) -> Facts:
    case, options = result.case, result.options
    is_total, price = options["objective"] == "total", case.unserved_energy_cost
    may_shed = is_total and price is not None
    shedding = f"Allowed at {words.number(price)} $/MWh" if may_shed else "Not allowed"
    if options["security"]:
        rating = words.number(100 * case.emergency_rating)
        security = f"Any one circuit out, then free redispatch within {rating}% of ratings"
        security += "; existing radial circuits are exempt" * options["exempt_radial"]
        unlisted = case.corridors["name"][~case.corridors["contingency"]].tolist()
        security += f"; not listed: {words.listed(unlisted, 6)}" * bool(unlisted)
        shedding = "It must be possible to serve all load" + f"; shed costs {words.number(price)} $/MWh" * may_shed
    else:
        security = "Not required"
    return [
        ("Objective", "Least discounted investment" + " and operation" * is_total),
        ("Power flow", "DC, with quadratic losses" if options["losses"] else "DC, lossless"),
        ("Security", security),
        ("Shedding", shedding),
        ("Minimum output", "Ignored" if options["ignore_min_output"] else "Held, except after an outage"),
        ("Left out", "Voltage, reactive power, stability, multiple or generator outages, and generation expansion"),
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
