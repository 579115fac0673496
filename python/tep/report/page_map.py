"""The page's map: each stage's lines and dots as SVG paths, which `templates/map.js` pans and zooms."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tep.arrays import BoolArray, FloatArray
from tep.report.canvas import AMBER, INK, MUTED, RED
from tep.report.circuits import CROWD, Circuits, Strokes, sideways
from tep.report.labels import ZOOMS
from tep.report.map_names import Name, names_by_zoom
from tep.report.measures import busiest_corridors
from tep.report.stages import stage_name
from tep.results.result import Result

WIDTH, MARGIN = 960.0, (70.0, 34.0)  # pixels
FINENESS = 100  # path units in a pixel
BOLDEST_LINE = 2.2
MOST_STROKES = 120_000  # over all the stages drawn
MOST_PRINTED = 2  # stages before the last


@dataclass(frozen=True)
class Ink:
    """A path, which for dots is strokes of no length. `core` is the colour of a narrower one on top."""

    text: str
    path: str
    colour: str
    width: float
    dashes: tuple[float, ...] = ()
    cap: str = "round"
    core: str = ""
    is_dot: bool = False
    is_halo: bool = False


@dataclass(frozen=True)
class Sheet:
    """One stage."""

    year: int
    title: str
    builds: bool
    is_printed: bool
    inks: list[Ink]  # the lowest first
    legend: list[Ink]


@dataclass(frozen=True)
class PageMap:
    size: tuple[float, float]
    fineness: int
    sheets: list[Sheet]
    names: dict[float, list[Name]]
    most_zoom: float
    most_growth: float  # of lines and dots, as the map is zoomed


def page_map(result: Result) -> PageMap:
    case, circuits = result.case, Circuits(result)
    buses, margin = len(case.buses), np.array(MARGIN)
    box = np.array([WIDTH, 420.0 if buses <= 12 else 560.0 if buses <= 60 else 700.0]) - 2 * margin
    room = math.sqrt(box.prod() / buses)
    points = circuits.place((box[0], box[1]), min(60.0, 0.6 * room)) * [1, -1]
    points += [margin[0], margin[1] - points[:, 1].min()]
    size = WIDTH, float(math.ceil(max(points[:, 1].max() + margin[1], 160)))
    points[:, 1] += (size[1] - np.ptp(points[:, 1])) / 2 - margin[1]
    line = float(np.clip(room / 45, 0.55, BOLDEST_LINE))

    builds = circuits.entering.sum(axis=1) > 0
    stages = _drawn_stages(builds, max(1, MOST_STROKES // (len(circuits.strokes(case.years - 1).route) + buses)))
    printed = [*_evenly([stage for stage in stages[:-1] if builds[stage]], MOST_PRINTED), stages[-1]]
    sheets = [
        Sheet(year, stage_name(case, year), builds[stage], stage in printed, *_inks(circuits, points, stage, line))
        for stage, year in enumerate(case.stage_years)
        if stage in stages
    ]
    busiest = busiest_corridors(result)
    names = names_by_zoom(circuits, points, stages, busiest.index[busiest["hours"] > 0].tolist(), size, line)
    most_zoom = max(8.0, min(2 * max(names), ZOOMS[-1]))
    return PageMap(size, FINENESS, sheets, names, most_zoom, BOLDEST_LINE / line)


def _drawn_stages(builds: BoolArray, most: int) -> list[int]:
    """Every stage or, where they are too many, the last, the first and some in which circuits enter."""
    last = len(builds) - 1
    if last < most:
        return list(range(last + 1))
    return _evenly(sorted({0, *np.flatnonzero(builds).tolist(), last}, reverse=True), most)[::-1]


def _evenly(stages: list[int], most: int) -> list[int]:
    return [stages[index] for index in np.linspace(0, len(stages) - 1, min(most, len(stages))).round().astype(int)]


def _inks(circuits: Circuits, points: FloatArray, stage: int, line: float) -> tuple[list[Ink], list[Ink]]:
    """In the order of drawing, and in that of the legend."""
    strokes, dot = circuits.strokes(stage), (4.0 if len(points) > CROWD else 5.5) * line
    paths, loading = _stroke_paths(points, strokes, line), circuits.loading_layers(stage, strokes)
    layers = [*loading, *circuits.change_layers(stage, strokes, 7.5 if len(points) > CROWD else 4.0)]
    lines = [
        Ink(
            each.text,
            "".join(paths[each.chosen]),
            each.colour,
            each.weight * line,
            each.dashes,
            cap,
            is_halo=each.is_halo,
        )
        for each in layers
        for cap in ["butt" if each.dashes else "round"]
    ]
    generates, failing = circuits.generating(stage), points[circuits.ends[circuits.failing(stage)]]
    shed = Ink("load shed", _dots(points[circuits.shedding(stage)]), RED, dot + 8, is_dot=True)
    dots = [
        Ink("generation", _dots(points[generates]), INK, dot * 1.1, is_dot=True),
        Ink("other bus", _dots(points[~generates]), MUTED, dot * 0.85, core="white", is_dot=True),
        Ink("its outage fails", _dots(failing.transpose(0, 2, 1) @ [0.65, 0.35]), INK, dot, (), "square", AMBER, True),
    ]
    legend = lines[: len(loading)] + [ink for ink in (*lines[len(loading) :], *dots, shed) if ink.path]
    return [ink for ink in (*sorted(lines, key=lambda ink: not ink.is_halo), shed, *dots) if ink.path], legend


def _stroke_paths(points: FloatArray, strokes: Strokes, line: float) -> np.ndarray[tuple[int], np.dtype[np.object_]]:
    """Circuits side by side bend in to their buses, so that they still meet them when the map is zoomed."""
    lines = points[strokes.ends]
    start, along = lines[:, 0], lines[:, 1] - lines[:, 0]
    length = np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
    aside = strokes.lane[:, None] * np.minimum(1.25 * line, 0.045 * length) * (0.5 if len(points) > CROWD else 1.0)
    shoulder, out = along * np.minimum(1.5 * np.abs(aside) / length, 0.25), aside * sideways(lines)
    corners = np.stack([start, start + shoulder + out, lines[:, 1] - shoulder + out, lines[:, 1]], axis=1)
    steps = np.diff((corners * FINENESS).round().astype(np.int64), axis=1, prepend=0).reshape(-1, 8).tolist()
    texts = [
        "M{} {}l{} {} {} {} {} {}".format(*step) if lane else "M{0} {1}l{4} {5}".format(*step)
        for step, lane in zip(steps, strokes.lane.tolist(), strict=True)
    ]
    return np.array(texts, object)


def _dots(points: FloatArray) -> str:
    return "".join(f"M{x} {y}h1" for x, y in (points * FINENESS).round().astype(np.int64).tolist())
