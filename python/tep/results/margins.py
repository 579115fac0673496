"""How near each outage is to failing: how far all loads could grow together before it leaves some unserved."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import BASE_MVA, ECONOMIC, INTACT, SHED_TOLERANCE, Network
from tep.engines.python.engine import PythonEngine
from tep.errors import EngineError
from tep.model.problem import Problem

COLUMNS = ("year", "outage", "block", "margin_percent", "margin_mw", "limit", "binding", "shed_mw")
AT_LIMIT = 1e-5  # per unit
PRICE_STEP = 1e-4  # load served per unit of power moved: across a full corridor, less means that it does not bind
PACE_AFTER = 3  # outages solved before their pace is trusted
OVERRUN = 3.0  # times the time allowed: a year that would take longer at that pace is given up at once


@dataclass(frozen=True)
class _Growing(Network):
    """A network whose last unit is its load: the unit's output is drawn at the buses in the proportions of `shape`."""

    shape: FloatArray

    def unit_incidence(self) -> FloatArray:
        incidence = super().unit_incidence()
        incidence[:, -1] = -self.shape
        return incidence


@dataclass(frozen=True)
class _Most:
    """The most load that a network can serve, per unit, and what stops it there."""

    load: float
    limit: str
    binding: int | None = None


def find_margins(problem: Problem, entering: IntArray, seconds: float) -> pd.DataFrame:
    """A row for each year and listed outage, and one for each year with no outage; the tightest first.

    Years are taken from the last one back. Rows not reached in `seconds` of processor time are `unchecked`.
    """
    circuits, names = problem.existing + entering.cumsum(axis=0), problem.case.corridors["name"].tolist()
    loadability, rows = _Loadability(problem, seconds), []
    blocks = problem.case.blocks["name"].tolist()
    for year in reversed(range(problem.years)):
        states = [INTACT, *np.flatnonzero(circuits[year] > problem.network.exempt).tolist()]
        found = loadability.by_state(year, circuits[year], states)
        for state in states:
            row = {"year": year + 1, "outage": math.nan if state == INTACT else names[state], "limit": "unchecked"}
            if (answer := next(found, None)) is not None:
                condition, load, most, shed = answer
                row |= {
                    "block": blocks[condition % len(blocks)],
                    "margin_percent": round(100 * (most.load / load - 1), 4) + 0.0 if load else math.nan,
                    "margin_mw": round((most.load - load) * BASE_MVA, 3) + 0.0 if load else math.nan,
                    "limit": most.limit,
                    "binding": math.nan if most.binding is None else names[most.binding],
                    "shed_mw": shed * BASE_MVA,
                }
            rows.append(row)
    frame = pd.DataFrame(rows, columns=list(COLUMNS))
    return frame.sort_values(["margin_percent", "shed_mw"], ascending=[True, False], ignore_index=True)


