"""The rules that tie one cell to another. A table that could not be read is absent, and its rules are passed over."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from typing import Any

from tep.case.data import limits
from tep.case.data.cells import key_of
from tep.case.data.extra_rows import used_buses
from tep.case.data.findings import Findings, listed, shown
from tep.case.data.study_rules import check_contingencies, check_projects
from tep.case.data.table import Table, Tables, present
from tep.case.data.years import Horizon

_REFERENCES = (
    ("generators", "bus", "buses", "bus"),
    *((name, end, "buses", "bus") for name in ("corridors", "candidates", "links") for end in ("from_bus", "to_bus")),
    ("demand", "bus", "buses", "bus"),
    ("demand", "block", "blocks", "name"),
    ("availability", "generator", "generators", "name"),
    ("availability", "block", "blocks", "name"),
    ("prices", "generator", "generators", "name"),
)
_SUMS = ("total", "totals", "sum", "grandtotal", "subtotal")
_ORDERED = (
    ("generators", "min_mw", "max_mw"),
    ("generators", "first_year", "last_year"),
    ("corridors", "angle_min_deg", "angle_max_deg"),
    ("candidates", "angle_min_deg", "angle_max_deg"),
    ("links", "min_mw", "max_mw"),
)


def complete_and_check(tables: Tables, horizon: Horizon | None, findings: Findings) -> None:
    """Fill in the values that depend on other cells, and record every broken rule."""
    _give_names(present(tables, "blocks"), "block{number}", findings)
    _give_names(present(tables, "generators"), "G{number}", findings)
    _give_names(present(tables, "corridors", "candidates"), "{from_bus}-{to_bus}", findings)
    _give_names(present(tables, "links"), "DC{from_bus}-{to_bus}", findings)
    for table in present(tables, "blocks", "buses", "generators"):
        if not len(table):
            findings.fault(f"{table.origin}: has no rows; a case needs at least one")
        elif all(answer is False for answer in table.columns.get("in_service", [True])):
            findings.fault(f"{table.origin}: has no row in service; a case needs at least one")
    for name, key in (
        ("buses", ["bus"]),
        ("demand", ["bus", "year", "block"]),
        ("availability", ["generator", "block"]),
        ("prices", ["generator"]),
    ):
        for table in present(tables, name):
            _check_unique(table, key, findings)
    for name, column, target, label in _REFERENCES:
        if name in tables and target in tables and len(tables[target]):
            _check_known(tables[name], column, tables[target], label, findings)
    known_faults = len(findings.faults)
    if horizon:
        horizon.check_columns(tables, findings)
    if len(findings.faults) > known_faults:
        return
    for name, low, high in _ORDERED:
        for table in present(tables, name):
            _check_order(table, low, high, findings)
    for table in present(tables, "corridors", "candidates", "links"):
        for index, (start, end) in enumerate(zip(table["from_bus"], table["to_bus"], strict=True)):
            if start is not None and start == end:
                findings.fault(f"{table.at(index, 'to_bus')}: both ends are bus {shown(end)}")
    _complete_corridors(present(tables, "corridors", "candidates"), findings)
    check_projects(tables, findings)
    check_contingencies(tables, findings)
    if "buses" in tables:
        _check_no_total(tables, findings)
    if horizon and all(name in tables for name in ("demand", "buses", "blocks")) and len(tables["demand"]):
        _check_demand(tables, horizon.stages, findings)


def _give_names(tables: list[Table], pattern: str, findings: Findings) -> None:
    taken: dict[str, tuple[Table, int]] = {}
    for table in tables:
        for index, name in enumerate(table["name"]):
            if name in taken:
                other, row = taken[name]
                place = f"row {other.places[row]}" + ("" if other is table else f" of {other.origin}")
                findings.fault(f"{table.at(index, 'name')}: duplicate name {shown(name)}, also in {place}")
            elif name is not None:
                taken[name] = (table, index)
    tried: Counter[str] = Counter()
    for table in tables:
        for index in [index for index, name in enumerate(table["name"]) if name is None]:
            ends = {end: table[end][index] for end in ("from_bus", "to_bus") if end in table.columns}
            name = stem = pattern.format(number=index + 1, **ends)[: limits.NAME_LENGTH - 10].strip()
            while name in taken:
                tried[stem] += 1
                name = f"{stem}#{tried[stem] + 1}"
            table["name"][index] = name
            taken[name] = (table, index)


def _check_unique(table: Table, columns: list[str], findings: Findings) -> None:
    first: dict[tuple[Any, ...], int] = {}
    for index, key in table.sound_rows(*columns):
        if first.setdefault(key, index) != index:
            what = ", ".join(f"{name} {shown(v)}" for name, v in zip(columns, key, strict=True) if v is not None)
            findings.fault(f"{table.at(index, columns[0])}: duplicate {what}, also in row {table.places[first[key]]}")


def _check_known(table: Table, column: str, target: Table, label: str, findings: Findings) -> None:
    known = set(target[label])
    unknown = [(index, value) for index, value in enumerate(table[column]) if value is not None and value not in known]
    alike = {key_of(str(value)).lstrip("0"): value for value in target[label] if value is not None} if unknown else {}
    for index, value in unknown:
        near = alike.get(key_of(str(value)).lstrip("0"))
        advice = f"it is not in {target.origin}" if near is None else f"did you mean {shown(near)}?"
        findings.fault(f"{table.at(index, column)}: unknown {column.split('_')[-1]} {shown(value)}; {advice}")


def _check_order(table: Table, low: str, high: str, findings: Findings) -> None:
    for index, (least, most) in table.sound_rows(low, high):
        if least is not None and most is not None and least > most:
            findings.fault(f"{table.at(index, high)}: {most:g} is below {low}, which is {least:g}")


def _complete_corridors(tables: list[Table], findings: Findings) -> None:
    negative = []
    for table in tables:
        table["tap"][:] = [tap or 1.0 for tap in table["tap"]]
        negative += [name for name, r in zip(table["name"], table["r_pu"], strict=True) if r and r < 0]
    if negative:
        findings.warn(f"negative resistance in corridor {listed(negative)}: treated as lossless")


def _check_no_total(tables: Tables, findings: Findings) -> None:
    """What may be a row of sums, although its label and its load do not both say so."""
    buses, connections = tables["buses"], present(tables, "corridors", "candidates", "links")
    joined = used_buses(tables)
    loads = [load for load in buses["load_mw"] if load]
    half = math.fsum(loads) / 2 if len(loads) > 2 and connections else math.nan
    for index, (bus, load) in enumerate(zip(buses["bus"], buses["load_mw"], strict=True)):
        if bus in joined or not isinstance(bus, str):
            continue
        if key_of(bus) in _SUMS:
            cause = "looks like a row of sums, but its load is not that of the other rows; mend them or delete it"
            findings.fault(f"{buses.at(index, 'bus')}: {shown(bus)} {cause}")
        elif math.isclose(load or 0, half, rel_tol=1e-3):
            cause = "has the load of all the others and no connection; if it is a row of sums, delete it"
            findings.warn(f"{buses.at(index, 'bus')}: {shown(bus)} {cause}")


def _check_demand(tables: Tables, years: tuple[int, ...], findings: Findings) -> None:
    demand, buses, blocks = tables["demand"], tables["buses"], tables["blocks"]["name"]
    if demand.faulty:
        return
    given: dict[Any, dict[int, set[str | None]]] = defaultdict(lambda: defaultdict(set))
    for bus, year, block in zip(demand["bus"], demand["year"], demand["block"], strict=True):
        given[bus][year].add(block)
    for bus, by_year in given.items():
        absent = [year for year in years if year not in by_year]
        if absent:
            findings.fault(f"{demand.origin}: bus {shown(bus)} has no load for year {listed(absent)}")
        for year, named in by_year.items():
            if year in years and None not in named and (lacking := [name for name in blocks if name not in named]):
                findings.fault(
                    f"{demand.origin}: bus {shown(bus)} has no load for year {year}, block {listed(lacking)}"
                )
    if (last := max(demand["year"])) > years[-1]:
        cause = f"years is {len(years)}" if len(years) == years[-1] else f"the last of years is {years[-1]}"
        findings.warn(f"the demand table runs to year {last}, but {cause}, so its later rows are unused")
    elif between := sorted(set(demand["year"]) - set(years)):
        findings.warn(f"the demand table's rows for year {listed(between)} are unused, as years does not list them")
    unlisted = [bus for bus, load in zip(buses["bus"], buses["load_mw"], strict=True) if load and bus not in given]
    if unlisted:
        findings.warn(f"the demand table does not list bus {listed(unlisted)}: its load_mw holds in every year")
