"""How near each outage is to failing: how far all loads could grow together before it leaves some unserved."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import BASE_MVA, ECONOMIC, INTACT, SHED_TOLERANCE, Network
from tep.engines.python.engine import PythonEngine
from tep.errors import EngineError
from tep.islands import find_topology
from tep.model.problem import Problem

COLUMNS = ("year", "outage", "block", "margin_percent", "margin_mw", "limit", "binding", "shed_mw")
AT_LIMIT = 1e-5  # per unit
PRICE_STEP = 1e-4  # load served per unit of power moved: across a full corridor, less means that it does not bind


@dataclass(frozen=True, kw_only=True)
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


def find_margins(problem: Problem, entering: IntArray, carried: FloatArray, seconds: float) -> pd.DataFrame:
    """A row for each year and listed outage, and one for each year with no outage; the tightest first.

    Rows not reached in `seconds` of processor time are `unchecked`. So the likeliest to be tight are taken first:
    the late years, and the corridors whose circuits have `carried` most, bridges and others in turn.
    """
    network, projects = problem.network, problem.projects
    circuits = projects.in_service(projects.built(entering))
    loadability, years = _Loadability(problem, circuits, seconds), range(problem.stages)[::-1]
    order = np.append(_likeliest_first(network, circuits[-1], carried), np.arange(len(carried), network.outage_count))
    asked = [(year, INTACT) for year in years]
    asked += [(year, int(state)) for year in years for state in order[np.isin(order, network.listed(circuits[year]))]]
    rows = []
    for year, state in asked:
        outage = math.nan if state == INTACT else network.outages[state].name
        row = {"year": int(problem.conditions.years[year]), "outage": outage, "limit": "unchecked"}
        with suppress(TimeoutError, EngineError):
            condition, load, most, shed = loadability.tightest(year, state)
            row |= {
                "block": problem.conditions.period(condition),
                "margin_percent": round(100 * (most.load / load - 1), 4) + 0.0 if load else math.nan,
                "margin_mw": round((most.load - load) * BASE_MVA, 3) + 0.0 if load else math.nan,
                "limit": most.limit,
                "binding": math.nan if most.binding is None else network.corridor_names[most.binding],
                "shed_mw": round(shed * BASE_MVA, 4),
            }
        rows.append(row)
    frame = pd.DataFrame(rows, columns=list(COLUMNS))
    return frame.sort_values(["margin_percent", "shed_mw"], ascending=[True, False], ignore_index=True)


def _likeliest_first(network: Network, circuits: IntArray, carried: FloatArray) -> IntArray:
    bridge = find_topology(network.bus_count, network.from_bus, network.to_bus, circuits > 0).cut & (circuits == 1)
    by_unit = np.isin(network.from_bus, network.unit_bus) | np.isin(network.to_bus, network.unit_bus)
    order = np.lexsort((-carried.round(3), bridge & by_unit))  # a bridge to a unit seldom cuts load off
    return order[np.argsort(np.where(bridge[order], bridge[order].cumsum(), (~bridge[order]).cumsum()), kind="stable")]


class _Loadability:
    """Maximises the load served. Years that differ only in the size of their load share the answer."""

    def __init__(self, problem: Problem, circuits: IntArray, seconds: float) -> None:
        self._problem, self._circuits, self._deadline = problem, circuits, time.thread_time() + seconds
        self._demand = problem.case.load_mw.reshape(problem.network.load.shape) / BASE_MVA
        self._size = np.abs(self._demand).sum(axis=1)
        self._engine = PythonEngine(problem.network)
        self._engines: dict[tuple[bytes, int], PythonEngine] = {}
        self._known: dict[tuple[bytes, int, int], _Most] = {}
        self._built = circuits.sum(axis=1).tolist()  # built stays built, so this tells the years' networks apart
        self._kinds = [self._by_kind(conditions) for conditions in problem.deciding]

    def tightest(self, year: int, state: int) -> tuple[int, float, _Most, float]:
        """The state's tightest condition in the year, the load then, the most load, and the least shed."""
        circuits, found = self._circuits[year], []
        for kind, condition in self._kinds[year].items():
            if (key := (kind, self._built[year], state)) not in self._known:
                self._require_time()
                self._known[key] = self._maximise(kind, condition, circuits, state)
            found.append((condition, float(self._size[condition]), self._known[key]))
        idle = int(self._problem.deciding[year][0]), 0.0, _Most(0.0, "no load")
        condition, load, most = min(found, key=lambda one: one[2].load / one[1], default=idle)
        shed = 0.0
        if most.load < load - SHED_TOLERANCE / 10:
            self._require_time()
            solved = self._engine.solve(circuits[None], np.array([condition]), np.array([state]))
            shed = float(solved.shed.sum()) if solved.solvable[0] else math.nan
        return condition, load, most, 0.0 if shed < SHED_TOLERANCE else shed

    def _require_time(self) -> None:
        if time.thread_time() >= self._deadline:
            raise TimeoutError

    def _by_kind(self, conditions: IntArray) -> dict[bytes, int]:
        """The heaviest of each kind, which stands for those like it."""
        return {self._kind(condition): condition for condition in conditions[::-1].tolist() if self._size[condition]}

    def _kind(self, condition: int) -> bytes:
        """Equal for conditions that differ only in the size of the load."""
        network, shape = self._problem.network, self._demand[condition] / self._size[condition]
        return np.concatenate([shape.round(12), network.unit_min[condition], network.unit_max[condition]]).tobytes()

    def _maximise(self, kind: bytes, condition: int, circuits: IntArray, state: int) -> _Most:
        remaining, alike = self._problem.network.remaining(circuits, state), self._problem.network.first_alike(state)
        if (kind, alike) not in self._engines:
            self._engines[kind, alike] = PythonEngine(self._growing(condition, alike))
        engine = self._engines[kind, alike]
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

    def _growing(self, condition: int, state: int) -> _Growing:
        """Generation is free and the load pays 1, so the cheapest dispatch serves the most."""
        network, demand = self._problem.network, self._demand[condition]
        (low, high), (flow_min, flow_max) = (
            network.unit_range_in(condition, state),
            network.flow_range(state >= 0),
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
