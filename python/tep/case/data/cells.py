"""Single values as people type them: numbers, labels and yes or no. A bad one raises `InputError` with the cause."""

from __future__ import annotations

import datetime
import decimal
import math
import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tep.case.data import limits
from tep.case.data.findings import shown
from tep.case.data.units_of_measure import is_unit
from tep.errors import InputError

Label = int | str

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2})((?P<mark>[ ,.'])[0-9]{3}(?:(?P=mark)[0-9]{3})*)(?:([.,])([0-9]+))?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# Three zeros after the mark may be a thousand, so they are not dropped.
_INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:[.,](?:0{1,2}|0{4,}))?")
_EXPONENT = re.compile(r"-?[0-9](?:\.[0-9]{1,20})?[eE]\+[0-9]{2}")  # 1.2e+01, as a numerical program saves 12
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # as East Asian keyboards type ASCII
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_TYPOGRAPHY |= _FULL_WIDTH
_INVISIBLE = str.maketrans("", "", "\ufeff\u200b")
_AMOUNT = re.compile(r"([+-]?)([^0-9+.,-]{0,12}?) ?([+-]?[.,]?[0-9](?:[0-9.,' ]*[0-9])?(?:[eE][+-]?[0-9]+)?) ?(.*)")
_TOTAL = re.compile(r"\W*(?:(?:grand|sub)?totals?|totale|totaal|sum|summe|somme|suma|gesamt)\b|.*\btotals?\W*$")
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "t", "on", "1"), True),
    **dict.fromkeys(("no", "n", "false", "f", "off", "0"), False),
}


