"""One piece of equipment in another tool's file: its fields by name, and its place for messages."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tep.case.data.cells import parse_answer
from tep.case.data.findings import shown
from tep.errors import InputError

_SMALLEST = 1e-9  # of a value that others are divided by
_LARGEST = 1e30  # so that no product of a few values overflows


@dataclass(frozen=True)
class Record:
    """A field that is absent, empty or NaN takes its default; with none, it is a fault."""

    origin: str
    place: str
    cells: Mapping[str, Any]

    def has(self, field: str) -> bool:
        cell = self.cells.get(field)
        return not (cell is None or cell != cell or (isinstance(cell, str) and cell.strip().lower() in ("", "nan")))

    def text(self, field: str, default: str | None = None) -> str:
        if not self.has(field):
            return str(self._default(field, default))
        cell = self.cells[field]
        return " ".join(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).split())

    def limit(self, field: str, default: float | None = None) -> float:
        """A number that may be infinite."""
        if not self.has(field):
            return float(self._default(field, default))
        with suppress(TypeError, ValueError, OverflowError):
            if not math.isnan(number := float(self.cells[field])):
                return number if abs(number) <= _LARGEST else math.copysign(math.inf, number)
        raise self.error(f"{shown(self.cells[field])} is not a number", field)

    def number(self, field: str, default: float | None = None) -> float:
        if math.isinf(number := self.limit(field, default)):
            raise self.error(f"must be a finite number, not {shown(self.cells[field])}", field)
        return number

    def optional(self, field: str) -> float | None:
        return number if math.isfinite(number := self.limit(field, math.inf)) else None

    def positive(self, field: str, default: float | None = None) -> float:
        if (number := self.number(field, default)) < _SMALLEST:
            raise self.error(f"must be above 0, not {number:g}", field)
        return number

    def whole(self, field: str, default: int | None = None, among: range | None = None) -> int:
        if not (number := self.number(field, default)).is_integer():
            raise self.error(f"must be a whole number, not {number:g}", field)
        if among and int(number) not in among:
            raise self.error(f"must be from {among[0]} to {among[-1]}, not {number:g}", field)
        return int(number)

    def flag(self, field: str, default: bool) -> bool:
        try:
            return parse_answer(self.cells[field]) if self.has(field) else default
        except InputError as error:
            raise self.error(str(error), field) from None

    def with_cells(self, cells: Mapping[str, Any]) -> Record:
        return Record(self.origin, self.place, {**self.cells, **cells})

    def error(self, cause: str, field: str = "") -> InputError:
        return InputError(f"{self.origin}, {self.place}{f', field {field}' if field else ''}: {cause}")

    def _default(self, field: str, default: Any) -> Any:
        if default is None:
            raise self.error("a value is missing", field)
        return default
