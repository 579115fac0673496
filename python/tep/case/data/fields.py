"""The building blocks of the schema: a field knows its range, its default and its description."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tep.case.data import limits, units_of_measure
from tep.case.data.cells import (
    PLAIN_NOTATION,
    Notation,
    Percentage,
    Unreadable,
    is_blank,
    key_of,
    parse_answer,
    parse_label,
    parse_number,
    scaled,
    split_unit,
)
from tep.case.data.curves import Points, slopes
from tep.case.data.findings import shown
from tep.errors import InputError

Kind = Literal["number", "fraction", "whole", "year", "label", "name", "answer", "points"]
NUMERIC_KINDS = ("number", "fraction", "whole", "year")


@dataclass(frozen=True)
class Field:
    """A key of a case or a column of a table. A fraction is a number that may be typed as a percentage.

    A field of the scope "study" is saved and fingerprinted only where it is used, so that other cases keep their
    fingerprints. One of the scope "aside" changes no plan, and is never fingerprinted.
    """

    name: str
    kind: Kind
    meaning: str
    required: bool = False
    default: Any = None
    low: float = -limits.MAGNITUDE
    high: float = limits.MAGNITUDE
    above_low: bool = False
    below_high: bool = False
    no_limit: float | None = None  # the infinity that says the same as an empty cell
    words: tuple[str, ...] = ()  # allowed in place of a number
    scope: Literal["core", "study", "aside"] = "core"

    def parse(self, value: object, notation: Notation = PLAIN_NOTATION, power: int = 0) -> Any:
        """The checked value, or the default for a blank; raises `InputError` with the cause.

        A number is multiplied by ten to the `power` of its heading's unit, unless it has a unit of its own.
        """
        if is_blank(value):
            if self.required:
                raise InputError("a value is missing")
            return self.default
        if isinstance(value, Unreadable):
            raise InputError(value.cause)
        if self.words and (word := next((word for word in self.words if key_of(word) == key_of(value)), None)):
            return word
        if self.kind in NUMERIC_KINDS:
            return self._in_range(self._number(value, notation, power))
        if self.kind == "answer":
            return parse_answer(value)
        if self.kind == "points":
            return _parse_points(value)
        return parse_label(value) if self.kind == "label" else str(parse_label(value))

    def _number(self, value: object, notation: Notation, power: int) -> float:
        if type(value) is float and not power:
            return value
        if self.words and isinstance(value, str) and value.strip()[0].isalpha():
            raise InputError(f"must be a number or {' or '.join(self.words)}, not {shown(value)}")
        own = units_of_measure.own_unit(self.name) or ""
        figure, unit = split_unit(value) if own and isinstance(value, str) else (value, "")
        number = parse_number(figure, notation, self.kind == "fraction")
        if "$" in own and units_of_measure.is_dollar_sign(
            unit
        ):  # a currency format, which says nothing of millions or MWh
            if self.name == "cost_musd" and scaled(number, power) > limits.PLAUSIBLE_COST_MUSD:
                raise InputError(f"{shown(value)} looks like dollars, not millions; head the column 'Cost ($)'")
        elif unit:
            try:
                power = units_of_measure.power_of_ten(unit, self.name)
            except InputError as error:
                raise InputError(f"{shown(value)} {error}") from None
        elif power and (isinstance(value, Percentage) or "%" in str(value)):
            power = 0
        return scaled(number, power)

    def _in_range(self, number: float) -> float | None:
        if number == self.no_limit:
            return None
        if not math.isfinite(number):
            raise InputError(f"must be a finite number, not {number}")
        if not self._allows(number):
            raise InputError(self._complaint(number))
        if self.kind in ("whole", "year"):
            if not number.is_integer():
                raise InputError(f"must be a whole number, not {number}")
            return int(number)
        return number + 0.0  # turns -0.0 into 0.0, which would otherwise change the fingerprint

    def _allows(self, number: float) -> bool:
        if number == self.low:
            return not self.above_low
        return not self.below_high if number == self.high else self.low < number < self.high

    def _complaint(self, number: float) -> str:
        if number > self.low:
            bound = f"be {'below' if self.below_high else 'at most'} {self.high:,g}"
        elif self.low == 0 and not self.above_low:
            bound = "not be negative"
        else:
            bound = f"be {'above' if self.above_low else 'at least'} {self.low:,g}"
        advice = ""
        if self.kind == "fraction" and self._allows(number / 100):
            advice = f"; for {number:g}% write {number / 100:g}"
        return f"must {bound}, not {number:g}{advice}"


@dataclass(frozen=True)
class TableSchema:
    """`headings` pairs the `key_of` an owner's heading with tep's own, and `currency` is what stands for $ in them."""

    name: str
    meaning: str
    fields: tuple[Field, ...]
    most_rows: int = limits.TABLE_ROWS
    headings: tuple[tuple[str, str], ...] = ()
    currency: str = "$"


def points_text(points: Points) -> str:
    """A cost curve as it is typed in one cell."""
    return " ".join(f"{mw!r}:{cost!r}" for mw, cost in points)


def _parse_points(value: object) -> Points:
    if isinstance(value, str):
        value = [pair.split(":") for pair in re.split(r"[\s;]+", value.strip(" ;"), maxsplit=limits.COST_POINTS)]
    elif isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Sequence) and len(value) > limits.COST_POINTS:
        raise InputError(f"has more than the limit of {limits.COST_POINTS:,} points")
    if not isinstance(value, Sequence) or not all(isinstance(p, list | tuple) and len(p) == 2 for p in value):
        raise InputError(f"must be pairs of MW and dollars an hour, as in '0:0 100:2000', not {shown(value)}")
    coordinate = Field("", "number", "", required=True)
    points = tuple((coordinate.parse(mw), coordinate.parse(cost)) for mw, cost in value)
    if len(points) == 1:
        raise InputError("needs at least two points")
    if any(right[0] <= left[0] for left, right in itertools.pairwise(points)):
        raise InputError("the MW of the points must increase")
    if any(abs(slope) > limits.MAGNITUDE for slope in slopes(points)):
        raise InputError(f"has a slope above the limit of {limits.MAGNITUDE:g} $/MWh")
    return points