@dataclass(frozen=True)
class Notation:
    """What `1.234` and `1,234` mean in one table: "decimal", "thousands", or None where it cannot be told."""

    point: str | None = "decimal"
    comma: str | None = None

    @classmethod
    def of(cls, cells: Iterable[object], separator: str = "") -> Notation:
        """Judge from the table's other numbers, such as `0,4`, which can be read only one way."""
        marks = set()
        for cell in cells:
            if isinstance(cell, str) and ("," in cell or "." in cell):
                text = split_unit(cell)[0].translate(_TYPOGRAPHY).strip(" \t%")
                mark = text[max(text.rfind(","), text.rfind("."))]
                if mark in ",." and text.count(mark) == 1 and not _EITHER_WAY.fullmatch(text):
                    marks.add(mark)
        if marks == {"."}:
            return cls("decimal", "thousands" if separator in (",", "\t") else None)
        if marks == {","}:
            return cls(None, "decimal")
        return cls(None if marks or separator == ";" else "decimal", None)


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that has no value to give. It is a fault only in a column that is read."""

    cause: str


class Percentage(float):
    """A workbook's cell that shows 12% and holds 0.12, which a heading's % must not scale again."""


PLAIN_NOTATION = Notation()


def is_blank(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip()
    if isinstance(value, float):
        return math.isnan(value)
    return value is None or value is pd.NA or value is pd.NaT


def parse_number(value: object, notation: Notation = PLAIN_NOTATION, percent: bool = True) -> float:
    """The number meant by 12, "1e4", "12%", "0,5" or "1 200". It may be infinite."""
    if isinstance(value, str):
        return _number_from_text(value, notation, percent)
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real | decimal.Decimal):
        raise InputError(f"{shown(value)} is not a number{_date_advice(value)}")
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{shown(value)} is too large") from None


def split_unit(text: str) -> tuple[str, str]:
    """The figure and the unit of "$45", "-$1.5M", "($20)" or "80 MW"; other text comes back whole, with no unit."""
    if len(text) > limits.NAME_LENGTH or _PLAIN.fullmatch(text):
        return text, ""
    amount = text.translate(_TYPOGRAPHY).translate(_INVISIBLE).strip()
    if found := _AMOUNT.fullmatch(re.sub(r"^(\$?) *\((.+)\)$", r"-\1\2", amount)):  # an accountant's minus
        sign, before, figure, after = found.groups()
        if "%" not in after and is_unit(before + after):
            return sign + figure, before + after
    return text, ""


def scaled(number: float, power: int) -> float:
    """Times ten to the power, in decimal, so that 80,100 kW is the very same float as 80.1 MW."""
    return float(decimal.Decimal(repr(number)).scaleb(power)) if power else number


def names_a_total(value: object) -> bool:
    return isinstance(value, str) and bool(_TOTAL.match(value[: limits.NAME_LENGTH].casefold()))


def is_sum(figure: float, total: float) -> bool:
    """Near enough for a sum of figures that were rounded one by one."""
    return bool(figure) and math.isclose(figure, total, rel_tol=5e-3)


def _number_from_text(value: str, notation: Notation, percent: bool) -> float:
    if notation.point == "decimal" and _PLAIN.fullmatch(value):
        return float(value)
    text = value.translate(_TYPOGRAPHY).translate(_INVISIBLE).strip()
    if text.lstrip("+-").lower() in ("inf", ".inf", "infinity"):
        return -math.inf if text.startswith("-") else math.inf
    is_percentage = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    if _EITHER_WAY.fullmatch(text):
        meaning = notation.point if "." in text else notation.comma
        whole, fraction = text[:-4] + text[-3:], f"{text[:-4]}.{text[-3:]}"
        if meaning is None:
            raise InputError(f"{shown(value)} may mean {whole} or {fraction}; write {whole} or {text}0")
        text = fraction if meaning == "decimal" else whole
    elif (grouped := _GROUPED.fullmatch(text)) and grouped[4] != grouped["mark"]:
        text = f"{grouped[1]}{grouped[2].replace(grouped['mark'], '')}.{grouped[5] or 0}"
    else:
        text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        raise InputError(f"{shown(value)} is not a number")
    if not is_percentage:
        return float(text)
    if not percent:
        raise InputError(f"{shown(value)} is a percentage, which makes no sense here")
    # Moving the point in decimal keeps 14.87% the very same float as 0.1487.
    return float(decimal.Decimal(text[:400]).scaleb(-2))


def parse_label(value: object) -> Label:
    """A bus's label or a name: an int where it is a plain integer (`7`, `7.0`), else its text on one line."""
    if isinstance(value, str):
        text = " ".join(value.translate(_INVISIBLE).split())
    elif isinstance(value, int | float | np.integer | np.floating) and type(value) is not bool and -1e30 < value < 1e30:
        text = str(int(value)) if value == int(value) else str(value)
    else:
        raise InputError(f"{shown(value)} is not a name or a number{_date_advice(value)}")
    if _EXPONENT.fullmatch(text) and float(text).is_integer() and abs(float(text)) < 1e15:
        return int(float(text))
    if integer := _INTEGER.fullmatch(text.translate(_FULL_WIDTH)):
        return int(integer[1])
    if not text or _UNPRINTABLE.search(text):
        raise InputError(f"{shown(value)} holds a character that cannot be printed")
    if len(text) > limits.NAME_LENGTH:
        raise InputError(f"{shown(value)} is longer than the limit of {limits.NAME_LENGTH} characters")
    return text


def parse_answer(value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    answer = _ANSWERS.get(str(parse_label(value)).lower())
    if answer is None:
        raise InputError(f"{shown(value)} is neither yes nor no")
    return answer


def typed_scalar(text: str) -> object:
    """What unquoted text stands for where no schema says: true or false, a number, or else itself."""
    if text.lower() in ("true", "false", "yes", "no", "on", "off"):
        return _ANSWERS[text.lower()]
    if re.fullmatch(r"[+-]?[0-9]{1,30}", text):
        return int(text)
    return float(text) if _PLAIN.fullmatch(text) else text


def key_of(heading: object) -> str:
    """A heading or key without its case, spaces and punctuation, so that "Load (MW)" matches `load_mw`.

    A percent sign stays, because the values below it are a hundred times as large.
    """
    return re.sub(r"[^\w%]|_", "", heading[: limits.NAME_LENGTH].casefold()) if isinstance(heading, str) else ""


def _date_advice(value: object) -> str:
    is_date = isinstance(value, datetime.date | datetime.time | datetime.timedelta)
    return "; the spreadsheet took it for a date, so format the cell as text and type it again" if is_date else ""
