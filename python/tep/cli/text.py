"""Plain text for the terminal. Users' names are never markup or escape sequences here."""

from __future__ import annotations

from collections.abc import Sequence

from tep.words import visible


def table(header: Sequence[str], rows: Sequence[Sequence[object]], align: str) -> list[str]:
    """Indented columns; `align` has `<` or `>` for each."""
    cells = [[visible(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  " + "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)).rstrip()
        for row in cells
    ]
