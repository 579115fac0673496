"""Rows and circuits that a table holds but the network does not. Each is left out with a warning."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from tep.case.data.cells import is_sum, names_a_total
from tep.case.data.findings import Findings, listed, shown
from tep.case.data.table import Table

_ALIKE = 0.01  # two sources round a circuit's values differently


def drop_extra_rows(tables: dict[str, Table], settled: Collection[str], findings: Findings) -> None:
    """The `settled` tables have been through this before."""
    for name in ("corridors", "candidates"):
        if name in tables and name not in settled:
            tables[name] = _without_loops(tables[name], findings)
    if "buses" in tables and "buses" not in settled:
        tables["buses"] = _without_total(tables, findings)
    if "corridors" in tables and "candidates" in tables and not findings.faults:
        is_settled = "candidates" in settled
        if not (is_settled and "corridors" in settled):
            _count_once(tables["corridors"], tables["candidates"], findings, is_settled)


def used_buses(tables: Mapping[str, Table]) -> set[Any]:
    ends = [(name, end) for name in ("corridors", "candidates", "links") for end in ("from_bus", "to_bus")]
    return {bus for name, end in (*ends, ("generators", "bus")) if name in tables for bus in tables[name][end]}


def _without_loops(table: Table, findings: Findings) -> Table:
    ends = enumerate(zip(table["from_bus"], table["to_bus"], strict=True))
    if not (loops := [index for index, (start, end) in ends if start is not None and start == end]):
        return table
    rows, buses = listed([table.places[i] for i in loops]), listed([shown(table["to_bus"][i]) for i in loops])
    findings.warn(f"{table.origin}, row {rows}: both ends are bus {buses}; a loop carries nothing, so is left out")
    return table.without(loops)


def _without_total(tables: dict[str, Table], findings: Findings) -> Table:
    """A row of sums would be a bus that doubles the load. A bus that anything connects to is no such row."""
    buses, used = tables["buses"], used_buses(tables)
    suspects = {index for index, bus in enumerate(buses["bus"]) if bus not in used and names_a_total(bus)}
    totals, overall, since = [], sum(mw or 0 for i, mw in enumerate(buses["load_mw"]) if i not in suspects), 0.0
    for index, load in enumerate(buses["load_mw"]):
        if index not in suspects:
            since += load or 0
        elif is_sum(load or 0, overall) or is_sum(load or 0, since):
            cause = "has the load of all the others and no connection, so is left out as a row of totals"
            findings.warn(f"{buses.at(index, 'bus')}: {shown(buses['bus'][index])} {cause}")
            totals.append(index)
            since = 0.0
    return buses.without(totals)


def _count_once(corridors: Table, candidates: Table, findings: Findings, is_settled: bool) -> None:
    """A candidate's `existing` includes the circuits like it that the network has between the same buses."""
    beside = defaultdict(list)
    for index, ends in enumerate(zip(corridors["from_bus"], corridors["to_bus"], strict=True)):
        if corridors["in_service"][index]:
            beside[frozenset(ends)].append(index)
    restated, added, offered = [], [], []
    for row, ends in enumerate(zip(candidates["from_bus"], candidates["to_bus"], strict=True)):
        parallel, place = beside.get(frozenset(ends), []), candidates.places[row]
        alike = [
            index
            for index in parallel
            if all(math.isclose(corridors[c][index], candidates[c][row], rel_tol=_ALIKE) for c in ("x_pu", "rating_mw"))
        ]
        counted = min(candidates["existing"][row], sum(corridors["existing"][index] for index in alike))
        if counted and not is_settled:
            candidates["existing"][row] -= counted
            restated.append(place)
        elif candidates["existing"][row] and any(corridors["existing"][index] for index in parallel):
            added.append(place)
        unbuilt = [corridors["cost_musd"][i] for i in alike if corridors["max_new"][i] and not corridors["existing"][i]]
        if candidates["max_new"][row] and candidates["cost_musd"][row] in unbuilt:
            offered.append(place)
    for rows, message in (
        (restated, "existing restates circuits of {}, which count once; only a number above theirs adds any"),
        (added, "existing adds to the circuits that {} has between the same buses; write 0 if it means those"),
        (offered, "max_new adds to that of the same candidate in {}"),
    ):
        if rows:
            findings.warn(f"{candidates.origin}, row {listed(rows)}: {message.format(corridors.origin)}")
