"""The network diagram: a year's circuits by loading, or the whole plan on today's network."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from tep import words
from tep.arrays import BoolArray, FloatArray, IntArray
from tep.case import read_plan
from tep.errors import InputError
from tep.report.canvas import AMBER, BLUE, GREY, INK, MUTED, PALE_BLUE, RED, WIDTH, Chart, label, styled
from tep.report.layout import place_buses
from tep.report.measures import AT_LIMIT, HEAVY, peak_loading
from tep.results.result import Result

LOADING = (
    (0.0, GREY, "under 50%"),
    (0.5, "#3f4c59", "50 to 80%"),
    (HEAVY, AMBER, "over 80%"),
    (AT_LIMIT, RED, "at limit"),
)
MOST_PARALLEL = 6  # circuits drawn side by side in one corridor
MOST_BUSES_MARKED = 500
MOST_TAGS = 24
MOST_NAMES_BESIDE = 50
LEAST_RADIUS_FOR_NAME = 5.0  # points
_LINK = "#7a52a8"


@styled()
def network(result: Result, year: int | None = None) -> Chart:
    """The network in a year, by default the last. A corridor's colour is its highest loading in that year."""
    case = result.case
    year = case.years if year is None else year
    if not isinstance(year, numbers.Integral) or not 1 <= year <= case.years:
        raise InputError(f"year must be a whole number from 1 to {case.years}, not {year!r}")
    buses = len(case.buses)
    drawing = _Drawing(result, year, WIDTH, 3.9 if buses <= 12 else 5.0 if buses <= 60 else 6.4, legend_rows=2)
    names, fresh = case.corridors["name"], drawing.entering[year - 1] > 0
    loading = peak_loading(result, year).reindex(names).fillna(0.0).to_numpy(float)
    level = np.searchsorted([least for least, _, _ in LOADING], loading, side="right") - 1

    for index, (_, colour, text) in enumerate(LOADING):
        weight = 1.0 + index * (0.7 if buses > MOST_BUSES_MARKED else 0.15)
        drawing.draw(level[drawing.corridor] == index, colour, weight, text, always_in_legend=True)
    drawing.end_legend_row()
    halo = max(3.4, 7.0 / drawing.line)
    drawing.draw(drawing.entry == year, "#4da3ff", halo, "new this year", zorder=1)
    drawing.draw((drawing.entry > 0) & (drawing.entry < year), "#b4d7fb", halo, "built earlier", zorder=0.9)
    drawing.tag({index: f"+{drawing.entering[year - 1, index]}" for index in np.flatnonzero(fresh).tolist()})

    outages, prices = result.outages, result.prices
    failing = names.isin(outages["corridor"][outages["year"] == year]).to_numpy()
    sheds = (prices["year"] == year) & (prices["shed_mw"] > 0) & (year in result.shedding_years)
    short = case.buses["bus"].isin(prices["bus"][sheds]).to_numpy()
    cross = {"marker": "X", "ms": max(4.0, min(8.0, 1.3 * drawing.radius)), "mfc": INK, "mec": "white", "mew": 0.6}
    drawing.mark(drawing.along(0.35)[failing], "its outage fails", **cross)
    ring = {"marker": "o", "ms": 2 * drawing.radius + 5, "mfc": "none", "mec": RED, "mew": 1.4}
    drawing.mark(drawing.points[short], "load shed", **ring)
    return drawing.finish()


@styled()
def plan_map(result: Result) -> Chart:
    """Today's network and all that the plan adds, with the years of entry."""
    drawing = _Drawing(result, result.case.years, WIDTH * 0.54, 3.5, legend_rows=1)
    drawing.draw(drawing.entry == 0, GREY, 0.9, "existing")
    drawing.draw(drawing.entry > 0, BLUE, max(1.2, 2.4 / drawing.line), "new", zorder=2.5)
    built = np.flatnonzero(drawing.entering.any(axis=0)).tolist()
    if result.case.years > 1 and len(built) <= MOST_TAGS // 2 and drawing.radius >= LEAST_RADIUS_FOR_NAME:
        years = {index: (np.flatnonzero(drawing.entering[:, index]) + 1).tolist() for index in built}
        drawing.tag({index: words.shortened("Y" + ", ".join(map(str, found)), 14) for index, found in years.items()})
    return drawing.finish()


