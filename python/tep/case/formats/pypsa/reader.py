"""A PyPSA network as tep's tables and hours, with every capacity as it stands."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from tep.arrays import FloatArray
from tep.case.data.cells import Label, key_of
from tep.case.data.findings import Findings
from tep.case.formats.network_tables import BASE_MVA, NetworkTables
from tep.case.formats.pypsa.assets import capacity, costs
from tep.case.formats.pypsa.branches import add_branches
from tep.case.formats.pypsa.components import Series
from tep.case.formats.pypsa.folder import folder_components
from tep.case.formats.pypsa.netcdf import netcdf_components
from tep.case.formats.pypsa.snapshots import Snapshots
from tep.case.formats.record import Record
from tep.errors import InputError

_LEFT_OUT = {
    "storage_units": "each hour stands alone, so left idle the storage unit",
    "stores": "each hour stands alone, so left idle the store",
    "processes": "left out the process",
    "global_constraints": "left out the global constraint",
}
_SMALLEST_SIGN = 1e-9


def read_pypsa(path: Path, findings: Findings) -> dict[str, Any]:
    components = folder_components(path, findings) if path.is_dir() else netcdf_components(path)
    if components.table("scenarios"):
        raise InputError(f"{path}: is a stochastic network; export one scenario, and give the others as futures")
    tables = NetworkTables(str(path), findings)
    snapshots = Snapshots(components, tables)
    dc_buses = _add_buses(tables, components.table("buses"))
    load_mw = _add_loads(tables, snapshots)
    for shunt in components.table("shunt_impedances"):
        _add_shunt(tables, shunt)
    available_mw: Series = {}
    for unit in components.table("generators"):
        available_mw |= _add_generator(tables, snapshots, unit)
    add_branches(tables, snapshots, dc_buses)
    for component, note in _LEFT_OUT.items():
        for asset in filter(snapshots.is_active, components.table(component)):
            tables.note(note, asset.text("name"))
    hours = snapshots.keys(load_mw or {str(bus): np.zeros(1) for bus in list(tables.buses)[:1]}, available_mw)
    return tables.keys(BASE_MVA) | hours


def _add_buses(tables: NetworkTables, buses: list[Record]) -> set[Label]:
    """Returns those that are not AC."""
    dc_buses, names = set(), {key_of(bus.text("name")) for bus in buses}
    for bus in buses:
        x, y, country, carrier = (
            bus.number("x", 0),
            bus.number("y", 0),
            bus.text("country", ""),
            bus.text("carrier", "AC"),
        )
        label = tables.add_bus(
            bus,
            bus.text("name"),
            True,
            base_kv=bus.positive("v_nom", 1),
            voltage_pu=bus.number("v_mag_pu_set", 1),
            min_voltage_pu=bus.optional("v_mag_pu_min"),
            max_voltage_pu=bus.optional("v_mag_pu_max"),
            # A bus's series is headed by its name, which a zone must not share.
            zone=country if country and key_of(country) not in names else None,
            **({"x": x, "y": y} if x or y else {}),
        )
        if carrier != "AC":
            dc_buses.add(label)
        if carrier not in ("AC", "DC"):
            tables.note("took as electric, with their loads, the buses whose carrier is", carrier)
    return dc_buses


def _add_loads(tables: NetworkTables, snapshots: Snapshots) -> Series:
    """A bus's own load is that of the first snapshot."""
    load_mw: Series = {}
    for load in snapshots.components.table("loads"):
        bus, sign = tables.bus(load, "bus"), -load.number("sign", -1)
        mw, mvar = (sign * snapshots.values("loads", load, field, 0) for field in ("p_set", "q_set"))
        if tables.is_live(f"load {load.text('name')}", snapshots.is_active(load)):
            tables.add_at_bus(bus, load_mw=float(mw[0]), load_mvar=float(mvar[0]))
            load_mw[str(bus)] = load_mw.get(str(bus), 0) + mw
    return load_mw


def _add_shunt(tables: NetworkTables, shunt: Record) -> None:
    bus = tables.bus(shunt, "bus")
    if tables.is_live(f"shunt {shunt.text('name')}", shunt.flag("active", True)):
        scale = -shunt.number("sign", -1) * tables.buses[bus]["base_kv"] ** 2
        tables.add_at_bus(bus, shunt_mw=shunt.number("g", 0) * scale, shunt_mvar=shunt.number("b", 0) * scale)


def _add_generator(tables: NetworkTables, snapshots: Snapshots, unit: Record) -> Series:
    """Returns its available output, if that varies."""
    bus, name, sign = tables.bus(unit, "bus"), unit.text("name"), unit.number("sign", 1)
    if abs(sign) < _SMALLEST_SIGN:
        raise unit.error("must not be 0", "sign")
    nominal = capacity(tables, unit, "p_nom")
    low, high = (sign * mw for mw in _output_range(snapshots, unit, nominal)[:: int(np.sign(sign))])
    is_hourly = len(high) > 1 and high.min() >= 0 and np.isfinite(high).all()
    most = max(sign * nominal, float(high.max())) if is_hourly else snapshots.least(high, "upper limit", name)
    columns = costs(snapshots, "generators", unit, sign)
    if (control := unit.text("control", "PQ")) == "PQ":
        mvar = sign * float(snapshots.values("generators", unit, "q_set", 0)[0])
        columns |= {"min_mvar": mvar, "max_mvar": mvar}
    else:
        columns["voltage_pu"] = tables.buses[bus]["voltage_pu"]
    least = snapshots.least(low, "lower limit", name)
    if not (added := tables.add_unit(unit, name, bus, snapshots.is_active(unit), least, most, **columns)):
        return {}
    if control == "Slack":
        tables.buses[bus]["slack"] = True
    return {added: high} if is_hourly else {}


def _output_range(snapshots: Snapshots, unit: Record, nominal: float) -> list[FloatArray]:
    name = unit.text("name")
    shares = [snapshots.values("generators", unit, *limit) for limit in (("p_min_pu", 0), ("p_max_pu", 1))]
    if unit.flag("committable", False):
        shares[0] = np.minimum(0, shares[0])
        snapshots.tables.note("tep commits no units, so left out the minimum output and start-up costs of", name)
    ends = [np.where(share, nominal, 0) * share for share in shares]
    if (fixed := snapshots.series("generators", unit, "p_set")) is None:
        # Before PyPSA 1, a single p_set is only a power flow's dispatch.
        if not unit.has("p_set") or snapshots.components.version.startswith("0."):
            return ends
        fixed = np.array([unit.number("p_set")])
    if np.isfinite(fixed).any():
        snapshots.tables.note("p_set is both the lower and the upper limit of", name)
    return [np.where(np.isfinite(fixed), fixed, end) for end in ends]
