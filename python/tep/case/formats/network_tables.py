"""Gathers the equipment of another tool's file into tep's tables, with notes of what is left out or approximated."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from tep.case.data import limits, schema
from tep.case.data.cells import Label, parse_label
from tep.case.data.findings import Findings, listed, shown
from tep.case.formats.matpower.dc_lines import needs_signed_loss
from tep.case.formats.record import Record
from tep.case.formats.sheet import Sheet
from tep.errors import InputError

Row = dict[str, Any]

BASE_MVA = 100.0  # for a file in ohms
UNLIMITED_MW = 1e6


class NetworkTables:
    """Equipment at a bus that is out of service is left out with it. That which is out of service itself keeps its
    row, with `in_service` no."""

    def __init__(self, origin: str, findings: Findings) -> None:
        self.origin = origin
        self.findings = findings
        self.buses: dict[Label, Row] = {}
        self._dead: set[Label] = set()
        self._rows: dict[str, list[tuple[str, Row]]] = {name: [] for name in schema.NETWORK_TABLES}
        self._names: dict[str, Counter[str]] = defaultdict(Counter)
        self._notes: dict[str, dict[object, None]] = {}

    def note(self, note: str, subject: object) -> None:
        self._notes.setdefault(note, {})[subject] = None

    def add_bus(self, record: Record, bus: object, in_service: bool, **columns: Any) -> Label:
        label = _label(record, bus)
        if label in self.buses:
            raise record.error(f"duplicate bus {shown(label)}")
        self.buses[label] = row = {"bus": label, "load_mw": 0.0, **columns}
        if in_service:
            self._add("buses", record, row)
        else:
            self._dead.add(label)
            self.note("left out, with all that connects to it, the bus that is out of service:", label)
        return label

    def add_inner_bus(self, record: Record, name: str, **columns: Any) -> Label:
        """One that the file implies, such as a star point."""
        return self.add_bus(record, self._unique("buses", name), True, **columns)

    def bus(self, record: Record, field: str, given: object = None) -> Label:
        label = _label(record, record.text(field) if given is None else given, field)
        if label not in self.buses:
            raise record.error(f"unknown bus {shown(label)}", field)
        return label

    def is_live(self, subject: str, in_service: bool, *buses: Label) -> bool:
        """Notes the equipment if it is not."""
        if not in_service:
            self.note("left out as out of service:", subject)
        elif self._dead.intersection(buses):
            self.note("left out with its bus:", subject)
        return in_service and not self._dead.intersection(buses)

    def add_at_bus(self, bus: Label, **amounts: float) -> None:
        row = self.buses[bus]
        for column, amount in amounts.items():
            row[column] = row.get(column, 0.0) + amount

    def add_unit(
        self, record: Record, name: str, bus: Label, in_service: bool, low: float, high: float, **columns: Any
    ) -> str | None:
        """The unit's unique name, if it is in service."""
        row = {"name": self._unique("generators", name), "bus": bus, **self._range(name, low, high), **columns}
        return row["name"] if self._add_equipment("generators", record, row, in_service, bus) else None

    def add_circuit(
        self, record: Record, name: str, ends: Sequence[Label], in_service: bool, z_pu: complex, **columns: Any
    ) -> bool:
        row: Row = {"name": self._unique("corridors", name), "from_bus": ends[0], "to_bus": ends[1]}
        row |= {"r_pu": z_pu.real, "x_pu": z_pu.imag, "rating_mw": 0.0, "existing": 1, "max_new": 0, **columns}
        if row["rating_mw"] > UNLIMITED_MW:
            row["rating_mw"] = 0.0
        return self._add_equipment("corridors", record, row, in_service, *ends)

    def add_link(
        self,
        record: Record,
        name: str,
        ends: Sequence[Label],
        in_service: bool,
        low: float,
        high: float,
        **columns: Any,
    ) -> bool:
        row = {"name": self._unique("links", name), "from_bus": ends[0], "to_bus": ends[1], "loss_fraction": 0.0}
        return self._add_equipment("links", record, row | self._range(name, low, high) | columns, in_service, *ends)

    def sign_link_losses(self) -> None:
        """For a tool in which a link's loss is a share of its signed flow."""
        links = [row for _, row in self._rows["links"] if row["in_service"]]
        for link, is_signed in zip(links, needs_signed_loss(links), strict=True):
            if is_signed:
                link["signed_loss"] = True
                cause = "a lossy link gains power in reverse and opposed ones can burn it (signed_loss)"
                self.note(f"as in the file's own tool, {cause}:", link["name"])

    def keys(self, base_mva: float) -> dict[str, Any]:
        """The keys of a case. Reports the notes."""
        for note, subjects in self._notes.items():
            self.findings.warn(f"{self.origin}: {note} {listed([str(subject)[:60] for subject in subjects])}")
        keys: dict[str, Any] = {"base_mva": base_mva}
        for table, placed in self._rows.items():
            header = [f.name for f in schema.TABLES[table].fields if f.required or any(f.name in r for _, r in placed)]
            cells = [[_cell(row, column) for column in header] for _, row in placed]
            keys[table] = Sheet(f"{self.origin}, {table}", header, cells, [place for place, _ in placed])
        corridors = [row for _, row in self._rows["corridors"]]
        for rating in schema.RATINGS:
            if any(rating in row for row in corridors):
                keys[rating] = [row.get(rating, 0.0) for row in corridors]
        if others := [
            r["name"] for r in corridors if {r.get(name, 0) for name in schema.RATINGS} - {0, r["rating_mw"]}
        ]:
            self.findings.security_warnings.append(
                f"{self.origin}: the second and third ratings are unused, though they differ from the first on "
                f"{listed(others)}; to use them after an outage, set emergency_rating to rate_b or rate_c"
            )
        return keys

    def _add_equipment(self, table: str, record: Record, row: Row, in_service: bool, *buses: Label) -> bool:
        if not self._dead.intersection(buses):
            self._add(table, record, row | {"in_service": in_service})
        return self.is_live(row["name"], in_service, *buses)

    def _add(self, table: str, record: Record, row: Row) -> None:
        rows, most = self._rows[table], schema.TABLES[table].most_rows
        if len(rows) == most:
            raise InputError(f"{self.origin}: has more than the limit of {most:,} {table}")
        rows.append((f"{len(rows) + 1} ({record.place})", row))

    def _range(self, name: str, low: float, high: float) -> Row:
        if math.isinf(low) or math.isinf(high):
            self.note(f"took {UNLIMITED_MW:,.0f} MW for the missing or infinite limit of", name)
        return {"min_mw": max(low, min(high, -UNLIMITED_MW)), "max_mw": min(high, max(low, UNLIMITED_MW))}

    def _unique(self, table: str, name: str) -> str:
        taken = self._names[table]
        name = stem = "".join(filter(str.isprintable, name[: limits.NAME_LENGTH - 10])).strip() or table
        while name in taken:
            taken[stem] += 1
            name = f"{stem}#{taken[stem]}"
        taken[name] = 1
        return name


def _cell(row: Row, column: str) -> Any:
    """A DC study needs no voltages, so one that makes no sense is left empty."""
    value = row.get(column)
    return None if column.endswith("voltage_pu") and not 0 < (value or 0) <= schema.HIGHEST_VOLTAGE_PU else value


def _label(record: Record, bus: object, field: str = "") -> Label:
    try:
        return parse_label(bus)
    except InputError as error:
        raise record.error(str(error), field) from None
