"""How near each outage is to failing: how far all loads could grow together before it leaves some unserved."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import INTACT, Network
from tep.errors import EngineError
from tep.islands import find_topology
from tep.model.problem import Problem
from tep.results.loadability import Loadability, Margin

COLUMNS = ("year", "outage", "block", "margin_percent", "margin_mw", "limit", "binding", "shed_mw")


def find_margins(
    problem: Problem,
    entering: IntArray,
    carried: FloatArray,
    failing: Mapping[tuple[int, str], float],
    among: IntArray,
    seconds: float,
) -> pd.DataFrame:
    """A row for each year and listed outage, and one for each year with no outage; the tightest first.

    Only the conditions `among` are looked at. Where outages are held, the row with no outage holds them all.
    Rows not reached in `seconds` are `unchecked`. So the likeliest to be tight are taken first: those known to be
    `failing`, by year and name with their shed; the late years; and the corridors whose circuits have `carried` most.
    """
    network, projects, base = problem.network, problem.projects, problem.scale.base_mva
    circuits, years = projects.in_service_by_stage(projects.built(entering)), problem.conditions.years.tolist()
    loadability, stages = (
        Loadability(problem, circuits, among, time.thread_time() + seconds),
        range(problem.stages)[::-1],
    )
    order = np.append(
        _likeliest_first(network, circuits[-1, : len(carried)], carried), np.arange(len(carried), network.outage_count)
    )
    listed = [np.append(network.listed(row), network.held(row)) for row in circuits]
    outages = [(s, int(state)) for s in stages for state in order[np.isin(order, listed[s])]]
    outages.sort(key=lambda asked: (years[asked[0]], network.outages[asked[1]].name) not in failing)
    rows, intact = [], dict[int, Margin]()

    def is_bound(stage: int, state: int) -> bool:
        """By the intact network's margin. A held outage has that in its own, unless it binds together with others."""
        is_failing = (years[stage], network.outages[state].name) in failing
        return not network.preventive[state] or state in intact[stage].held or is_failing

    for stage, state in [(stage, INTACT) for stage in stages] + outages:
        name = None if state == INTACT else network.outages[state].name
        row = {"year": years[stage], "outage": name or math.nan, "limit": "unchecked"}
        row["shed_mw"] = failing.get((years[stage], name or ""), math.nan)
        with suppress(TimeoutError, EngineError):
            margin = loadability.tightest(stage, state)
            # Load cannot grow past what the intact network serves, whatever emergency ratings allow.
            if state == INTACT:
                intact[stage] = margin
            elif stage in intact and intact[stage].share < margin.share and is_bound(stage, state):
                margin = replace(intact[stage], shed=margin.shed)
            row |= {
                "future": problem.conditions.future(margin.condition),
                "block": problem.conditions.period(margin.condition),
                "margin_percent": _rounded(100 * margin.share, 4) if margin.load else math.nan,
                "margin_mw": _rounded(margin.share * margin.load * base, 6) if margin.load else math.nan,
                "limit": margin.limit,
                "binding": math.nan if margin.binding is None else network.corridor_names[margin.binding],
                "shed_mw": _rounded(margin.shed * base, 7),
            }
        rows.append(row)
    frame = pd.DataFrame(rows, columns=[*COLUMNS, *["future"] * bool(problem.case.futures)])
    rank = frame["margin_percent"].mask((frame["limit"] == "unchecked") & frame["shed_mw"].notna(), -1e-9)
    return frame.iloc[np.lexsort((-frame["shed_mw"].fillna(0.0), rank))].reset_index(drop=True)


def _rounded(value: float, decimals: int) -> float:
    return round(value, decimals) + 0.0


def _likeliest_first(network: Network, circuits: IntArray, carried: FloatArray) -> IntArray:
    """Bridges and others in turn."""
    bridge = find_topology(network.bus_count, network.from_bus, network.to_bus, circuits > 0).cut & (circuits == 1)
    by_unit = np.isin(network.from_bus, network.unit_bus) | np.isin(network.to_bus, network.unit_bus)
    order = np.lexsort((-carried.round(3), bridge & by_unit))  # a bridge to a unit seldom cuts load off
    return order[np.argsort(np.where(bridge[order], bridge[order].cumsum(), (~bridge[order]).cumsum()), kind="stable")]
