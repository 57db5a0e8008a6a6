"""Where a profile of several records would most easily come apart."""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, components


class Cut(NamedTuple):
    pair: int  # the likeliest of those between the two parts
    parted: Ints  # the records of the smaller part


def weakest_cut(ends: Ints, log_odds: Floats) -> Cut | None:
    """Takes a profile's scored pairs, with their records by [pair, end].

    The records hang together by a spanning tree of their likeliest pairs, and the cut is at its
    least likely one. There is none if the pairs join fewer than three records, or not all of them.
    """
    from scipy.sparse import coo_array  # slow to import
    from scipy.sparse.csgraph import minimum_spanning_tree

    records, places = np.unique(ends, return_inverse=True)
    if len(records) < 3:
        return None
    left, right = places.reshape(-1, 2).T
    likeliest_first = np.argsort(-log_odds, kind="stable")
    rank = np.argsort(likeliest_first) + 1  # from 1, as SciPy takes 0 for no edge
    tree = minimum_spanning_tree(coo_array((rank, (left, right)), (len(records), len(records))))
    *kept, weakest = likeliest_first[np.sort(tree.data).astype(np.int64) - 1]
    part = components(len(records), left[kept], right[kept])
    if part.max() > 1:
        return None
    return Cut(int(weakest), records[part == np.bincount(part).argmin()])
