"""The time columns of an hourly table: they name its hours, and show where one is missing or repeated."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from tep.case.data.cells import is_blank, key_of
from tep.case.data.findings import Findings, shown
from tep.case.formats.hourly import stamps
from tep.case.formats.hourly.stamps import HOUR, Stamp
from tep.errors import InputError

LABEL = "label"

_ROLES = {
    key_of(word): role
    for role, words in {
        "stamp": "timestamp, datetime, date and time, snapshot, snapshots, utc, utc timestamp, time utc, datetime utc, "
        "timestamp utc, local time, interval start, interval end, period start, start time, mtu",
        "date": "date, datum",
        "time": "time, time of day",
        "year": "year",
        "month": "month",
        "day": "day, day of year, day of month",
        "hour": "hour, hours, period, hr, he, hour ending, hour beginning, hour of day, hour of year",
        "index": "index, t, h, step, timestep",
        "minute": "minute",
        "other": "weekday, day of week, week, season",
        LABEL: "hour label",
    }.items()
    for word in words.split(", ")
}
_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_SUNDAY = 6
_LEAP_YEAR = 2000


def time_role(heading: str) -> str | None:
    return _ROLES.get(key_of(re.sub(r"[(\[].*", "", heading)))


def read_times(
    columns: Mapping[str, list[Any]], places: Sequence[int], origin: str, findings: Findings
) -> tuple[tuple[str, ...], str]:
    """The hours' names, or none, and the day of the year of the first. Raises `InputError` at a gap."""
    for role, cells in columns.items():
        if role != "other" and (blank := next(itertools.compress(places, map(is_blank, cells)), None)):
            raise InputError(f"{origin}, row {blank}: its time is missing")
    table = _Times(columns, places, origin)
    if dated := table.readings():
        errors = [table.first_gap(reading) for reading in dated]
        if all(errors):
            raise InputError(max(filter(None, errors))[1])
        sound = [reading for reading, error in zip(dated, errors, strict=True) if not error]
        names = {tuple(stamp.name for stamp in reading) for reading in sound}
        if len(names) > 1:  # 01/02/2030 for one day only
            return _distinct(table.texts()), ""
        return _distinct(names.pop()), f"{sound[0][0].moment:%d %B}"
    if counter := table.counter():
        return table.counted(counter), ""
    if columns.keys() - {"other", "minute"}:
        findings.warn(f"{origin}: tep cannot read times like {shown(table.texts()[0])}, so would not notice a gap")
        return _distinct(table.texts()), ""
    return (), ""


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    """The hour that comes twice when the clocks go back is `#2` the second time."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return tuple(distinct)


class _Times:
    def __init__(self, columns: Mapping[str, list[Any]], places: Sequence[int], origin: str) -> None:
        self.columns, self.places, self.origin = columns, places, origin

    def texts(self) -> list[str]:
        rows = zip(*self.columns.values(), strict=True)
        return [" ".join("".join(filter(str.isprintable, " ".join(map(str, row)))).split())[:60] for row in rows]

    def readings(self) -> list[list[Stamp]]:
        """The rows' times, for each order of day and month that fits them all; none where the rows have no dates."""
        columns = self.columns
        roles = ("stamp", "date", "time", "day", "hour", "index")
        dated = next((role for role in roles if role in columns and stamps.is_date(columns[role][0], role)), None)
        clock = next((columns[role] for role in ("hour", "time") if role in columns and role != dated), None)
        if dated:
            days, failures = [], []
            for day_first in (True, False) if stamps.has_order(columns[dated][0]) else (True,):
                try:
                    days.append(self._each(stamps.parse_date, columns[dated], [day_first] * len(self.places)))
                except InputError as error:
                    failures.append(error)
            if not days:
                raise max(failures, key=lambda error: int(re.findall(r", row ([0-9]+)", str(error))[-1]))
        elif "month" in columns and "day" in columns:
            years = columns.get("year", [None] * len(self.places))
            days = [self._each(stamps.from_parts, years, columns["month"], columns["day"])]
        else:
            return []
        if any(stamp.moment.hour for stamp in days[0]) or (clock is None and days[0][0].has_time):
            return days
        if clock is None:  # a date alone, on each of its hours
            clock = [at for _, run in itertools.groupby(days[0]) for at, _ in enumerate(run, 1)]
        return [self._each(stamps.at_hour, reading, clock) for reading in days]

    def first_gap(self, reading: list[Stamp]) -> tuple[int, str] | None:
        """Its row and its message. The clocks may go forward once and back once, and 29 February may be left out."""
        changes = {2 * HOUR, timedelta()}
        for place, (before, after) in zip(self.places[1:], itertools.pairwise(reading), strict=True):
            step = after.moment - after.offset - (before.moment - before.offset)
            if step == HOUR or _follows_in_a_typical_year(before.moment, after.moment):
                continue
            if step in changes and _may_change_clocks(before):
                changes.remove(step)
                continue
            return place, self._gap(place, before.name, after.name, step / HOUR)
        return None

    def counter(self) -> list[int]:
        """The rows' numbers, or their hours of the day."""
        for role in ("hour", "time", "stamp", "index"):
            if role in self.columns and stamps.hour_number(self.columns[role][0]) is not None:
                return self._each(stamps.required_hour, self.columns[role])
        return []

    def counted(self, numbers: list[int]) -> tuple[str, ...]:
        for place, (before, after) in zip(self.places[1:], itertools.pairwise(numbers), strict=True):
            if after - before != 1 and (before, after) not in ((23, 0), (24, 1)):
                raise InputError(self._gap(place, f"hour {before}", f"hour {after}", after - before))
        is_rising = numbers[-1] - numbers[0] == len(numbers) - 1
        return tuple(f"hour {number}" for number in (numbers if is_rising else range(1, len(numbers) + 1)))

    def _gap(self, place: int, before: str, after: str, hours: float) -> str:
        if hours == 0:
            return f"{self.origin}, row {place}: {after} is there twice"
        effect = (
            "the series has a gap" if hours > 1 else "the rows are out of order" if hours < 0 else "it is not hourly"
        )
        return f"{self.origin}, row {place}: {after} follows {before}, so {effect}; it needs a row for each hour"

    def _each(self, read: Callable[..., Any], *columns: Sequence[Any]) -> list[Any]:
        values = []
        for place, *cells in zip(self.places, *columns, strict=True):
            try:
                values.append(read(*cells))
            except (ValueError, OverflowError, TypeError):
                given = " ".join(str(cell) for cell in cells if not isinstance(cell, Stamp | bool | None))
                raise InputError(f"{self.origin}, row {place}: {shown(given)} is not a date or a time") from None
        return values


def _follows_in_a_typical_year(before: datetime, after: datetime) -> bool:
    """A typical year has no 29 February, and may take each month from another year."""
    expected, found = before.replace(year=_LEAP_YEAR) + HOUR, after.replace(year=_LEAP_YEAR)
    if (expected.month, expected.day) == (2, 29) != (found.month, found.day):
        expected += timedelta(days=1)
    return expected.replace(year=_LEAP_YEAR) == found and found.day == 1 and found.hour <= 1


def _may_change_clocks(before: Stamp) -> bool:
    """Early on a Sunday in spring or autumn; where periods are counted, that day ends early or late instead."""
    night = before.moment + 2 * HOUR
    days = (_SUNDAY,) if before.has_time else (_SUNDAY, 0)
    return night.month in _CLOCK_CHANGE_MONTHS and night.weekday() in days and night.hour <= 5
