"""What the money buys: the plan against building nothing, and each project's benefit against its cost."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

from tep import words
from tep.report.parts import Row, Table, Tile, Toned, first_rows
from tep.report.stages import year_name
from tep.results.result import Result
from tep.results.scope import millions

MOST_PROJECTS = 500
LEAST_ENERGY_MWH = 1e-3


def saving_tile(result: Result) -> Tile | None:
    """None where nothing is built, or building nothing was not priced."""
    if (nothing := _nothing(result)) is None:
        return None
    saving, unit = nothing["total_cost_musd"] - result.total_cost_musd, millions(result.case)
    title, value = (
        f"{'Saving' if saving >= 0 else 'Extra cost'} against building nothing",
        f"{words.number(abs(saving))} {unit}",
    )
    if not result.feasible:
        return Tile(title, value, "Not like for like: this plan fails", "quiet")
    sheds = (nothing.get("shed_mwh") or 0.0) - result.shed_mwh >= LEAST_ENERGY_MWH
    counts = ". Counts the cost of unserved energy" * (sheds and result.case.unserved_energy_cost is not None)
    if not nothing["feasible"]:
        return Tile(title, value, f"Not like for like: building nothing is not {_standard(result)}{counts}")
    expected = "Expected and discounted" if result.case.futures else "Discounted"
    note = f"{expected if result.case.discount_rate else 'Over the study'}, after paying for the plan{counts}"
    return Tile(title, value, note, "good" if saving >= 0 else "warn")


def comparison(result: Result) -> Table | None:
    if (nothing := _nothing(result)) is None:
        return None
    unit, cost, investment = millions(result.case), nothing["total_cost_musd"], result.investment_cost_musd
    decimals = min(words.decimals_for([cost, result.total_cost_musd], 6), words.decimals_for([investment or cost]))

    def row(title: str, before: float, after: float, places: int) -> Row:
        change = words.number(after - before, places)
        sign = "+" * (round(after - before, places) > 0)
        return title, words.number(before, places), words.number(after, places), sign + change

    def energy(title: str, before: float | None, after: float | None) -> Row:
        before, after = (math.nan if mwh is None else mwh * (mwh >= LEAST_ENERGY_MWH) for mwh in (before, after))
        size, scale = ("GWh", 1e3) if before >= 1e5 or after >= 1e5 else ("MWh", 1.0)
        places = min(words.decimals_for([before / scale, after / scale], 3), 3)
        return row(f"{title}, {size}", before / scale, after / scale, places)

    def verdict(is_feasible: bool) -> Toned:
        passed = "N-1 secure" if result.options["security"] else "Feasible"
        return Toned(passed, "good") if is_feasible else Toned(f"Not {_standard(result)}", "bad")

    unmodelled, unasked = Toned("not modelled", "quiet"), Toned("not required", "quiet")
    own = Toned("Not confirmed", "warn") if result.options["security"] and result.secure is None else None
    rows: list[Row] = [
        row(f"Investment, {unit}", 0.0, investment, decimals),
        row(f"Operation, {unit}", cost, result.operation_cost_musd, decimals),
        row(f"Total cost, {unit}", cost, result.total_cost_musd, decimals),
        energy("Unserved energy", nothing.get("shed_mwh"), result.shed_mwh),
        energy("Losses", nothing.get("loss_mwh"), result.to_dict().get("loss_mwh"))
        if result.options["losses"]
        else ("Losses", unmodelled, unmodelled, ""),
    ]
    verdicts = verdict(nothing["feasible"]), own or verdict(result.feasible), ""
    if result.options["security"]:
        rows.append(("Security", *verdicts))
    else:
        rows += [("Network", *verdicts)] * (not (result.feasible and nothing["feasible"]))
        rows.append(("Security", unasked, unasked, ""))
    return Table(("", "Build nothing", "This plan", "Change"), "=>>>", rows, note=_comparison_note(result, nothing))


def project_table(result: Result, are_checked: bool = True) -> Table:
    """Of the projects that were worked out in the time allowed, or of the others."""
    case, reasons, unit = result.case, result.reasons, millions(result.case)
    drops = reasons[reasons["change"] == "drop"].astype({"operation_change_musd": float})
    drops = drops[(drops["verdict"] != "unchecked") == are_checked]
    decimals = words.decimals_for(drops["investment_change_musd"], 3)
    kinds = {name: f"rebuilds {old}" for name, old in case.corridors.set_index("name")["replaces"].dropna().items()}
    kinds |= dict.fromkeys(case.links["name"], "DC link")

    def row(drop: Mapping[Hashable, Any]) -> Row:
        name, cost, benefit = drop["corridor"], -drop["investment_change_musd"], drop["operation_change_musd"]
        what = [f"{drop['from_bus']} to {drop['to_bus']}"] * (
            not is_named_by_buses(name, drop["from_bus"], drop["to_bus"])
        )
        what += [kinds[name]] if name in kinds else []
        what += [f"one of {drop['circuits']} circuits"] * (drop["circuits"] > 1)
        start = str(drop["year"]), [name, *what], words.number(cost, decimals), words.number(benefit, decimals)
        return (*start, *_worth(drop, cost, benefit))[case.years == 1 :]

    header = ("Year", "Project", f"Cost, {unit}", f"Benefit, {unit}", "Benefit to cost", "")[case.years == 1 :]
    rows = map(row, drops.to_dict("records"))
    return first_rows(header, "=<>>><"[case.years == 1 :], rows, len(drops), MOST_PROJECTS, "reasons.csv")


def unchecked_projects(result: Result) -> str:
    verdicts = result.reasons.query("change == 'drop'")["verdict"]
    if not (count := (verdicts == "unchecked").sum()):
        return ""
    which = f"{count:,} of the {words.counted(len(verdicts), 'project')} {'was' if count == 1 else 'were'}"
    return f"{which} not worked out in the time allowed. The plan's cost and verdict do not rest on this."


def is_named_by_buses(name: str, start: object, end: object) -> bool:
    return name.partition("#")[0].removeprefix("DC") == f"{start}-{end}"


def _worth(drop: Mapping[Hashable, Any], cost: float, benefit: float) -> tuple[Toned, str]:
    if drop["verdict"] == "unchecked":
        return Toned("not worked out", "quiet"), ""
    if drop["verdict"] == "fails":
        since = f"in {year_name(int(drop['fail_year']))}"
        if isinstance(outage := drop["fail_outage"], str):
            return Toned("Needed for security", "good"), f"to survive the loss of {outage} {since}"
        return Toned("Needed for supply", "good"), f"even with no outage, {since}"
    if not cost:
        return Toned("costs nothing", "quiet"), ""
    ratio = benefit / cost
    shown = words.number(math.floor(100 * ratio + 1e-6) / 100, 2 if abs(ratio) < 100 else 0)  # never up to 1
    return Toned(shown, "good" if ratio >= 1 else "warn"), "" if ratio >= 1 else "does not pay for itself"


def _nothing(result: Result) -> dict[str, Any] | None:
    baseline = result.baseline
    return None if baseline is None or result.plan.empty else baseline


def _standard(result: Result) -> str:
    return "N-1 secure" if result.options["security"] else "feasible"


def _comparison_note(result: Result, nothing: Mapping[str, Any]) -> str:
    case, price = result.case, result.case.unserved_energy_cost
    notes = ["Over the whole study" + ", averaged over the futures" * bool(case.futures)]
    notes[0] += ("; money is discounted" + f" to {year_name(case.base_year)}" * bool(case.base_year)) * bool(
        case.discount_rate
    )
    if max(nothing.get("shed_mwh") or 0.0, result.shed_mwh) >= LEAST_ENERGY_MWH:
        priced = f"counts in operation at {words.number(price)} {case.currency}/MWh"
        notes.append(f"Unserved energy is that with no outage, and {'has no price' if price is None else priced}")
    if not nothing["feasible"]:
        notes.append(f"Building nothing is not {_standard(result)}, so its cost does not compare like for like")
    return ". ".join(notes) + "."
