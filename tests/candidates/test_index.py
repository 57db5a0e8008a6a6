import numpy as np
from scipy import sparse

from tuplelink.alignment import align
from tuplelink.candidates import Pairs, find_candidates
from tuplelink.candidates.index import INDEXING_STEPS, local_blocks
from tuplelink.compute import run_steps
from tuplelink.records import normalise
from tuplelink.tables import read_source


def test_the_search_finds_each_records_nearest_by_weighted_shared_keys(people):
    sources = [read_source(table, name) for name, table in people[0].items()]
    compared = normalise(sources, align(sources))
    [whole] = run_steps(INDEXING_STEPS, {"compared": compared}, ["index"])
    index, norms = local_blocks(whole, 0, compared.size), whole.norms
    holds = sparse.csr_array((np.ones(len(index.members)), index.members, index.block_starts))
    weights = index.weights[np.diff(index.block_starts)]
    shared = (holds.T @ holds.multiply(weights[:, None])).toarray()
    assert np.allclose(norms**2, shared.diagonal(), rtol=1e-4)
    found = Pairs(np.concatenate([part.nearest for part in find_candidates(compared)]))
    wanted = {(r, 1_000 + (shared[r] / norms)[1_000:2_000].argmax()) for r in range(50)}
    assert wanted <= set(zip(found.left, found.right, strict=True))
