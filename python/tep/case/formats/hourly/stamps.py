"""Single dates and times, as people and spreadsheets write them. A bad one raises `ValueError`."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

HOUR = timedelta(hours=1)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?)? ?(?P<half>[ap]\.?m\.?)?"
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:{_PART}[-/., ]+{_PART}[-/., ]+(\d{{1,4}})|(\d{{4}})(\d\d)(\d\d))"
    rf"(?:[t_:, ]+{_CLOCK})?(?: ?(?:z|utc|gmt)?(?P<offset>[+-]\d\d(?::?\d\d)?)?)(?: ?[a-z*()]+| - .*)?"
)
_TIME = re.compile(rf"{_CLOCK}(?: ?-.*| dst|\*)?")
_NUMBER = re.compile(r"(?:hour|he|h|t)? ?(\d{1,9})(?:[.,]0+)?")
_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?")  # days since 1899, as a date shows in a cell of no format
_SERIAL_START = datetime(1899, 12, 30)
_LEAP_YEAR = 2000


class Stamp(NamedTuple):
    """`moment` is by the local clock. It `has_time` unless it is a day, or a day and the number of a period."""

    moment: datetime
    name: str
    has_time: bool = False
    offset: timedelta = timedelta()


def is_date(cell: object, role: str) -> bool:
    text = _text(cell)
    return isinstance(cell, date) or bool(_DATE.fullmatch(text) or (role != "index" and _SERIAL.fullmatch(text)))


def has_order(cell: object) -> bool:
    """Whether it takes more than this cell to tell the day from the month."""
    return isinstance(cell, str) and bool(re.search(r"^\D*\d{1,2}[-/. ]+\d{1,2}[-/. ]", cell))


def parse_date(cell: object, day_first: bool) -> Stamp:
    if isinstance(cell, datetime):
        return _timed(cell.replace(tzinfo=None), cell.utcoffset() or timedelta())
    if isinstance(cell, date):
        return _day(cell.year, cell.month, cell.day)
    if _SERIAL.fullmatch(text := _text(cell)):
        return _timed(_SERIAL_START + HOUR * round(24 * float(text.replace(",", ".")), 1))
    if not (found := _DATE.fullmatch(text)):
        raise ValueError(text)
    first, second, third = filter(None, found.groups()[:6])
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha() or not (day_first or second.isalpha()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    stamp = from_parts(int(year) + 2000 * (len(year) <= 2), month, day)
    if found["hour"] is None:
        return stamp
    offset = (found["offset"] or "+00").replace(":", "")
    return _timed(stamp.moment + _clock(found), HOUR * (int(offset[:3]) + int(offset[0] + (offset[3:] or "0")) / 60))


@lru_cache(maxsize=64, typed=True)
def from_parts(year: Any, month: Any, day: Any) -> Stamp:
    number = _MONTHS.index(_text(month)[:3]) + 1 if _text(month).isalpha() else required_hour(month)
    if year is None:
        stamp = _day(_LEAP_YEAR, number, required_hour(day))
        return stamp._replace(name=f"{_MONTHS[number - 1].title()} {stamp.moment.day:02}")
    return _day(required_hour(year), number, required_hour(day))


def at_hour(day: Stamp, cell: object) -> Stamp:
    """The day at a time of day, or at the number of one of its periods."""
    midnight, name = day.moment, day.name[:10]
    if isinstance(cell, int | float | str) and (found := _NUMBER.fullmatch(_text(cell))):
        return Stamp(midnight + HOUR * int(found[1]), f"{name} {int(found[1]):02}")
    minutes = round(_time_of_day(cell) / timedelta(minutes=1))
    return Stamp(midnight + timedelta(minutes=minutes), f"{name} {minutes // 60:02}:{minutes % 60:02}", True)


def hour_number(cell: object) -> int | None:
    try:
        return required_hour(cell)
    except ValueError:
        return None


def required_hour(cell: object) -> int:
    """A whole number, or a time on the hour."""
    if found := _NUMBER.fullmatch(_text(cell)):
        return int(found[1])
    hours, rest = divmod(_time_of_day(cell), HOUR)
    if rest:
        raise ValueError(cell)
    return hours


def _time_of_day(cell: object) -> timedelta:
    if isinstance(cell, timedelta):
        return cell
    if isinstance(cell, time | datetime):
        return timedelta(hours=cell.hour, minutes=cell.minute + round(cell.second / 60))
    if not (found := _TIME.fullmatch(_text(cell))):
        raise ValueError(cell)
    return _clock(found)


def _clock(found: re.Match[str]) -> timedelta:
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"][0] == "p")
    return timedelta(hours=hour, minutes=int(found["minute"] or 0) + round(int(found["second"] or 0) / 60))


def _timed(moment: datetime, offset: timedelta = timedelta()) -> Stamp:
    """To the minute, since a spreadsheet's sums of hours drift."""
    moment += timedelta(seconds=30)
    moment = datetime(moment.year, moment.month, moment.day, moment.hour, moment.minute)
    return Stamp(moment, moment.isoformat(" ", "minutes"), True, offset)


def _day(year: int, month: int, day: int) -> Stamp:
    return Stamp(datetime(year, month, day), date(year, month, day).isoformat())


def _text(cell: object) -> str:
    return " ".join(str(cell)[:80].lower().split())
