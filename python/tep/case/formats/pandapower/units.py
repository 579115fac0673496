"""What pandapower dispatches, with its costs: external grids, generators, storage, flexible loads and DC lines."""

from __future__ import annotations

import math

from tep.case.data.findings import shown
from tep.case.formats.network_tables import NetworkTables, Row
from tep.case.formats.pandapower.frames import Net, is_on, name_of
from tep.case.formats.record import Record

_CONSUMERS = ("load", "storage")  # their power is positive when drawn

Costs = dict[str, Record]


def add_units(tables: NetworkTables, net: Net) -> None:
    costs: Costs = {}
    for cost in (*net.table("poly_cost"), *net.table("pwl_cost")):
        if cost.text("power_type", "p") == "p":
            element = f"{cost.text('et')} {cost.whole('element')}"
            if costs.setdefault(element, cost) is not cost:
                raise cost.error(f"is a second cost of {shown(element)}")
    for kind in ("ext_grid", "gen", "sgen", "storage", "load"):
        for unit in net.table(kind):
            if kind != "load" or unit.flag("controllable", False):
                _add_unit(tables, kind, unit, costs)
    for unit in net.table("asymmetric_sgen"):
        sums = {f"{p}_{u}": sum(unit.number(f"{p}_{n}_{u}", 0) for n in "abc") for p, u in (("p", "mw"), ("q", "mvar"))}
        _add_unit(tables, "sgen", unit.with_cells(sums), costs)
    for line in net.table("dcline"):
        _add_dc_line(tables, line, costs.get(line.place))
    tables.sign_link_losses()


def _add_unit(tables: NetworkTables, kind: str, unit: Record, costs: Costs) -> None:
    bus, sign, scaling = tables.bus(unit, "bus"), -1 if kind in _CONSUMERS else 1, unit.number("scaling", 1)
    is_slack, holds_voltage = kind == "ext_grid" or unit.flag("slack", False), kind in ("ext_grid", "gen")
    is_free = kind == "ext_grid" or unit.flag("controllable", kind == "gen")
    mw = 0.0 if kind == "ext_grid" else unit.number("p_mw") * scaling
    low, high = (-math.inf, math.inf) if is_slack else (min(0, mw), max(0, mw))
    low, high = (unit.limit("min_p_mw", low), unit.limit("max_p_mw", high)) if is_free else (mw, mw)
    reactive = [unit.optional("min_q_mvar"), unit.optional("max_q_mvar")]
    if not (is_free or holds_voltage):
        reactive = [unit.number("q_mvar", 0) * scaling] * 2
    columns: Row = dict(zip(("min_mvar", "max_mvar")[::sign], (q and sign * q for q in reactive), strict=True))
    if holds_voltage:
        columns["voltage_pu"] = unit.positive("vm_pu", 1)
    # pandapower prices a static generator, a load or storage only if it dispatches it.
    if unit.place in costs and (is_free or holds_voltage):
        columns |= _cost(costs[unit.place], sign)
    elif costs and not is_free:
        columns["cost_linear"] = 0.0
    low, high = (sign * low, sign * high)[::sign]
    if not (name := tables.add_unit(unit, name_of(unit), bus, is_on(unit), low, high, **columns)):
        return
    if is_slack:
        tables.buses[bus]["slack"] = True
    for applies, note in (
        (not is_free, "held at p_mw in every year and block, as it is not controllable,"),
        (is_free and not is_slack and not unit.has("max_p_mw"), "has no max_p_mw, so took p_mw as the limit of"),
        (kind == "load", "took as a unit that consumes, and does not grow, the controllable"),
        (kind == "storage", "storage has no limit on its energy, since load blocks have no order in time:"),
    ):
        if applies:
            tables.note(note, name)


def _cost(cost: Record, sign: int) -> Row:
    """Of the power injected, which is `sign` times that which pandapower prices."""
    if "points" not in cost.cells:
        return {
            "cost_fixed": cost.number("cp0_eur", 0),
            "cost_linear": sign * cost.number("cp1_eur_per_mw", 0),
            "cost_quadratic": cost.number("cp2_eur_per_mw2", 0),
        }
    points: list[tuple[float, float]] = []
    segments = cost.cells["points"]
    for segment in segments if isinstance(segments, list) and segments else [None]:
        if not isinstance(segment, list) or len(segment) != 3:
            raise cost.error("must be a list of [from MW, to MW, price]", "points")
        start, end, price = (cost.with_cells({"points": value}).number("points") for value in segment)
        points = points or [(start, start * price)]
        if start != points[-1][0] or end <= start:
            raise cost.error("each range must rise from where the one before it ends", "points")
        points.append((end, points[-1][1] + (end - start) * price))
    return {"cost_linear": 0.0, "cost_points": [(sign * mw, money) for mw, money in points[::sign]]}


def _add_dc_line(tables: NetworkTables, line: Record, cost: Record | None) -> None:
    """It runs one way only: that of its `p_mw`."""
    ends, mw = (tables.bus(line, "from_bus"), tables.bus(line, "to_bus")), line.number("p_mw")
    sign, name = -1 if mw < 0 else 1, name_of(line)
    columns = {"loss_mw": line.number("loss_mw", 0), "loss_fraction": line.number("loss_percent", 0) / 100}
    if cost:
        priced = _cost(cost, sign)
        columns |= {column: priced.get(column, 0.0) for column in ("cost_linear", "cost_quadratic")}
        if priced.get("cost_fixed") or priced.get("cost_points"):
            tables.note("left out the constant or piecewise cost of", name)
    is_live = tables.add_link(line, name, ends[::sign], is_on(line), 0, line.limit("max_p_mw", abs(mw)), **columns)
    if is_live and not line.has("max_p_mw"):
        tables.note("has no max_p_mw, so took p_mw as the limit of", name)
