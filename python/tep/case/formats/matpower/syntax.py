"""Splits a `.m` file into its tables and its other statements."""

from __future__ import annotations

import itertools
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tep.arrays import FloatArray
from tep.case.data import limits
from tep.case.data.findings import shown
from tep.errors import InputError

# Stands for a line break that "..." cancels, so that later lines keep their numbers. No decoded text holds it.
_JOINED = "\x01"
_NOT_CODE = re.compile(
    r"""(?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+")|(?P<joined>\.\.\.[^\n]*+\n?)|[%#][^\n]*+"""
)
_BLOCK_COMMENT = re.compile(r"^[ \t]*+%([{}])[ \t]*+$", re.MULTILINE)
_COLUMN_NAMES = re.compile(r"^[ \t]*+%column_names%([^\n]*+)", re.MULTILINE)
_GAP = re.compile(rf"[\s;,{_JOINED}]*+")
_TABLE_START = re.compile(rf"([A-Za-z][\w.]*+)[ \t]*+=[ \t{_JOINED}]*+([\[{{])")
_TABLE_END = re.compile(r"[ \t]*+(?:[;,\n]|$)")
_STATEMENT = re.compile(r"(?:\[[^\]\n]*+\]|[^;\n\[])*+[^;\n]*+")
_ROW = re.compile(r"[^;\n]+|\n")
_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?|Inf|inf|NaN|nan)")


@dataclass(frozen=True)
class Statement:
    line: int
    text: str


@dataclass(frozen=True)
class Literal:
    """`target = [...]` or `target = {...}`, not yet read, with the names of a `%column_names%` line above it."""

    line: int
    target: str
    body: str
    column_names: tuple[str, ...]


@dataclass(frozen=True)
class Matrix:
    """Numbers, with each row's line in the file."""

    values: FloatArray
    lines: list[int]
    column_names: tuple[str, ...] = ()

    def place(self, index: int) -> str:
        return f"{index + 1} (line {self.lines[index]})"


def split_statements(text: str, origin: str) -> Iterator[Statement | Literal]:
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(f"{origin}: has more than the limit of {limits.TABLE_ROWS:,} lines")
    text = _without_block_comments(text)
    headings = _column_names(text)
    code = _NOT_CODE.sub(lambda found: "''" if found["text"] else _JOINED if found["joined"] else "", text)
    position, line = 0, 1
    for count in itertools.count(1):
        start, previous_line = _end(_GAP, code, position), line
        if start == len(code):
            return
        line += _breaks(code, position, start)
        if count > limits.STATEMENTS:
            raise InputError(f"{origin}, line {line}: has more than the limit of {limits.STATEMENTS:,} statements")
        if table := _TABLE_START.match(code, start):
            closer = "]" if table[2] == "[" else "}"
            close = code.find(closer, table.end())
            if close < 0 or code.find("=", table.end(), close) >= 0:
                raise InputError(f"{origin}, line {line}: {shown(table[1])} has no closing {closer}; is the file cut?")
            if not _TABLE_END.match(code, close + 1):
                last = line + _breaks(code, start, close)
                raise InputError(f"{origin}, line {last}: tep cannot apply what follows the table {shown(table[1])}")
            above = [headings[number] for number in range(previous_line, line) if number in headings]
            yield Literal(line, table[1], code[table.end() : close], above[-1] if above else ())
            position = close + 1
        else:
            position = _end(_STATEMENT, code, start)
            yield Statement(line, code[start:position].replace(_JOINED, " ").strip())
        line += _breaks(code, start, position)


def read_matrix(literal: Literal, origin: str, work_out: Callable[[str], float | None], *, ragged: bool) -> Matrix:
    """`work_out` gives the value of a cell that is not a plain number, or None.

    With `ragged`, short rows are filled with NaN; otherwise they are refused, as a value may be out of place.
    """
    values = array("d")
    widths: list[int] = []
    lines: list[int] = []
    line = literal.line
    for found in _ROW.finditer(literal.body):
        row = found[0]
        cells = row.replace(",", " ").replace(_JOINED, " ").split(maxsplit=limits.MATRIX_COLUMNS)
        if cells:
            place = f"{origin}, {literal.target}, row {len(lines) + 1} (line {line})"
            if len(cells) > limits.MATRIX_COLUMNS:
                raise InputError(f"{place}: has more than the limit of {limits.MATRIX_COLUMNS:,} columns")
            for column, cell in enumerate(cells, 1):
                number = float(cell) if _NUMBER.fullmatch(cell) else work_out(cell)
                if number is None:
                    raise InputError(f"{place}, column {column}: {shown(cell)} is not a plain number")
                values.append(number)
            if widths and len(cells) != widths[0] and not ragged:
                raise InputError(f"{place}: has {len(cells)} values where the first row has {widths[0]}")
            widths.append(len(cells))
            lines.append(line)
            if len(lines) > limits.CORRIDORS or len(values) > limits.TABLE_CELLS:
                raise InputError(f"{place}: is past the limit of {limits.CORRIDORS:,} rows, or that of cells")
        line += 1 if row == "\n" else row.count(_JOINED)
    width = max(widths, default=0)
    if width * len(lines) > limits.TABLE_CELLS:
        raise InputError(f"{origin}, {literal.target}: has more than the limit of {limits.TABLE_CELLS:,} cells")
    matrix = np.full((len(lines), width), np.nan)
    matrix[np.arange(width) < np.array(widths, dtype=int)[:, None]] = values
    return Matrix(matrix, lines, literal.column_names)


def _without_block_comments(text: str) -> str:
    pieces, depth, start = [], 0, 0
    for mark in _BLOCK_COMMENT.finditer(text):
        if mark[1] == "{":
            if depth == 0:
                pieces.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if depth == 0:
                pieces.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    return "".join(pieces) + ("" if depth else text[start:])


def _column_names(text: str) -> dict[int, tuple[str, ...]]:
    headings, position, line = {}, 0, 1
    for found in itertools.islice(_COLUMN_NAMES.finditer(text), limits.STATEMENTS):
        line += text.count("\n", position, found.start())
        position = found.start()
        headings[line] = tuple(found[1].upper().replace(",", " ").split(maxsplit=limits.MATRIX_COLUMNS))
    return headings


def _breaks(code: str, start: int, end: int) -> int:
    return code.count("\n", start, end) + code.count(_JOINED, start, end)


def _end(pattern: re.Pattern[str], code: str, start: int) -> int:
    found = pattern.match(code, start)
    return found.end() if found else start
