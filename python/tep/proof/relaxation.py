"""A dispatch in which each corridor is a mixture of its levels. Its multipliers make the cuts.

This is the convex hull of each corridor's choices: every level has flow variables of its own, whose bounds are
scaled by the level's share. So a new mixture, or a new condition, changes nothing but bounds.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import Network
from tep.proof.duality import Multipliers, Scenario
from tep.proof.lp import LinearProgram
from tep.proof.meter import Meter
from tep.proof.states import State, total_supply

COST_SEGMENTS = 8
LOSS_STEP = 0.4  # a segment's width, as a share of the flow or of the mean load; twice this where not priced
LOSS_SEGMENTS = 4, 24  # least and most in each direction; half as many where not priced
IMBALANCE_PRICE = 100.0  # times the dearest unit
LOOP_PRICE = 10.0  # times the price of imbalance


class Relaxation:
    """Serves every scenario that differs from `kind` only in its condition. `states` are its own and the held ones."""

    def __init__(self, network: Network, states: list[State], kind: Scenario, meter: Meter) -> None:
        self._network, self._poles, buses = network, states[0].poles, network.bus_count
        self._scale, shed_price, penalty = _prices(network, kind)
        self._copies = [_Copy(network, state, kind.priced, penalty, not held) for held, state in enumerate(states)]

        low, high = network.unit_min.min(axis=0), network.unit_max.max(axis=0)
        curved = (network.cost_quadratic > 0) & kind.priced
        self._unit, self._output_range, middle = _segments(low, high, np.where(curved, COST_SEGMENTS, 1))
        marginal = network.cost_linear[self._unit] + 2 * network.cost_quadratic[self._unit] * middle
        own = sparse.eye_array(buses)
        given = sparse.csr_array(sparse.hstack([sparse.csc_array(network.unit_incidence())[:, self._unit], -own, own]))
        given.resize(buses + network.corridor_count, given.shape[1])
        blocks = [[None] * (1 + len(states)) for _ in states]
        for place, copy in enumerate(self._copies):
            blocks[place][1], blocks[place][1 + place] = self._copies[0].sent, copy.matrix
        blocks[0][0] = given
        cost = [marginal * kind.priced / self._scale, np.zeros(buses), np.full(buses, shed_price)]
        cost += [copy.cost for copy in self._copies]
        right = np.tile(np.append(np.zeros(buses), -network.shift), len(states))
        self._program = LinearProgram(np.concatenate(cost), sparse.block_array(blocks, format="csr"), right, meter)

    def multipliers(self, scenario: Scenario, shares: FloatArray) -> Multipliers | None:
        """At this mixture (corridors by levels); None if HiGHS fails."""
        network, load = self._network, self._network.load[scenario.condition]
        low, high = network.unit_range_in(scenario.condition, scenario.outage)
        if (poles := network.poles) is not None:
            share = np.ones(len(low))
            share[poles.units] = ((shares[network.corridor_count :] * self._poles).sum(axis=1) / poles.most)[poles.link]
            low, high = share * low, share * high
        most_shed = network.sheddable[scenario.condition] * scenario.may_shed
        bounds = [_within(self._output_range, low[self._unit], high[self._unit]), (load, load), (0.0 * load, most_shed)]
        bounds += [copy.bounds(shares) for copy in self._copies]
        self._program.set_bounds(*map(np.concatenate, zip(*bounds, strict=True)))
        if not self._program.solve():
            return None
        found = (self._program.multipliers() * self._scale).reshape(len(self._copies), -1)
        return tuple(part for row in found for part in (row[: len(load)], row[len(load) :]))


class _Copy:
    """The columns of the network in one state, over the rows of its bus balances and voltage laws."""

    def __init__(self, network: Network, state: State, priced: bool, penalty: float, has_losses: bool) -> None:
        buses, corridors, loss = network.bus_count, network.corridor_count, network.loss * has_losses
        corridor, level = (state.allowed & (state.circuits > 0)).nonzero()
        reach = np.minimum(np.maximum(-state.flow_min, state.flow_max), total_supply(network))[corridor]
        piece, edges, middle = _flow_segments(network, reach, loss[corridor] > 0, priced)
        corridor, level = corridor[piece], level[piece]
        flow_low, flow_high = _within(edges, state.flow_min[corridor], state.flow_max[corridor])
        circuits, half_loss = state.circuits[corridor, level], loss[corridor] * middle
        empty, empty_level = (state.allowed & (state.circuits == 0)).nonzero()
        self._levels = np.append(corridor, empty), np.append(level, empty_level)
        self._level_low = np.append(flow_low, (-state.apart - network.shift)[empty])
        self._level_high = np.append(flow_high, (state.apart - network.shift)[empty])

        # Where zero flow does not fit a corridor, no imbalance can make up for it, so its voltage law may give.
        strained = np.flatnonzero((network.shift != 0) | (state.flow_min > 0) | (state.flow_max < 0))
        strain_price = LOOP_PRICE * penalty / np.maximum(np.abs(network.reactance[strained]), 1e-3)
        every_bus, laws = np.arange(buses), buses + np.arange(corridors)

        def columns(rows: IntArray, entries: FloatArray | IntArray | float) -> sparse.csc_array:
            where = rows, np.arange(len(rows))
            return sparse.csc_array((entries * np.ones(len(rows)), where), (buses + corridors, len(rows)))

        start, end = network.from_bus[corridor], network.to_bus[corridor]
        angles = (columns(network.to_bus, 1.0) - columns(network.from_bus, 1.0))[:buses].T
        flows = columns(start, -circuits * (1 + half_loss)) + columns(end, circuits * (1 - half_loss))
        blocks: list[tuple[sparse.csc_array, FloatArray | float]] = [
            (flows + columns(laws[corridor], network.reactance[corridor]), 0.0),
            (columns(laws[empty], 1.0), 0.0),
            (sparse.vstack([sparse.csc_array((buses, buses)), angles]), 0.0),
            *((columns(every_bus, sign), penalty) for sign in (1.0, -1.0)),
            *((columns(laws[strained], sign), strain_price) for sign in (1.0, -1.0)),
        ]
        self.matrix = sparse.hstack([block for block, _ in blocks])
        self.sent = columns(start, circuits) - columns(end, circuits)  # into the corridors, but for losses
        self.sent.resize(self.matrix.shape)
        self.cost = np.concatenate([np.broadcast_to(price, block.shape[1]) for block, price in blocks])
        self._rest_low = np.append(np.full(buses, -np.inf), np.zeros(2 * (buses + len(strained))))
        self._rest_high = np.full(len(self._rest_low), np.inf)

    def bounds(self, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
        share = shares[self._levels]
        low, high = (np.where(share > 0, side, 0.0) * share for side in (self._level_low, self._level_high))
        return np.concatenate((low, self._rest_low)), np.concatenate((high, self._rest_high))


def _prices(network: Network, kind: Scenario) -> tuple[float, float, float]:
    """The objective's unit, and in that unit the price of shed and of imbalance."""
    if not kind.priced:
        return 1.0, 0.0, 1.0
    size = np.maximum(-network.unit_min, network.unit_max).max(axis=0)
    marginal = np.abs(network.cost_linear) + 2 * network.cost_quadratic * size
    scale = float(np.median(marginal[marginal > 0])) if marginal.any() else 1.0
    shed_price = network.shed_cost / scale if kind.may_shed else 0.0
    return scale, shed_price, max(IMBALANCE_PRICE * marginal.max(initial=scale) / scale, 2 * shed_price)


