"""Islands and bridges, found by graph search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tep.arrays import BoolArray, IntArray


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
