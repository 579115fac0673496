"""Which column a heading means, and in what unit: `Rating (MVA)` is `rating_mw`."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from tep.case.data import limits, units_of_measure
from tep.case.data.cells import key_of
from tep.case.data.fields import TableSchema

_BRACKETED = re.compile(r"([^(\[]+)[(\[](.+)[)\]]\s*")
_BREAK = re.compile(r"[\s_,/]+|(?=[$%])")
_END = "{0}, {0} node, bus {0}, node {0}, {0} bus number, {0} bus no, {0} bus id, "
_LIMIT = "{0}, p {0}, {0} output, {0} power, {0} generation, {1}, {1} output, {1} power, "
# Only words that can mean nothing else in a table that has the column.
_SYNONYMS = {
    "bus": "bus number, bus no, bus id, bus i, node, node id, gen bus",
    "from_bus": _END.format("from") + "f bus, sending bus",
    "to_bus": _END.format("to") + "t bus, receiving bus",
    "load_mw": "load, demand, peak load, peak demand, pd",
    "shunt_mw": "shunt, gs",
    "min_mw": _LIMIT.format("min", "minimum") + "min capacity",
    "max_mw": _LIMIT.format("max", "maximum") + "max capacity, capacity, installed capacity, rating",
    "cost_linear": "cost, price, marginal cost, variable cost, linear cost, energy cost, energy price, "
    "operating cost, generation cost",
    "cost_fixed": "cost, fixed cost, no load cost",
    "cost_quadratic": "cost, quadratic cost",
    "r_pu": "r, resistance, br r",
    "x_pu": "x, reactance, br x",
    "tap": "tap ratio",
    "shift_deg": "shift, phase shift",
    "rating_mw": "rating, capacity, limit, thermal rating, thermal limit, flow limit, line rating, max flow, rate a",
    "angle_min_deg": "angle min, min angle, angmin",
    "angle_max_deg": "angle max, max angle, angmax",
    "existing": "existing circuits, existing lines, circuits existing",
    "max_new": "max new circuits, max new lines, maximum new, maximum new circuits, max additions",
    "cost_musd": "cost, investment, investment cost, capital cost, construction cost, capex, cost per circuit",
    "loss_mw": "loss, losses, constant loss, fixed loss",
    "loss_fraction": "loss, losses",
    "hours": "duration, hours per year",
    "factor": "availability",
    "generator": "unit, unit name, generator name",
    "emergency_rating_mw": "emergency rating, emergency limit",
}
# Without a unit, these words could be either of several columns.
_NEED_A_UNIT = {("cost", "cost_fixed"), ("cost", "cost_quadratic")} | {
    (word, column) for word in ("loss", "losses") for column in ("loss_mw", "loss_fraction")
}


@dataclass(frozen=True)
class Meaning:
    """`unit` is as written, or empty. `is_own` where the heading is the column's own name."""

    column: str
    unit: str = ""
    is_own: bool = False


def meanings(heading: object, schema: TableSchema) -> tuple[Meaning, ...]:
    """The columns that the heading may mean, whether or not its unit suits them."""
    if not isinstance(heading, str) or len(heading) > limits.NAME_LENGTH:
        return ()
    heading, columns = unicodedata.normalize("NFKC", heading).strip(), tuple(field.name for field in schema.fields)
    ours = dict(schema.headings).get(key_of(heading))
    if schema.currency != "$":
        heading = units_of_measure.in_dollars(heading, schema.currency)
    if ours is None:
        return _meanings(heading, columns)
    unit = bracketed_unit(heading)[1]
    return tuple(Meaning(meaning.column, meaning.unit or unit, is_own=True) for meaning in _meanings(ours, columns)[:1])


def bracketed_unit(heading: str) -> tuple[str, str]:
    """The words and the unit of `North (MW)`; another heading comes back whole, with no unit."""
    found = _BRACKETED.fullmatch(heading)
    return (found[1].strip(), found[2]) if found and units_of_measure.is_unit(found[2]) else (heading, "")


@lru_cache(maxsize=4096)
def _meanings(heading: str, columns: tuple[str, ...]) -> tuple[Meaning, ...]:
    bracketed, words = _BRACKETED.fullmatch(heading), _words(columns)
    if own := [column for column in columns if key_of(column) == key_of(heading)]:
        unit = bracketed_unit(heading)[1]
        return (Meaning(own[0], unit if not units_of_measure.is_dollar_sign(unit) else "", is_own=True),)
    if bracketed and key_of(bracketed[1]) in words:
        return tuple(Meaning(column, bracketed[2]) for column in words[key_of(bracketed[1])])
    for gap in _BREAK.finditer(heading):
        word, unit = key_of(heading[: gap.start()]), heading[gap.end() :]
        if word in words and units_of_measure.is_unit(unit):
            return tuple(Meaning(column, unit) for column in words[word])
    word = key_of(heading)
    return tuple(Meaning(column) for column in words.get(word, ()) if (word, column) not in _NEED_A_UNIT)[:1]


@cache
def _words(columns: tuple[str, ...]) -> dict[str, list[str]]:
    words: dict[str, list[str]] = {}
    for column in columns:
        for word in (column, *filter(None, _SYNONYMS.get(column, "").split(", "))):
            words.setdefault(key_of(word), []).append(column)
    return words
