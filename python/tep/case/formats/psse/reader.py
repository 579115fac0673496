"""A PSS/E case as tep's tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from tep.case.data.cells import Label
from tep.case.data.findings import Findings
from tep.case.formats.network_tables import NetworkTables
from tep.case.formats.psse.branches import add_branches
from tep.case.formats.psse.dc_lines import add_dc_lines
from tep.case.formats.psse.layout import Sections
from tep.case.formats.psse.raw import raw_sections
from tep.case.formats.psse.rawx import rawx_sections
from tep.case.formats.record import Record
from tep.case.formats.text_file import read_text

_LOAD_BUS, _SWING_BUS, _ISOLATED_BUS = 1, 3, 4
_NO_LIMIT = 9999.0  # PSS/E's default


def read_psse(path: Path, findings: Findings) -> dict[str, Any]:
    origin, text = str(path), read_text(path)
    sections = (rawx_sections if path.suffix.lower() == ".rawx" else raw_sections)(text, origin)
    case = next(iter(sections["caseid"]), Record(origin, "caseid", {}))
    if case.whole("ic", 0):
        raise case.error("the file holds changes to another case; write the whole case out", "ic")
    base_mva, tables = case.positive("sbase", 100.0), NetworkTables(origin, findings)
    types = {_add_bus(tables, bus): bus.whole("ide", _LOAD_BUS) for bus in sections["bus"]}
    for load in sections["load"]:
        _add_load(tables, load)
    _add_shunts(tables, sections)
    for unit in sections["generator"]:
        _add_generator(tables, unit, types)
    add_branches(tables, sections, base_mva)
    add_dc_lines(tables, sections)
    _add_others(tables, sections)
    return tables.keys(base_mva)


def _add_bus(tables: NetworkTables, bus: Record) -> Label:
    kind = bus.whole("ide", _LOAD_BUS, range(1, 5))
    return tables.add_bus(
        bus,
        bus.whole("ibus"),
        kind != _ISOLATED_BUS,
        shunt_mw=bus.number("gl", 0),
        shunt_mvar=bus.number("bl", 0),
        base_kv=bus.number("baskv", 0) or None,
        voltage_pu=bus.number("vm", 1),
        min_voltage_pu=bus.optional("nvlo"),
        max_voltage_pu=bus.optional("nvhi"),
        slack=kind == _SWING_BUS,
        zone=bus.whole("area", 1),
    )


def _is_on(record: Record, field: str = "stat") -> bool:
    return bool(record.whole(field, 1, range(2)))


def _add_load(tables: NetworkTables, load: Record) -> None:
    bus = tables.bus(load, "ibus")
    name = f"{bus}-{load.text('loadid', '1')}"
    pl, ip, yp, ql, iq, yq = (load.number(field, 0) for field in ("pl", "ip", "yp", "ql", "iq", "yq"))
    if not tables.is_live(f"load {name} ({pl + ip + yp:g} MW)", _is_on(load), bus):
        return
    # YQ is a susceptance, so is negative for an inductive load.
    tables.add_at_bus(bus, load_mw=pl + ip + yp, load_mvar=ql + iq - yq)
    if ip or yp or iq or yq:
        tables.note("took as constant power, at 1 pu, the current and admittance parts of load", name)
    if load.whole("dgenm", 0) and (mw := load.number("dgenp", 0)):
        mvar = load.number("dgenq", 0)
        tables.add_unit(load, f"DG{name}", bus, True, mw, mw, min_mvar=mvar, max_mvar=mvar)
        tables.note("took as a unit of fixed output the distributed generation of load", name)


def _add_shunts(tables: NetworkTables, sections: Sections) -> None:
    for kind, section, susceptance in (("shunt", "fixshunt", "bl"), ("switched shunt", "swshunt", "binit")):
        for shunt in sections[section]:
            bus = tables.bus(shunt, "ibus")
            if tables.is_live(f"{kind} at {bus}", _is_on(shunt), bus):
                tables.add_at_bus(bus, shunt_mw=shunt.number("gl", 0), shunt_mvar=shunt.number(susceptance, 0))
                if section == "swshunt":
                    tables.note("held at its present step the switched shunt at bus", bus)


def _add_generator(tables: NetworkTables, unit: Record, types: dict[Label, int]) -> None:
    bus, low, high = tables.bus(unit, "ibus"), unit.number("pb", -_NO_LIMIT), unit.number("pt", _NO_LIMIT)
    voltage, is_remote = unit.number("vs", 1), unit.whole("ireg", 0) not in (0, bus)
    if is_remote:
        voltage = tables.buses[bus]["voltage_pu"]
    name = tables.add_unit(
        unit,
        f"G{bus}-{unit.text('machid', '1')}",
        bus,
        _is_on(unit),
        # With prices, a unit with no lower limit would earn money by consuming.
        min(0.0, unit.number("pg", 0)) if low <= -_NO_LIMIT else low,
        high,
        min_mvar=unit.number("qb", -_NO_LIMIT),
        max_mvar=unit.number("qt", _NO_LIMIT),
        voltage_pu=None if types[bus] == _LOAD_BUS else voltage,
    )
    for applies, note in (
        (low <= -_NO_LIMIT, "PB is -9999 or less, which says no limit, so took 0, or PG where that is less, for"),
        (high in (_NO_LIMIT, _NO_LIMIT + 1), "PT is 9999 or 10000, which is seldom a unit's true capacity, for"),
        (is_remote, "a unit that regulates another bus holds its own at the file's voltage instead:"),
        (types[bus] == _LOAD_BUS, "kept in service, though its bus is of type 1,"),
        (unit.number("xt", 0), "left out the step-up transformer (XT) of"),
    ):
        if name and applies:
            tables.note(note, name)


def _add_others(tables: NetworkTables, sections: Sections) -> None:
    for machine in sections["indmach"]:
        bus = tables.bus(machine, "ibus")
        name = f"{bus}-{machine.text('imid', '1')}"
        if tables.is_live(f"induction machine {name}", _is_on(machine), bus):
            tables.add_at_bus(bus, load_mw=machine.number("pset", 0))
            tables.note("took as a load of PSET, with no reactive power, the induction machine", name)
    for device in sections["gne"]:
        tables.note("left out the user's model (GNE)", device.text("name", ""))
    stations = {station.whole("isub"): station for station in sections["sub"]}
    for node in sections["subnode"]:
        station = stations.get(node.whole("isub"), node)
        x, y = station.number("long", 0), station.number("lati", 0)
        if x or y:
            tables.buses[tables.bus(node, "ibus")].update(x=x, y=y)
    for switch in sections["subswd"]:
        if not switch.whole("stat", 1):
            note = "each bus is taken whole, with all its equipment, though a switch is open in substation"
            tables.note(note, switch.whole("isub"))
    for cut in sections["cut"]:
        tables.note("has no Q at its end, and may be cut: it stops before the data of", cut.text("section"))
