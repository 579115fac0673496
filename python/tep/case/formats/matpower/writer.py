"""One year of a planned network as a MATPOWER case."""

from __future__ import annotations

import itertools
import numbers
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tep.arrays import FloatArray, IntArray
from tep.case.data.case_tables import CaseTables
from tep.case.data.cells import Label
from tep.case.data.connections import islands
from tep.case.data.curves import Points
from tep.case.data.findings import shown
from tep.case.formats.matpower import layout
from tep.case.formats.matpower.dc_lines import as_dc_lines
from tep.case.formats.matpower.shed_units import shed_unit_name
from tep.errors import InputError
from tep.files import require_other_files, write_atomic

_LARGEST_BUS_NUMBER = 10_000_000  # MATPOWER allocates an array as long as the largest
_SWITCH_REACTANCE = 1e-7
_NEARLY_ZERO_DEG = 1e-9
_REACTIVE_LIMIT = 9999
_GEN_COLUMNS = 21


@dataclass(frozen=True)
class _Unit:
    name: str
    bus: Label
    min_mw: float
    max_mw: float
    fixed: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    points: Points = ()
    in_service: bool = True


def write_matpower(
    case: CaseTables,
    entering: IntArray,
    year: int,
    path: str | os.PathLike[str],
    *,
    shedding: bool = False,
    ignore_min_output: bool = False,
) -> None:
    """Write the network of `year` at its highest load, with a branch for each circuit in service.

    MATPOWER sheds no load. With `shedding`, each load gets a unit at the case's `unserved_energy_cost`, so that
    a year that sheds costs the same there.
    """
    if isinstance(year, bool) or not isinstance(year, numbers.Integral) or not 1 <= year <= case.years:
        raise InputError(f"year must be a whole number from 1 to {case.years}, not {shown(year)}")
    target = Path(path)
    require_other_files([target], case.files)
    block = int(case.load_mw[year - 1].sum(axis=1).argmax())
    load = case.load_mw[year - 1, block]
    corridors = case.corridors
    circuits = corridors.loc[corridors.index.repeat(corridors["existing"] + entering[:year].sum(axis=0))]
    units = _units(case, year, block, ignore_min_output)
    if shedding and case.unserved_energy_cost is not None:
        loads = zip(case.buses["bus"], load.tolist(), strict=True)
        price = case.unserved_energy_cost
        units += [_Unit(shed_unit_name(bus), bus, 0, mw, linear=price) for bus, mw in loads if mw > 0]
    number = _bus_numbers(case.buses["bus"].tolist())
    lines = [
        f"function mpc = {_function_name(target.stem)}",
        f"% Written by tep: case {case.name}, year {year}, block {case.blocks['name'][block]}.",
        "% tep's model is DC: reactive loads and limits, charging and voltages below are placeholders.",
        "mpc.version = '2';",
        f"mpc.baseMVA = {case.base_mva!r};",
        *_matrix("bus", layout.BUS, _bus_rows(case, load, circuits, units, number)),
        *_matrix("gen", layout.GEN, [_gen_row(unit, number, case.base_mva) for unit in units]),
        *_matrix("gencost", layout.COST, [_cost_row(unit) for unit in units]),
        *_matrix("branch", layout.BRANCH, [_branch_row(row, number, case) for row in circuits.itertuples()]),
        *([f"% A reactance of 0 is written as {_SWITCH_REACTANCE:g}."] if (circuits["x_pu"] == 0).any() else []),
        *_link_tables(case.links, number),
        *_names("bus_name", number),
        *_names("gen_name", [unit.name for unit in units]),
        *_names("branch_name", circuits["name"]),
    ]
    try:
        write_atomic(target, "\n".join(lines) + "\n")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {target}: {getattr(error, 'strerror', error)}") from None


def _units(case: CaseTables, year: int, block: int, ignore_min_output: bool) -> list[_Unit]:
    units = []
    for row, factor in zip(case.generators.to_dict("records"), case.availability[block].tolist(), strict=True):
        low = min(row["min_mw"], 0.0) if ignore_min_output else row["min_mw"]
        costs = (row["cost_fixed"], row["cost_linear"], row["cost_quadratic"], row["cost_points"])
        in_service = row["first_year"] <= year <= row["last_year"]
        unit = _Unit(row["name"], row["bus"], low * factor, row["max_mw"] * factor, *costs, in_service)
        units += _segments(unit) if unit.points and unit.quadratic else [unit]
    return units


def _segments(unit: _Unit) -> list[_Unit]:
    """No MATPOWER cost is both quadratic and piecewise, so each piece is a unit; convexity fills them in order."""
    edges = [unit.min_mw, *(mw for mw, _ in unit.points if unit.min_mw < mw < unit.max_mw), unit.max_mw]
    chords = [(x0, y0, (y1 - y0) / (x1 - x0)) for (x0, y0), (x1, y1) in itertools.pairwise(unit.points)]
    pieces: list[_Unit] = []
    for low, high in itertools.pairwise(edges):
        mw, cost, slope = next((chord for chord in reversed(chords) if chord[0] <= low), chords[0])
        piece = replace(unit, points=(), max_mw=high, linear=unit.linear + slope, fixed=unit.fixed + cost - slope * mw)
        if pieces:
            name, linear = f"{unit.name} above {low:g} MW", piece.linear + 2 * unit.quadratic * low
            piece = replace(piece, name=name, min_mw=0.0, max_mw=high - low, linear=linear, fixed=0.0)
        pieces.append(piece)
    return pieces


