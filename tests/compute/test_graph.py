import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from tuplelink.compute.graph import components


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=15))
def test_components(edges):
    left, right = np.array(edges, np.int32).reshape(-1, 2).T.copy()
    graph = sparse.coo_array((np.ones(len(left)), (left, right)), (12, 12))
    assert (
        components(12, left, right) == sparse.csgraph.connected_components(graph, False)[1]
    ).all()
