"""Which buses are joined to which."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from tep.arrays import IntArray
from tep.case.content import positions


def islands(buses: pd.DataFrame, connections: Iterable[pd.DataFrame]) -> IntArray:
    """Each bus's island, counted from 0, where every row of `connections` joins its `from_bus` and `to_bus`."""
    from scipy.sparse import coo_matrix, csgraph  # slow to import, and loading a case does not need it

    index = positions(buses["bus"].tolist())
    pairs = [
        (index[a], index[b]) for rows in connections for a, b in zip(rows["from_bus"], rows["to_bus"], strict=True)
    ]
    starts, ends = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    graph = coo_matrix((np.ones(len(pairs)), (starts, ends)), shape=(len(index), len(index)))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], dtype=np.int64)
