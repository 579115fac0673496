"""The AC check of a plan: each stage's peak in each future, intact and after each outage."""

from __future__ import annotations

import math
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from tep.ac.operating_point import OperatingPoint
from tep.ac.outages import Outages, State
from tep.ac.power_flow import Flow, PowerFlow
from tep.arrays import IntArray
from tep.case.formats.matpower.snapshot import columns, peak_block
from tep.errors import InputError
from tep.model.problem import Problem
from tep.words import listed

COLUMNS = (
    *("year", "future", "block", "outage", "dispatch", "converged", "max_loading", "corridor", "overloads"),
    *("overloaded", "min_voltage_pu", "min_voltage_bus", "max_voltage_pu", "max_voltage_bus", "voltage_violations"),
    *("reactive_violations", "shed_mw", "cut_off_mw", "slack_mw"),
)
OVERLOADED = 1.0005  # of the rating: less is shown as 100.0%
VOLTAGE_TOLERANCE_PU = 1e-4
REACTIVE_TOLERANCE = 1e-4  # of the largest load
MOST_NAMED = 5


def require_power_flow() -> None:
    """Refuse a check that cannot be made, before the search rather than after it."""
    if find_spec("lightsim2grid") is None:
        raise InputError("--ac needs an extra: pip install 'tep-planner[ac]'")


class AcCheck:
    """Making it solves the intact networks. What `check_outages` has not reached when it is stopped is `unchecked`."""

    def __init__(self, problem: Problem, built: IntArray) -> None:
        case = problem.case
        entering, futures = problem.projects.entering(built, len(case.buildable)), [f.case for f in case.futures]
        self._has_futures = bool(futures)
        self._peaks = [
            _Peak(OperatingPoint(problem, entering, stage, future, peak_block(own, stage)))
            for stage in range(problem.stages)
            for future, own in enumerate(futures or [case])
        ]

    def check_outages(self, tick: Callable[[float], None]) -> None:
        """The peaks take turns, so that each has its heaviest outages checked. `tick` gets the share that is done."""
        turns = max(len(peak.waiting) for peak in self._peaks)
        for turn in range(turns):
            for peak in reversed(self._peaks):
                if peak.waiting:
                    tick(turn / turns)
                    peak.check_next()

    @property
    def table(self) -> pd.DataFrame:
        rows = [peak.rows[outage] for peak in self._peaks for outage in sorted(peak.rows)]
        return pd.DataFrame(rows, columns=[name for name in COLUMNS if name != "future" or self._has_futures])

    @property
    def summary(self) -> dict[str, Any]:
        """Of the intact networks. The figures are of those that converge, and None if there are none."""
        intact = pd.DataFrame([peak.rows[-1] for peak in self._peaks], columns=list(COLUMNS))
        worst = {name: intact[name].agg(name[:3]) for name in ("max_loading", "min_voltage_pu", "max_voltage_pu")}
        figures = {name: float(value) if math.isfinite(value) else None for name, value in worst.items()}
        return {"converged": bool(intact["converged"].all()), **figures}

    @property
    def unchecked(self) -> list[dict[str, Any]]:
        return [peak.when | {"outages": peak.unchecked()} for peak in self._peaks if peak.waiting]


class _Peak:
    def __init__(self, point: OperatingPoint) -> None:
        snapshot, self._point = point.snapshot, point
        self.when = {"year": snapshot.year, "future": point.future, "block": snapshot.block}
        self._power_flow, self._outages = PowerFlow(snapshot), Outages(point)
        self._ratings = columns(snapshot.corridors, "rating_mw", "emergency_rating_mw")
        self._load, self._lowest, self._highest = columns(snapshot.buses, "load_mw", "min_voltage_pu", "max_voltage_pu")
        self._buses, self._corridors = snapshot.buses["bus"].tolist(), snapshot.corridors["name"].to_numpy(object)
        self._intact: Flow | None = None
        self.rows: dict[int, dict[str, Any]] = {}  # by outage; -1 is the intact network
        self.waiting = self._outages.listed[::-1] if point.solved.solvable[0] else []
        dispatch = (point.dispatch(point.solved), "economic") if point.solved.solvable[0] else (None, "none")
        self._intact = self._check(-1, State(snapshot.in_service, *dispatch))

    def check_next(self) -> None:
        self._check(self.waiting[-1], self._outages.state(self.waiting[-1]))
        self.waiting.pop()

    def unchecked(self) -> list[str]:
        return [self._point.network.outages[outage].name for outage in sorted(self.waiting)]

    def _check(self, outage: int, state: State) -> Flow | None:
        name, flow = self._point.network.outages[outage].name if outage >= 0 else math.nan, None
        row = self.when | {"outage": name, "dispatch": state.kind}
        if state.dispatch is not None:
            flow = self._power_flow.solve(state.in_service, state.dispatch, self._intact)
            row["shed_mw"] = float(state.dispatch.shed_mw.sum())
        if flow is not None:
            row |= self._loadings(flow, state, outage >= 0) | self._voltages(flow)
            row |= {"cut_off_mw": float(self._load[~flow.is_live].sum()), "slack_mw": flow.slack_mw}
        self.rows[outage] = row | {"converged": flow is not None}
        return flow

    def _loadings(self, flow: Flow, state: State, after_outage: bool) -> dict[str, Any]:
        rating = self._ratings[after_outage]
        rated = np.flatnonzero((rating > 0) & (state.in_service.circuits > 0))
        loading, names = flow.carried_mva[rated] / rating[rated], self._corridors[rated]
        over = names[np.argsort(-loading, kind="stable")[: np.count_nonzero(loading > OVERLOADED)]].tolist()
        worst = {"max_loading": float(loading.max()), "corridor": names[loading.argmax()]} if len(rated) else {}
        return worst | {"overloads": len(over), "overloaded": listed(over, MOST_NAMED) or math.nan}

    def _voltages(self, flow: Flow) -> dict[str, Any]:
        if not flow.is_live.any():
            return {}
        size = np.where(flow.is_live, np.abs(flow.voltage), np.nan)
        low, high = np.nanargmin(size), np.nanargmax(size)
        outside = np.maximum(self._lowest - size, size - self._highest) > VOLTAGE_TOLERANCE_PU
        return {
            "min_voltage_pu": float(size[low]),
            "min_voltage_bus": str(self._buses[low]),
            "max_voltage_pu": float(size[high]),
            "max_voltage_bus": str(self._buses[high]),
            "voltage_violations": int(outside.sum()),
            "reactive_violations": int((flow.beyond_mvar > REACTIVE_TOLERANCE * np.abs(self._load).max()).sum()),
        }
