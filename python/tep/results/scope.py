"""What a run covers, in the few words that the terminal and the report both use."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from tep import words
from tep.case import Case
from tep.words import counted, span


def millions(case: Case) -> str:
    return words.millions(case.currency)


def study_words(case: Case) -> list[str]:
    first, last = case.stage_years[0], case.end_year
    years = counted(last, "year") if first == 1 else span(first, last)
    years += f" in {counted(case.years, 'stage')}" * (case.years <= last - first)
    hours = [f"{counted(len(case.blocks), 'hour')} a year"] if case.is_hourly else []
    return [years, *[counted(len(case.futures), "future")] * bool(case.futures), *hours]


def security_words(options: Mapping[str, Any]) -> list[str]:
    kind = "preventive N-1" if options.get("preventive") else "N-1"
    return [kind + " with unit outages" * bool(options.get("unit_outages"))] * bool(options["security"])
