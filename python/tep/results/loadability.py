"""The most load that a network can serve in a state, if all loads grow together."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, fields, replace
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.choice import python_engine
from tep.engines.poles import with_poles
from tep.engines.protocol import ECONOMIC, INTACT, Engine, Network
from tep.model.dominance import deciding_conditions
from tep.model.failures import binding_corridors
from tep.model.held import Explainer, holding
from tep.model.problem import Problem


@dataclass(frozen=True)
class Margin:
    """`share` of the `load` can be added; it is below zero exactly where the state fails. Power is per unit."""

    condition: int
    load: float
    share: float
    limit: str
    binding: int | None = None
    shed: float = 0.0
    held: tuple[int, ...] = ()  # the held outages that stop it


class _Most(NamedTuple):
    load: float
    limit: str
    binding: int | None = None
    held: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class _Growing(Network):
    """A network whose last unit is its load: the unit's output is drawn at the buses in the proportions of `shape`."""

    shape: FloatArray

    def unit_incidence(self) -> FloatArray:
        incidence = super().unit_incidence()
        incidence[:, -1] = -self.shape
        return incidence


class Loadability:
    """Shunts and injections stay as they are. Stages that differ only in the size of their load share the answer."""

    def __init__(self, problem: Problem, circuits: IntArray, among: IntArray, deadline: float) -> None:
        self._problem, self._circuits, self._among = problem, circuits, among
        self._of = cache(lambda poles, *held: _OneNetwork(self._plain(poles, held), deadline))
        self._deciding: dict[tuple[int, bool], IntArray] = {}

    def tightest(self, stage: int, state: int) -> Margin:
        """Over the stage's conditions. Raises `TimeoutError` past the deadline, which is in processor time."""
        network, (circuits, poles) = (
            self._problem.network,
            np.split(self._circuits[stage], [self._problem.network.corridor_count]),
        )
        is_held = state >= 0 and bool(network.preventive[state])
        one, state = self._of(tuple(poles.tolist()), *[state] * is_held), INTACT if is_held else state
        if (key := (stage, state >= 0)) not in self._deciding:
            one.require_time()
            conditions = np.intersect1d(self._problem.conditions.of_stage(stage), self._among)
            self._deciding[key] = deciding_conditions(network, conditions, key[1])
        margins = [one.margin(circuits, condition, state) for condition in self._deciding[key].tolist()]
        return min(margins, key=lambda margin: (margin.limit == "no load", margin.share))

    def _plain(self, poles: tuple[int, ...], held: tuple[int, ...]) -> Network:
        network = self._problem.network
        network = with_poles(network, np.array([0] * network.corridor_count + list(poles), np.int64))[0]
        return holding(network, *held) if held else network


class _OneNetwork:
    def __init__(self, network: Network, deadline: float) -> None:
        self._network, self._deadline, self._explainer = network, deadline, Explainer(network)
        self._engine = cache(lambda: python_engine(network))
        self._engines: dict[tuple[bytes, int], Engine] = {}
        self._known: dict[tuple[bytes, bytes, int], _Most] = {}

    def margin(self, circuits: IntArray, condition: int, state: int) -> Margin:
        network, load = self._network, float(self._network.sheddable[condition].sum())
        margin = Margin(condition, load, 0.0, "no load")
        if load:
            if (key := (self._kind(condition), circuits.tobytes(), state)) not in self._known:
                self.require_time()
                self._known[key] = self._maximise(key[0], condition, circuits, state)
            most, limit, binding, held = self._known[key]
            margin = Margin(condition, load, most / load - 1, limit, binding, held=held)
        # With a forced injection or a phase shift, less load can fail where more is served.
        low, high = network.unit_range_in(condition, state)
        is_forced = (low > 0).any() or (high < 0).any() or (network.load != network.sheddable)[condition].any()
        if margin.share >= 0 and not (
            is_forced or network.shift.any() or (network.flow_min * network.flow_max > 0).any()
        ):
            return margin
        self.require_time()
        solved = self._engine().solve(circuits[None], np.array([condition]), np.array([state]))
        if (amount := float(solved.violation()[0])) < network.tolerance[condition]:
            return replace(margin, share=max(margin.share, 0.0))
        if margin.share >= 0:
            limit = "no flows fit" if amount == math.inf else "forced power"
            margin = Margin(condition, load or amount, -min(amount / (load or amount), 1.0), limit)
        return replace(margin, shed=float(solved.shed.sum()) if amount < math.inf else math.nan)

    def require_time(self) -> None:
        if time.thread_time() >= self._deadline:
            raise TimeoutError

    def _kind(self, condition: int) -> bytes:
        """Equal for conditions that differ only in the size of the load."""
        network, demand = self._network, self._network.sheddable[condition]
        shape, fixed = (
            (demand / network.sheddable[condition].sum()).round(12),
            (network.load[condition] - demand).round(12) + 0.0,
        )
        return np.concatenate([shape, fixed, network.unit_min[condition], network.unit_max[condition]]).tobytes()

    def _maximise(self, kind: bytes, condition: int, circuits: IntArray, state: int) -> _Most:
        remaining, alike = self._network.remaining(circuits, state), self._network.first_alike(state)
        if (kind, alike) not in self._engines:
            self._engines[kind, alike] = python_engine(self._growing(condition, alike))
        solved = self._engines[kind, alike].solve(remaining[None], np.array([0]), np.array([ECONOMIC]))
        load, tolerance = float(solved.output[0, -1]), self._network.tolerance[condition]
        if not solved.solvable[0]:
            return _Most(0.0, "no flows fit")
        held = self._explainer.binding(circuits, solved) if state < 0 and self._network.holds else {}
        if load < tolerance or solved.violation()[0] >= tolerance:
            return _Most(0.0, "forced power" if solved.surplus.max() > 0 else "cut off", None, tuple(held))
        binding = [*chain(*held.values()), *binding_corridors(self._network, remaining, state >= 0, solved).tolist()]
        return _Most(load, "corridor", binding[0], tuple(held)) if binding else _Most(load, "generation")

    def _growing(self, condition: int, state: int) -> _Growing:
        """Generation is free and the load pays 1, so the cheapest dispatch serves the most."""
        network, demand = self._network, self._network.sheddable[condition]
        (low, high), (flow_min, flow_max) = network.unit_range_in(condition, state), network.flow_range(state >= 0)
        fixed = network.load[condition] - demand
        changed = {
            "flow_min": flow_min,
            "flow_max": flow_max,
            "unit_bus": np.append(network.unit_bus, 0),
            "unit_source": np.append(network.unit_source, -1),
            "unit_gain": np.append(network.unit_gain, 1.0),
            "cost_linear": np.append(np.zeros(len(low)), -1.0),
            "cost_quadratic": np.zeros(len(low) + 1),
            "shed_cost": math.inf,
            "load": fixed[None],
            "firm_load": fixed,
            "shed_tolerance": network.tolerance[condition],
            "unit_min": np.append(low, 0.0)[None],
            "unit_max": np.append(high, 2 * (np.abs(low).sum() + np.abs(high).sum() + np.abs(fixed).sum()) + 1)[None],
            "shape": demand / network.sheddable[condition].sum(),
        }
        if state >= 0:
            changed |= {"is_preventive": False, "added_outages": ()}
        return _Growing(**{field.name: getattr(network, field.name) for field in fields(Network)} | changed)
