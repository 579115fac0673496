"""The screen for one network in many conditions, such as the hours of a year: all of them at once, state by state.

As in `screen`, a state passes only on a dispatch that is shown to serve all load within the limits. Here the
dispatches come from a few gradient steps that lighten the most loaded corridors.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import INTACT
from tep.engines.python.power_flow import Grid, NumericalError
from tep.engines.python.screen import BALANCE, LEAST_DENOMINATOR, MOST_LOSS_ROUNDS, OVERLOAD

SHARED_LOADING, SHARED_STEPS = 0.4, 10  # for the dispatch that is tried on every state: lighten what is above this
OWN_TRIES = (0.8, 8), (0.93, 24)  # and then for a state's own


def doubtful(
    grid: Grid, circuits: FloatArray, conditions: IntArray, states: IntArray
) -> Iterator[tuple[int, IntArray]]:
    """Each state that the screen cannot pass in every condition, with the places of those in `conditions`."""
    network, everywhere = grid.network, np.arange(len(conditions))
    try:
        intact = _State(grid, circuits, INTACT)
    except NumericalError:
        yield from ((state, everywhere) for state in states.tolist())
        return
    shared = intact.lightened(
        conditions, network.unit_max[conditions] * (network.unit_source < 0), SHARED_LOADING, SHARED_STEPS
    )
    flow, is_balanced = intact.flows(conditions, shared)
    is_bridge = grid.topologies.of(circuits > 0).cut & (circuits == 1)
    for state in states.tolist():
        places = everywhere
        if 0 <= state < len(circuits) and not (grid.is_lossy or is_bridge[state]):
            lodf = grid.across(intact.factor.transfers(np.array([state]))[0])
            if abs(1 - lodf[state]) > LEAST_DENOMINATOR:
                after = flow + np.outer(flow[:, state], lodf / (1 - lodf[state]))
                places = np.flatnonzero(~(is_balanced & _within(grid, network.remaining(circuits, state), True, after)))
        if len(places) and not (state == INTACT and network.holds):
            with suppress(NumericalError):
                own = _State(grid, network.remaining(circuits, state), state)
                places = places[~own.passes(conditions[places], shared[places])]
        if len(places):
            yield state, places


def _within(grid: Grid, circuits: FloatArray, after_outage: bool, flow: FloatArray) -> BoolArray:
    low, high = np.where(
        circuits > 0, grid.flow_limits[after_outage] + [[-OVERLOAD], [OVERLOAD]], [[-np.inf], [np.inf]]
    )
    return np.asarray(((flow >= low) & (flow <= high)).all(axis=1))


class _State:
    """`circuits` are those left in it. Tables have a row for each condition."""

    def __init__(self, grid: Grid, circuits: FloatArray, state: int) -> None:
        self._grid, self._circuits, self._state, network = grid, circuits, state, grid.network
        self.factor, island = grid.factor(circuits), grid.topologies.with_same_islands(circuits > 0).island
        self._members = 1.0 * (island[:, None] == np.arange(island.max() + 1))
        self._given = grid.unit_incidence.T @ self._members
        self._generators = self._members[network.unit_bus] * (network.unit_source < 0)[:, None]
        self._ptdf = grid.across(self.factor.solve(np.eye(grid.size, order="F"))).T * (circuits > 0)
        self._by_unit = grid.units_by_bus @ self._ptdf
        self._shifted = grid.shift_flow * (circuits > 0) + (np.zeros(grid.size) + self.factor.offset) @ self._ptdf

    def passes(self, conditions: IntArray, output: FloatArray) -> BoolArray:
        """Whether this output, or one that is found from it, serves the state."""
        waiting = np.arange(len(conditions))
        for loading, steps in ((0.0, 0), *OWN_TRIES):
            output = self.lightened(conditions[waiting], output, loading, steps)
            flow, is_balanced = self.flows(conditions[waiting], output)
            fails = ~(is_balanced & _within(self._grid, self._circuits, self._state >= 0, flow))
            waiting, output = waiting[fails], output[fails]
            if not len(waiting):
                break
        return ~np.isin(np.arange(len(conditions)), waiting)

    def flows(self, conditions: IntArray, output: FloatArray) -> tuple[FloatArray, BoolArray]:
        """Once the generators have taken up the losses, and whether every bus then balances."""
        network, load = self._grid.network, self._grid.network.load[conditions]
        (low, high), drawn, mismatch = network.unit_range_in(conditions, self._state), load, np.zeros(len(load))
        for _ in range(MOST_LOSS_ROUNDS):
            needed = drawn @ self._members
            output = self._balanced(output, low, high, needed)
            flow = output @ self._by_unit - drawn @ self._ptdf + self._shifted
            if not self._grid.is_lossy:
                break
            losses = np.minimum(self._circuits * network.loss / 2 * flow**2, 1e6)
            drawn, before = load + (self._grid.ends @ losses.T).T, drawn
            mismatch = np.abs(drawn - before).sum(axis=1)
            if mismatch.max() < BALANCE / 2:
                break
        return flow, np.abs(output @ self._given - needed).sum(axis=1) + mismatch < BALANCE

    def lightened(self, conditions: IntArray, output: FloatArray, loading: float, steps: int) -> FloatArray:
        """By accelerated gradient steps on the squares of the loadings above `loading`, without losses."""
        network, load = self._grid.network, self._grid.network.load[conditions]
        (low, high), needed = network.unit_range_in(conditions, self._state), load @ self._members
        output = ahead = self._balanced(output, low, high, needed)
        if not steps:
            return output
        flow_min, flow_max = self._grid.flow_limits[self._state >= 0]
        size, middle = np.maximum((flow_max - flow_min) / 2, 1e-6), (flow_max + flow_min) / 2
        by_unit, base = self._by_unit / size, (self._shifted - middle - load @ self._ptdf) / size * (self._circuits > 0)
        reach = np.minimum((high - low).mean(axis=0), np.abs(load).sum(axis=1).max())
        typical = self._generators.T * reach / (reach @ self._generators + 1e-100)[:, None]
        moved = by_unit - self._given @ (typical @ by_unit)  # when the generators take up the difference
        descent = moved.T * reach / (_greatest_eigenvalue(moved * np.sqrt(reach)[:, None]) + 1e-100)
        for step in range(steps):
            excess = ahead @ by_unit + base
            excess -= np.clip(excess, -loading, loading)
            output, before = self._balanced(ahead - excess @ descent, low, high, needed), output
            ahead = output + step / (step + 3) * (output - before)
        return output

    def _balanced(self, output: FloatArray, low: FloatArray, high: FloatArray, needed: FloatArray) -> FloatArray:
        """Within the limits, with each island's generators sharing its imbalance by the room that they have."""
        output = np.minimum(np.maximum(output, low), high)
        short = needed - output @ self._given
        room = np.where(short @ self._generators.T > 0, high - output, output - low)
        share = np.clip(short / (room @ self._generators + 1e-100), -1.0, 1.0)
        return np.asarray(output + room * (share @ self._generators.T))


def _greatest_eigenvalue(matrix: FloatArray) -> float:
    """Of the matrix times its transpose, by a few power iterations and with a margin."""
    vector = np.abs(matrix).sum(axis=1) * np.cos(np.arange(len(matrix)))
    for _ in range(8):
        vector = matrix @ ((vector / (np.linalg.norm(vector) + 1e-100)) @ matrix)
    return 1.1 * float(np.linalg.norm(vector))
