"""The names on the page's map: of buses, of projects, and of corridors that are busy or have a name of their own."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tep import words
from tep.arrays import FloatArray, IntArray
from tep.report.benefits import is_named_by_buses
from tep.report.circuits import CROWD, Circuits
from tep.report.labels import SIDES, Label, place_labels, text_width

MOST_OF_A_KIND = 5000
MOST_LETTERS = 28
_ALONG = (0.5, 0.32, 0.68, 0.2, 0.8)  # where the routes between the same two buses are named
# How many of each kind fill the frame, in a small network and in a crowd.
_AT_ONCE = {"project": (40, 14), "bus": (130, 10), "corridor": (12, 4)}


@dataclass(frozen=True)
class Name:
    text: str
    kind: str
    years: tuple[int, ...]  # in which it shows; none for all
    at: tuple[float, float]  # percent of the frame
    offset: tuple[float, float]  # pixels
    anchor: str


@dataclass(frozen=True)
class _Subject:
    kind: str
    rank: int
    point: FloatArray
    sides: IntArray
    reach: float  # of what is drawn at the point, in widths of a line
    texts: list[str]  # by drawn stage; empty where it is not there


def names_by_zoom(
    circuits: Circuits, points: FloatArray, stages: list[int], busy: list[str], size: tuple[float, float], line: float
) -> dict[float, list[Name]]:
    """By the zoom from which they show. Those that never find room come at an infinite one, and can still be found."""
    is_crowd, years = len(points) > CROWD, [circuits.case.stage_years[stage] for stage in stages]
    projects, corridors = _routes(circuits, points, stages, busy)
    buses = [*_buses(circuits, points, stages)]
    subjects = [*projects, *buses, *corridors] if is_crowd else [*buses, *projects, *corridors]
    labels = [
        Label(
            x=float(subject.point[0]),
            y=float(subject.point[1]),
            width=text_width(max(subject.texts, key=len), is_bold=subject.kind == "project"),
            gap=5.5 + line * subject.reach,
            sides=subject.sides.tolist(),
            least_zoom=math.sqrt(subject.rank / _AT_ONCE[subject.kind][is_crowd]),
        )
        for subject in subjects
    ]
    placed = place_labels(labels, points[: 0 if is_crowd else None], size, 9.0 if is_crowd else 1.0)
    names: dict[float, list[Name]] = {}
    for index, (subject, label) in enumerate(zip(subjects, labels, strict=True)):
        side, zoom = placed.get(index, (label.sides[0], math.inf))
        at, anchor = (100 * label.x / size[0], 100 * label.y / size[1]), ("middle", "start", "end")[SIDES[side][0]]
        for text in filter(None, dict.fromkeys(subject.texts)):
            shown = tuple(year for year, own in zip(years, subject.texts, strict=True) if own == text)
            name = Name(text, subject.kind, shown * (len(shown) < len(years)), at, label.offset(side), anchor)
            names.setdefault(zoom, []).append(name)
    return dict(sorted(names.items()))


def _buses(circuits: Circuits, points: FloatArray, stages: list[int]) -> Iterator[_Subject]:
    """The largest first, by load and generation."""
    buses, units = circuits.case.buses, circuits.case.generators
    size = buses["load_mw"].abs() + buses["bus"].map(units.groupby("bus")["max_mw"].sum()).astype(float).fillna(0.0)
    ends = circuits.strokes(stages[-1]).ends
    ends = np.concatenate([ends, ends[:, ::-1]])
    crossed = np.full((len(points), len(SIDES)), -1.0)
    np.maximum.at(crossed, ends[:, 0], _nearness(points[ends[:, 1]] - points[ends[:, 0]]))
    sides, names = _clearest(crossed), buses["bus"].tolist()
    for rank, bus in enumerate(np.argsort(-size.to_numpy(float), kind="stable")[:MOST_OF_A_KIND]):
        yield _Subject("bus", rank, points[bus], sides[bus], 2.0, [_short(names[bus])] * len(stages))


def _routes(
    circuits: Circuits, points: FloatArray, stages: list[int], busy: list[str]
) -> tuple[list[_Subject], list[_Subject]]:
    """The projects, the dearest first; and other corridors, the `busy` first."""
    built, existing = circuits.entering.cumsum(axis=0)[stages], circuits.existing[stages]
    lines, names, buses = points[circuits.ends], circuits.names, circuits.case.buses["bus"].to_numpy(object)
    sides, named = _clearest(np.abs(_nearness(lines[:, 1] - lines[:, 0]))), Counter[frozenset[int]]()
    cost, place = circuits.case.buildable.set_index("name")["cost_musd"], {name: at for at, name in enumerate(busy)}

    strokes, lanes = circuits.strokes(stages[-1]), np.zeros(len(names))
    np.maximum.at(lanes, strokes.route, np.abs(strokes.lane) + 1.5 * (strokes.entry > 0))

    def subject(kind: str, rank: int, route: int) -> _Subject:
        name, counts = _short(names[route]), zip(built[:, route], existing[:, route], strict=True)
        texts = [f"{name} +{new}" if new else name * bool(old) for new, old in counts]
        if kind == "project":  # before it is built, it is a corridor like the others
            texts = [text if new else "" for text, new in zip(texts, built[:, route], strict=True)]
        pair = frozenset(circuits.ends[route].tolist())
        share, named[pair] = _ALONG[named[pair] % len(_ALONG)], named[pair] + 1
        start, end = points[sorted(circuits.ends[route])]
        return _Subject(kind, rank, start + share * (end - start), sides[route], 1.25 * lanes[route], texts)

    projects = sorted(np.flatnonzero(built[-1]).tolist(), key=lambda route: -cost[names[route]] * built[-1, route])
    others = [
        route
        for route in np.flatnonzero(existing.any(axis=0) & (built[-1] == 0)).tolist()
        if names[route] in place or not is_named_by_buses(names[route], *buses[circuits.ends[route]])
    ]
    others.sort(key=lambda route: place.get(names[route], len(place)))
    return (
        [subject("project", *each) for each in enumerate(projects[:MOST_OF_A_KIND])],
        [subject("corridor", *each) for each in enumerate(others[:MOST_OF_A_KIND])],
    )


def _nearness(directions: FloatArray) -> FloatArray:
    """Directions by sides: the cosine between them."""
    sides = np.array(SIDES) / np.linalg.norm(SIDES, axis=1, keepdims=True)
    return np.asarray(directions @ sides.T / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-9))


def _clearest(nearness: FloatArray) -> IntArray:
    """A label straight above or below a point is wide, so it is the first that a slanting line runs through."""
    is_straight = np.array(SIDES)[:, 0] == 0
    return np.argsort(nearness + 0.25 * is_straight * (nearness > 0.1), axis=1, kind="stable")


def _short(name: object) -> str:
    return words.shortened(words.visible(name), MOST_LETTERS)
