"""The capacity and running cost that PyPSA's generators and branches state alike."""

from __future__ import annotations

from tep.case.formats.network_tables import NetworkTables, Row
from tep.case.formats.pypsa.snapshots import Snapshots
from tep.case.formats.record import Record

_COUPLING = ("ramp_limit_up", "ramp_limit_down", "e_sum_min", "e_sum_max")


def capacity(tables: NetworkTables, asset: Record, field: str) -> float:
    if asset.flag(f"{field}_extendable", False):
        tables.note(f"tep builds only candidates, so held at its {field}, though it is extendable:", asset.text("name"))
    return asset.limit(field, 0)


def costs(snapshots: Snapshots, component: str, asset: Record, sign: float = 1) -> Row:
    """Of the power injected, which is `sign` times that which PyPSA prices."""
    if any(asset.optional(field) is not None for field in _COUPLING):
        snapshots.tables.note("each hour stands alone, so left out the ramp or energy limits of", asset.text("name"))
    return {
        "cost_linear": snapshots.mean(component, asset, "marginal_cost", 0) / sign,
        "cost_quadratic": snapshots.mean(component, asset, "marginal_cost_quadratic", 0) / sign**2,
    }
