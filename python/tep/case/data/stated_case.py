"""What a checked case holds, and the frames and arrays that follow from it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tep.arrays import FloatArray
from tep.case.data import limits, schema
from tep.case.data.fields import TableSchema
from tep.case.data.table import Columns

_DTYPES = {"number": float, "fraction": float, "whole": np.int64, "year": np.int64, "answer": bool, "name": str}


@dataclass(frozen=True)
class StatedCase:
    """The case as its author stated it.

    An empty cell and the candidates stay as they were given, so that a later change of `max_new` or
    `candidates` means what it would in the file. `growth` is empty where a demand table takes its place.
    `files` and `security_warnings` are as in `Findings`; they are no part of its document.
    """

    settings: dict[str, Any]
    growth: dict[str, Any]
    duplication: dict[str, Any]
    options: dict[str, Any]
    tables: dict[str, Columns]
    files: tuple[str, ...] = ()
    security_warnings: tuple[str, ...] = ()

    def document(self) -> dict[str, Any]:
        """The keys of `case.yaml` with every table inline; strict JSON, sharing nothing with this object."""
        document = {key: value for key, value in self.settings.items() if value is not None}
        document |= {name: _rows(columns) for name, columns in self.tables.items()}
        document["demand"] = dict(self.growth) or {"table": document["demand"]}
        document["candidates"] = dict(self.duplication) or document["candidates"]
        document["options"] = dict(self.options)
        return {key: value for key, value in document.items() if value not in ([], {}) or key in schema.REQUIRED_TABLES}

    def duplicated(self) -> list[int]:
        """The rows of `corridors` that `duplicate_existing` makes candidates."""
        rows = enumerate(zip(self.tables["corridors"]["existing"], self.tables["corridors"]["max_new"], strict=True))
        return [index for index, (existing, max_new) in rows if self.duplication and existing and not max_new]

    def filled(self, name: str) -> Columns:
        """A table as the planner sees it: candidates among the corridors, and nothing left empty."""
        columns = dict(self.tables[name])
        if name == "corridors":
            columns = {key: values + self.tables["candidates"][key] for key, values in columns.items()}
            for index in self.duplicated():
                columns["max_new"][index] = self.duplication["duplicate_existing"]
                columns["cost_musd"][index] = self.duplication["cost_musd"]
        blanks = {
            "x": math.nan,
            "y": math.nan,
            "last_year": limits.YEARS,
            "cost_musd": 0.0,
            "angle_min_deg": -math.inf,
            "angle_max_deg": math.inf,
            "signed_loss": False,
        }
        for key in blanks.keys() & columns.keys():
            columns[key] = [blanks[key] if value is None else value for value in columns[key]]
        return columns

    def frame(self, table: TableSchema) -> pd.DataFrame:
        columns = self.filled(table.name)
        return pd.DataFrame(
            {f.name: pd.Series(columns[f.name], dtype=_DTYPES.get(f.kind, object)) for f in table.fields}
        )

    def load_mw(self) -> FloatArray:
        """[years, blocks, buses]."""
        buses, blocks, years = self.tables["buses"], self.tables["blocks"], self.settings["years"]
        factors = np.array(blocks["load_factor"])
        scale = (1.0 + self.growth.get("growth", 0.0)) ** (
            np.arange(1, years + 1) - self.growth.get("reference_year", 1)
        )
        load: FloatArray = np.outer(scale, buses["load_mw"])[:, None, :] * factors[None, :, None]
        bus_index, block_index = positions(buses["bus"]), positions(blocks["name"])
        demand = self.tables["demand"]
        rows = zip(demand["bus"], demand["year"], demand["block"], demand["load_mw"], strict=True)
        # A row for one block overrides the row for the whole year, wherever it stands.
        for bus, year, block, mw in sorted(rows, key=lambda row: row[2] is not None):
            if year <= years and block is None:
                load[year - 1, :, bus_index[bus]] = mw * factors
            elif year <= years:
                load[year - 1, block_index[block], bus_index[bus]] = mw
        return load

    def availability(self) -> FloatArray:
        """[blocks, generators]."""
        blocks, units = positions(self.tables["blocks"]["name"]), positions(self.tables["generators"]["name"])
        factors = np.ones((len(blocks), len(units)))
        table = self.tables["availability"]
        for block, unit, factor in zip(table["block"], table["generator"], table["factor"], strict=True):
            factors[blocks[block], units[unit]] = factor
        return factors


def positions(labels: list[Any]) -> dict[Any, int]:
    return {label: index for index, label in enumerate(labels)}


def _rows(columns: Columns) -> list[dict[str, Any]]:
    return [
        {
            key: [list(point) for point in value] if isinstance(value, tuple) else value
            for key, value in zip(columns, row, strict=True)
            if value is not None and value != ()
        }
        for row in zip(*columns.values(), strict=True)
    ]
