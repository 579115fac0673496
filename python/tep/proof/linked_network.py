"""Multipliers for a large grid in which circuits are built in part, from the Python engine's own quick dispatch.

A corridor is put at its nearest whole number of circuits, and the rest becomes a link beside it that can carry what
that part of a circuit could. This is close to the convex hull of `relaxation`, and any multipliers give a valid cut.
Held outages count as if they allowed redispatch, which asks less. With losses it need not, so they are left out.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.poles import with_poles
from tep.engines.protocol import ECONOMIC, INTACT
from tep.engines.python.engine import PythonEngine
from tep.errors import EngineError
from tep.model.problem import Problem
from tep.proof.duality import Scenario
from tep.proof.states import State

LEAST_LINK = 1e-3  # per unit
MOST_LINKS = 250


class LinkedNetwork:
    def __init__(self, problem: Problem, stage: int, intact: State, built: FloatArray) -> None:
        """`built` is by project."""
        projects, whole = problem.projects, np.rint(built).astype(np.int64)
        circuits, is_line = projects.in_service(whole, stage), projects.corridor < problem.network.corridor_count
        self.listed = problem.network.listed(circuits)
        if not problem.network.loss.any():
            self.listed = np.union1d(self.listed, problem.network.held(circuits))
        mixed = circuits.astype(float)
        mixed[projects.corridor[~is_line]] += (built - whole)[~is_line]
        network, self.circuits = with_poles(problem.network, mixed)[0], circuits[: problem.network.corridor_count]
        corridor, built, whole = projects.corridor[is_line], built[is_line], whole[is_line]
        other = np.clip(whole + np.sign(built - whole).astype(np.int64), 0, intact.circuits.shape[1] - 1)
        size = np.abs(built - whole) * np.minimum(np.abs(intact.flow_range).max(axis=0)[corridor, other], 1e4)
        links = np.argsort(-size, kind="stable")[: min(MOST_LINKS, np.count_nonzero(size > LEAST_LINK))]
        size, zeros = np.tile(size[links], (len(network.load), 1)), np.zeros(len(links))
        linked = replace(
            network,
            is_preventive=False,
            added_outages=tuple(replace(outage, is_preventive=False) for outage in network.added_outages),
            unit_bus=np.append(network.unit_bus, network.to_bus[corridor[links]]),
            unit_source=np.append(network.unit_source, network.from_bus[corridor[links]]),
            unit_gain=np.append(network.unit_gain, zeros + 1),
            cost_linear=np.append(network.cost_linear, zeros),
            cost_quadratic=np.append(network.cost_quadratic, 1e-4 * np.median(np.abs(network.cost_linear)) / size[0]),
            unit_min=np.hstack([network.unit_min, -size]),
            unit_max=np.hstack([network.unit_max, size]),
        )
        self._network, self._engine = linked, PythonEngine(linked)

    def failing(self, condition: int, outages: IntArray) -> list[int]:
        """Those of the outages, and the intact state, that fail."""
        found = self._engine.check(self.circuits[None], np.array([condition]), False, outages)[0]
        return [INTACT if state == len(found) - 1 else state for state in found.nonzero()[0].tolist()]

    def multipliers(self, scenario: Scenario) -> tuple[FloatArray, FloatArray] | None:
        """Of the bus balances and the voltage laws."""
        network, circuits = self._network, self._network.remaining(self.circuits.astype(float), scenario.outage)
        try:
            solved = self._engine.dispatch(
                self.circuits, scenario.condition, ECONOMIC if scenario.priced else scenario.outage
            )
        except EngineError:
            return None
        if solved is None:
            return None
        program, point = solved
        sending, receiving = point.price[network.from_bus], point.price[network.to_bus]
        slope = circuits * (sending - receiving + (sending + receiving) * network.loss * point.flow) + point.flow_dual
        return program.price_scale * point.price, program.price_scale * slope / network.reactance
