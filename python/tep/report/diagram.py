"""The network diagram: a year's circuits by loading, or the whole plan on today's network."""

from __future__ import annotations

import numbers
from bisect import bisect_right
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from tep import words
from tep.arrays import BoolArray, FloatArray
from tep.errors import InputError
from tep.report.canvas import BLUE, GREY, INK, MUTED, PALE_BLUE, RED, WIDTH, Chart, label, styled
from tep.report.circuits import CROWD, Circuits, Layer, retired_layer, sideways
from tep.report.stages import year_name
from tep.results.result import Result

MOST_TAGS = 24
MOST_NAMES_BESIDE = 50
LEAST_RADIUS_FOR_NAME = 5.0  # points


@styled()
def network(result: Result, year: int | None = None) -> Chart:
    """The network in a year, by default the last. A corridor's colour is its highest loading in that year."""
    case = result.case
    years, buses = case.stage_years, len(case.buses)
    year = years[-1] if year is None else year
    if not isinstance(year, numbers.Integral) or not years[0] <= year <= case.end_year:
        raise InputError(f"year must be a whole number from {years[0]} to {case.end_year}, not {year!r}")
    circuits, stage = Circuits(result), bisect_right(years, year) - 1
    drawing = _Drawing(circuits, stage, WIDTH, 3.9 if buses <= 12 else 5.0 if buses <= 60 else 6.4, legend_rows=2)
    for layer in circuits.loading_layers(stage, drawing.strokes):
        drawing.draw(layer, always_in_legend=True)
    drawing.end_legend_row()
    for layer in circuits.change_layers(stage, drawing.strokes, max(3.4, 7.0 / drawing.line)):
        drawing.draw(layer)
    drawing.tag({route: f"+{count}" for route, count in enumerate(circuits.entering[stage]) if count})

    cross = {"marker": "X", "ms": max(4.0, min(8.0, 1.3 * drawing.radius)), "mfc": INK, "mec": "white", "mew": 0.6}
    drawing.mark(drawing.along(0.35)[circuits.failing(stage)], "its outage fails", **cross)
    ring = {"marker": "o", "ms": 2 * drawing.radius + 5, "mfc": "none", "mec": RED, "mew": 1.4}
    drawing.mark(drawing.points[circuits.shedding(stage)], "load shed", **ring)
    return drawing.finish()


@styled()
def plan_map(result: Result) -> Chart:
    """Today's network and all that the plan adds, with the years of entry."""
    circuits = Circuits(result)
    drawing = _Drawing(circuits, result.case.years - 1, WIDTH * 0.54, 3.5, legend_rows=2)
    strokes, bold = drawing.strokes, max(1.2, 2.4 / drawing.line)
    old, new, link = (strokes.entry == 0) & ~strokes.is_retired, strokes.entry > 0, strokes.is_link
    drawing.draw(Layer("existing", old & ~link, GREY, 0.9))
    drawing.draw(Layer("DC link", old & link, GREY, 0.9, (3.5, 2.0)))
    drawing.draw(retired_layer(strokes))
    drawing.draw(Layer("new", new & ~link, BLUE, bold))
    drawing.draw(Layer("new DC link", new & link, BLUE, bold, (2.5, 1.2)))
    drawing.end_legend_row()
    built = np.flatnonzero(circuits.entering.any(axis=0)).tolist()
    if result.case.years > 1 and len(built) <= MOST_TAGS // 2 and drawing.radius >= LEAST_RADIUS_FOR_NAME:
        texts = {route: [*map(str, circuits.entry_years(route))] for route in built}
        prefix = "Y" * year_name(result.case.stage_years[0]).startswith("year")
        drawing.tag({route: words.shortened(prefix + ", ".join(years), 16) for route, years in texts.items()})
    return drawing.finish()


