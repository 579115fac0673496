"""Everything that a result's template shows."""

from __future__ import annotations

from typing import Any

from tep.report import ac_check, assumptions, benefits, charts, decision, diagram, evidence
from tep.report.measures import busiest_corridors
from tep.report.page_map import page_map
from tep.report.stages import is_staged, step
from tep.results.result import Result
from tep.results.scope import millions

MOST_SENTENCES = 12


def result_page(result: Result) -> dict[str, Any]:
    case, plan = result.case, result.plan
    has_energy = result.options["losses"] or result.shedding_years
    return {
        "name": case.name,
        "headline": decision.headline(result),
        "scope": decision.scope(result),
        "tiles": decision.tiles(result),
        "cautions": [*decision.cautions(result), *ac_check.ac_cautions(result)],
        "feasible": result.feasible,
        "requires_security": result.options["security"],
        "years": case.years,
        "step": step(case),
        "is_staged": is_staged(case),
        "has_losses": result.options["losses"],
        "is_hourly": case.is_hourly,
        "is_preventive": bool(result.options.get("preventive")),
        "money": [(millions(case), case.currency)],
        "futures": evidence.future_table(result) if case.futures else None,
        "comparison": benefits.comparison(result),
        "projects": benefits.project_table(result),
        "other_projects": benefits.project_table(result, are_checked=False),
        "unchecked_projects": benefits.unchecked_projects(result),
        "hours": evidence.hour_table(result),
        "builds": decision.build_table(result),
        "plan_map": diagram.plan_map(result) if len(plan) else None,
        "problems": _first(result.problems, "result.json"),
        "failures": evidence.failure_table(result),
        "reason_summary": evidence.reason_summary(result),
        "reasons": evidence.reason_table(result),
        "map": page_map(result),
        "has_positions": bool(case.buses[["x", "y"]].notna().all(axis=None)),
        "schedule": charts.schedule(result) if len(plan) and case.years > 1 else None,
        "costs": charts.costs(result) if case.years > 1 else None,
        "losses": charts.losses(result) if case.years > 1 and has_energy else None,
        "yearly": evidence.yearly_table(result),
        "congested": _congested(result),
        "prices": charts.prices(result),
        "congestion": charts.congestion(result),
        "ac": ac_check.ac_tables(result),
        "margin_chart": charts.margins(result) if case.years > 1 else None,
        "margins": evidence.margin_table(result),
        "unchecked_margins": evidence.unchecked_margins(result),
        "convergence": None if result.seed is None else charts.convergence(result),
        "facts": {
            "The case": assumptions.case_facts(result),
            "The model": assumptions.model_facts(result),
            "The run": assumptions.run_facts(result),
        },
        "warnings": _first(result.warnings, "result.json"),
    }


def _congested(result: Result) -> str:
    hours = busiest_corridors(result)["hours"]
    if not hours.any():
        return "With no outage, no corridor reaches its rating."
    count, longest = (hours > 0).sum(), f"{'an expected ' * bool(result.case.futures)}{hours.iloc[0]:,.0f} hours in all"
    if count == 1:
        return f"With no outage, only {hours.index[0]} reaches its rating, for {longest}."
    return f"With no outage, {count:,} corridors reach their rating; {hours.index[0]} does for longest, {longest}."


def _first(sentences: list[str], file: str) -> list[str]:
    hidden = len(sentences) - MOST_SENTENCES
    return sentences if hidden <= 1 else [*sentences[:MOST_SENTENCES], f"And {hidden:,} more, in {file}."]
