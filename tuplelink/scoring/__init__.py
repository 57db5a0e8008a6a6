"""How likely each candidate pair is to be one entity.

Takes `Records` and `Candidates`. Gives `Scored` pairs, each with its evidence by field, and the
`Scorer` that can score any further pair. A whole profile's confidence is not computed here, but in
`linking`. `stage` is the entry, and `trigram` is the simple alternative to `auto`.

The `auto` scorer has three parts, in the order in which a pair meets them: `comparing` makes
measures of two records, `learning` finds what those mean in this job, and `judging` makes log-odds
of both.
"""

from tuplelink.scoring.judging import prior
from tuplelink.scoring.judging.judge import Judge, Parameters
from tuplelink.scoring.learning.job import learn
from tuplelink.scoring.scored import FLOOR_LOG_ODDS, Scored, combine
from tuplelink.scoring.stage import (
    ScoredCandidates,
    ScoredRepeats,
    Scorer,
    ScorerName,
    ScorerOptions,
    score_candidates,
    score_repeats,
    with_pairs,
)
from tuplelink.scoring.trigram import Trigrams, TrigramScorer

__all__ = [
    "FLOOR_LOG_ODDS",
    "Judge",
    "Parameters",
    "Scored",
    "ScoredCandidates",
    "ScoredRepeats",
    "Scorer",
    "ScorerName",
    "ScorerOptions",
    "TrigramScorer",
    "Trigrams",
    "combine",
    "learn",
    "prior",
    "score_candidates",
    "score_repeats",
    "with_pairs",
]
