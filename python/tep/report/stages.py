"""A case's years in words. A stage is a listed year, and stands for every year until the next."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from tep import words
from tep.case import Case


def stage_spans(case: Case) -> dict[int, range]:
    starts = case.stage_years
    return {start: range(start, end) for start, end in zip(starts, [*starts[1:], case.end_year + 1], strict=True)}


def is_staged(case: Case) -> bool:
    """Whether any stage stands for several years."""
    return case.years <= case.end_year - case.stage_years[0]


def step(case: Case) -> str:
    return "stage" if is_staged(case) else "year"


def year_name(year: int) -> str:
    return str(year) if year >= 1000 else f"year {year}"


def stage_name(case: Case, year: int) -> str:
    return words.span(year, stage_spans(case)[year][-1])


def stages_text(case: Case, stages: Iterable[int]) -> str:
    """All the years that these stages stand for."""
    spans = stage_spans(case)
    years = [year for stage in set(stages) for year in spans[stage]]
    text = words.years_text(years)
    return text.partition(" ")[2] if min(years, default=0) >= 1000 else text


def when(case: Case, row: Mapping[Hashable, Any]) -> str:
    """A table's year, block or hour, and future."""
    future = row.get("future")
    return f"{year_name(row['year'])}, {'at ' * case.is_hourly}{row['block']}" + f", future {future}" * isinstance(
        future, str
    )
