"""One network and state in many conditions, without losses or quadratic costs: a linear program re-solved on HiGHS.

Only its bounds change from one condition to the next. It holds the flow limits that have been passed so far.
"""

from __future__ import annotations

import highspy
import numpy as np
from scipy import sparse

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import ECONOMIC, Solutions
from tep.engines.python.held_outages import HeldOutages
from tep.engines.python.power_flow import Grid
from tep.engines.python.program import Slack, build_program
from tep.engines.python.simplex import NEGLIGIBLE, open_highs

RESIDUAL = 1e-7
COST_GAP, LEAST_GAP = 5e-7, 1e-9  # of the costs' sizes; and of all load at a usual price
FIRST_PART, PART_CELLS = 8, 200_000
MOST_ROUNDS, ADDED_AT_ONCE = 12, 30


class Sweep:
    """An answer counts only if it meets every limit and its multipliers prove it; the caller solves the rest."""

    def __init__(self, grid: Grid, circuits: FloatArray, state: int, first: int, held: HeldOutages | None) -> None:
        """`circuits` are those left in the state, and `first` is a condition that sets the scale of prices."""
        self._grid, self._state, self._held, network = grid, state, held, grid.network
        self._factor, self._live = grid.factor(circuits), circuits > 0
        self._scale = build_program(grid, first, state, Slack.NONE).price_scale
        shed_price = network.shed_cost / self._scale if state == ECONOMIC else 1.0
        self._sheds = np.arange(grid.size if shed_price < np.inf else 0)
        self._cost = np.append(
            network.cost_linear * (state == ECONOMIC) / self._scale, np.full(len(self._sheds), shed_price)
        )
        self._injection = sparse.csr_array(
            sparse.hstack((sparse.csr_array(grid.units), sparse.eye_array(grid.size, len(self._sheds))))
        )
        self._highs, nowhere, size = open_highs(), np.zeros(0, np.int32), len(self._cost)
        self._highs.addCols(size, self._cost, np.zeros(size), np.zeros(size), 0, nowhere, nowhere, np.zeros(0))
        self._by_bus, self._low, self._high = np.zeros((0, grid.size)), np.zeros(0), np.zeros(0)
        self._watched, self._keys = np.zeros(0, np.int64), np.zeros(0, np.int64)
        references = np.zeros((grid.size, len(self._factor.references)), order="F")
        references[self._factor.references, np.arange(references.shape[1])] = 1.0
        self._add_rows(self._factor.solve(references, True).T, *np.zeros((2, references.shape[1])))

    def solve(self, conditions: IntArray) -> Solutions:
        """A row that is not `solvable` is only left open."""
        solutions, start = Solutions.zeros(self._grid.network, len(conditions)), 0
        while start < len(conditions):
            rows = np.arange(
                start, min(start + min(FIRST_PART + start, 1 + PART_CELLS // len(self._cost)), len(conditions))
            )
            start += len(rows)
            for _ in range(MOST_ROUNDS):
                solutions[rows] = found = self._solve_part(conditions[rows])
                is_beyond = self._watch(found)
                solutions.solvable[rows[is_beyond]], rows = False, rows[is_beyond]
                if not len(rows):
                    break
        return solutions

    def _solve_part(self, conditions: IntArray) -> Solutions:
        grid, network, highs = self._grid, self._grid.network, self._highs
        low, high = network.unit_range_in(conditions, self._state)
        most_shed = network.sheddable[conditions][:, self._sheds]
        low, high = np.hstack((low, 0 * most_shed)), np.hstack((high, most_shed))
        drawn = network.load[conditions] - self._factor.offset
        by_load = drawn @ self._by_bus.T
        least, most = self._low + by_load, self._high + by_load
        value, dual, is_solved = (
            np.zeros((len(low), low.shape[1] + least.shape[1])),
            np.zeros(least.shape),
            np.zeros(len(conditions), bool),
        )
        lowest, highest = (np.hstack((side, by_load)) for side in (low, high))
        columns = np.arange(lowest.shape[1], dtype=np.int32)
        for row in range(len(conditions)):
            highs.changeColsBounds(len(columns), columns, lowest[row], highest[row])
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                solution = highs.getSolution()
                value[row], dual[row], is_solved[row] = solution.col_value, solution.row_dual, True

        value = np.clip(value[:, : low.shape[1]], low, high)
        given, price = (self._injection @ value.T).T, dual @ self._by_bus
        level, slope = given @ self._by_bus.T, self._cost - price @ self._injection
        reach = (np.abs(drawn).sum(axis=1) + np.abs(value).sum(axis=1) + 1.0)[:, None]  # as in `Program.duality_gap`
        gap = (slope * np.clip(value - np.where(slope > 0, low, high), -reach, reach)).sum(axis=1)
        gap += (dual * np.clip(level - np.where(dual > 0, least, most), -reach, reach)).sum(axis=1)
        is_solved &= gap <= COST_GAP * np.abs(value) @ np.abs(self._cost) + LEAST_GAP * reach[:, 0]
        is_solved &= np.maximum(level - most, least - level).max(axis=1) <= RESIDUAL

        angle = self._factor.solve(np.asfortranarray((given - drawn).T))
        flow, units = (grid.across(angle).T + grid.shift_flow) * self._live, len(network.unit_bus)
        output, shed = value[:, :units], np.zeros(drawn.shape)
        shed[:, self._sheds] = np.where(value[:, units:] > 1e-8, value[:, units:], 0.0)
        cost = output @ network.cost_linear + (
            network.shed_cost * shed.sum(axis=1) if network.shed_cost < np.inf else 0.0
        )
        return Solutions(is_solved, cost, output, shed, 0 * shed, flow, angle.T, price * self._scale)

    def _watch(self, found: Solutions) -> BoolArray:
        """Add the limits that the answers pass furthest, and say which of them pass any."""
        low, high = self._grid.flow_limits[self._state >= 0]
        excess = np.maximum(found.flow - high, low - found.flow) * self._live * found.solvable[:, None]
        is_beyond, worst = excess.max(axis=1, initial=0.0) > RESIDUAL, excess.max(axis=0)
        new = np.setdiff1d(np.argsort(-worst)[: min(ADDED_AT_ONCE, (worst > RESIDUAL).sum())], self._watched)
        self._watched = np.append(self._watched, new)
        self._add_flow_rows(sparse.eye_array(len(low), format="csr")[new], low[new], high[new])
        if self._held is not None:
            keys: dict[int, None] = {}
            for row in (found.solvable & ~is_beyond).nonzero()[0]:
                broken = self._held.worst(found.flow[row], ADDED_AT_ONCE // 4, self._keys)
                keys, is_beyond[row] = keys | dict.fromkeys(broken.tolist()), len(broken) > 0
            limits = self._held.limits(np.array(list(keys)[:ADDED_AT_ONCE], np.int64))
            self._keys = np.append(self._keys, limits.keys)
            self._add_flow_rows(sparse.csr_array(limits.matrix), limits.low, limits.high)
        return np.asarray(is_beyond)

    def _add_flow_rows(self, matrix: sparse.csr_array, low: FloatArray, high: FloatArray) -> None:
        if len(low):
            grid = self._grid
            sent, shifted = (
                (grid.sparse_incidence @ (matrix * grid.susceptance).T).toarray(order="F"),
                matrix @ grid.shift_flow,
            )
            self._add_rows(self._factor.solve(sent, True).T, low - shifted, high - shifted)

    def _add_rows(self, by_bus: FloatArray, low: FloatArray, high: FloatArray) -> None:
        """Require `low <= by_bus @ injection <= high`. The load's part in each row is a column of its own."""
        self._by_bus, self._low, self._high = (
            np.vstack((self._by_bus, by_bus)),
            np.append(self._low, low),
            np.append(self._high, high),
        )
        entries = by_bus @ self._injection
        rows = sparse.csr_array(entries * (np.abs(entries) > NEGLIGIBLE))
        self._highs.addRows(len(low), low, high, rows.nnz, rows.indptr, rows.indices, rows.data)
        new, zeros = np.arange(len(low), dtype=np.int32), np.zeros(len(low))
        self._highs.addCols(len(low), zeros, zeros, zeros, len(low), new, new + len(self._low) - len(low), zeros - 1)
