"""Which buses are joined to which."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from tep.arrays import IntArray
from tep.case.data.table import positions
from tep.islands import find_topology


def islands(buses: pd.DataFrame, connections: Iterable[pd.DataFrame]) -> IntArray:
    """Each bus's island, counted from 0, where every row of `connections` joins its `from_bus` and `to_bus`."""
    index = positions(buses["bus"].tolist())
    pairs = [
        (index[a], index[b]) for rows in connections for a, b in zip(rows["from_bus"], rows["to_bus"], strict=True)
    ]
    starts, ends = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return find_topology(len(index), starts, ends, np.ones(len(pairs), bool)).island
