"""The cheapest network of one year within a region, found best first in that year's tree."""

from __future__ import annotations

import heapq
import math

from tep.proof.box import Box, Node
from tep.proof.year import YearTree

PLUNGE = 0.5  # of the way from the bound to the limit: a child below that is taken next, while the program is warm


class Query:
    """`network` is the cheapest found so far, at `value`. Other queries may grow the tree in between."""

    def __init__(self, tree: YearTree, region: Box) -> None:
        self._tree, self._region = tree, region
        self._open: list[tuple[float, int, Node]] = []
        self._pushed = self._seen = 0
        self.network: int | None = None
        self.value = math.inf
        self._push(tree.root)

    def bound(self) -> float:
        """Holds for every network in the region that is not above the tree's ceiling."""
        for value, network in self._tree.found[self._seen :]:
            if value < self.value and self._region.holds(network):
                self.value, self.network = value, network
        self._seen = len(self._tree.found)
        while self._open and self._open[0][0] < self.value:
            key, _, node = self._open[0]
            if not node.children and node.bound <= key:
                return key
            heapq.heappop(self._open)
            for part in node.children or (node,):
                self._push(part)
        return self.value

    def advance(self, limit: float, tolerance: float) -> None:
        """Dive from the lowest leaf. Bounds above `limit`, or within `tolerance` of the best value, are enough."""
        bound = self.bound()
        node = self._open[0][2] if self._open else None
        while node is not None:
            self.bound()
            limit = min(limit, self.value - tolerance)
            if node.bound >= limit:
                return
            self._tree.expand(node, self._region, limit)
            near = bound + PLUNGE * (limit - bound)
            parts = [child for child in reversed(node.children) if child.bound < near and child.box.meets(self._region)]
            node = parts[0] if parts else None

    def _push(self, node: Node) -> None:
        if node.bound < self.value and node.box.meets(self._region):
            self._pushed -= 1  # among equal bounds the deepest comes first
            heapq.heappush(self._open, (node.bound, self._pushed, node))
