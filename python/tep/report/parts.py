"""What the templates are given to show. All of it is plain text, which they escape."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal

Tone = Literal["good", "warn", "bad", "plain", "quiet"]


@dataclass(frozen=True)
class Tile:
    """One of the answers that the report opens on."""

    title: str
    value: str
    note: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Toned:
    """A table's cell or a remark that stands out."""

    text: str
    tone: Tone


Row = Sequence[str | Toned | list[str]]  # a list holds names, each kept on one line


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    align: str  # for each column `<` or `>`, or `=` for short text that is kept on one line
    rows: list[Row]
    total: Row = ()
    note: str = ""


def first_rows(header: Sequence[str], align: str, rows: Iterable[Row], count: int, most: int, file: str) -> Table:
    """A table of at most `most` of the `count` rows, which says where the rest are."""
    note = f"The first {most:,} of {count:,} rows; {file} has them all." if count > most else ""
    return Table(header, align, list(islice(rows, most)), note=note)
