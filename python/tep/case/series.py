"""The key `hourly`: its files, frames or inline columns, as series of one length."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tep.case.data import limits, schema
from tep.case.data.findings import Findings, shown
from tep.case.data.hourly import Hourly, Names, Series
from tep.case.data.table import Columns
from tep.case.document import Document, known_keys, path_of
from tep.case.formats.hourly.reader import Layout, SeriesTable, hour_names, series_from_columns, series_from_grid
from tep.case.formats.hourly.text import grid_from_csv
from tep.case.formats.own_headings import Headings
from tep.case.formats.sheet import Grid
from tep.case.formats.workbook import reader as workbook
from tep.errors import InputError

_FORM = "must be like {load_mw: load.csv, available_mw: [wind.csv, solar.csv]}"
_NEXT_FILE = re.compile(r"(?<=\.csv|\.tsv|\.txt|xlsx)\s*[,;]\s*", re.IGNORECASE)


def series_names(tables: Mapping[str, Columns]) -> dict[str, Names]:
    """What may head a column under each key."""
    buses, units = tables.get("buses", {}), tables.get("generators", {})
    return {
        "load_mw": Names([*buses.get("bus", ()), *buses.get("zone", ())]),
        "available_mw": Names(units.get("name", ())),
    }


def read_hourly(
    given: object, names: Mapping[str, Names], headings: Headings, document: Document, findings: Findings
) -> Hourly:
    """Raises `InputError`. The hours have the names under `hours`, or else those of the first table with times."""
    place = f"{document.origin}, key hourly"
    if not isinstance(given, Mapping):
        raise InputError(f"{place}: {_FORM}, not {shown(given)}")
    keys = known_keys(given, (*schema.SERIES, "hours"), document.origin, findings, "hourly.")
    series: dict[str, Series] = {key: {} for key in schema.SERIES}
    origins: dict[tuple[str, str], str] = {}
    times_read: dict[str, tuple[tuple[str, ...], str]] = {}
    tables = []
    for key, columns in series.items():
        layout = Layout(key, names[key], headings.get("hourly", {}), times_read)
        for source in _sources(keys.get(key, []), f"{place}.{key}"):
            tables.append(table := _table(source, layout, document, findings))
            for heading, values in table.columns.items():
                if heading in columns:
                    raise InputError(f"{table.origin}: column {shown(heading)} is also in {origins[key, heading]}")
                columns[heading], origins[key, heading] = values, table.origin
            if (size := len(columns) * len(table)) > limits.SERIES_VALUES:
                raise InputError(f"{place}.{key}: has {size:,} values; the limit is {limits.SERIES_VALUES:,}")
    if not tables:
        raise InputError(f"{place}: names no series; it {_FORM}")
    return Hourly(_hours(keys.get("hours"), tables, document, findings), **series, origins=origins)


def _sources(given: Any, place: str) -> list[Any]:
    """One source or several. A workbook's cell holds several as `wind.csv, solar.csv`."""
    if isinstance(given, str):
        given = _NEXT_FILE.split(given.strip().removeprefix("[").removesuffix("]"))
    if not isinstance(given, list | tuple):
        return [given]
    if given and all(isinstance(row, Mapping) and all(map(_is_cell, row.values())) for row in given):
        return [pd.DataFrame(list(given), dtype=object)]
    if len(given) > limits.SERIES_FILES:
        raise InputError(f"{place}: must be a list of at most {limits.SERIES_FILES} files, not {shown(given)}")
    return list(given)


def _is_cell(value: object) -> bool:
    return not isinstance(value, list | tuple | np.ndarray | pd.Series)


def _table(source: object, layout: Layout, document: Document, findings: Findings) -> SeriesTable:
    key = f"hourly.{layout.key}"
    if isinstance(source, Mapping | pd.DataFrame):
        # Columns by name are the form that a case saves, and have had their headings changed.
        own = replace(layout, headings={}) if isinstance(source, Mapping) else layout
        return series_from_columns(f"{document.origin}, {key}", source, own, findings)
    if isinstance(source, Grid):
        return series_from_grid(source, layout, findings)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{document.origin}, key {key}: must be a file or columns by name, not {shown(source)}")
    path = path_of(source, key, document, findings)
    if path.suffix.lower() in workbook.SUFFIXES:
        return series_from_grid(workbook.read_workbook_grid(path, layout.key, key), layout, findings)
    return series_from_grid(grid_from_csv(path, layout.names, findings), layout, findings)


def _hours(given: object, tables: list[SeriesTable], document: Document, findings: Findings) -> tuple[str, ...]:
    first = tables[0]
    for table in tables:
        if len(table) != len(first):
            cause = f"has {len(table):,} hours, but {first.origin} has {len(first):,}"
            raise InputError(f"{table.origin}: {cause}; all the series must be equally long")
    timed = [table for table in tables if table.start]
    for table in timed:
        if table.start != timed[0].start:
            cause = f"starts on {table.start}, but {timed[0].origin} on {timed[0].start}"
            findings.warn(f"{table.origin}: {cause}; their rows are paired in order, whatever their times")
    if given is None:
        named = next((table.hours for table in tables if table.hours), None)
        return named or tuple(f"hour {number}" for number in range(1, len(first) + 1))
    known = document.previous.hourly.hours if document.previous and document.previous.hourly else ()
    hours = known if given is known else hour_names(given, f"{document.origin}, key hourly.hours")
    if len(hours) != len(first):
        raise InputError(f"{first.origin}: has {len(first):,} hours, but the case has {len(hours):,}")
    return hours
