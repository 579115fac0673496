"""The Julia engine: the `Engine` protocol on TEPCore, through buffers that both sides share."""

from __future__ import annotations

import os
import weakref
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.julia.embedded import Arrays, Command, stdout_to_stderr
from tep.engines.julia.runtime import start
from tep.engines.julia.tables import network_tables
from tep.engines.protocol import Network, Solutions
from tep.errors import EngineError, InputError

TUNED = "daqp"
MOST_ROWS = 64  # in one call
_CHECKS, _DISPATCHES = (Command.CHECK_ALL, Command.CHECK_FIRST), (Command.DISPATCH, Command.DISPATCH_FINAL)


class JuliaEngine:
    """`solver` None is the tuned path, with JuMP behind it; a name runs everything through JuMP on that solver.

    `script` is a Julia file that may register more names. Only the main thread may use an engine.
    """

    def __init__(self, network: Network, solver: str | None = None, script: str | None = None) -> None:
        if script is not None and not os.path.isfile(script):
            raise InputError(f"{script}: there is no such Julia script")
        self.network, self._solver, self._is_scripted = network, solver or TUNED, script is not None
        if "\0" in self._solver:
            raise EngineError(f"unknown solver {solver!r}")
        buses, corridors, units = network.bus_count, network.corridor_count, len(network.unit_bus)
        edges = list(accumulate((units, buses, buses, corridors, buses, buses), initial=2))
        self._tables = [np.s_[:, first:last] for first, last in pairwise(edges)]
        states = network.outage_count + 1
        requests = np.zeros((MOST_ROWS, corridors + 2 + network.outage_count), np.int64)
        answers = np.zeros((MOST_ROWS, max(edges[-1], states)))
        self._circuits, self._asked = requests[:, :corridors], requests[:, corridors + 2 :]
        self._conditions, self._states = requests[:, corridors], requests[:, corridors + 1]
        self._answers, self._violations = answers[:, : edges[-1]], answers[:, :states]

        arrays: Arrays = {**network_tables(network), "requests": requests, "answers": answers}
        self._runtime = start()
        self._handle = self._runtime.open(arrays, self._solver, os.path.abspath(script) if script else "")
        weakref.finalize(self, self._runtime.abandoned.append, self._handle)

    def describe(self) -> dict[str, Any]:
        return {"name": "julia", "solver": self._solver, "versions": self._runtime.versions()}

    def solve(self, circuits: IntArray, conditions: IntArray, states: IntArray, final: bool = False) -> Solutions:
        answers = self._ask(_DISPATCHES[bool(final)], self._answers, circuits, conditions, states)
        return Solutions(answers[:, 0] > 0, answers[:, 1], *map(answers.__getitem__, self._tables))

    def check(
        self, circuits: IntArray, conditions: IntArray, stop_at_first: bool, outages: IntArray | None = None
    ) -> FloatArray:
        self._states[:] = outages is not None
        if outages is not None:
            asked = self._asked[: len(circuits)]
            asked[:], asked[:, outages] = 0, 1
        return self._ask(_CHECKS[bool(stop_at_first)], self._violations, circuits, conditions, None)

    def _ask(
        self, command: Command, answers: FloatArray, circuits: IntArray, conditions: IntArray, states: IntArray | None
    ) -> FloatArray:
        """A copy of the rows of `answers`, a view of the shared buffer, that TEPCore writes for these requests."""
        count = len(circuits)
        if count > MOST_ROWS:
            parts = (np.s_[first : first + MOST_ROWS] for first in range(0, count, MOST_ROWS))
            return np.concatenate(
                [
                    self._ask(
                        command, answers, circuits[part], conditions[part], states if states is None else states[part]
                    )
                    for part in parts
                ]
            )
        self._circuits[:count], self._conditions[:count] = circuits, conditions
        if states is not None:
            self._states[:count] = states
        if self._is_scripted:
            with stdout_to_stderr():
                self._runtime.run(self._handle, command, count)
        else:
            self._runtime.run(self._handle, command, count)
        return answers[:count].copy()
