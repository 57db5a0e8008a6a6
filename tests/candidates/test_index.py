import numpy as np
import pytest
from scipy import sparse

from tuplelink.candidates.index import block_weight, build_index
from tuplelink.candidates.pairs import Pairs
from tuplelink.candidates.search import find


def test_the_index_finds_the_neighbours_that_a_matrix_product_does(records):
    index, count = build_index(records), len(records.source)
    sizes = np.diff(index.block_starts)
    blocks = sparse.csr_array((np.ones(len(index.members)), index.members, index.block_starts))
    by_record = sparse.csr_array((np.ones(len(index.blocks)), index.blocks, index.record_starts))
    assert (by_record != blocks.T).nnz == 0
    weights = np.array([block_weight(size, count) for size in sizes])
    assert index.norms == pytest.approx(np.sqrt(by_record @ weights), rel=1e-4)
    nearness = (by_record[:50].multiply(weights) @ blocks).toarray() / index.norms
    found = Pairs(find(index, records.source, 0, 50).nearest)
    across = records.source[found.right] == 1
    assert nearness[found.left[across], found.right[across]] == pytest.approx(
        nearness[:, 1_000:2_000].max(axis=1), rel=1e-4
    )
