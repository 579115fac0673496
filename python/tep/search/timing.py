"""The best plan that can be pieced together from networks already priced: a shortest path through the years."""

from __future__ import annotations

import numpy as np

from tep.search.encoding import Encoding, Plan

KEPT = 300  # networks a year


class Pool:
    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        self._years: list[dict[int, tuple[float, float]]] = [{} for _ in encoding.nothing]
        self._is_new = False

    def add(self, plan: Plan, values: list[float]) -> None:
        """Keep a feasible plan's networks, each with its year's cost and the best objective it was part of."""
        objective = sum(values)
        for year, (network, value) in enumerate(zip(plan, values, strict=True)):
            self.keep(year, network, value, objective)

    def keep(self, year: int, network: int, value: float, rank: float) -> None:
        """Keep one feasible network. Those of the highest `rank` are the first to go."""
        known = self._years[year].get(network)
        self._is_new |= known is None
        if known is None or rank < known[0]:
            self._years[year][network] = rank, value

    def best_path(self) -> Plan | None:
        """None if no network has come since the last call, or no plan can be made."""
        if not (self._is_new and all(self._years)):
            return None
        self._is_new = False
        layers, before, total = [], None, np.zeros(1)
        for year, held in enumerate(self._years):
            if len(held) > KEPT:
                held = self._years[year] = dict(sorted(held.items(), key=lambda item: item[1])[:KEPT])
            networks = list(held)
            bits = self._encoding.bits(networks).astype(np.float32)
            order = np.argsort(total, kind="stable")
            fits = np.ones((len(bits), 1), bool) if before is None else (1 - bits) @ before[order].T == 0
            parent = order[fits.argmax(axis=1)]
            total = np.where(fits.any(axis=1), total[parent], np.inf) + [value for _, value in held.values()]
            layers.append((networks, parent))
            before = bits
        if not np.isfinite(total.min()):
            return None
        index, path = int(total.argmin()), []
        for networks, parent in reversed(layers):
            path.append(networks[index])
            index = int(parent[index])
        return tuple(reversed(path))
