"""A study's years, which are either counted from 1 or those of the calendar."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tep.case.data import limits, schema
from tep.case.data.findings import Findings
from tep.case.data.table import Tables
from tep.errors import InputError

_FIRST_CALENDAR_YEAR = 1000
_SEQUENCES = (list, tuple, range, np.ndarray, pd.Series, pd.Index)
_YEAR_COLUMNS = ("year", "first_year", "last_year", "earliest_year")
# A list in one cell; `10,0` is a count with a decimal comma.
_LIST = re.compile(r"\[.*\]|[0-9]{4}(?:[,; ]+[0-9]{4})+|[0-9]+(?:(?:, |;) *[0-9]+)+")


@dataclass(frozen=True)
class Horizon:
    """Each stage stands for the years until the next, and the last for those to `end`."""

    stages: tuple[int, ...]
    end: int
    base: int

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Horizon:
        years, base = settings["years"], settings["base_year"]
        stages = tuple(range(1, years + 1) if isinstance(years, int) else years)
        return cls(stages, settings["end_year"] or stages[-1], stages[0] - 1 if base is None else base)

    @property
    def is_calendar(self) -> bool:
        return self.stages[0] > limits.YEARS

    @property
    def never(self) -> int:
        """The last year of what does not retire."""
        return limits.LAST_YEAR if self.is_calendar else limits.YEARS

    def misfit(self, year: int | None) -> str | None:
        """Why a year is not in the study's numbering."""
        if year is not None and self.is_calendar and year < _FIRST_CALENDAR_YEAR:
            return f"{year} is not a calendar year, and the study's years are: they start in {self.stages[0]}"
        if year is not None and not self.is_calendar and year > limits.YEARS:
            advice = "years count from 1, the first year of the study, unless the key years lists calendar years"
            return f"must be at most {limits.YEARS}, not {year}; {advice}"
        return None

    def check_columns(self, tables: Tables, findings: Findings) -> None:
        for table, column in itertools.product(tables.values(), _YEAR_COLUMNS):
            for index, year in enumerate(table.columns.get(column, ())):
                if year is not None and (cause := self.misfit(year)):
                    findings.fault(f"{table.at(index, column)}: {cause}")


def parse_years(given: object) -> int | tuple[int, ...]:
    """A count, or the listed years unless they are 1 to N. Raises `InputError` with the cause."""
    if isinstance(given, str) and _LIST.fullmatch(given.strip()):
        given = re.findall(r"[^\s,;\[\]]+", given)
    if not isinstance(given, _SEQUENCES) or getattr(given, "ndim", 1) != 1:
        count: int = replace(schema.YEARS, high=limits.MAGNITUDE).parse(given)
        if count > limits.YEARS:
            advice = f"; write calendar years as a list, [{count}]" * (
                _FIRST_CALENDAR_YEAR <= count <= limits.LAST_YEAR
            )
            raise InputError(f"must be at most {limits.YEARS}, not {count}{advice}")
        return count
    if not 0 < len(given) <= limits.YEARS:
        raise InputError(f"must list from 1 to {limits.YEARS} years, not {len(given):,}")
    years = tuple(map(replace(schema.YEARS, required=True).parse, given))
    for before, after in itertools.pairwise(years):
        if after <= before:
            raise InputError(f"must rise, but {after} follows {before}")
    if years[-1] > limits.YEARS and years[0] < _FIRST_CALENDAR_YEAR:
        raise InputError(f"must all be calendar years, or all from 1 to {limits.YEARS}, not {years[0]} to {years[-1]}")
    return len(years) if years[-1] == len(years) else years


def check_horizon(
    settings: Mapping[str, Any], growth: Mapping[str, Any], origin: str, findings: Findings
) -> Horizon | None:
    """None where `years` could not be read."""
    if settings["years"] is None:
        return None
    horizon = Horizon.of(settings)
    first, last, life = horizon.stages[0], horizon.stages[-1], settings["asset_life_years"]
    given = {key: settings[key] for key in ("end_year", "base_year")}
    given["demand.reference_year"] = growth.get("reference_year")
    causes = {key: cause for key, year in given.items() if (cause := horizon.misfit(year))}
    span = horizon.end - first + 1
    if abs(horizon.base - first) > limits.YEARS:
        causes.setdefault("base_year", f"is more than the limit of {limits.YEARS} years from the first year, {first}")
    if horizon.end < last:
        causes.setdefault("end_year", f"{horizon.end} is before {last}, the last of years")
    elif span > limits.YEARS:
        key = "end_year" if settings["end_year"] else "years"
        causes.setdefault(key, f"makes a study of {span:,} years; the limit is {limits.YEARS}")
    elif life and life < span:
        causes["asset_life_years"] = f"must be at least the study's {span} years, not {life}"
    for key, cause in causes.items():
        findings.fault(f"{origin}, key {key}: {cause}")
    return horizon
