"""Islands and bridges, found by graph search."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tep.arrays import BoolArray, IntArray

REUSED_ABOVE_BUSES = 60


@dataclass(frozen=True)
class Topology:
    island: IntArray  # by bus
    references: IntArray  # by island: its first bus
    cut: BoolArray  # by corridor: its island splits without it; it is a bridge if it also has only one circuit


def find_topology(bus_count: int, from_bus: IntArray, to_bus: IntArray, live: BoolArray) -> Topology:
    """Tarjan's search over the live corridors, without recursion."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(bus_count)]
    for corridor, one, other in zip(
        np.flatnonzero(live).tolist(), from_bus[live].tolist(), to_bus[live].tolist(), strict=True
    ):
        neighbours[one].append((other, corridor))
        neighbours[other].append((one, corridor))
    island, depth, reach = [-1] * bus_count, [0] * bus_count, [0] * bus_count
    references: list[int] = []
    cut = np.zeros(len(live), bool)
    for root in range(bus_count):
        if island[root] >= 0:
            continue
        island[root] = len(references)
        references.append(root)
        path = [(root, -1, iter(neighbours[root]))]
        while path:
            bus, arrival, onward = path[-1]
            for other, corridor in onward:
                if island[other] < 0:
                    island[other] = island[root]
                    depth[other] = reach[other] = len(path)
                    path.append((other, corridor, iter(neighbours[other])))
                    break
                if corridor != arrival and depth[other] < reach[bus]:
                    reach[bus] = depth[other]
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    if reach[bus] > depth[parent]:
                        cut[arrival] = True
                    elif reach[bus] < reach[parent]:
                        reach[parent] = reach[bus]
    return Topology(np.array(island), np.array(references), cut)


class Topologies:
    """Those of one set of corridors, as they come in and out of service."""

    def __init__(self, bus_count: int, from_bus: IntArray, to_bus: IntArray) -> None:
        self._bus_count, self._from_bus, self._to_bus = bus_count, from_bus, to_bus
        self._found = lru_cache(maxsize=max(16, 200_000 // (bus_count + len(from_bus))))(self._search)
        self._recent: deque[tuple[BoolArray, Topology]] = deque(maxlen=4)

    def of(self, live: BoolArray) -> Topology:
        return self._found(live.tobytes())

    def with_same_islands(self, live: BoolArray) -> Topology:
        """A topology whose `cut` may be another's. On a large grid that spares the search after most outages."""
        if self._bus_count <= REUSED_ABOVE_BUSES:
            return self.of(live)
        for before, topology in self._recent:
            lost, added = before & ~live, live & ~before
            joins = topology.island[self._from_bus[added]] != topology.island[self._to_bus[added]]
            if np.count_nonzero(lost) <= 1 and not topology.cut[lost].any() and not joins.any():
                return topology
        return self.of(live)

    def _search(self, live: bytes) -> Topology:
        is_live = np.frombuffer(live, bool)
        topology = find_topology(self._bus_count, self._from_bus, self._to_bus, is_live)
        self._recent.appendleft((is_live, topology))
        return topology
