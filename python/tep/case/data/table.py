"""A table whose cells have been read and checked, with the place of each row for messages."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from tep.case.data.fields import TableSchema

Columns = dict[str, list[Any]]


@dataclass(frozen=True)
class Table:
    """Every column of the schema, with None where a cell was faulty; `faulty` holds those (row index, column)."""

    origin: str
    places: Sequence[int | str]
    columns: Columns
    faulty: frozenset[tuple[int, str]] = frozenset()

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, column: str) -> list[Any]:
        return self.columns[column]

    def at(self, index: int, column: str) -> str:
        return f"{self.origin}, row {self.places[index]}, column {column}"

    def without(self, indices: Collection[int]) -> Table:
        kept = {old: new for new, old in enumerate(sorted(set(range(len(self))) - set(indices)))}
        columns = {name: [values[index] for index in kept] for name, values in self.columns.items()}
        faulty = frozenset((kept[index], column) for index, column in self.faulty if index in kept)
        return Table(self.origin, [self.places[index] for index in kept], columns, faulty)


def empty_table(schema: TableSchema) -> Table:
    return Table(schema.name, (), {field.name: [] for field in schema.fields})