def _bus_numbers(labels: list[Label]) -> dict[Label, int]:
    """Keep each label that MATPOWER can take as a number, and give the others the lowest free ones."""
    kept = {label for label in labels if isinstance(label, int) and 0 < label <= _LARGEST_BUS_NUMBER}
    free = (number for number in itertools.count(1) if number not in kept)
    return {label: int(label) if label in kept else next(free) for label in labels}


def _bus_rows(
    case: CaseTables, load: FloatArray, circuits: pd.DataFrame, units: list[_Unit], number: dict[Label, int]
) -> list[list[float]]:
    buses, links = case.buses, case.links
    capacity = dict.fromkeys(number, 0.0)
    for unit in units:
        capacity[unit.bus] += abs(unit.max_mw) * unit.in_service
    sources = {unit.bus for unit in units if unit.in_service}
    has_unit = np.array([bus in sources for bus in number])
    is_used = has_unit | (load != 0) | (buses["shunt_mw"] != 0).to_numpy()
    is_used |= buses["bus"].isin([*links["from_bus"], *links["to_bus"]]).to_numpy()
    kinds = np.where(has_unit, layout.PV, layout.PQ)
    island = islands(buses, [circuits])
    # Each island's reference is its largest source; one with nothing in it would make MATPOWER's matrices singular.
    ranked = np.lexsort((-np.array(list(capacity.values())), ~has_unit))
    kinds[ranked[np.unique(island[ranked], return_index=True)[1]]] = layout.REFERENCE
    kinds[~np.isin(island, island[is_used])] = layout.ISOLATED
    return [
        [bus, kind, mw, 0, shunt, 0, 1, 1, 0, 0, 1, 1.1, 0.9]
        for bus, kind, mw, shunt in zip(number.values(), kinds, load, buses["shunt_mw"], strict=True)
    ]


def _gen_row(unit: _Unit, number: dict[Label, int], base_mva: float) -> list[float]:
    row = [number[unit.bus], 0, 0, _REACTIVE_LIMIT, -_REACTIVE_LIMIT, 1, base_mva, unit.in_service]
    # MATPOWER and PYPOWER take a table with fewer columns for version 1, whose branches have no angle limits.
    return [*row, unit.max_mw, unit.min_mw, *[0] * (_GEN_COLUMNS - len(layout.GEN))]


def _cost_row(unit: _Unit) -> list[float]:
    if not unit.points:
        return [layout.POLYNOMIAL, 0, 0, 3, unit.quadratic, unit.linear, unit.fixed]
    points = [(mw, cost + unit.fixed + unit.linear * mw) for mw, cost in unit.points]
    return [layout.PIECEWISE, 0, 0, len(points), *itertools.chain.from_iterable(points)]


def _branch_row(row: Any, number: dict[Label, int], case: CaseTables) -> list[float]:
    # Some readers take an angle limit of exactly 0 for none.
    low = max(row.angle_min_deg, -layout.NO_ANGLE_LIMIT) or -_NEARLY_ZERO_DEG
    high = min(row.angle_max_deg, layout.NO_ANGLE_LIMIT) or _NEARLY_ZERO_DEG
    impedance = [row.r_pu, row.x_pu or _SWITCH_REACTANCE, 0]
    tap = 0 if row.tap == 1 and not row.shift_deg else row.tap
    ratings = [row.rating_mw, row.rating_mw, row.rating_mw * case.emergency_rating]
    return [number[row.from_bus], number[row.to_bus], *impedance, *ratings, tap, row.shift_deg, 1, low, high]


def _link_tables(links: pd.DataFrame, number: dict[Label, int]) -> list[str]:
    rows, costs = [], []
    for link in itertools.chain.from_iterable(map(as_dc_lines, links.to_dict("records"))):
        start = [number[link["from_bus"]], number[link["to_bus"]], 1, 0, 0, 0, 0, 1, 1]
        rows.append([*start, link["min_mw"], link["max_mw"], 0, 0, 0, 0, link["loss_mw"], link["loss_fraction"]])
        costs.append([layout.POLYNOMIAL, 0, 0, 3, link["cost_quadratic"], link["cost_linear"], 0])
    if not rows:
        return []
    advice = "% MATPOWER uses these DC lines only after mpc = toggle_dcline(mpc, 'on')."
    return [*_matrix("dcline", layout.DCLINE, rows), *_matrix("dclinecost", layout.COST, costs), advice]


def _matrix(name: str, columns: Sequence[str], rows: Sequence[Sequence[float]]) -> list[str]:
    width = max(map(len, rows), default=0)
    padded = ([*row, *[0] * (width - len(row))] for row in rows)
    body = ["\t" + "\t".join(repr(float(value)).removesuffix(".0") for value in row) + ";" for row in padded]
    return ["", "%\t" + "\t".join(columns), f"mpc.{name} = [", *body, "];"]


def _names(name: str, labels: Iterable[Label]) -> list[str]:
    """A name is one line with no control characters, so doubling its quotes is all that keeps it text."""
    return ["", f"mpc.{name} = {{", *("\t'" + str(label).replace("'", "''") + "';" for label in labels), "};"]


def _function_name(stem: str) -> str:
    name = re.sub(r"[^A-Za-z0-9_]", "_", stem)
    return (name if name[:1].isalpha() and name not in ("case", "end", "function") else f"case_{name}")[:63]
