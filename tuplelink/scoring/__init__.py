"""How likely each candidate pair is to be one entity.

Takes `Records` and `Candidates`. Gives `Scored` pairs, each with its evidence by field, and the
`Scorer` that can score any further pair. A whole profile's confidence is not computed here, but in
`linking`. `stage` is the entry, and `trigram` is the simple alternative to `auto`.

The `auto` scorer has three parts, in the order in which a pair meets them: `comparing` makes
measures of two records, `learning` finds what those mean in this job, and `judging` makes log-odds
of both. `screened`, `competing` and `partitioned` do that for a job in partitions.
"""

from tuplelink.scoring.judging import prior
from tuplelink.scoring.judging.alone import Measured
from tuplelink.scoring.judging.judge import Judge, Parameters
from tuplelink.scoring.learning.correction import (
    EASY_LOG_ODDS,
    Answers,
    Correction,
    correction_terms,
    fit_correction,
)
from tuplelink.scoring.learning.screening import warm_screening
from tuplelink.scoring.partitioned import Scorer
from tuplelink.scoring.scored import FLOOR_LOG_ODDS, THRESHOLDS, Scored, combine
from tuplelink.scoring.stage import SCORING_STEPS, WEIGHING_STEPS, ScorerName, ScorerOptions
from tuplelink.scoring.trigram import Trigrams, TrigramScorer

__all__ = [
    "EASY_LOG_ODDS",
    "FLOOR_LOG_ODDS",
    "SCORING_STEPS",
    "THRESHOLDS",
    "WEIGHING_STEPS",
    "Answers",
    "Correction",
    "Judge",
    "Measured",
    "Parameters",
    "Scored",
    "Scorer",
    "ScorerName",
    "ScorerOptions",
    "TrigramScorer",
    "Trigrams",
    "combine",
    "correction_terms",
    "fit_correction",
    "prior",
    "warm_screening",
]
