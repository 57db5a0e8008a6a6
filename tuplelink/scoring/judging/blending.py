"""Where the job's own model, or plain spelling, adjusts the prior's last word."""

import numpy as np

from tuplelink.compute import Floats
from tuplelink.scoring.comparing.features import Features

# The prior knows its generated jobs by heart, and so has learned to trust a job's curves less than
# they deserve on real tables. On those, any share from a half to all does about as well.
_CURVES_SHARE = 0.75
_MOST_OVERLAP = 0.85  # some records are always taken to have no partner
_FOR_REVIEW = -1.0  # log-odds at which a pair is not linked, but makes its profiles doubtful
_SUSPECT = ("suspect_subject_seldom_seen", "suspect_conflict", "suspect_letter", "suspect_variant")


def raised_by_curves(scores: Floats, features: Features) -> Floats:
    """Moves a pair that is not suspect towards the curves' log-odds, if those are higher.

    They are the first opinion with what the curves add, and with the odds that both of the pair's
    records have a partner somewhere.
    """
    by_overlap = -2 * np.log1p(-np.minimum(features["overlap"], _MOST_OVERLAP), dtype=np.float32)
    above = np.maximum(features["first"] + features["learned"] + by_overlap - scores, 0)
    trusted = np.maximum(1 - sum(features[name] for name in _SUSPECT), 0)
    raised: Floats = scores + _CURVES_SHARE * trusted * above
    return raised


def held_by_subject(scores: Floats, features: Features) -> Floats:
    """Lowers the pairs whose subject differs as that of the job's matches does not.

    If the context differs too, the pair can have gained only from having no rival, which is no
    evidence. If so few matches differ like it that they may all be look-alikes, then context
    cannot stand in for its subject, and it is left for review.
    """
    gained = np.maximum(scores - np.minimum(features["first"], features["alone"]), 0)
    held: Floats = scores - features["suspect_subject_and_context"] * gained
    seldom_seen = features["suspect_subject_seldom_seen"] * (features["worst_conflict"] < 0)
    held -= seldom_seen * np.maximum(held - _FOR_REVIEW, 0)
    return held


def rank_only(features: Features) -> Floats:
    """For a job in which every record must have a partner, however unlike it they all are.

    The prior has no order among pairs that it finds hopeless, so their spelling leads.
    """
    ranks: Floats = (features["first"] + features["learned"]) / 3 + 0.8 * features["spelling"] - 4
    return ranks
