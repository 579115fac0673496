"""Which operating conditions need no check of their own."""

from __future__ import annotations

import numpy as np

from tep.arrays import IntArray
from tep.engines.protocol import Network

MOST_COMPARED = 50  # heaviest conditions; keeps the work linear in the number of blocks


def dominates(network: Network, heavy: int, light: int, after_outage: bool) -> bool:
    """Whether a dispatch that serves `heavy`, scaled down, always serves `light`.

    That is a proof without losses. With them the search relies on it and the final check does not.
    """
    size = np.abs(network.load[heavy]).sum()
    scale = np.abs(network.load[light]).sum() / size if size else 0.0
    if scale > 1 or np.abs(scale * network.load[heavy] - network.load[light]).sum() > 1e-9:
        return False
    flow_min, flow_max = network.flow_range(after_outage)
    if scale < 1 and (network.shift.any() or (flow_min > 0).any() or (flow_max < 0).any()):
        return False
    heavy_low, heavy_high = network.unit_range(heavy, after_outage)
    low, high = network.unit_range(light, after_outage)
    return bool((scale * heavy_low >= low - 1e-12).all() and (scale * heavy_high <= high + 1e-12).all())


def deciding_conditions(network: Network, conditions: IntArray, after_outage: bool) -> IntArray:
    """Those that no other dominates, heaviest first."""
    deciding: list[int] = []
    for condition in conditions[np.argsort(-np.abs(network.load[conditions]).sum(axis=1), kind="stable")].tolist():
        if not any(dominates(network, heavy, condition, after_outage) for heavy in deciding[:MOST_COMPARED]):
            deciding.append(condition)
    return np.array(deciding, np.int64)
