"""Numbers, names and lists as the report and the terminal word them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from itertools import groupby

MISSING = "\N{EN DASH}"

# Control characters, those that reverse the text after them, and those that XML or UTF-8 cannot hold.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(name: object) -> str:
    """The text with each control character spelled out."""
    return _INVISIBLE.sub(lambda found: found[0].encode("unicode_escape").decode(), str(name))


def shortened(text: str, most: int) -> str:
    """Cut in the middle, because names that are alike often differ at the end."""
    return text if len(text) <= most else f"{text[: most // 2]}\N{HORIZONTAL ELLIPSIS}{text[-((most - 1) // 2) :]}"


def decimals_for(values: Iterable[float], digits: int = 4) -> int:
    """The decimals that give the largest of the values this many digits."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    return min(9, max(0, digits - 1 - math.floor(math.log10(largest)))) if largest else 0


def number(value: float | None, decimals: int | None = None) -> str:
    """By default to four digits or to the unit, without trailing zeros."""
    if value is None or not math.isfinite(value):
        return MISSING
    text = f"{value:z,.{decimals_for([value]) if decimals is None else decimals}f}"
    text = text.rstrip("0").rstrip(".") if decimals is None and "." in text else text
    return text.replace("-", "\N{MINUS SIGN}")


def percent_up(share: float) -> str:
    """Rounded up, so that a gap is never understated."""
    return f"{math.ceil(share * 1e4 - 1e-9) / 100:z,.2f}%"


def counted(count: float, one: str, many: str | None = None) -> str:
    return f"{int(count):,} {one if count == 1 else many or one + 's'}"


def listed(items: Sequence[object], most: int = 12) -> str:
    texts = [str(item) for item in items]
    if len(texts) > most + 1:
        texts = [*texts[:most], f"{len(texts) - most:,} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def span(low: int, high: int) -> str:
    return str(low) if low == high else f"{low} to {high}"


def years_text(years: Iterable[int]) -> str:
    """As in "years 2 and 5 to 7"."""
    ordered = sorted(set(years))
    runs = [[year for _, year in run] for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    return f"year{'s' * (len(ordered) != 1)} {listed([span(run[0], run[-1]) for run in runs])}"


def table(header: Sequence[str], rows: Sequence[Sequence[object]], align: str) -> list[str]:
    """Indented columns for the terminal; `align` has `<` or `>` for each."""
    cells = [[visible(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  " + "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)).rstrip()
        for row in cells
    ]


def millions(currency: str) -> str:
    """The unit of costs, such as M$ or M EUR."""
    return f"M{' ' * currency[:1].isalpha()}{visible(currency)}"


def duration(seconds: float) -> str:
    if not seconds >= 120:
        return f"{seconds:.1f} s" if math.isfinite(seconds) else MISSING
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
