"""A PyPSA network as either of its formats holds it: a table for each component, and series by snapshot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from tep.arrays import FloatArray
from tep.case.formats.record import Record

Series = dict[str, FloatArray]


@dataclass(frozen=True)
class Components:
    """Tables and series are read when asked for, since a solved network holds many that are not needed.

    `table` takes a component, whose records have their `name` as a field. `series` takes a component and one of its
    `varying` attributes, and gives a value for each snapshot by name, with NaN for none.
    """

    version: str
    snapshots: list[Record]
    varying: set[tuple[str, str]]
    table: Callable[[str], list[Record]]
    series: Callable[[str, str], Series]
