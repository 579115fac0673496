"""PSS/E's lines, switches, transformers and FACTS devices as corridors."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from tep.case.data.cells import Label
from tep.case.formats import windings
from tep.case.formats.network_tables import NetworkTables, Row
from tep.case.formats.psse.layout import Sections
from tep.case.formats.record import Record

_WINDING_OUT = {2: 2, 3: 3, 4: 1}  # by a three-winding transformer's status
_ANGLE_CONTROLS = (3, 5)


def add_branches(tables: NetworkTables, sections: Sections, base_mva: float) -> None:
    branches = _Branches(tables, sections["impcor"], base_mva)
    for line in sections["acline"]:
        branches.add_line(line)
    for transformer in sections["transformer"]:
        (branches.add_three_winding if transformer.whole("kbus", 0) else branches.add_two_winding)(transformer)
    for switch in sections["sysswd"]:
        branches.add_switch(switch)
    for device in sections["facts"]:
        branches.add_facts_device(device)


class _Branches:
    def __init__(self, tables: NetworkTables, corrections: list[Record], base_mva: float) -> None:
        self.tables = tables
        self.base_mva = base_mva
        self.corrections: dict[int, dict[float, complex]] = defaultdict(dict)
        for point in corrections:
            if factor := complex(point.number("refact", 0), point.number("imfact", 0)):
                self.corrections[point.whole("itable")][point.number("tap", 0)] = factor

    def add_line(self, line: Record) -> None:
        name, (start, end) = self._identify(line, "ibus", "jbus")
        is_on, z = bool(line.whole("stat", 1, range(2))), complex(line.number("rpu", 0), line.number("xpu"))
        if self.tables.add_circuit(line, name, (start, end), is_on, z, b_pu=line.number("bpu", 0), **_ratings(line)):
            self._add_shunt(name, start, complex(line.number("gi", 0), line.number("bi", 0)))
            self._add_shunt(name, end, complex(line.number("gj", 0), line.number("bj", 0)))

    def add_switch(self, switch: Record) -> None:
        name, (start, end) = self._identify(switch, "ibus", "jbus")
        is_closed, z = bool(switch.whole("stat", 1, range(3))), 1j * switch.number("xpu", 0)
        self.tables.add_circuit(switch, name, (start, end), is_closed, z, contingency=False, **_ratings(switch))

    def add_facts_device(self, device: Record) -> None:
        name, is_on = f"FACTS {device.text('name', '')}", bool(device.whole("mode", 1))
        start = self.tables.bus(device, "ibus")
        if device.whole("jbus", 0):
            if self.tables.add_circuit(device, name, (start, self.tables.bus(device, "jbus")), is_on, 0):
                self.tables.note("took as bypassed, with no control of its flow, the series device", name)
        elif self.tables.is_live(name, is_on, start):
            self.tables.note("left out the reactive support of", name)

    def add_two_winding(self, unit: Record) -> None:
        name, (start, end) = self._identify(unit, "ibus", "jbus")
        status, far = unit.whole("stat", 1, range(5)), self._ratio(unit, 2, end)
        is_on = bool(status) and _WINDING_OUT.get(status) not in (1, 2)
        self._add_winding(unit, name, 1, (start, end), is_on, self._impedance(unit, "1_2"), far)

    def add_three_winding(self, unit: Record) -> None:
        name, buses = self._identify(unit, "ibus", "jbus", "kbus")
        status = unit.whole("stat", 1, range(5))
        if not self.tables.is_live(name, bool(status)):
            return
        star = self.tables.add_inner_bus(
            unit, f"star {name}", voltage_pu=unit.number("vmstar", 1), zone=self.tables.buses[buses[0]]["zone"]
        )
        legs = windings.star(*(self._impedance(unit, pair) for pair in ("1_2", "2_3", "3_1")))
        for number, (bus, z) in enumerate(zip(buses, legs, strict=True), 1):
            self._add_winding(unit, f"{name} W{number}", number, (bus, star), _WINDING_OUT.get(status) != number, z)

    def _add_winding(
        self, unit: Record, name: str, number: int, ends: tuple[Label, Label], is_on: bool, z: complex, far: float = 1
    ) -> None:
        """PSS/E puts the impedance between two ratios; moving the `far` one across it scales it by its square."""
        ratio, shift = self._ratio(unit, number, ends[0]), unit.number(f"ang{number}", 0)
        z *= far**2 * self._correction(unit, name, number, ratio, shift)
        columns = {"tap": ratio / far, "shift_deg": shift, **_ratings(unit, f"wdg{number}")}
        if not self.tables.add_circuit(unit, name, ends, is_on, z, **columns):
            return
        if number == 1:
            self._add_shunt(name, ends[0], self._magnetising(unit, ends[0]))
        if unit.whole(f"cod{number}", 0) in _ANGLE_CONTROLS:
            self.tables.note("held at its present angle the phase shifter", name)

    def _identify(self, record: Record, *fields: str) -> tuple[str, list[Label]]:
        """A minus sign on a bus only marks the metered end."""
        buses = [self.tables.bus(record, field, abs(record.whole(field))) for field in fields]
        circuit = record.text("ckt", "1")
        return "-".join(map(str, buses)) + f"#{circuit}" * (circuit != "1"), buses

    def _add_shunt(self, name: str, bus: Label, y_pu: complex) -> None:
        self.tables.add_at_bus(bus, shunt_mvar=y_pu.imag * self.base_mva)
        if y_pu.real:
            self.tables.note("left out the no-load loss of", name)

    def _ratio(self, unit: Record, number: int, bus: Label) -> float:
        """Per unit of the bus's base voltage."""
        code, field = _code(unit, "cw", 3), f"windv{number}"
        if code == 2:
            return unit.positive(field) / self._base_kv(unit, bus) if unit.has(field) else 1.0
        return unit.positive(field, 1) * (self._nominal(unit, number, bus) if code == 3 else 1)

    def _nominal(self, unit: Record, number: int, bus: Label) -> float:
        field = f"nomv{number}"
        return unit.positive(field) / self._base_kv(unit, bus) if unit.number(field, 0) else 1.0

    def _base_kv(self, unit: Record, bus: Label) -> float:
        if not (kv := self.tables.buses[bus]["base_kv"]):
            raise unit.error(f"a winding is given in kV, but bus {bus} has no base voltage")
        return float(kv)

    def _impedance(self, unit: Record, pair: str) -> complex:
        code, r, x = _code(unit, "cz", 3), unit.number(f"r{pair}", 0), unit.number(f"x{pair}")
        if code == 1:
            return complex(r, x)
        mva = unit.positive(f"sbase{pair}", self.base_mva)
        z = complex(r, x) if code == 2 else windings.impedance(unit, f"x{pair}", x, r / 1e6 / mva)
        return z * self.base_mva / mva

    def _magnetising(self, unit: Record, bus: Label) -> complex:
        first, second = unit.number("mag1", 0), unit.number("mag2", 0)
        if _code(unit, "cm", 2) == 1 or not (first or second):
            return complex(first, second)
        mva = windings.magnetising(second * unit.positive("sbase1_2", self.base_mva), first / 1e6)
        return mva / self.base_mva / self._nominal(unit, 1, bus) ** 2

    def _correction(self, unit: Record, name: str, number: int, ratio: float, shift: float) -> complex:
        if not (table := unit.whole(f"tab{number}", 0)):
            return 1
        if table not in self.corrections:
            self.tables.note("the file lacks the impedance correction table of", name)
            return 1
        steps = sorted(points := self.corrections[table])
        is_by_angle = abs(unit.whole(f"cod{number}", 0)) in _ANGLE_CONTROLS or steps[0] < 0.5 or steps[-1] > 1.5
        return complex(np.interp(shift if is_by_angle else ratio, steps, [points[step] for step in steps]))


def _code(unit: Record, field: str, last: int) -> int:
    """Some writers put 0 for the default."""
    return unit.whole(field, 1, range(last + 1)) or 1


def _ratings(record: Record, prefix: str = "") -> Row:
    columns = ("rating_mw", "rate_b", "rate_c")
    return {column: record.number(f"{prefix}rate{number}", 0) for number, column in enumerate(columns, 1)}
