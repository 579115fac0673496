"""What a map shows, whatever draws it: each circuit and pole through the years, and each year's layers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.case import read_plan
from tep.report.canvas import AMBER, GREY, RED
from tep.report.layout import place_buses
from tep.report.measures import AT_LIMIT, HEAVY, yearly_loading
from tep.report.stages import step
from tep.results.result import Result

LOADING = (
    (0.0, GREY, "under 50%"),
    (0.5, "#3f4c59", "50 to 80%"),
    (HEAVY, AMBER, "over 80%"),
    (AT_LIMIT, RED, "at limit"),
)
LINK, RETIRED, NEW, EARLIER = "#7a52a8", "#8a97a5", "#4da3ff", "#b4d7fb"
MOST_PARALLEL = 6  # circuits drawn side by side in one corridor
CROWD = 500  # buses


@dataclass(frozen=True)
class Strokes:
    """One stage's circuits and poles, with those that have left service."""

    route: IntArray
    entry: IntArray  # the year; 0 for an existing one
    is_link: BoolArray
    is_retired: BoolArray
    ends: IntArray  # buses, the lower first
    lane: IntArray  # among those between the same buses: 0 alone, -1 and 1 for two, and so on


@dataclass(frozen=True)
class Layer:
    """Strokes that are drawn alike. A halo lies under the others."""

    text: str
    chosen: BoolArray
    colour: str
    weight: float = 1.0
    dashes: tuple[float, ...] = ()
    is_halo: bool = False


class Circuits:
    """A result's network. A route is a corridor or a link, and `entering` and `existing` are stages by routes."""

    def __init__(self, result: Result) -> None:
        case = self.case = result.case
        self._result, self._buses = result, pd.Index(case.buses["bus"])
        corridors, links, years = case.corridors, case.links, np.array(case.stage_years)

        def column(name: str) -> list[object]:
            return [*corridors[name], *links[name]]

        self.names = [str(name) for name in column("name")]
        self.is_link = np.arange(len(self.names)) >= len(corridors)
        self.ends = np.column_stack([self._buses.get_indexer(pd.Index(column(end))) for end in ("from_bus", "to_bus")])
        self.entering = np.zeros((len(years), len(self.names)), np.int64)
        buildable = ~self.is_link | (np.array(column("max_new"), np.int64) > 0)
        self.entering[:, buildable] = read_plan(case, result.plan if len(result.plan) else None)
        self._today = np.array(column("existing"), np.int64)
        last = pd.Series(column("last_year"), dtype="Float64").to_numpy(float, na_value=np.inf)
        self.existing = self._today * (years[:, None] <= last)
        for route, old in enumerate(corridors["replaces"]):
            if isinstance(old, str):
                self.existing[:, self.names.index(old)] -= self.entering[:, route].cumsum()
        self.existing = self.existing.clip(0)

    def place(self, box: tuple[float, float], spacing: float) -> FloatArray:
        """A candidate that is never built guides the layout only where nothing else reaches its bus."""
        drawn = self._today + self.entering.sum(axis=0) > 0
        joined = np.isin(np.arange(len(self._buses)), self.ends[drawn])
        guides = self.ends[drawn | ~joined[self.ends].all(axis=1)]
        return place_buses(self.case.buses[["x", "y"]].to_numpy(float), guides, box, spacing)

    def entry_years(self, route: int) -> list[int]:
        return [self.case.stage_years[stage] for stage in np.flatnonzero(self.entering[:, route])]

    def strokes(self, stage: int) -> Strokes:
        counts = np.vstack([self._today - self.existing[stage], self.existing[stage], self.entering[: stage + 1]])
        # Where a corridor has too many to draw, the newest are kept.
        counts = np.diff(counts[::-1].cumsum(axis=0).clip(max=MOST_PARALLEL), axis=0, prepend=0)[::-1]
        route, kind = np.nonzero(counts.T)
        route, kind = (np.repeat(each, counts[kind, route]) for each in (route, kind))
        ends = np.sort(self.ends[route], axis=1)
        pairs = pd.Series(route).groupby(ends[:, 0] * len(self._buses) + ends[:, 1])
        lane = (2 * pairs.cumcount() + 1 - pairs.transform("size")).to_numpy(np.int64)
        return Strokes(
            route, np.array([0, 0, *self.case.stage_years])[kind], self.is_link[route], kind == 0, ends, lane
        )

    def loading_layers(self, stage: int, strokes: Strokes) -> list[Layer]:
        """Corridors in service, by their highest loading in the stage."""
        found = self._loading[self._loading["year"] == self.case.stage_years[stage]].set_index("corridor")["loading"]
        loading = found.reindex(self.names).fillna(0.0).to_numpy(float)[strokes.route]
        level = np.searchsorted([least for least, _, _ in LOADING], loading, side="right") - 1
        shown = ~strokes.is_link & ~strokes.is_retired
        weights = (1.0, 1.0, 2.2, 3.0) if len(self._buses) > CROWD else (1.0, 1.15, 1.3, 1.45)
        return [
            Layer(text, shown & (level == index), colour, weights[index])
            for index, (_, colour, text) in enumerate(LOADING)
        ]

    def change_layers(self, stage: int, strokes: Strokes, halo: float) -> list[Layer]:
        year = self.case.stage_years[stage]
        return [
            Layer("built earlier", (strokes.entry > 0) & (strokes.entry < year), EARLIER, halo, is_halo=True),
            Layer(f"new this {step(self.case)}", strokes.entry == year, NEW, halo, is_halo=True),
            Layer("DC link", strokes.is_link & ~strokes.is_retired, LINK, dashes=(3.5, 2.0)),
            retired_layer(strokes),
        ]

    def failing(self, stage: int) -> BoolArray:
        """By route, whether an outage of its circuits alone fails."""
        outages = self._outages[self._outages["year"] == self.case.stage_years[stage]]
        return pd.Index(self.names).isin(outages["corridor"].dropna()) & ~self.is_link

    def shedding(self, stage: int) -> BoolArray:
        return np.asarray(self._buses.isin(self._shed["bus"][self._shed["year"] == self.case.stage_years[stage]]))

    def generating(self, stage: int) -> BoolArray:
        units, year = self.case.generators, self.case.stage_years[stage]
        running = (units["max_mw"] > 0) & (units["first_year"] <= year) & ~(units["last_year"].astype(float) < year)
        return np.asarray(self._buses.isin(units["bus"][running]))

    @cached_property
    def _loading(self) -> pd.DataFrame:
        return yearly_loading(self._result)

    @cached_property
    def _outages(self) -> pd.DataFrame:
        return self._result.outages

    @cached_property
    def _shed(self) -> pd.DataFrame:
        prices = self._result.prices
        return prices[(prices["shed_mw"] > 0) & prices["year"].isin(self._result.shedding_years)]


def retired_layer(strokes: Strokes) -> Layer:
    return Layer("retired or replaced", strokes.is_retired, RETIRED, 0.7, (1.0, 2.5))


def sideways(lines: FloatArray) -> FloatArray:
    """The unit vector across each line, given its two ends."""
    across = (lines[:, 1] - lines[:, 0]) @ np.array([[0.0, 1.0], [-1.0, 0.0]])
    return np.asarray(across / np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-9))
