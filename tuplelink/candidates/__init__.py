"""The pairs of records that are worth scoring.

Takes `Records`, and gives `Candidates`: for each record, its nearest few in every source. `index`
builds an inverted index, and `search` probes it, a shard of records at a time.
"""

from tuplelink.candidates.pairs import Pairs, among, pair_keys, unique
from tuplelink.candidates.search import Candidates, find_candidates, find_repeat_candidates

__all__ = [
    "Candidates",
    "Pairs",
    "among",
    "find_candidates",
    "find_repeat_candidates",
    "pair_keys",
    "unique",
]
