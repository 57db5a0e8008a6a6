"""What having no rival may add to the prior's last word, and what it may not."""

import numpy as np

from tuplelink.compute import Floats
from tuplelink.scoring.comparing.features import Features

_MOST_OVERLAP = 0.85  # some records are always taken to have no partner
_FOR_REVIEW = -1.0  # log-odds at which a pair is not linked, but makes its profiles doubtful
_SUSPECT = ("suspect_subject_seldom_seen", "suspect_conflict", "suspect_letter", "suspect_variant")


def raised_by_curves(scores: Floats, features: Features) -> Floats:
    """Moves a pair that is not suspect towards the curves' log-odds, if those are higher.

    They are the first opinion with what the curves add, and with the odds that both of the pair's
    records have a partner somewhere. The prior knows its generated jobs by heart, and so trusts
    curves less than they deserve on real tables. They are learned from records that have partners,
    and so are believed as far as the sources overlap.
    """
    overlap = features["overlap"]
    by_overlap = -2 * np.log1p(-np.minimum(overlap, _MOST_OVERLAP), dtype=np.float32)
    above = np.maximum(features["first"] + features["learned"] + by_overlap - scores, 0)
    trusted = np.maximum(1 - sum(features[name] for name in _SUSPECT), 0)
    raised: Floats = scores + overlap * trusted * above
    return raised


def held_by_subject(scores: Floats, features: Features) -> Floats:
    """Lowers the pairs whose subject differs as that of the job's matches does not.

    If the context differs too, the pair can have gained only from having no rival, which is no
    evidence. If the job is tidy, and so few matches differ like it that they may all be
    look-alikes, then context cannot stand in for its subject, and it is left for review.
    """
    gained = np.maximum(scores - features["first"], 0)
    held: Floats = scores - features["suspect_subject_and_context"] * gained
    seldom_seen = features["suspect_subject_seldom_seen"] * features["suspect_conflict"]
    held -= seldom_seen * np.maximum(held - _FOR_REVIEW, 0)
    return held


def rank_only(features: Features) -> Floats:
    """For a job in which every record must have a partner, however unlike it they all are.

    The prior has no order among pairs that it finds hopeless, so their spelling leads.
    """
    ranks: Floats = (features["first"] + features["learned"]) / 3 + 0.8 * features["spelling"] - 4
    return ranks
