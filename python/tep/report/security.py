"""Which outages a result covers and which it does not, in words."""

from __future__ import annotations

from tep import words
from tep.report.parts import Tile
from tep.report.stages import stages_text
from tep.results.result import Result


def security_tile(result: Result) -> Tile:
    yearly = result.yearly
    if not result.feasible:
        years = stages_text(result.case, yearly["year"][~yearly["feasible"]])
        if result.problems:
            return Tile("Security", "Not feasible", f"Fails in {years}", "bad")
        outages = words.counted(result.outages["outage"].nunique(), "outage fails", "outages fail")
        return Tile("Security", "Not N-1 secure", f"{outages}, in {years}", "bad")
    if result.secure is None:
        if result.options["security"]:
            return Tile("Security", "Not confirmed", "The final check was interrupted", "warn")
        margins = result.margins
        failing = margins[margins["outage"].notna() & (margins["margin_percent"] < 0) & (margins["shed_mw"] != 0)]
        if len(failing):
            least = "at least " * bool((margins["limit"] == "unchecked").any())
            outages = words.counted(failing["outage"].nunique(), "outage")
            return Tile("Security", "Not N-1 secure", f"It was not required: {least}{outages} would shed load", "warn")
        return Tile("Security", "Not checked", "The plan was not required to survive outages", "warn")
    scope = ["hour"] * result.case.is_hourly + ["future"] * bool(result.case.futures)
    every = f", in every {words.listed(scope)}" * bool(scope)
    held = "; circuit outages need no redispatch" if _has_other_outages(result) else ", with no redispatch"
    held *= bool(result.options.get("preventive"))
    exempt = ["radial circuits"] * result.options["exempt_radial"]
    exempt += [words.counted(len(names), f"unlisted {kind}") for kind, names in _unlisted(result).items()]
    exempt += ["DC links"] * (_has_links(result) and not result.options.get("unit_outages"))
    but = f". Not covered: {words.listed(exempt)}" * bool(exempt)
    return Tile("Security", "N-1 secure", f"Survives {_covered(result)}{every}{held}{but}", "good")


def security_rule(result: Result) -> str:
    case, options = result.case, result.options
    if not options["security"]:
        return "Not required"
    limits = f"{words.number(100 * case.emergency_rating)}% of ratings"
    if case.corridors["emergency_rating_mw"].notna().any():
        limits = f"each corridor's emergency rating, or else {limits}"
    rule = f"After {_covered(result)}, flows stay within {limits}"
    if options.get("preventive"):
        rule += ". One dispatch, which is the one priced, is held through every outage of circuits alone"
        rule += "; other outages allow redispatch" * _has_other_outages(result)
    else:
        rule += ", with free redispatch"
    parts = [rule, *["Existing radial circuits are exempt"] * options["exempt_radial"]]
    if named := case.contingencies["name"].unique().tolist():
        parts.append(f"Named outages: {words.listed(named, 6)}")
    if unlisted := [name for names in _unlisted(result).values() for name in names]:
        parts.append(f"Not listed: {words.listed(unlisted, 6)}")
    return ". ".join(parts)


def outages_left_out(result: Result) -> list[str]:
    if not result.options["security"]:
        return ["outages"]
    lost = [] if result.options.get("unit_outages") else ["a unit", *["a DC link"] * _has_links(result)]
    unless = " unless named" * (len(result.case.contingencies) > 0)
    return [f"the loss of {' or of '.join([*lost, 'several things at once'])}{unless}"]


def _covered(result: Result) -> str:
    kinds = "circuit"
    if result.options.get("unit_outages"):
        kinds += ", unit or DC pole" if _has_links(result) else " or unit"
    named = result.case.contingencies["name"].nunique()
    others = ", or the named outage" if named == 1 else f", or any of {named:,} named outages" * bool(named)
    return f"the loss of any one {kinds}{others}"


def _unlisted(result: Result) -> dict[str, list[str]]:
    case = result.case
    tables = {"corridor": case.corridors}
    if result.options.get("unit_outages"):
        tables |= {"unit": case.generators, "link": case.links}
    found = {kind: table["name"][~table["contingency"].astype(bool)].tolist() for kind, table in tables.items()}
    return {kind: names for kind, names in found.items() if names}


def _has_other_outages(result: Result) -> bool:
    """Than those of circuits alone."""
    return bool(result.options.get("unit_outages") or result.case.contingencies["corridor"].isna().any())


def _has_links(result: Result) -> bool:
    links = result.case.links
    return bool((links["existing"] > 0).any() or links["name"].isin(result.plan["corridor"]).any())
