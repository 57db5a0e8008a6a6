"""The doubtful pairs that a first clustering has settled, for the scorer to learn from.

Two records that share little often end in one group by way of others, and two look-alikes in
different ones. That shows which fields vary within an entity, as no pair can by itself.
"""

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Bools
from tuplelink.linking.clustering import Clusters
from tuplelink.records import Roster
from tuplelink.scoring import DOUBTFUL_LOG_ODDS, Answers, Scored

_MOST_PAIRS = 2_000  # some dozens for each weight
_LEAST_PAIRS = 300  # from fewer, the scorer would learn its own verdicts by heart


def settled_pairs(scored: Scored, clusters: Clusters, records: Roster, repeating: Bools) -> Answers:
    """Drawn by their records' ids. `repeating` is by source."""
    pairs = Pairs(scored.keys[np.abs(scored.scores) < DOUBTFUL_LOG_ODDS])
    repeats = repeating[records.source]
    pairs = Pairs(pairs.keys[repeats[pairs.left] | repeats[pairs.right]])
    if len(pairs) < _LEAST_PAIRS:
        return Answers.none()
    order = np.argsort(records.tie_break[pairs.left] ^ records.tie_break[pairs.right], stable=True)
    drawn = Pairs(np.sort(pairs.keys[order[:_MOST_PAIRS]]))
    return Answers(drawn.keys, clusters.leader[drawn.left] == clusters.leader[drawn.right])
