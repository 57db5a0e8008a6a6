"""How likely each candidate pair is to be one entity.

Takes `Records` and `Candidates`. Gives a `Scorer`, learned from them with no labels, and `Scored`
pairs, each with its evidence by field. Rival pairs inform these scores, but the confidence of a
whole profile is not computed here: see `linking.confidence`.
"""

from tuplelink.scoring.scorers import FLOOR_LOG_ODDS, Scored, Scorer
from tuplelink.scoring.stage import ScorerName, make_scorer, score_candidates, with_pairs

__all__ = [
    "FLOOR_LOG_ODDS",
    "Scored",
    "Scorer",
    "ScorerName",
    "make_scorer",
    "score_candidates",
    "with_pairs",
]
