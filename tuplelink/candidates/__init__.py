"""The pairs of records that are worth scoring.

Takes `Normalised` records, and gives `Candidates`: for each record, its nearest few in each source.
`keys` says what a record is found by, `index` inverts that, and `search` probes the index. `lookup`
does the same for new records, once a job has ended.
"""

from tuplelink.candidates.keys import Keying
from tuplelink.candidates.lookup import Lookup, Postings
from tuplelink.candidates.pairs import Pairs, among, pair_keys, unique
from tuplelink.candidates.search import SEARCHING_STEPS, Candidates, find_candidates

__all__ = [
    "SEARCHING_STEPS",
    "Candidates",
    "Keying",
    "Lookup",
    "Pairs",
    "Postings",
    "among",
    "find_candidates",
    "pair_keys",
    "unique",
]
