"""How likely each candidate pair is to be one entity.

Takes `Records` and `Candidates`. Gives `Scored` pairs, each with its evidence by field, and the
`Scorer` that can score any further pair. A whole profile's confidence is not computed here, but in
`linking`. `stage` is the entry, and `trigram` is the simple alternative to `auto`.

The `auto` scorer, in the order in which a pair meets its parts:

- Comparing: `words` matches two records' words, `comparison` makes measures of that, and `levels`
  names how two values relate.
- Learning from the job, once: `sample` draws pairs, `rates` counts their levels, and `adaptation`
  fits the `curves` from `rivalry`, by `curve_fitting`. `screening` learns which pairs are not
  worth measuring. `job_model` holds the result.
- The `prior`, as `trees`: it judges a pair's `features` alone, keeps a few `signals`, and judges
  those again with their `margins` over rival pairs.
- Joining the two: `brake` moves the prior's opinion towards the curves', and `correction` adds
  what review decisions teach.

Where sources may repeat an entity, `repeats` judges a pair among its `neighbours` in place of its
rivals, so that `linking` can group the records. `live` scores new records against a finished job.
"""

from tuplelink.scoring.job_model import Learned
from tuplelink.scoring.live import score_new
from tuplelink.scoring.scored import FLOOR_LOG_ODDS, Scored, combine
from tuplelink.scoring.stage import (
    GroupScorer,
    ScoredCandidates,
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
    "GroupScorer",
    "Learned",
    "Scored",
    "ScoredCandidates",
    "Scorer",
    "ScorerName",
    "ScorerOptions",
    "TrigramScorer",
    "Trigrams",
    "combine",
    "score_candidates",
    "score_new",
    "score_repeats",
    "with_pairs",
]
