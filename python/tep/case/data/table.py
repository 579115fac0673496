"""A table whose cells have been read and checked, with the place of each row for messages."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tep.case.data.fields import TableSchema

Columns = dict[str, list[Any]]


@dataclass(frozen=True)
class Table:
    """Every column of the schema, with None where a cell was faulty; `faulty` holds those (row index, column).

    `unpriced` are the generators with no `cost_linear` of their own.
    """

    origin: str
    places: Sequence[int | str]
    columns: Columns
    faulty: frozenset[tuple[int, str]] = frozenset()
    unpriced: tuple[int, ...] = ()
    is_file: bool = False

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, column: str) -> list[Any]:
        return self.columns[column]

    def at(self, index: int, column: str) -> str:
        return f"{self.origin}, row {self.places[index]}, column {column}"

    def sound_rows(self, *columns: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
        """The rows whose cells in `columns` could be read, so that one fault is not reported twice."""
        skipped = {index for index, column in self.faulty if column in columns}
        rows = enumerate(zip(*(self[name] for name in columns), strict=True))
        return ((index, row) for index, row in rows if index not in skipped)

    def without(self, indices: Collection[int]) -> Table:
        kept = {old: new for new, old in enumerate(sorted(set(range(len(self))) - set(indices)))}
        columns = {name: [values[index] for index in kept] for name, values in self.columns.items()}
        faulty = frozenset((kept[index], column) for index, column in self.faulty if index in kept)
        return Table(self.origin, [self.places[index] for index in kept], columns, faulty)


Tables = Mapping[str, Table]


def present(tables: Tables, *names: str) -> list[Table]:
    return [tables[name] for name in names if name in tables]


def table_rows(table: TableSchema, columns: Columns) -> list[dict[str, Any]]:
    """As strict JSON, without what is empty or unused."""
    said = {field.name: columns[field.name] for field in table.fields}
    for field in (field for field in table.fields if field.scope != "core"):
        if said[field.name].count(field.default) == len(said[field.name]):
            del said[field.name]
    return [
        {key: plain(value) for key, value in zip(said, row, strict=True) if value is not None and value != ()}
        for row in zip(*said.values(), strict=True)
    ]


def plain(value: Any) -> Any:
    return [plain(part) for part in value] if isinstance(value, tuple) else value


def positions(labels: Sequence[Any]) -> dict[Any, int]:
    return {label: index for index, label in enumerate(labels)}


def empty_table(schema: TableSchema) -> Table:
    return Table(schema.name, (), {field.name: [] for field in schema.fields})