class _Loadability:
    """Maximises the load served. Years that differ only in the size of their load share the answer."""

    def __init__(self, problem: Problem, seconds: float) -> None:
        self._problem, self._seconds, self._deadline = problem, seconds, time.thread_time() + seconds
        self._demand = problem.case.load_mw.reshape(problem.network.load.shape) / BASE_MVA
        self._size = np.abs(self._demand).sum(axis=1)
        self._engine = PythonEngine(problem.network)
        self._engines: dict[tuple[bytes, bool], PythonEngine] = {}
        self._known: dict[tuple[bytes, int, int], _Most] = {}
        self._networks: dict[bytes, int] = {}
        self._too_slow = False

    def by_state(self, year: int, circuits: IntArray, states: list[int]) -> Iterator[tuple[int, float, _Most, float]]:
        """For each state until time is up: its tightest condition, the load then, the most load, and the shed."""
        conditions: dict[bytes, int] = {}
        for condition in self._problem.deciding[year].tolist():  # heaviest first, so it stands for those like it
            if self._size[condition]:
                conditions.setdefault(self._kind(condition), condition)
        network, started = self._networks.setdefault(circuits.tobytes(), len(self._networks)), time.thread_time()
        with suppress(EngineError):
            for done, state in enumerate(states):
                if done == PACE_AFTER or (done and time.thread_time() - started > self._seconds / 20):
                    self._too_slow |= (time.thread_time() - started) / done * len(states) > OVERRUN * self._seconds
                if self._too_slow and state != INTACT:
                    return
                options = []
                for kind, condition in conditions.items():
                    if (kind, network, state) not in self._known:
                        if time.thread_time() >= self._deadline:
                            return
                        self._known[kind, network, state] = self._maximise(kind, condition, circuits, state)
                    options.append((condition, float(self._size[condition]), self._known[kind, network, state]))
                idle = int(self._problem.deciding[year][0]), 0.0, _Most(0.0, "no load")
                condition, load, most = min(options, key=lambda option: option[2].load / option[1], default=idle)
                shed = 0.0
                if most.load < load - SHED_TOLERANCE / 10:
                    if time.thread_time() >= self._deadline:
                        return
                    solved = self._engine.solve(circuits[None], np.array([condition]), np.array([state]))
                    shed = float(solved.shed.sum()) if solved.solvable[0] else math.nan
                yield condition, load, most, 0.0 if shed < SHED_TOLERANCE else shed

    def _kind(self, condition: int) -> bytes:
        """Equal for conditions that differ only in the size of the load."""
        network, shape = self._problem.network, self._demand[condition] / self._size[condition]
        return np.concatenate([shape.round(12), network.unit_min[condition], network.unit_max[condition]]).tobytes()

    def _maximise(self, kind: bytes, condition: int, circuits: IntArray, state: int) -> _Most:
        after_outage, remaining = state != INTACT, circuits.copy()
        if after_outage:
            remaining[state] -= 1
        if (kind, after_outage) not in self._engines:
            self._engines[kind, after_outage] = PythonEngine(self._growing(condition, after_outage))
        engine = self._engines[kind, after_outage]
        solved, network = engine.solve(remaining[None], np.array([0]), np.array([ECONOMIC])), engine.network
        load, flow, price = float(solved.output[0, -1]), solved.flow[0], solved.price[0]
        if not solved.solvable[0]:
            return _Most(0.0, "no flows fit")
        if load < SHED_TOLERANCE or solved.violation()[0] >= SHED_TOLERANCE:
            return _Most(0.0, "cut off")
        direction = 1.0 * (flow > network.flow_max - AT_LIMIT) - (flow < network.flow_min + AT_LIMIT)
        worth = (price[network.to_bus] - price[network.from_bus]) * direction * (remaining > 0)
        if worth.max(initial=0.0) > PRICE_STEP:
            return _Most(load, "corridor", int(worth.round(4).argmax()))
        return _Most(load, "generation")

    def _growing(self, condition: int, after_outage: bool) -> _Growing:
        """Generation is free and the load pays 1, so the cheapest dispatch serves the most."""
        network, demand = self._problem.network, self._demand[condition]
        (low, high), (flow_min, flow_max) = (
            network.unit_range(condition, after_outage),
            network.flow_range(after_outage),
        )
        ceiling = 10 * (np.abs(low).sum() + np.abs(high).sum() + self._size.max())
        changed = {
            "flow_min": flow_min,
            "flow_max": flow_max,
            "unit_bus": np.append(network.unit_bus, 0),
            "unit_source": np.append(network.unit_source, -1),
            "unit_gain": np.append(network.unit_gain, 1.0),
            "cost_linear": np.append(np.zeros(len(low)), -1.0),
            "cost_quadratic": np.zeros(len(low) + 1),
            "shed_cost": math.inf,
            "load": (network.load[condition] - demand)[None],
            "unit_min": np.append(low, 0.0)[None],
            "unit_max": np.append(high, ceiling)[None],
            "shape": demand / self._size[condition],
        }
        return _Growing(**{field.name: getattr(network, field.name) for field in fields(Network)} | changed)
