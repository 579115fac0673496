"""Where each label of the map goes, and the least zoom at which it has room."""

from __future__ import annotations

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tep.arrays import FloatArray

SIDES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1))
ZOOMS = tuple(2 ** (half / 2) for half in range(-3, 13))
HEIGHT, LETTER_WIDTH = 13.0, 7.6  # pixels, at the style sheet's size in a wide font
TALLER = 30.0  # pixels: on a narrow screen, the frame has room above and below the map
_CELL = 64.0

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    width: float
    gap: float  # from its point
    sides: Sequence[int]  # places in SIDES, the best first
    least_zoom: float

    def offset(self, side: int) -> tuple[float, float]:
        """From its point to its near end, or to its middle where it is straight above or below."""
        right, down = SIDES[side]
        gap = self.gap * (0.7 if right and down else 1.0)
        return right * gap, down * (gap + HEIGHT / 2 - 2)

    def box(self, side: int, zoom: float) -> Box:
        right, down = self.offset(side)
        x, y = self.x * zoom + right + SIDES[side][0] * self.width / 2, self.y * zoom + down
        return x - self.width / 2, y - HEIGHT / 2, x + self.width / 2, y + HEIGHT / 2

    def hull(self, side: int, zoom: float) -> Box:
        """With its point. Two that are apart stay so at any greater zoom, whereas boxes may pass through each other."""
        (left, top, right, bottom), x, y = self.box(side, zoom), self.x * zoom, self.y * zoom
        return min(left, x), min(top, y), max(right, x), max(bottom, y)


def text_width(text: str, is_bold: bool) -> float:
    wide = sum(1.8 if unicodedata.east_asian_width(c) in "WF" else 1.2 if c.isupper() else 1.0 for c in text)
    return LETTER_WIDTH * wide * (1.05 if is_bold else 1.0)


def place_labels(
    labels: Sequence[Label], dots: FloatArray, size: tuple[float, float], margin: float
) -> dict[int, tuple[int, float]]:
    """By label, its side and the zoom from which it shows. The earlier have first choice; `dots` are kept clear.

    Labels keep their size while the map grows, so one that has found room keeps it. Some may never find any.
    """
    placed: dict[int, tuple[int, float]] = {}
    for zoom in ZOOMS:
        waiting = [index for index, label in enumerate(labels) if index not in placed and label.least_zoom <= zoom]
        if not waiting:
            continue
        taken, dotted = _Taken(margin), _Taken(margin)
        for x, y in (dots * zoom).tolist():
            dotted.add((x - 1, y - 1, x + 1, y + 1))
        for index, (side, _) in placed.items():
            taken.add(labels[index].hull(side, zoom))
        for index in waiting:
            # Below full size a label waits for a good side, since it keeps the one that it takes.
            for side in labels[index].sides[: 1 if zoom < 1 else None]:
                box = left, top, right, bottom = labels[index].box(side, zoom)
                spare = min(left, size[0] * zoom - right), min(top, size[1] * zoom - bottom) + TALLER * (zoom < 0.5)
                if min(spare) >= 0 and dotted.is_free(box) and taken.is_free(hull := labels[index].hull(side, zoom)):
                    taken.add(hull)
                    placed[index] = side, zoom
                    break
    return placed


class _Taken:
    def __init__(self, margin: float) -> None:
        self._margin, self._cells = margin, defaultdict[tuple[int, int], list[Box]](list)

    def add(self, box: Box) -> None:
        grown = box[0] - self._margin, box[1] - self._margin, box[2] + self._margin, box[3] + self._margin
        for cell in _cells(grown):
            self._cells[cell].append(grown)

    def is_free(self, box: Box) -> bool:
        left, top, right, bottom = box
        near = (other for cell in _cells(box) for other in self._cells.get(cell, ()))
        return not any(left < other[2] and other[0] < right and top < other[3] and other[1] < bottom for other in near)


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (math.floor(edge / _CELL) for edge in box)
    return ((column, row) for column in range(left, right + 1) for row in range(top, bottom + 1))