def _flow_segments(
    network: Network, reach: FloatArray, lossy: BoolArray, priced: bool
) -> tuple[IntArray, FloatArray, FloatArray]:
    """As `_segments`, but widening with the flow, so that a huge rating leaves usual flows finely divided."""
    usual = float(np.abs(network.load).mean(axis=1).max()) or 1.0
    stretched = np.arcsinh(reach / usual)
    count = np.clip(np.ceil(stretched / LOSS_STEP), *LOSS_SEGMENTS).astype(np.int64) * (1 + priced)
    piece, edges, middle = _segments(-stretched, stretched, np.where(lossy, count, 1))
    return piece, usual * np.sinh(edges), usual * np.sinh(middle)


def _segments(low: FloatArray, high: FloatArray, count: IntArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """Cut each range into equal segments, the outer ones open-ended: their ranges' indices, edges and middles."""
    owner = np.repeat(np.arange(len(count)), count)
    rank = np.arange(len(owner)) - (np.cumsum(count) - count)[owner]
    width = ((high - low) / count)[owner]
    start = low[owner] + rank * width
    edges = np.where(rank > 0, start, -np.inf), np.where(rank + 1 < count[owner], start + width, np.inf)
    return owner, np.array(edges), start + width / 2


def _within(edges: FloatArray, low: FloatArray, high: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Bounds on segments whose sum then ranges from `low` to `high`."""
    start, end = edges
    anchor = np.minimum(np.maximum(start, 0.0), end)
    return np.minimum(np.maximum(start, low), end) - anchor, np.minimum(np.maximum(start, high), end) - anchor
