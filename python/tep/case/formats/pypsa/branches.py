"""PyPSA's lines and transformers as corridors, and its links."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

from tep.case.data.cells import Label
from tep.case.data.findings import shown
from tep.case.formats import windings
from tep.case.formats.network_tables import BASE_MVA, NetworkTables
from tep.case.formats.pypsa import standard_types
from tep.case.formats.pypsa.assets import capacity, costs
from tep.case.formats.pypsa.snapshots import Snapshots
from tep.case.formats.record import Record


def add_branches(tables: NetworkTables, snapshots: Snapshots, dc_buses: Collection[Label]) -> None:
    table, branches = snapshots.components.table, _Branches(tables, snapshots, dc_buses)
    lines, types = table("lines"), _by_name(table("line_types"))
    # A network for power flows alone has no ratings, and 0 is PyPSA's default.
    branches.is_rated = any(line.limit("s_nom", 0) or line.flag("s_nom_extendable", False) for line in lines)
    for line in lines:
        branches.add_line(line, _type(line, types, standard_types.LINE_FIELDS, standard_types.LINES))
    types = _by_name(table("transformer_types"))
    for unit in table("transformers"):
        kind = _type(unit, types, standard_types.TRANSFORMER_FIELDS, standard_types.TRANSFORMERS)
        branches.add_transformer(unit.with_cells(_transformer_values(unit, kind)) if kind else unit)
    for link in table("links"):
        branches.add_link(link)
    tables.sign_link_losses()


class _Branches:
    def __init__(self, tables: NetworkTables, snapshots: Snapshots, dc_buses: Collection[Label]) -> None:
        self.tables = tables
        self.snapshots = snapshots
        self.dc_buses = dc_buses
        self.is_rated = True

    def add_line(self, line: Record, kind: Record | None) -> None:
        z, b = complex(line.number("r", 0), line.number("x", 0)), line.number("b", 0)
        if kind and line.number("num_parallel", 1):
            km, parallel = line.number("length", 0), line.positive("num_parallel", 1)
            z = complex(kind.number("r_per_length", 0), kind.number("x_per_length", 0)) * km / parallel
            b = math.tau * kind.number("f_nom", 50) * kind.number("c_per_length", 0) / 1e9 * km * parallel
        bus = self.tables.bus(line, "bus0")
        if bus in self.dc_buses:
            z, b = complex(z.real, z.real), 0
            self.tables.note(
                "a DC line's resistance sets its flow, so stands for its reactance too:", line.text("name")
            )
        ohms = self.tables.buses[bus]["base_kv"] ** 2 / BASE_MVA
        self._add("lines", line, z / ohms, b_pu=b * ohms)

    def add_transformer(self, unit: Record) -> None:
        """PyPSA's linear flow is the same whichever side has the tap."""
        scale = BASE_MVA / (unit.positive("s_nom") if unit.number("s_nom", 0) else BASE_MVA)
        z = complex(unit.number("r", 0), unit.number("x", 0)) * scale
        y = complex(unit.number("g", 0), unit.number("b", 0)) / scale
        if unit.text("model", "t") == "t":
            z, y = windings.pi_from_t(z, y)
        tap, shift = unit.number("tap_ratio", 1), unit.number("phase_shift", 0)
        if tap and unit.whole("tap_side", 0, range(2)):
            tap = unit.positive("tap_ratio", 1)
            z, y, tap = z * tap**2, y / tap**2, 1 / tap
        self._add("transformers", unit, z, b_pu=y.imag, tap=tap, shift_deg=shift)

    def add_link(self, link: Record) -> None:
        name, mw, snapshots = link.text("name"), capacity(self.tables, link, "p_nom"), self.snapshots
        if not 0 < (efficiency := snapshots.mean("links", link, "efficiency", 1)) <= 1:
            return self.tables.note("left out, as its efficiency is not between 0 and 1, the link", name)
        if any(
            link.has(field) for field in link.cells if field[:3] == "bus" and field[3:].isdigit() and field > "bus1"
        ):
            self.tables.note("left out every bus after bus1 of link", name)
        forward, reverse = (
            snapshots.values("links", link, "p_max_pu", 1),
            -snapshots.values("links", link, "p_min_pu", 0),
        )
        high, low = (snapshots.least(share, "limit", name) for share in (forward, reverse))
        if link.number("p_set", 0) or snapshots.series("links", link, "p_set") is not None:
            self.tables.note("left the flow free, whatever its p_set, on link", name)
        if link.number("delay", 0):
            self.tables.note("left out the delay of link", name)
        self.tables.add_link(
            link,
            name,
            self._ends(link),
            snapshots.is_active(link),
            low and -low * mw,
            high and high * mw,
            loss_fraction=1 - efficiency,
            **costs(snapshots, "links", link),
        )

    def _add(self, component: str, branch: Record, z: complex, **columns: float) -> None:
        name, mw = branch.text("name"), capacity(self.tables, branch, "s_nom")
        share = self.snapshots.least(self.snapshots.values(component, branch, "s_max_pu", 1), "s_max_pu", name)
        # To tep, a rating of 0 would mean no limit.
        is_there = bool(mw and share and branch.number("num_parallel", 1)) or (
            component == "lines" and not self.is_rated
        )
        if not is_there:
            self.tables.note("took as out of service, since it has no capacity,", name)
        elif not mw:
            self.tables.note("no line has an s_nom, so took no limit for", name)
        if branch.number("g", 0):
            self.tables.note("left out the no-load loss of", name)
        if branch.optional("v_ang_min") is not None or branch.optional("v_ang_max") is not None:
            self.tables.note("left out, as PyPSA does, the angle limits of", name)
        is_on = is_there and self.snapshots.is_active(branch)
        self.tables.add_circuit(branch, name, self._ends(branch), is_on, z, rating_mw=share and mw * share, **columns)

    def _ends(self, branch: Record) -> tuple[Label, Label]:
        return self.tables.bus(branch, "bus0"), self.tables.bus(branch, "bus1")


def _by_name(types: list[Record]) -> dict[str, Record]:
    return {kind.text("name"): kind for kind in types}


def _type(
    branch: Record, own: Mapping[str, Record], fields: Sequence[str], standard: Mapping[str, Sequence[float]]
) -> Record | None:
    name = branch.text("type", "")
    if not name or name in own:
        return own.get(name)
    if name not in standard:
        raise branch.error(f"{shown(name)} is neither a standard type nor among the network's own", "type")
    return Record(branch.origin, branch.place, dict(zip(fields, standard[name], strict=True)))


def _transformer_values(unit: Record, kind: Record) -> dict[str, float]:
    """As in PyPSA, units in parallel share the flow but do not add to `s_nom`."""
    mva, parallel = kind.positive("s_nom"), unit.positive("num_parallel", 1)
    z = windings.impedance(kind, "vsc", kind.number("vsc"), kind.number("vscr", 0)) / 100 / parallel
    y = windings.magnetising(kind.number("i0", 0) / 100, kind.number("pfe", 0) / 1000 / mva) * parallel
    steps = unit.number("tap_position", 0) - kind.number("tap_neutral", 0)
    values = {"r": z.real, "x": z.imag, "g": y.real, "b": y.imag, "s_nom": mva}
    values["tap_ratio"] = 1 + steps * kind.number("tap_step", 0) / 100
    return values | {field: kind.number(field, 0) for field in ("phase_shift", "tap_side")}
