"""A pandapower network as tep's tables, by the conventions of its DC optimal power flow."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from tep.case.data.findings import Findings
from tep.case.formats.json_file import parse_json
from tep.case.formats.network_tables import BASE_MVA, NetworkTables, Row
from tep.case.formats.pandapower.branches import add_branches
from tep.case.formats.pandapower.frames import Net, is_on, name_of
from tep.case.formats.pandapower.units import add_units
from tep.case.formats.record import Record
from tep.case.formats.text_file import read_text
from tep.errors import InputError

_DESCRIPTIVE = re.compile(r"_.*|res_.*|.*geodata|.*characteristic.*|.*curve.*|measurement|group|substation|loadcases")
_CONVERTERS = re.compile(r"(b2b_|bi_)?vsc(_.*)?")


def read_pandapower(path: Path, findings: Findings) -> dict[str, Any]:
    net, tables = Net(read_text(path), str(path)), NetworkTables(str(path), findings)
    positions = {point.text("index"): point for point in net.table("bus_geodata")}
    for bus in net.table("bus"):
        tables.add_bus(
            bus,
            bus.whole("index"),
            is_on(bus),
            base_kv=bus.positive("vn_kv"),
            min_voltage_pu=bus.optional("min_vm_pu"),
            max_voltage_pu=bus.optional("max_vm_pu"),
            zone=bus.text("zone", "") or None,
            **_position(bus, positions.get(bus.text("index"), bus)),
        )
    _add_loads(tables, net)
    _add_shunts(tables, net)
    add_units(tables, net)
    add_branches(tables, net)
    for name in net.unread():
        elements = [] if _DESCRIPTIVE.fullmatch(name) else list(filter(is_on, net.table(name)))
        if elements and _CONVERTERS.fullmatch(name):
            raise elements[0].error("is an AC/DC converter in service; tep models a DC link only as a dcline")
        if elements:
            tables.note("left out the table", name)
    return tables.keys(BASE_MVA)


def _position(bus: Record, point: Record) -> Row:
    """From GeoJSON, or before pandapower 3 from a table of its own."""
    with suppress(InputError, LookupError, TypeError, ValueError):
        x, y = parse_json(bus.text("geo"), "")["coordinates"][:2]
        point = bus.with_cells({"x": x, "y": y})
    return {"x": point.optional("x"), "y": point.optional("y")}


def _add_loads(tables: NetworkTables, net: Net) -> None:
    """A load that is controllable is a unit."""
    for kind in ("load", "motor", "asymmetric_load"):
        for load in net.table(kind):
            if kind == "load" and load.flag("controllable", False):
                continue
            bus, mva = tables.bus(load, "bus"), _demand(kind, load) * load.number("scaling", 1)
            if tables.is_live(f"{name_of(load)} ({mva.real:g} MW)", is_on(load), bus):
                tables.add_at_bus(bus, load_mw=mva.real, load_mvar=mva.imag)
                if any(load.number(field, 0) for field in load.cells if field.startswith("const_")):
                    tables.note("took as constant power, at 1 pu, the current and impedance parts of", name_of(load))


def _demand(kind: str, load: Record) -> complex:
    if kind == "motor":
        mw = load.number("pn_mech_mw") * load.number("loading_percent", 100) / load.positive("efficiency_percent", 100)
        return complex(mw, mw * math.tan(math.acos(min(1, load.positive("cos_phi")))))
    phases = ("",) if kind == "load" else ("_a", "_b", "_c")
    return sum(complex(load.number(f"p{phase}_mw"), load.number(f"q{phase}_mvar", 0)) for phase in phases)


def _add_shunts(tables: NetworkTables, net: Net) -> None:
    steps = {(s.whole("id_characteristic"), s.number("step")): s for s in net.table("shunt_characteristic_table")}
    for shunt in net.table("shunt"):
        bus = tables.bus(shunt, "bus")
        if tables.is_live(name_of(shunt), is_on(shunt), bus):
            kv, values, count = tables.buses[bus]["base_kv"], shunt, shunt.number("step", 1)
            if shunt.flag("step_dependency_table", False):
                if (key := (shunt.whole("id_characteristic_table"), count)) not in steps:
                    raise shunt.error("is not in shunt_characteristic_table", "step")
                values, count = steps[key], 1
            scale = count * (kv / shunt.positive("vn_kv", kv)) ** 2
            tables.add_at_bus(
                bus, shunt_mw=values.number("p_mw", 0) * scale, shunt_mvar=-values.number("q_mvar") * scale
            )
    for ward in (*net.table("ward"), *net.table("xward")):
        bus = tables.bus(ward, "bus")
        if tables.is_live(name_of(ward), is_on(ward), bus):
            mw = ward.number("ps_mw") + ward.number("pz_mw")
            tables.add_at_bus(bus, shunt_mw=mw, load_mvar=ward.number("qs_mvar"), shunt_mvar=-ward.number("qz_mvar"))
            tables.note("took as a constant draw, which neither grows nor holds a voltage, the ward", name_of(ward))
