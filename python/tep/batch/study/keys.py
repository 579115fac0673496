"""A study's keys, from a file or a mapping, checked as far as can be without loading its cases."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from tep.case.data import schema
from tep.case.data.cells import key_of, parse_number, typed_scalar
from tep.case.data.fields import Field
from tep.case.data.findings import shown, suggestion
from tep.case.formats.yaml_file import read_yaml
from tep.errors import InputError
from tep.options import ENGINE_OPTIONS, MODEL_OPTIONS, RESULT_OPTIONS, SEARCH_OPTIONS, check_options

StudySource = str | os.PathLike[str] | Mapping[str, Any]

FORMAT = 1
MOST_RUNS = 100_000
OPTIONS = (*MODEL_OPTIONS, *SEARCH_OPTIONS, *RESULT_OPTIONS, *ENGINE_OPTIONS)

_KEYS = ("format", "name", "case", "options", "sweep", "hard_time_limit")
_SWEPT = ("case", *OPTIONS, *(key for key in schema.KEYS if key not in ("format", "options")))
_HARD_TIME_LIMIT = Field("hard_time_limit", "number", "seconds after which a run is killed", low=0, above_low=True)
_RANGE_END = Field("", "whole", "an end of a range of swept values", required=True)


@dataclass(frozen=True)
class Study:
    """Paths in it start from `folder`. The options' values are checked; the other swept values are as given."""

    origin: str
    folder: Path
    name: str
    case: Any
    options: dict[str, Any]
    sweep: dict[str, list[Any]]
    hard_time_limit: float | None


def read_study(source: StudySource) -> Study:
    if isinstance(source, Mapping):
        given, path, origin = source, Path("study"), "study"
    elif isinstance(source, str | os.PathLike):
        path = Path(source)
        given, origin = read_yaml(path, typed=False), str(path)
    else:
        raise InputError(f"a study is a YAML file's path or a mapping, not {shown(source)}")
    with located(origin):
        keys = _by_name(given, _KEYS, "a study, with keys such as case, options and sweep")
    with located(f"{origin}, key format"):
        if (version := schema.VERSION.parse(keys.get("format"))) != FORMAT:
            raise InputError(f"{version} needs a newer tep; this one reads {FORMAT}")
    with located(f"{origin}, key name"):
        name = schema.NAME.parse(keys.get("name")) or path.stem
    with located(f"{origin}, key hard_time_limit"):
        hard_time_limit = _HARD_TIME_LIMIT.parse(keys.get("hard_time_limit"))
    with located(f"{origin}, key options"):
        named = _by_name(_or_empty(keys.get("options")), OPTIONS, "like {security: true}")
        options = {key: _option(key, value) for key, value in named.items()}
    sweep = _sweep(_or_empty(keys.get("sweep")), origin)
    if keys.get("case") is None and "case" not in sweep:
        raise InputError(f"{origin}: the key case is missing")
    return Study(origin, path.parent, name, keys.get("case"), options, sweep, hard_time_limit)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say where the block's `InputError` arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _or_empty(value: object) -> object:
    return {} if value is None else value


def _by_name(given: object, names: tuple[str, ...], form: str, dotted: bool = False) -> dict[str, Any]:
    """The mapping under its keys' proper spellings."""
    if not isinstance(given, Mapping):
        raise InputError(f"must be {form}, not {shown(given)}")
    named = {}
    for key, value in given.items():
        name = _swept_key(str(key)) if dotted else _spelled(key, names)
        if name.partition(".")[0] not in names:
            raise InputError(f"unknown key {shown(key)}; {suggestion(name.partition('.')[0], names)}")
        if name in named:
            raise InputError(f"the key {name} is there twice")
        named[name] = value
    return named


def _spelled(key: object, names: Iterable[str]) -> str:
    return next((name for name in names if key_of(name) == key_of(key)), str(key))


def _swept_key(key: str) -> str:
    head, dot, rest = (part.strip() for part in key.partition("."))
    if dot and key_of(head) == "options":
        return _spelled(rest, OPTIONS)
    head = _spelled(head, _SWEPT)
    return head + dot + _spelled(rest, ("table", *(field.name for field in (*schema.GROWTH, *schema.DUPLICATION))))


def _option(name: str, value: object) -> Any:
    if isinstance(value, str) and name not in ("solver", "julia_script"):
        value = typed_scalar(value.strip().lower())
        if isinstance(value, str) and value[:1].isdigit():
            value = parse_number(value, percent=False)
    elif isinstance(value, Iterable) and not isinstance(value, str):
        raise InputError(f"option {name} takes one value, not {shown(value)}; list several under sweep")
    return check_options({name: value}).get(name)


def _sweep(given: object, origin: str) -> dict[str, list[Any]]:
    with located(f"{origin}, key sweep"):
        named = _by_name(given, _SWEPT, "like {seed: [1, 2, 3]}", dotted=True)
    sweep = {}
    for key, listed in named.items():
        with located(f"{origin}, key sweep.{key}"):
            values = _values(key, listed)
            sweep[key] = [_option(key, value) for value in values] if key in OPTIONS else values
    if math.prod(map(len, sweep.values())) > MOST_RUNS:
        raise InputError(f"{origin}, key sweep: has more combinations than the limit of {MOST_RUNS:,} runs")
    return sweep


def _values(key: str, given: object) -> list[Any]:
    """From a list, a range such as `{from: 1, to: 10}`, or a single value."""
    if isinstance(given, Mapping):
        if set(given) != {"from", "to"}:
            advice = f"a part is swept as {key}.{next(iter(given))}" if given and key in schema.KEYS else "as [1, 2]"
            raise InputError(f"must be a list of values or a range such as {{from: 1, to: 10}}; {advice}")
        given = range(_RANGE_END.parse(given["from"]), _RANGE_END.parse(given["to"]) + 1)
    elif isinstance(given, set | frozenset):
        given = sorted(given, key=lambda value: (len(str(value)), str(value)))
    if isinstance(given, Iterable) and not isinstance(given, str | pd.DataFrame):
        values = list(islice(given, MOST_RUNS + 1))
    else:
        values = [] if given is None else [given]
    if not values:
        raise InputError("has no values")
    return values
