"""Units as people write them in a heading or a cell, and the power of ten that makes each the column's own."""

from __future__ import annotations

import re
import unicodedata

from tep.case.data import limits
from tep.errors import InputError

_POWER = {"w": -6, "kw": -3, "mw": 0, "gw": 3, "megawatt": 0, "megawatts": 0}
_SHARE = {"pu": 0, "/unit": 0, "fraction": 0, "%": -2, "percent": -2, "pct": -2}
_MULTIPLES = {
    **dict.fromkeys(("k", "thousand", "thousands", "000", "000s", "1000"), 3),
    **dict.fromkeys(("m", "mm", "mn", "mil", "mill", "mln", "mio", "million", "millions", "10^6", "1e6"), 6),
    **dict.fromkeys(("b", "bn", "billion", "billions"), 9),
}
_MONEY = {"$": 0, "c": -2, "\N{CENT SIGN}": -2, "cents": -2} | {
    form: power for word, power in _MULTIPLES.items() for form in (f"{word}$", f"${word}")
}
_MILLIONS = {money: power - 6 for money, power in (_MONEY | _MULTIPLES).items()}


def _money_per(divisors: dict[str, int]) -> dict[str, int]:
    return {f"{money}/{unit}": power - less for money, power in _MONEY.items() for unit, less in divisors.items()}


# By the column's own unit: what may be written in its place, and the columns that have it.
_MEASURES: dict[str, tuple[dict[str, int], tuple[str, ...]]] = {
    "MW": (_POWER, ("load_mw", "shunt_mw", "min_mw", "max_mw", "loss_mw", "available_mw")),
    "MW or MVA": (_POWER | {"kva": -3, "mva": 0, "gva": 3}, ("rating_mw", "emergency_rating_mw", "base_mva")),
    "MVAr": (
        {"kvar": -3, "mvar": 0},
        ("load_mvar", "shunt_mvar", "min_mvar", "max_mvar", "from_mvar", "to_mvar"),
    ),
    "per unit": (_SHARE, ("r_pu", "x_pu", "b_pu", "tap", "load_factor", "loss_fraction", "factor")),
    "M$": (_MILLIONS | {f"{money}/circuit": power for money, power in _MILLIONS.items()}, ("cost_musd",)),
    "$/MWh": (_money_per({"kwh": -3, "mwh": 0, "gwh": 3}), ("cost_linear", "unserved_energy_cost")),
    "$/h": (_money_per({"h": 0, "hr": 0, "hour": 0}), ("cost_fixed",)),
    "$/MW^2h": (
        _money_per(dict.fromkeys(("mw2h", "mw2/h", "h/mw2", "mwh2", "mwh/mw", "mw2"), 0)),
        ("cost_quadratic",),
    ),
    "degrees": (
        dict.fromkeys(("deg", "degree", "degrees", "\N{DEGREE SIGN}"), 0),
        ("shift_deg", "angle_min_deg", "angle_max_deg"),
    ),
    "hours": (
        {hour + year: 0 for hour in ("h", "hr", "hrs", "hours") for year in ("", "/a", "/y", "/yr", "/year")},
        ("hours",),
    ),
    "circuits": (dict.fromkeys(("circuits", "count", "no", "number", "#"), 0), ("existing", "max_new", "circuits")),
    "years": (
        dict.fromkeys(("year", "years", "yr"), 0),
        ("years", "asset_life_years", "year", "first_year", "last_year", "earliest_year"),
    ),
}
_OWN_UNIT = {column: own for own, (_, columns) in _MEASURES.items() for column in columns}
_KNOWN = {unit for units, _ in _MEASURES.values() for unit in units}
_CURRENCY = re.compile("[\u00a3\u00a5\u20a0-\u20bf]|eur|gbp|jpy|cny|rmb|inr|chf|cad|aud|nzd|brl|zar|sek|nok|dkk|pln")
_SIGNS = (("\u20ac", "eur"), ("\u00a3", "gbp"), ("\u00a5", "jpy", "cny", "rmb"), ("\u20b9", "inr"))
_UNCONVERTED = re.compile("ohms?|\u03c9|ka|amps?|[km]?var|[kmg]wh|rad|radians|.+/(?:km|mi|mile|[km]w|mmbtu|gj|yr)")


def is_unit(text: str) -> bool:
    """Whether the text is a unit at all, even one that no column takes."""
    unit = _spelling(text)
    return _CURRENCY.sub("$", unit) in _KNOWN or bool(_UNCONVERTED.fullmatch(unit))


def own_unit(column: str) -> str | None:
    return _OWN_UNIT.get(column)


def is_dollar_sign(text: str) -> bool:
    return _spelling(text) == "$"


def is_capital(text: str) -> bool:
    """Thousands or millions of dollars, which are no price of energy."""
    return _MILLIONS.get(_spelling(text), -6) > -6


def is_other_currency(text: str) -> bool:
    return bool(_CURRENCY.search(_spelling(text)))


def in_dollars(heading: str, currency: str) -> str:
    """The heading with $ in place of the case's own currency, by its sign or its code."""
    names = next((names for names in _SIGNS if currency.casefold() in names), (currency.casefold(),))
    return re.sub(_CURRENCY.pattern, lambda found: "$" if found[0].lower() in names else found[0], heading, flags=re.I)


def power_of_ten(text: str, column: str) -> int:
    """What takes a value in this unit to the column's own. Raises `InputError`, to follow the name of what has it."""
    unit, own = _spelling(text), own_unit(column)
    if own is None:
        raise InputError(f"has a unit, but {column} is a plain number")
    if unit in _MEASURES[own][0]:
        return _MEASURES[own][0][unit]
    advice = ""
    if "$" in own and is_other_currency(text):
        advice = "; convert it, or leave the currency out if every amount of the case is in it"
    elif column in ("r_pu", "x_pu"):
        advice = "; per unit is ohms x base_mva / kV^2"
    elif column.endswith("rating_mw"):
        advice = "; MVA is 1.732 x kV x kA"
    raise InputError(f"is in a unit that tep cannot convert to {own}{advice}")


def _spelling(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[: limits.NAME_LENGTH]).casefold().replace("^2", "2")
    text = re.sub(r"\bper\b(?! ?cent)", "/", text.replace("_", " "))
    return re.sub(r"us\$|usd|(?:us)?dollars?", "$", re.sub(r"\bin\b|[\s.,'*()\[\]\u00b7]", "", text))
