"""One year of a planned network as a MATPOWER case."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tep.arrays import IntArray
from tep.case.data.case_tables import CaseTables
from tep.case.data.cells import Label
from tep.case.data.curves import Points
from tep.case.formats.matpower import layout
from tep.case.formats.matpower.dc_lines import Link, as_dc_lines
from tep.case.formats.matpower.shed_units import shed_unit_name
from tep.case.formats.matpower.snapshot import SWITCH_REACTANCE, BusRoles, Dispatch, Snapshot, peak_block, stage_of
from tep.errors import InputError
from tep.files import require_other_files, write_atomic

_LARGEST_BUS_NUMBER = 10_000_000  # MATPOWER allocates an array as long as the largest
_NEARLY_ZERO_DEG = 1e-9
_REACTIVE_LIMIT = 9999
_GEN_COLUMNS = 21


@dataclass(frozen=True)
class _Unit:
    name: str
    bus: Label
    min_mw: float
    max_mw: float
    output_mw: float
    fixed: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    points: Points = ()
    in_service: bool = True
    mvar: tuple[float, float, float] = (0.0, 0.0, 0.0)  # output, most and least


def write_matpower(
    case: CaseTables,
    entering: IntArray,
    year: int,
    path: str | os.PathLike[str],
    *,
    shedding: bool = False,
    ignore_min_output: bool = False,
) -> None:
    """Write the network of `year` at its highest load, with a branch for each circuit in service and no dispatch.

    MATPOWER sheds no load. With `shedding`, each load gets a unit at the case's `unserved_energy_cost`, so that
    a year that sheds costs the same there.
    """
    stage = stage_of(case, year)
    snapshot = Snapshot(case, entering, stage, peak_block(case, stage), ignore_min_output)
    about = f"case {case.name}, year {snapshot.year}, block {snapshot.block}, with no dispatch"
    write_snapshot(snapshot, snapshot.idle(), Path(path), about, shedding)


def write_snapshot(snapshot: Snapshot, dispatch: Dispatch, target: Path, about: str, shedding: bool) -> None:
    """`about` is one line. `shedding` is as for `write_matpower`."""
    case, corridors, roles = snapshot.case, snapshot.corridors, snapshot.roles(snapshot.in_service)
    require_other_files([target], case.files)
    circuits = corridors.loc[corridors.index.repeat(snapshot.in_service.circuits)]
    units = _units(snapshot, dispatch) + (_shed_units(snapshot, dispatch) if shedding else [])
    units += _slack_units(snapshot, roles, {unit.bus for unit in units if unit.in_service})
    number = _bus_numbers(snapshot.buses["bus"].tolist())
    voltage = dict(zip(number, roles.voltage_pu.tolist(), strict=True))
    lacks_ac = "% The case has no AC data: reactive loads and limits, charging and voltages below are placeholders."
    has_switch = (circuits["x_pu"] == SWITCH_REACTANCE).any()
    lines = [
        f"function mpc = {_function_name(target.stem)}",
        f"% Written by tep: {about}.",
        *([] if case.has_ac_data else [lacks_ac]),
        "mpc.version = '2';",
        f"mpc.baseMVA = {case.base_mva!r};",
        *_matrix("bus", layout.BUS, _bus_rows(snapshot, dispatch, roles, number)),
        *_matrix("gen", layout.GEN, [_gen_row(unit, number, voltage, case.base_mva) for unit in units]),
        *_matrix("gencost", layout.COST, [_cost_row(unit) for unit in units]),
        *_matrix("branch", layout.BRANCH, [_branch_row(row, number) for row in circuits.itertuples()]),
        *([f"% A reactance of 0 is written as {SWITCH_REACTANCE:g}."] if has_switch else []),
        *_link_tables(snapshot, dispatch, number, voltage),
        *_names("bus_name", number),
        *_names("gen_name", [unit.name for unit in units]),
        *_names("branch_name", circuits["name"]),
    ]
    try:
        write_atomic(target, "\n".join(lines) + "\n")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {target}: {getattr(error, 'strerror', error)}") from None


def _units(snapshot: Snapshot, dispatch: Dispatch) -> list[_Unit]:
    units, rows = [], snapshot.generators.to_dict("records")
    for row, output, in_service in zip(rows, dispatch.output_mw, snapshot.in_service.units, strict=True):
        costs = (row["cost_fixed"], row["cost_linear"], row["cost_quadratic"], row["cost_points"])
        mvar = (row["output_mvar"], row["max_mvar"], row["min_mvar"])
        unit = _Unit(row["name"], row["bus"], row["min_mw"], row["max_mw"], output, *costs, in_service, mvar)
        units += _segments(unit) if unit.points and unit.quadratic else [unit]
    return units


def _shed_units(snapshot: Snapshot, dispatch: Dispatch) -> list[_Unit]:
    """Where shed has no price they have no capacity: a power flow takes their output, and an optimal one cannot."""
    price, buses = snapshot.case.unserved_energy_cost, snapshot.buses
    loads = zip(buses["bus"], buses["load_mw"], dispatch.shed_mw, strict=True)
    if price is None:
        return [_Unit(shed_unit_name(bus), bus, 0, 0, shed) for bus, _, shed in loads if shed > 0]
    return [_Unit(shed_unit_name(bus), bus, 0, mw, shed, linear=price) for bus, mw, shed in loads if mw > 0]


def _slack_units(snapshot: Snapshot, roles: BusRoles, supplied: set[Label]) -> list[_Unit]:
    """MATPOWER takes no reference bus without a unit, and an island that a link feeds may have none."""
    slacks, unlimited = snapshot.buses["bus"][roles.kind == layout.REFERENCE], (0.0, np.inf, -np.inf)
    return [_Unit(f"slack at {bus}", bus, 0, 0, 0, mvar=unlimited) for bus in slacks if bus not in supplied]


def _segments(unit: _Unit) -> list[_Unit]:
    """No MATPOWER cost is both quadratic and piecewise, so each piece is a unit; convexity fills them in order."""
    edges = [unit.min_mw, *(mw for mw, _ in unit.points if unit.min_mw < mw < unit.max_mw), unit.max_mw]
    chords = [(x0, y0, (y1 - y0) / (x1 - x0)) for (x0, y0), (x1, y1) in itertools.pairwise(unit.points)]
    pieces: list[_Unit] = []
    for low, high in itertools.pairwise(edges):
        mw, cost, slope = next((chord for chord in reversed(chords) if chord[0] <= low), chords[0])
        piece = replace(unit, points=(), max_mw=high, linear=unit.linear + slope, fixed=unit.fixed + cost - slope * mw)
        piece = replace(piece, output_mw=min(unit.output_mw, high))
        if pieces:
            name, linear = f"{unit.name} above {low:g} MW", piece.linear + 2 * unit.quadratic * low
            piece = replace(piece, name=name, min_mw=0.0, max_mw=high - low, linear=linear, fixed=0.0)
            piece = replace(piece, output_mw=max(piece.output_mw - low, 0.0), mvar=(0.0, 0.0, 0.0))
        pieces.append(piece)
    return pieces


def _bus_numbers(labels: list[Label]) -> dict[Label, int]:
    """Keep each label that MATPOWER can take as a number, and give the others the lowest free ones."""
    kept = {label for label in labels if isinstance(label, int) and 0 < label <= _LARGEST_BUS_NUMBER}
    free = (number for number in itertools.count(1) if number not in kept)
    return {label: int(label) if label in kept else next(free) for label in labels}


def _bus_rows(snapshot: Snapshot, dispatch: Dispatch, roles: BusRoles, number: dict[Label, int]) -> list[list[float]]:
    buses, ones = snapshot.buses, np.ones(len(number))
    draws = buses["load_mw"], snapshot.served_mvar(dispatch), buses["shunt_mw"], buses["shunt_mvar"]
    state = roles.voltage_pu, dispatch.angle_deg - dispatch.angle_deg[roles.slack]
    limits = buses["max_voltage_pu"], buses["min_voltage_pu"]
    table = list(number.values()), roles.kind, *draws, ones, *state, buses["base_kv"], ones, *limits
    return [list(row) for row in zip(*table, strict=True)]


def _gen_row(unit: _Unit, number: dict[Label, int], voltage: dict[Label, float], base_mva: float) -> list[float]:
    mvar = np.nan_to_num(unit.mvar, posinf=_REACTIVE_LIMIT, neginf=-_REACTIVE_LIMIT)
    row = [number[unit.bus], unit.output_mw, *mvar, voltage[unit.bus], base_mva, unit.in_service]
    # MATPOWER and PYPOWER take a table with fewer columns for version 1, whose branches have no angle limits.
    return [*row, unit.max_mw, unit.min_mw, *[0] * (_GEN_COLUMNS - len(layout.GEN))]


def _cost_row(unit: _Unit) -> list[float]:
    if not unit.points:
        return [layout.POLYNOMIAL, 0, 0, 3, unit.quadratic, unit.linear, unit.fixed]
    points = [(mw, cost + unit.fixed + unit.linear * mw) for mw, cost in unit.points]
    return [layout.PIECEWISE, 0, 0, len(points), *itertools.chain.from_iterable(points)]


def _branch_row(row: Any, number: dict[Label, int]) -> list[float]:
    # Some readers take an angle limit of exactly 0 for none.
    low = max(row.angle_min_deg, -layout.NO_ANGLE_LIMIT) or -_NEARLY_ZERO_DEG
    high = min(row.angle_max_deg, layout.NO_ANGLE_LIMIT) or _NEARLY_ZERO_DEG
    impedance = [row.r_pu, row.x_pu, row.b_pu]
    tap = 0 if row.tap == 1 and not row.shift_deg else row.tap
    ratings = [row.rating_mw, row.emergency_rating_mw, row.emergency_rating_mw]
    return [number[row.from_bus], number[row.to_bus], *impedance, *ratings, tap, row.shift_deg, 1, low, high]


def _link_tables(
    snapshot: Snapshot, dispatch: Dispatch, number: dict[Label, int], voltage: dict[Label, float]
) -> list[str]:
    """A line for each pole."""
    rows, costs, links = [], [], snapshot.links.to_dict("records")
    for link, poles, mw in zip(links, snapshot.in_service.poles.tolist(), dispatch.link_mw, strict=True):
        for line, sent, mvar in _pole_lines(link, mw / max(poles, 1)) * poles:
            ends = line["from_bus"], line["to_bus"]
            flows = sent, sent * (1 - line["loss_fraction"]) - line["loss_mw"]
            state = [*(number[bus] for bus in ends), 1, *flows, *mvar, *(voltage[bus] for bus in ends)]
            limits = line["min_mw"], line["max_mw"], *np.repeat(mvar, 2)
            rows.append([*state, *limits, line["loss_mw"], line["loss_fraction"]])
            costs.append([layout.POLYNOMIAL, 0, 0, 3, line["cost_quadratic"], line["cost_linear"], 0])
    if not rows:
        return []
    advice = "% MATPOWER uses these DC lines only after mpc = toggle_dcline(mpc, 'on')."
    return [*_matrix("dcline", layout.DCLINE, rows), *_matrix("dclinecost", layout.COST, costs), advice]


def _pole_lines(link: Link, mw: float) -> list[tuple[Link, float, tuple[float, float]]]:
    """Each with the power that it draws, and the reactive power that it injects at its ends."""
    lines, mvar = as_dc_lines(link), (link["from_mvar"], link["to_mvar"])
    if len(lines) == 1:
        return [(link, mw, mvar)]
    return [(lines[0], max(mw, 0.0), mvar), (lines[1], max(-mw, 0.0) / (1 - link["loss_fraction"]), (0.0, 0.0))]


def _matrix(name: str, columns: Sequence[str], rows: Sequence[Sequence[float]]) -> list[str]:
    width = max(map(len, rows), default=0)
    padded = ([*row, *[0] * (width - len(row))] for row in rows)
    body = ["\t" + "\t".join(repr(float(value) + 0.0).removesuffix(".0") for value in row) + ";" for row in padded]
    return ["", "%\t" + "\t".join(columns), f"mpc.{name} = [", *body, "];"]


def _names(name: str, labels: Iterable[Label]) -> list[str]:
    """A name is one line with no control characters, so doubling its quotes is all that keeps it text."""
    return ["", f"mpc.{name} = {{", *("\t'" + str(label).replace("'", "''") + "';" for label in labels), "};"]


def _function_name(stem: str) -> str:
    name = re.sub(r"[^A-Za-z0-9_]", "_", stem)
    return (name if name[:1].isalpha() and name not in ("case", "end", "function") else f"case_{name}")[:63]
