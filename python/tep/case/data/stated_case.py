"""What a checked case holds, and the frames and arrays that follow from it."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tep.arrays import FloatArray
from tep.case.data import schema
from tep.case.data.fields import TableSchema
from tep.case.data.hourly import Hourly
from tep.case.data.study_rules import ELEMENTS
from tep.case.data.table import Columns, plain, positions, table_rows
from tep.case.data.years import Horizon

_DTYPES = {"number": float, "fraction": float, "whole": np.int64, "year": np.int64, "answer": bool}


@dataclass(frozen=True)
class StatedFuture:
    """`changes` name no file, and `case` is what they make of the case."""

    name: str
    probability: float
    changes: dict[str, Any]
    case: StatedCase


@dataclass(frozen=True)
class StatedCase:
    """The case as its author stated it.

    An empty cell, a row out of service and the candidates stay as they were given, so that a later change of
    `max_new` or `candidates` means what it would in the file. `growth` is empty where a demand table takes its place.

    The rest is no part of its document. `files` and `security_warnings` are as in `Findings`. `headings`, the key
    `columns`, and `ratings`, a network file's `rate_b` and `rate_c` by corridor, are kept for later changes.
    """

    settings: dict[str, Any]
    growth: dict[str, Any]
    duplication: dict[str, Any]
    options: dict[str, Any]
    tables: dict[str, Columns]
    hourly: Hourly | None = None
    futures: tuple[StatedFuture, ...] = ()
    files: tuple[str, ...] = ()
    security_warnings: tuple[str, ...] = ()
    headings: dict[str, dict[str, str]] = field(default_factory=dict)
    ratings: dict[str, dict[str, float]] = field(default_factory=dict)

    @cached_property
    def horizon(self) -> Horizon:
        return Horizon.of(self.settings)

    def document(self, *, share_series: bool = False) -> dict[str, Any]:
        """The keys of `case.yaml` with every table inline; strict JSON, sharing nothing with this object.

        With `share_series`, the hourly series stay read-only arrays.
        """
        document = {key: plain(value) for key, value in self.settings.items() if value is not None}
        if document["currency"] == schema.CURRENCY.default:
            del document["currency"]
        tables = {name: columns for name, columns in self.tables.items() if name != "blocks" or not self.hourly}
        document |= {name: table_rows(schema.TABLES[name], columns) for name, columns in tables.items()}
        growth = {key: value for key, value in self.growth.items() if value is not None}
        document["demand"] = growth or {"table": document["demand"]}
        document["candidates"] = dict(self.duplication) or document["candidates"]
        document["hourly"] = _copied(self.hourly.document() if self.hourly else {}, share_series)
        document["futures"] = [
            {"name": future.name, "probability": future.probability}
            | ({"changes": _copied(future.changes, share_series)} if future.changes else {})
            for future in self.futures
        ]
        document["options"] = dict(self.options)
        return {key: value for key, value in document.items() if value not in ([], {}) or key in schema.REQUIRED_TABLES}

    def duplicated(self) -> list[int]:
        """The rows of `corridors` that `duplicate_existing` makes candidates."""
        rows = enumerate(zip(self.tables["corridors"]["existing"], self.tables["corridors"]["max_new"], strict=True))
        return [index for index, (existing, max_new) in rows if self.duplication and existing and not max_new]

    def blanks(self) -> dict[str, Any]:
        """What an empty cell stands for, by column."""
        return {
            "first_year": self.horizon.stages[0],
            "earliest_year": self.horizon.stages[0],
            "last_year": self.horizon.never,
            "x": math.nan,
            "y": math.nan,
            "cost_musd": 0.0,
            "angle_min_deg": -math.inf,
            "angle_max_deg": math.inf,
            "signed_loss": False,
        }

    def filled(self, name: str) -> Columns:
        """A table as the planner sees it: candidates among the corridors, nothing out of service, blanks filled."""
        columns = dict(self.tables[name])
        if name == "corridors":
            columns = {key: values + self.tables["candidates"][key] for key, values in columns.items()}
            for index in self.duplicated():
                columns["max_new"][index] = self.duplication["duplicate_existing"]
                columns["cost_musd"][index] = self.duplication["cost_musd"]
            absent = self._out_of_service("corridor")
            columns["replaces"] = [None if old in absent else old for old in columns["replaces"]]
        masks = [columns.pop("in_service")] if "in_service" in columns else []
        for kind in ELEMENTS.keys() & columns.keys():
            absent = self._out_of_service(kind)
            masks.append([element not in absent for element in columns[kind]])
        if not all(map(all, masks)):
            kept = list(map(all, zip(*masks, strict=True)))
            columns = {key: list(itertools.compress(values, kept)) for key, values in columns.items()}
        for key, blank in self.blanks().items():
            if key in columns:
                columns[key] = [blank if value is None else value for value in columns[key]]
        return _summed(columns) if name == "contingencies" else columns

    def filled_growth(self) -> dict[str, Any]:
        is_blank = self.growth and self.growth["reference_year"] is None
        return self.growth | ({"reference_year": self.horizon.stages[0]} if is_blank else {})

    def frame(self, table: TableSchema) -> pd.DataFrame:
        columns = self.filled(table.name)
        dtypes = {f.name: _DTYPES.get(f.kind, str if f.name == "name" else object) for f in table.fields}
        return pd.DataFrame({name: _column(values, dtypes[name]) for name, values in columns.items()})

    def growth_factors(self) -> FloatArray:
        """[stages]."""
        growth = self.filled_growth()
        return np.asarray(
            (1.0 + growth.get("growth", 0.0)) ** (np.array(self.horizon.stages) - growth.get("reference_year", 0))
        )

    def load_mw(self) -> FloatArray:
        """[stages, blocks, buses]."""
        buses, blocks, demand = self.tables["buses"], self.tables["blocks"], self.tables["demand"]
        bus_index, block_index, stage = (
            positions(buses["bus"]),
            positions(blocks["name"]),
            positions(self.horizon.stages),
        )
        levels, shape = np.array(buses["load_mw"]), np.array(blocks["load_factor"])[:, None]
        if self.hourly and self.hourly.load_mw:
            levels, shape = self.hourly.load_shape(buses)
        yearly = np.outer(self.growth_factors(), levels)
        rows = zip(demand["bus"], demand["year"], demand["block"], demand["load_mw"], strict=True)
        given = [(stage[year], block, bus_index[bus], mw) for bus, year, block, mw in rows if year in stage]
        for year, block, bus, mw in given:
            if block is None:
                yearly[year, bus] = mw
        load: FloatArray = yearly[:, None, :] * shape
        for year, block, bus, mw in given:
            if block is not None:
                load[year, block_index[block], bus] = mw
        return load

    def availability(self) -> FloatArray:
        """[blocks, generators]."""
        blocks, units = positions(self.tables["blocks"]["name"]), positions(self.filled("generators")["name"])
        factors = np.ones((len(blocks), len(units)))
        table = self.filled("availability")
        for block, unit, factor in zip(table["block"], table["generator"], table["factor"], strict=True):
            factors[blocks[block], units[unit]] = factor
        return factors

    def available_mw(self) -> FloatArray:
        """[blocks, generators]."""
        units, series = self.filled("generators")["name"], self.hourly.available_mw if self.hourly else {}
        available = np.full((len(self.tables["blocks"]["name"]), len(units)), np.inf)
        for index, unit in enumerate(units):
            if unit in series:
                available[:, index] = series[unit]
        return available

    def _out_of_service(self, kind: str) -> set[str]:
        tables = (self.tables[name] for name in ELEMENTS[kind])
        return {name for table in tables for name, on in zip(table["name"], table["in_service"], strict=True) if not on}


def _column(values: list[Any], dtype: type) -> Any:
    """An array is far quicker to make than a series, but would let pandas guess the type of text."""
    return pd.Series(values, dtype=dtype) if dtype in (str, object) else np.array(values, dtype=dtype)


def _summed(contingencies: Columns) -> Columns:
    """One row for each outage and element."""
    lost: Counter[tuple[Any, ...]] = Counter()
    for *row, circuits in zip(*contingencies.values(), strict=True):
        lost[tuple(row)] += schema.ALL_CIRCUITS if circuits == "all" else circuits
    rows = [(*row, min(circuits, schema.ALL_CIRCUITS)) for row, circuits in lost.items()]
    return {key: [row[at] for row in rows] for at, key in enumerate(contingencies)}


def _copied(value: Any, share_series: bool) -> Any:
    if isinstance(value, Mapping):
        return {key: _copied(part, share_series) for key, part in value.items()}
    if isinstance(value, list):
        return [_copied(part, share_series) for part in value]
    if share_series:
        return value
    return value.tolist() if isinstance(value, np.ndarray) else plain(value)
