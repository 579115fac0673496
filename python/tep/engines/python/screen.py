"""The N-1 screen: an outage passes only on a dispatch that is shown to serve all load within the limits.

Each state (an outage, or the intact network) keeps the last dispatch that made it secure. The screen
rebalances those dispatches for the network at hand and finds their post-outage flows with line outage distribution
factors (LODFs), iterating on the losses until the bus balances hold.
"""

from __future__ import annotations

import numpy as np

from tep.arrays import FloatArray, IntArray
from tep.engines.protocol import INTACT
from tep.engines.python.power_flow import Grid, NumericalError

UNDECIDED = 1e-9  # the overload given to a state that the screen cannot judge
BALANCE = 1e-6  # mismatch summed over buses; a tenth of the shed that counts as none
OVERLOAD = 1e-9
LEAST_DENOMINATOR = 1e-5  # below this an LODF is inaccurate, so the outage is solved instead
MOST_LOSS_ROUNDS = 12


class Screen:
    def __init__(self, grid: Grid) -> None:
        self.grid, network = grid, grid.network
        self._units = grid.units
        self._is_generator = (network.unit_source < 0)[:, None]

    def overloads(
        self, circuits: FloatArray, condition: int, states: IntArray, dispatch: FloatArray
    ) -> tuple[FloatArray, FloatArray | None]:
        """How far each state is from passing (0: it passes), and its flows, corridors by states.

        `dispatch` is units by states, or one column for them all. `INTACT` may only be the first state, and
        outages of units alone only the last ones.
        """
        grid, network = self.grid, self.grid.network
        topology = grid.topologies.of(circuits > 0)
        try:
            factor = grid.factor(circuits)
        except NumericalError:
            return np.full(len(states), UNDECIDED), None
        first, last = int(states[0] == INTACT), int(states.searchsorted(len(circuits)))
        outages, columns = states[first:last], np.arange(first, last)
        ptdf = None if grid.is_sparse else grid.across(factor.solve(np.eye(grid.size, order="F")))

        def flows_of(injection: FloatArray) -> FloatArray:
            return grid.across(factor.solve(injection)) if ptdf is None else ptdf @ injection

        # Axes: monitored corridor by state.
        own = np.maximum(states, 0) * (states < len(circuits)), np.arange(len(states))
        if ptdf is None:
            lodf = grid.across(np.ascontiguousarray(factor.transfers(own[0]).T))
        else:
            lodf = ptdf.take(network.from_bus[own[0]], 1) - ptdf.take(network.to_bus[own[0]], 1)
        lodf[:, :first] = lodf[:, last:] = 0.0
        denominator = 1.0 - lodf[own]
        undecided = np.abs(denominator) < LEAST_DENOMINATOR
        undecided[first:last] |= topology.cut[outages] & (circuits[outages] == 1)
        denominator[undecided] = np.inf
        lodf /= denominator

        user: IntArray | slice = slice(None)  # by state, its column of `dispatch`
        if grid.is_sparse and not grid.is_lossy:  # many states share a dispatch, and then also its intact flows
            dispatch, user = _distinct(dispatch, len(states), first, last)
        elif dispatch.shape[1] < len(states):
            dispatch = dispatch.repeat(len(states), 1)
        width = dispatch.shape[1]
        low, high = (np.repeat(limit[:, None], width, axis=1) for limit in network.unit_range(condition, True))
        if first:
            low[:, 0], high[:, 0] = network.unit_range(condition, False)
        for back in range(last - len(states), 0):
            low[:, back], high[:, back] = network.unit_range_in(condition, int(states[back]))
        output = np.minimum(np.maximum(dispatch, low), high)
        spare, running = (high - output) * self._is_generator, (output - low) * self._is_generator
        members = 1.0 * (topology.island == np.arange(len(topology.references))[:, None])
        unit_island = topology.island[network.unit_bus]
        unit_members = members[:, network.unit_bus]
        most_up, most_down = unit_members @ spare + 1e-300, unit_members @ running + 1e-300
        net = self._units @ output - network.load[condition][:, None]
        shifted = (grid.shift_flow + flows_of(np.asarray(factor.offset)))[:, None] if grid.is_shifted else np.zeros(1)
        if grid.is_lossy:
            half_loss = np.repeat((circuits * network.loss / 2)[:, None], len(states), axis=1)
            half_loss[outages, columns] -= network.loss[outages] / 2

        drawn: FloatArray | float = 0.0
        mismatch: FloatArray | float = 0.0
        for _ in range(MOST_LOSS_ROUNDS):
            injection = net - drawn
            excess = members @ injection
            up = (np.minimum(np.maximum(-excess, 0.0), most_up) / most_up).take(unit_island, 0)
            down = (np.minimum(np.maximum(excess, 0.0), most_down) / most_down).take(unit_island, 0)
            injection += self._units @ (up * spare - down * running)
            flow = flows_of(injection) + shifted
            flow = flow if isinstance(user, slice) else flow.take(user, 1)
            flow += lodf * flow[own]
            if not grid.is_lossy:
                break
            drawn, before = grid.ends @ np.minimum(half_loss * flow * flow, 1e6), drawn
            mismatch = np.abs(drawn - before).sum(axis=0)
            if mismatch.max() < BALANCE / 2:
                break

        unbalanced = np.abs(members @ injection).sum(axis=0)[user]
        beyond = np.maximum(flow - network.emergency_max[:, None], network.emergency_min[:, None] - flow)
        if first:
            beyond[:, 0] = np.maximum(flow[:, 0] - network.flow_max, network.flow_min - flow[:, 0])
        beyond[circuits == 0] = 0.0
        beyond[outages, columns] = np.where(circuits[outages] > 1, beyond[outages, columns], 0.0)
        overload = beyond.max(axis=0, initial=0.0)
        passes = (overload <= OVERLOAD) & (unbalanced + mismatch < BALANCE) & ~undecided
        distance = np.where(undecided, UNDECIDED, np.maximum(overload + unbalanced, UNDECIDED))
        return np.where(passes, 0.0, distance), flow


def _distinct(dispatch: FloatArray, states: int, first: int, last: int) -> tuple[FloatArray, IntArray]:
    """The different columns, and each state's. A state whose units have other limits keeps its own."""
    dispatch = np.broadcast_to(dispatch, (len(dispatch), states))
    places: dict[bytes | int, int] = {}
    user = np.array(
        [
            places.setdefault(row.tobytes() if first <= at < last else at, len(places))
            for at, row in enumerate(dispatch.T)
        ]
    )
    return dispatch[:, np.unique(user, return_index=True)[1]], user
