"""For the intact network and each outage: the circuits at each level, and how far flows and angles can range.

Tables are corridors by the levels of `Counts`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tep.arrays import BoolArray, FloatArray, IntArray
from tep.engines.protocol import Network
from tep.model.problem import Problem
from tep.proof.counts import Counts

SOURCES_AT_ONCE = 256
BALANCE_ROUNDS = 6
HUGE = 1e8  # per unit: stands for no limit in a sum


@dataclass(frozen=True)
class State:
    circuits: IntArray  # in service at each level
    poles: IntArray  # likewise, by link whose poles vary
    allowed: BoolArray  # the levels that some year allows
    unknown: BoolArray  # corridors, then those links: the levels at which no dispatch has to exist in this state
    flow_min: FloatArray  # by corridor, in one circuit; infinite only where nothing can be derived
    flow_max: FloatArray
    carried: FloatArray  # bounds the flow in one circuit at each level
    apart: FloatArray  # by corridor: bounds the angle across it while it has no circuit
    spread: float  # bounds the angle between any two buses

    @cached_property
    def flow_range(self) -> tuple[FloatArray, FloatArray]:
        """In one circuit, at each level."""
        low, high = self.flow_min[:, None], self.flow_max[:, None]
        return np.minimum(np.maximum(low, -self.carried), high), np.maximum(np.minimum(high, self.carried), low)


@dataclass(frozen=True)
class Reach:
    """What holds in every state, whatever is built."""

    supply: float
    total: FloatArray  # by corridor: bounds the flow in all its circuits together

    @classmethod
    def of(cls, problem: Problem) -> Reach:
        """A corridor carries no more than the rest of either of its buses can give or take."""
        network = problem.widest
        most = problem.projects.most_in_service()[: network.corridor_count]
        ranges = np.abs([network.flow_min, network.flow_max, network.emergency_min, network.emergency_max]).max(axis=0)
        size = np.maximum(-network.unit_min, network.unit_max).max(axis=0)
        own = np.abs(network.unit_incidence()) @ size + 100 * network.tolerance.max()
        own += np.maximum(np.abs(network.load), np.abs(network.load - network.sheddable)).max(axis=0)
        total, ends = np.where(most > 0, ranges, 0.0) * most, (network.from_bus, network.to_bus)
        for _ in range(BALANCE_ROUNDS):
            with np.errstate(invalid="ignore"):
                lost = np.where(network.loss > 0, network.loss * total * np.minimum(total, ranges) / 2, 0.0)
            drawn, losses = np.minimum(total, HUGE), np.minimum(lost, HUGE)
            at_bus = own + sum(np.bincount(end, drawn + losses, len(own)) for end in ends)
            rest = np.minimum(at_bus[ends[0]], at_bus[ends[1]]) - drawn
            total = np.where(rest < HUGE / 2, np.minimum(total, rest * (1 + 1e-9) + 1e-6), total)
        return cls(total_supply(network), total.astype(float))


def describe_state(problem: Problem, counts: Counts, outage: int, reach: Reach | None = None) -> State:
    """`outage` is an index of the network's, or `INTACT`.

    At levels where the outage is not listed nothing is lost. The intact dispatch then fits, unless
    an emergency limit is tighter than the normal one.
    """
    network, circuits = problem.widest, counts.circuits.copy()
    (low, high), unknown = network.flow_range(outage >= 0), np.zeros(circuits.shape, bool)
    for corridor, count in network.outages[outage].circuits if outage >= 0 else ():
        listed = circuits[corridor] > (network.exempt[corridor] if outage < network.corridor_count else 0)
        circuits[corridor] = np.maximum(circuits[corridor] - count * listed, 0)
        unknown[corridor] = ~listed & ((low > network.flow_min) | (high < network.flow_max)).any()
    reach, (circuits, poles) = reach or Reach.of(problem), np.split(circuits, [network.corridor_count])
    carried = reach.total[:, None] / np.maximum(circuits, 1)
    most_flow = np.minimum(_flow_reach(network, circuits, np.maximum(-low, high), reach.supply), carried[:, 0])
    low, high = np.maximum(low, -most_flow), np.minimum(high, most_flow)
    span = np.abs(network.reactance) * np.maximum(np.abs(low), np.abs(high)) + np.abs(network.shift)
    # No path has more corridors than this, and each island's least angle can be put at zero.
    spread = float(np.sort(span[circuits[:, -1] > 0])[::-1][: network.bus_count - 1].sum())
    apart = np.minimum(_distances(network, span, circuits[:, 0] > 0), spread)
    return State(circuits, poles, counts.allowed[: len(circuits)], unknown, low, high, carried, apart, spread)


def total_supply(network: Network) -> float:
    """Bounds the sum of the positive injections in any condition."""
    incidence = network.unit_incidence()
    giving, taking = np.maximum(incidence, 0.0).sum(axis=0), np.minimum(incidence, 0.0).sum(axis=0)
    units = np.maximum(network.unit_max, 0.0) @ giving + np.minimum(network.unit_min, 0.0) @ taking
    return float((units + np.maximum(-network.load, 0.0).sum(axis=1)).max())


def _flow_reach(network: Network, circuits: IntArray, limit: FloatArray, supply: float) -> FloatArray:
    """A bound on one circuit's flow that needs no rating of its own.

    Flow that angles drive through positive reactances has no cycle, so no corridor carries more than is injected.
    Phase shifts and negative reactances can drive cycles; they count as injections at their ends.
    """
    positive, most = network.reactance > 0, circuits[:, -1]
    shifted = np.abs(network.shift / network.reactance)
    driven = most @ np.where(most > 0, np.where(positive, shifted, limit), 0.0)
    carried = (supply + driven) * 1.001 + 100 * network.tolerance.max()  # room for what counts as no shed or surplus
    return np.where(positive, carried / np.maximum(circuits[:, 0], 1) + shifted, np.inf)


def _distances(network: Network, span: FloatArray, certain: BoolArray) -> FloatArray:
    """For each corridor that can be empty, the least sum of spans between its ends over those that cannot."""
    distance, edges = np.zeros(len(span)), np.flatnonzero(certain & np.isfinite(span))
    edges = edges[np.argsort(span[edges], kind="stable")]
    edges = edges[np.unique(network.from_bus[edges] * network.bus_count + network.to_bus[edges], return_index=True)[1]]
    ends = network.from_bus[edges].astype(np.int32), network.to_bus[edges].astype(np.int32)
    graph = sparse.csr_array((span[edges] + 1e-12, ends), (network.bus_count, network.bus_count))
    asked = np.flatnonzero(~certain)
    for start in range(0, len(asked), SOURCES_AT_ONCE):
        part = asked[start : start + SOURCES_AT_ONCE]
        found = dijkstra(graph, directed=False, indices=network.from_bus[part])
        distance[part] = found[np.arange(len(part)), network.to_bus[part]]
    return distance
