"""PyPSA's snapshots as the hours of a year, and each attribute's value in them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tep.arrays import FloatArray
from tep.case.data import limits
from tep.case.data.findings import shown
from tep.case.formats.network_tables import NetworkTables
from tep.case.formats.pypsa.components import Components, Series
from tep.case.formats.record import Record
from tep.errors import InputError

_YEAR_HOURS, _SHORTEST_YEAR_HOURS = 8760, 8736


class Snapshots:
    """Of a network with several investment periods, those of the first."""

    def __init__(self, components: Components, tables: NetworkTables) -> None:
        self.components = components
        self.tables = tables
        self._series: dict[tuple[str, str], Series] = {}
        every = components.snapshots or [Record(tables.origin, "snapshots", {})]
        periods = [snapshot.optional("period") for snapshot in every]
        self.period = periods[0]
        if len(set(periods)) > 1:
            tables.note(
                "read only the snapshots and assets of the first investment period,", every[0].text("period", "")
            )
        self._kept = np.flatnonzero([period == self.period for period in periods])
        self._records = [every[index] for index in self._kept]
        self.weights = np.array([_weighting(snapshot) for snapshot in self._records])
        if not self.weights.any():
            raise self._records[0].error("no snapshot has a weighting above 0")

    def is_active(self, asset: Record) -> bool:
        built, life = asset.number("build_year", 0), asset.limit("lifetime", math.inf)
        return asset.flag("active", True) and (self.period is None or built <= self.period < built + life)

    def series(self, component: str, asset: Record, attribute: str) -> FloatArray | None:
        """With NaN where it has no value."""
        if (key := (component, attribute)) not in self.components.varying:
            return None
        if key not in self._series:
            named = self.components.series(*key).items()
            self._series[key] = {" ".join(name.split()): values[self._kept] for name, values in named}
            known = {asset.text("name") for asset in self.components.table(component)}
            for name in (name for name in self._series[key] if name not in known):
                self.tables.note(f"left out the {attribute} series of what is not among the {component}:", name)
        return self._series[key].get(asset.text("name"))

    def values(self, component: str, asset: Record, attribute: str, default: float) -> FloatArray:
        """Its series, or else its one value."""
        if (values := self.series(component, asset, attribute)) is None:
            return np.array([asset.number(attribute, default)])
        if len(gaps := np.flatnonzero(~(abs(values) <= limits.MAGNITUDE))):
            place = f"{component}-{attribute}, column {shown(asset.text('name'))}, snapshot {gaps[0] + 1}"
            raise InputError(f"{self.tables.origin}, {place}: must be a finite number, not {values[gaps[0]]}")
        return values

    def mean(self, component: str, asset: Record, attribute: str, default: float) -> float:
        values = self.values(component, asset, attribute, default)
        if not np.ptp(values):
            return float(values[0])
        self.tables.note(f"took the weighted mean of the {attribute} series of", asset.text("name"))
        return float(np.average(values, weights=self.weights))

    def least(self, values: FloatArray, what: str, name: str) -> float:
        if values.min() < values.max():
            self.tables.note(f"took in every hour the least {what} of", name)
        return float(values.min())

    def keys(self, load_mw: Series, available_mw: Series) -> dict[str, Any]:
        """`hourly`, in which a snapshot is there for as many hours as it weighs. A lone one is a block."""
        total = float(self.weights.sum())
        if len(self.weights) == 1:
            return {} if total == 1 else {"blocks": [{"hours": min(total, limits.BLOCKS), "load_factor": 1}]}
        hours = round(total)
        if (self.weights % 1).any() or total > limits.BLOCKS:
            hours = hours if _SHORTEST_YEAR_HOURS <= hours <= limits.BLOCKS else _YEAR_HOURS
            note = f"the weightings, which add up to {total:g}, are shared out over whole hours, in all"
            self.tables.note(note, f"{hours:,}")
        elif hours < _SHORTEST_YEAR_HOURS:
            note = "operation counts for too little against investment, as the snapshots' weightings make a year of"
            self.tables.note(note, f"{hours:,} hours; for a whole year, make them add up to {_YEAR_HOURS:,}")
        if hours * max(len(load_mw), len(available_mw)) > limits.ARRAY_VALUES:
            raise InputError(f"{self.tables.origin}: its series pass the limit of {limits.ARRAY_VALUES:,} values")
        counts = np.diff(np.floor(np.cumsum(self.weights) * hours / total + 0.5), prepend=0).astype(int)
        hourly: dict[str, Any] = {
            key: {name: np.repeat(np.broadcast_to(values, counts.shape), counts) for name, values in series.items()}
            for key, series in (("load_mw", load_mw), ("available_mw", available_mw))
            if series
        }
        labels = [_label(snapshot) for snapshot in self._records]
        if len(set(labels)) == len(labels):
            hourly["hours"] = [
                f"{label} +{hour}h" if hour else label
                for label, count in zip(labels, counts, strict=True)
                for hour in range(count)
            ]
        return {"hourly": hourly}


def _weighting(snapshot: Record) -> float:
    field = "objective" if snapshot.has("objective") else "weightings"
    if (weighting := snapshot.number(field, 1)) < 0:
        raise snapshot.error(f"must not be negative, not {weighting:g}", field)
    return weighting


def _label(snapshot: Record) -> str:
    return snapshot.text(next(filter(snapshot.has, ("timestep", "snapshot")), "name"), "now")[:100]
