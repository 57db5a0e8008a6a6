"""Where a profile of several records would most easily come apart."""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, components


class Cut(NamedTuple):
    pair: int  # the likeliest of those between the two parts
    parted: Ints  # the records of the smaller part


def weakest_cut(ends: Ints, log_odds: Floats) -> Cut | None:
    """Where to split a profile in two, so that the best pair between the parts is weakest.

    `ends` has the records of the profile's scored pairs, as [pair, end]. The cut is at the least
    likely edge of their maximum spanning tree. There is none if the pairs have fewer than three
    records, or do not connect them all.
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
