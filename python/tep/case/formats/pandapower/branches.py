"""pandapower's lines, transformers, impedances and switches as corridors."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from tep.case.data import limits
from tep.case.data.cells import Label
from tep.case.formats import windings
from tep.case.formats.network_tables import BASE_MVA, NetworkTables
from tep.case.formats.pandapower.frames import Net, is_on, name_of
from tep.case.formats.record import Record

_SIDES = ("hv", "mv", "lv")
_SWITCH_DIRECTION = (2 + 1j) / abs(2 + 1j)  # pandapower's default ratio of R to X
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_LIMITED = tuple(_SWITCHED.values())
_CIRCUITS = range(1, limits.CIRCUITS + 1)


def add_branches(tables: NetworkTables, net: Net) -> None:
    branches = _Branches(tables, net)
    for table, add in (
        ("line", branches.add_line),
        ("trafo", branches.add_two_winding),
        ("trafo3w", branches.add_three_winding),
        ("impedance", branches.add_impedance),
        ("tcsc", branches.add_series_capacitor),
        ("switch", branches.add_switch),
    ):
        for element in net.table(table):
            add(element)


class _Branches:
    def __init__(self, tables: NetworkTables, net: Net) -> None:
        self.tables = tables
        self.hertz = net.settings.positive("f_hz", 50)
        self.open = {
            (f"{_SWITCHED.get(switch.text('et'))} {switch.whole('element')}", tables.bus(switch, "bus"))
            for switch in net.table("switch")
            if not switch.flag("closed", True)
        }
        self.states_limits = any(branch.has("max_loading_percent") for name in _LIMITED for branch in net.table(name))
        steps = net.table("trafo_characteristic_table")
        self.steps = {(step.whole("id_characteristic"), step.number("step")): step for step in steps}

    def add_line(self, line: Record) -> None:
        ends, km = self._ends(line, "from_bus", "to_bus"), line.number("length_km")
        kv = self._kv(ends[0])
        ohms = kv**2 / BASE_MVA
        self._add(
            line,
            ends,
            complex(line.number("r_ohm_per_km"), line.number("x_ohm_per_km")) * km / ohms,
            complex(line.number("g_us_per_km", 0), math.tau * self.hertz * line.number("c_nf_per_km", 0) / 1000)
            * (km * ohms / 1e6),
            math.sqrt(3) * kv * line.limit("max_i_ka", 0),
        )

    def add_impedance(self, element: Record) -> None:
        mva = element.positive("sn_mva")
        z, back = (complex(element.number(f"r{way}_pu"), element.number(f"x{way}_pu")) for way in ("ft", "tf"))
        y = sum(complex(element.number(f"g{end}_pu", 0), element.number(f"b{end}_pu", 0)) for end in "ft")
        if z != back:
            self.tables.note("took in both directions the from-to values of", name_of(element))
        self._add(element, self._ends(element, "from_bus", "to_bus"), z * BASE_MVA / mva, y * mva / BASE_MVA, mva)

    def add_series_capacitor(self, element: Record) -> None:
        self._add(element, self._ends(element, "from_bus", "to_bus"), 0, 0, 0)
        self.tables.note("took as bypassed, with no control of its flow, the series device", name_of(element))

    def add_switch(self, switch: Record) -> None:
        if switch.text("et") == "b":
            ends = self._ends(switch, "bus", "element")
            z = _SWITCH_DIRECTION * switch.number("z_ohm", 0) * BASE_MVA / self._kv(ends[0]) ** 2
            self.tables.add_circuit(switch, name_of(switch), ends, switch.flag("closed", True), z, contingency=False)
        elif switch.text("et") not in _SWITCHED:
            raise switch.error("must be b, l, t or t3", "et")

    def add_two_winding(self, unit: Record) -> None:
        unit, mva = self._at_its_step(unit), unit.positive("sn_mva")
        high, low = (unit.positive(f"vn_{side}_kv") * self._tap(unit, side) for side in ("hv", "lv"))
        z, y = _short_circuit(unit, "") / mva, _no_load(unit, mva)
        self._add_winding(
            unit, self._ends(unit, "hv_bus", "lv_bus"), high, low, unit.number("shift_degree", 0), z, y, mva
        )

    def add_three_winding(self, unit: Record) -> None:
        unit, name = self._at_its_step(unit), name_of(unit)
        buses = [self.tables.bus(unit, f"{side}_bus") for side in _SIDES]
        if not self.tables.is_live(name, is_on(unit)):
            return
        at_high = {column: self.tables.buses[buses[0]][column] for column in ("base_kv", "zone", "x", "y")}
        star = self.tables.add_inner_bus(unit, f"star {name}", **at_high)
        mvas = [unit.positive(f"sn_{side}_mva") for side in _SIDES]
        # Each short-circuit voltage is that to the next winding, on the lesser rating of the two.
        pairs = [_short_circuit(unit, f"_{side}") / min(mvas[n], mvas[(n + 1) % 3]) for n, side in enumerate(_SIDES)]
        for side, bus, mva, z in zip(_SIDES, buses, mvas, windings.star(*pairs), strict=True):
            outer, inner, tap = unit.positive(f"vn_{side}_kv"), unit.positive("vn_hv_kv"), self._tap(unit, side)
            rated = (outer, inner / tap) if unit.flag("tap_at_star_point", False) else (outer * tap, inner)
            y = _no_load(unit, mva) if side == unit.text("loss_side", "hv") else 0
            way, winding = 1 if side == "hv" else -1, unit.with_cells({"name": f"{name} {side}"})
            high, low = rated[::way]
            self._add_winding(winding, (bus, star)[::way], high, low, unit.number(f"shift_{side}_degree", 0), z, y, mva)

    def _add_winding(
        self,
        unit: Record,
        ends: Sequence[Label],
        high_kv: complex,
        low_kv: complex,
        shift: float,
        z: complex,
        y: complex,
        mva: float,
    ) -> None:
        """The rated voltages include the taps, with their angles. `z` and `y` are per unit on 1 MVA at the low one."""
        high, low = high_kv / self._kv(ends[0]), low_kv / self._kv(ends[1])
        scale = BASE_MVA * abs(low) ** 2
        shift = math.fmod(shift + math.degrees(cmath.phase(high / low)), 360)
        self._add(unit, ends, *windings.pi_from_t(z * scale, y / scale), mva, tap=abs(high / low), shift_deg=shift)

    def _add(
        self, element: Record, ends: Sequence[Label], z: complex, y: complex, mva: float, **columns: float
    ) -> None:
        name, is_open = name_of(element), any((element.place, bus) in self.open for bus in ends)
        is_unstated = element.place.startswith(_LIMITED) and not element.has("max_loading_percent")
        share = 0 if is_unstated and self.states_limits else element.limit("max_loading_percent", 100) / 100
        columns |= {"b_pu": y.imag, "existing": element.whole("parallel", 1, _CIRCUITS)}
        columns["rating_mw"] = share and mva and mva * element.number("df", 1) * share
        if not self.tables.add_circuit(element, name, ends, is_on(element) and not is_open, z, **columns):
            return
        if element.number("pfe_kw", 0) or element.number("g_us_per_km", 0):
            self.tables.note("left out the no-load loss of", name)
        if is_unstated and self.states_limits:
            self.tables.note("other branches have a max_loading_percent, so as in pandapower took no limit for", name)
        elif is_unstated:
            self.tables.note("no branch has a max_loading_percent, so took 100% of the rating of", name)

    def _ends(self, element: Record, start: str, end: str) -> tuple[Label, Label]:
        return self.tables.bus(element, start), self.tables.bus(element, end)

    def _kv(self, bus: Label) -> float:
        return float(self.tables.buses[bus]["base_kv"])

    def _at_its_step(self, unit: Record) -> Record:
        """With the impedances, ratio and angle that a table gives for its tap position."""
        if unit.flag("tap_dependent_impedance", False):
            self.tables.note("took at its neutral tap the impedance of", name_of(unit))
        if not unit.flag("tap_dependency_table", False):
            return unit
        if (step := self.steps.get((unit.whole("id_characteristic_table"), unit.number("tap_pos")))) is None:
            raise unit.error("is not in trafo_characteristic_table", "tap_pos")
        return unit.with_cells({field: cell for field, cell in step.cells.items() if step.has(field)})

    def _tap(self, unit: Record, side: str) -> complex:
        """What the tap changers multiply this side's rated voltage by."""
        factor: complex = 1
        for tap in ("tap", "tap2"):
            if unit.text(f"{tap}_side", "") != side or not unit.has(f"{tap}_pos"):
                continue
            steps = unit.number(f"{tap}_pos") - unit.number(f"{tap}_neutral", unit.number(f"{tap}_pos"))
            rise, angle = steps * unit.number(f"{tap}_step_percent", 0) / 100, unit.number(f"{tap}_step_degree", 0)
            kind = unit.text(f"{tap}_changer_type", "")
            if f"{tap}_changer_type" not in unit.cells:  # before pandapower 3
                kind = "Ideal" if unit.flag(f"{tap}_phase_shifter", False) else "Ratio"
            if abs(rise) >= 1:
                raise unit.error(f"changes the voltage by {rise:.0%}", f"{tap}_pos")
            if tap == "tap" and unit.flag("tap_dependency_table", False):
                factor *= cmath.rect(unit.positive("voltage_ratio"), math.radians(unit.number("angle_deg", 0)))
            elif kind == "Ideal":
                factor *= cmath.rect(1, math.radians(steps * angle) if angle else 2 * math.asin(rise / 2))
            elif kind in ("Ratio", "Symmetrical"):
                factor *= 1 + cmath.rect(rise, math.radians(angle))
        return factor


def _short_circuit(unit: Record, side: str) -> complex:
    field = f"vk{side}_percent"
    return windings.impedance(unit, field, unit.number(field), unit.number(f"vkr{side}_percent", 0)) / 100


def _no_load(unit: Record, mva: float) -> complex:
    return windings.magnetising(unit.number("i0_percent", 0) / 100 * mva, unit.number("pfe_kw", 0) / 1000)
