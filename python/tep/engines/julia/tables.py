"""A network as the named tables of numbers that TEPCore's `network_from` reads."""

from __future__ import annotations

from dataclasses import fields

import numpy as np

from tep.arrays import FloatArray
from tep.engines.protocol import Network


def network_tables(network: Network) -> dict[str, FloatArray]:
    """Each is a matrix in C's order. TEPCore checks their sizes."""
    added = list(enumerate(network.added_outages))
    values = {field.name: getattr(network, field.name) for field in fields(network)}
    del values["added_outages"], values["corridor_names"], values["cables"], values["poles"]
    values |= {
        "firm_load": np.broadcast_to(network.firm_load, network.bus_count),
        "shed_tolerance": network.tolerance,
        "added_preventive": [outage.is_preventive for _, outage in added],
        "lost_circuits": np.reshape([(index, *lost) for index, outage in added for lost in outage.circuits], (-1, 3)),
        "lost_units": np.reshape([(index, *lost) for index, outage in added for lost in outage.units], (-1, 3)),
    }
    return {name: np.ascontiguousarray(np.atleast_2d(value), float) for name, value in values.items()}