class _Drawing:
    """One year's network on a page measured in points. Each circuit is a stroke of its own."""

    def __init__(self, result: Result, year: int, width: float, height: float, legend_rows: int) -> None:
        case = self._case = result.case
        self._year, self._legend, self._legend_rows = year, list[Line2D](), legend_rows
        buses, corridors = case.buses, case.corridors
        self.entering = read_plan(case, result.plan if len(result.plan) else None)
        self._index = {bus: index for index, bus in enumerate(buses["bus"])}
        self._ends, self._links = (self._ends_of(frame) for frame in (corridors, case.links))
        self._names = [words.visible(bus) for bus in buses["bus"]]
        self._names_fit = max(map(len, self._names)) <= 3

        self.chart = Chart(figsize=(width, height))
        self._axes = self.chart.add_axes((0, 0, 1, 1), xlim=(0, 72 * width), ylim=(0, 72 * height))
        self._axes.set_axis_off()
        corner = np.array([16.0, 16.0] if self._names_fit else [44.0, 22.0])
        box = np.array([72 * width, 72 * height - 14 * legend_rows - 4]) - 2 * corner
        room = float(np.sqrt(box.prod() / len(buses)))
        self._names_fit &= room >= 6.5 * LEAST_RADIUS_FOR_NAME
        self.radius = float(np.clip(room / (6.5 if self._names_fit else 11.0), 0.9, 9.0))
        self.line = float(np.clip(room / 32, 0.5, 2.0))

        existing = corridors["existing"].to_numpy(np.int64)
        drawn = existing + self.entering.sum(axis=0) > 0
        joined = np.isin(np.arange(len(buses)), self._ends[drawn])
        guides = np.concatenate([self._ends[drawn | ~joined[self._ends].all(axis=1)], self._links])
        spacing = min(3.6 * self.radius if self._names_fit else 40.0, 0.6 * room)
        self.points = place_buses(buses[["x", "y"]].to_numpy(float), guides, (box[0], box[1]), spacing)
        self.points += corner + np.array([0, 14 * legend_rows + 4])
        self.corridor, self.entry, self._strokes = self._circuits(existing)

    def draw(
        self,
        chosen: BoolArray,
        colour: str,
        weight: float,
        text: str,
        zorder: float = 2,
        always_in_legend: bool = False,
    ) -> None:
        if chosen.any() or always_in_legend:
            self._lines(self._strokes[chosen], color=colour, lw=weight * self.line, zorder=zorder)
            self._legend.append(
                Line2D([], [], color=colour, lw=min(5.0, 1.8 * weight), solid_capstyle="butt", label=text)
            )

    def along(self, share: float) -> FloatArray:
        """A point on each corridor."""
        return np.asarray((1 - share) * self.points[self._ends[:, 0]] + share * self.points[self._ends[:, 1]])

    def tag(self, texts: dict[int, str]) -> None:
        """Write on corridors, where there is room between their buses."""
        if len(texts) <= MOST_TAGS and len(self.points) <= MOST_BUSES_MARKED:
            middles, size = self.along(0.5), 7.5 if self.radius > 7 else 6.0
            box = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": PALE_BLUE, "lw": 0.8}
            for index, text in texts.items():
                middle, half = middles[index], middles[index] - self.points[self._ends[index, 0]]
                length = float(np.hypot(*half)) or 1.0
                if length < self.radius + 0.4 * size * len(text) + 5:
                    middle = middle + np.array([-half[1], half[0]]) / length * (size + 6)
                style = {"color": BLUE, "size": size, "weight": "bold", "bbox": box, "zorder": 6}
                self._axes.text(middle[0], middle[1], text, style, ha="center", va="center_baseline")

    def mark(self, points: FloatArray, text: str, **style: Any) -> None:
        if len(points):
            self._axes.plot(*points.T, ls="none", zorder=4, **style)
            self._legend.append(Line2D([], [], ls="none", label=text, **style))
            self._legend[-1].set_markersize(7)

    def finish(self) -> Chart:
        if len(self._links):
            self._lines(self.points[self._links], color=_LINK, lw=self.line, ls="--")
            self._legend.append(Line2D([], [], color=_LINK, ls="--", label="DC link"))
        units = self._case.generators
        running = (units["max_mw"] > 0) & (units["first_year"] <= self._year)
        running &= ~(units["last_year"].astype(float) < self._year)
        generates = np.isin(np.arange(len(self.points)), [self._index[bus] for bus in units["bus"][running]])
        style = {"marker": "o", "ms": 2 * self.radius, "mew": min(0.9, self.radius / 4)}
        self.mark(self.points[generates], "generation", mfc=INK, mec=INK, **style)
        if len(self.points) <= MOST_BUSES_MARKED:
            self.mark(self.points[~generates], "other bus", mfc="white", mec=MUTED, **style)
        self._name_buses(generates)
        self.end_legend_row()
        return self.chart

    def end_legend_row(self) -> None:
        self._legend_rows -= 1
        place = 0.5, 14 * self._legend_rows / (72 * self.chart.get_figheight())
        spacing = {"columnspacing": 1.3, "handlelength": 1.4, "handletextpad": 0.5, "borderaxespad": 0.1}
        entries, self._legend = self._legend, []
        self.chart.legend(handles=entries, loc="lower center", bbox_to_anchor=place, ncols=len(entries), **spacing)

    def _ends_of(self, frame: Any) -> IntArray:
        return np.array([[self._index[bus] for bus in frame[end]] for end in ("from_bus", "to_bus")], np.int64).T

    def _circuits(self, existing: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
        """For each stroke: its corridor, its year of entry (0: existing) and its two ends."""
        by_pair: dict[tuple[int, int], list[tuple[int, int]]] = {}
        entering = self.entering[: self._year]
        entries = {
            index: np.repeat(np.arange(1, self._year + 1), entering[:, index]).tolist()[-MOST_PARALLEL:]
            for index in np.flatnonzero(entering.any(axis=0)).tolist()
        }
        for index, (start, end) in enumerate(np.sort(self._ends, axis=1).tolist()):
            years = ([0] * min(existing[index], MOST_PARALLEL) + entries.get(index, []))[-MOST_PARALLEL:]
            by_pair.setdefault((start, end), []).extend((index, year) for year in years)
        rows = [
            (*pair, *circuit, 2 * place + 1 - len(circuits))
            for pair, circuits in by_pair.items()
            for place, circuit in enumerate(circuits)
        ]
        table = np.array(rows, np.int64).reshape(-1, 5)
        strokes = self.points[table[:, :2]]
        across = (strokes[:, 1] - strokes[:, 0]) @ np.array([[0.0, 1.0], [-1.0, 0.0]])
        across /= np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-9)
        return table[:, 2], table[:, 3], strokes + (across * table[:, 4:] * 1.15 * self.line)[:, None]

    def _lines(self, strokes: FloatArray, **style: Any) -> None:
        """One broken line, which keeps the SVG of a large network small."""
        broken = np.concatenate([strokes.round(1), np.full((len(strokes), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        self._axes.plot(*broken.T, solid_capstyle="round", **style)

    def _name_buses(self, generates: BoolArray) -> None:
        """Inside their circles, or else beside them; in a crowd, only the ends of new circuits."""
        if self._names_fit:
            for (x, y), name, is_dark in zip(self.points, self._names, generates, strict=True):
                size = self.radius * (0.95 if len(name) == 3 else 1.05)
                style = {"size": size, "color": "white" if is_dark else INK, "zorder": 5}
                self._axes.text(x, y, label(name), style, ha="center", va="center_baseline")
            return
        built = self._ends[self.entering[: self._year].any(axis=0)]
        named = np.unique(built) if len(self.points) > MOST_NAMES_BESIDE else np.arange(len(self.points))
        taken: list[tuple[float, float, float]] = []
        for bus in named[:MOST_NAMES_BESIDE]:
            (x, y), text = self.points[bus], label(self._names[bus], 18)
            others = self.points[built[(built == bus).any(axis=1)], 1]
            away = (self.radius + 6) * (-1 if (others > y).sum() > (others < y).sum() else 1)
            for level in (y + away, y - away):
                if all(abs(x - at) > 2.1 * len(text) + half or abs(level - up) > 8 for at, up, half in taken):
                    box = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.8}
                    self._axes.text(x, level, text, size=7, ha="center", va="center_baseline", bbox=box, zorder=5)
                    taken.append((x, level, 2.1 * len(text)))
                    break