class _Drawing:
    """One year's network on a page measured in points. Each circuit is a stroke of its own."""

    def __init__(self, circuits: Circuits, stage: int, width: float, height: float, legend_rows: int) -> None:
        self._circuits, self._stage, self._ends, buses = circuits, stage, circuits.ends, circuits.case.buses
        self._legend, self._legend_rows = list[Line2D](), legend_rows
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

        spacing = min(3.6 * self.radius if self._names_fit else 40.0, 0.6 * room)
        self.points = circuits.place((box[0], box[1]), spacing) + corner + np.array([0, 14 * legend_rows + 4])
        self.strokes = circuits.strokes(stage)
        lines = self.points[self.strokes.ends]
        self._lines = lines + (sideways(lines) * self.strokes.lane[:, None] * 1.15 * self.line)[:, None]

    def draw(self, layer: Layer, always_in_legend: bool = False) -> None:
        """As one broken line, which keeps the SVG of a large network small."""
        lines = self._lines[layer.chosen].round(1)
        if len(lines) or always_in_legend:
            style: dict[str, Any] = {"color": layer.colour, "ls": (0, layer.dashes) if layer.dashes else "-"}
            broken = np.concatenate([lines, np.full((len(lines), 1, 2), np.nan)], axis=1).reshape(-1, 2)
            width, zorder = layer.weight * self.line, 1 if layer.is_halo else 2
            self._axes.plot(*broken.T, solid_capstyle="round", lw=width, zorder=zorder, **style)
            width = min(5.0, 1.8 * layer.weight)
            self._legend.append(Line2D([], [], lw=width, solid_capstyle="butt", label=layer.text, **style))

    def along(self, share: float) -> FloatArray:
        """A point on each corridor."""
        return np.asarray((1 - share) * self.points[self._ends[:, 0]] + share * self.points[self._ends[:, 1]])

    def tag(self, texts: dict[int, str]) -> None:
        """Write on corridors, where there is room between their buses."""
        if len(texts) <= MOST_TAGS and len(self.points) <= CROWD:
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
        generates = self._circuits.generating(self._stage)
        style = {"marker": "o", "ms": 2 * self.radius, "mew": min(0.9, self.radius / 4)}
        self.mark(self.points[generates], "generation", mfc=INK, mec=INK, **style)
        if len(self.points) <= CROWD:
            self.mark(self.points[~generates], "other bus", mfc="white", mec=MUTED, **style)
        self._name_buses(generates)
        self.end_legend_row()
        return self.chart

    def end_legend_row(self) -> None:
        self._legend_rows -= 1
        place = 0.5, 14 * self._legend_rows / (72 * self.chart.get_figheight())
        spacing = {"columnspacing": 1.3, "handlelength": 1.4, "handletextpad": 0.5, "borderaxespad": 0.1}
        entries, self._legend = self._legend, []
        if entries:
            self.chart.legend(handles=entries, loc="lower center", bbox_to_anchor=place, ncols=len(entries), **spacing)

    def _name_buses(self, generates: BoolArray) -> None:
        """Inside their circles, or else beside them; in a crowd, only the ends of new circuits, if they are few."""
        if self._names_fit:
            for (x, y), name, is_dark in zip(self.points, self._names, generates, strict=True):
                size = self.radius * (0.95 if len(name) == 3 else 1.05)
                style = {"size": size, "color": "white" if is_dark else INK, "zorder": 5}
                self._axes.text(x, y, label(name), style, ha="center", va="center_baseline")
            return
        built = self._ends[self._circuits.entering[: self._stage + 1].any(axis=0)]
        named = np.unique(built) if len(self.points) > MOST_NAMES_BESIDE else np.arange(len(self.points))
        taken: list[tuple[float, float, float]] = []
        for bus in named if len(named) <= MOST_NAMES_BESIDE else ():
            (x, y), text = self.points[bus], label(self._names[bus], 18)
            others = self.points[built[(built == bus).any(axis=1)], 1]
            away = (self.radius + 6) * (-1 if (others > y).sum() > (others < y).sum() else 1)
            for level in (y + away, y - away):
                if all(abs(x - at) > 2.1 * len(text) + half or abs(level - up) > 8 for at, up, half in taken):
                    box = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.8}
                    self._axes.text(x, level, text, size=7, ha="center", va="center_baseline", bbox=box, zorder=5)
                    taken.append((x, level, 2.1 * len(text)))
                    break
