"""What having no rival may add to the prior's last word, and what it may not."""

import numpy as np

from tuplelink.compute import Floats
from tuplelink.scoring.comparing.features import Features

_MOST_OVERLAP = 0.85  # some records are always taken to have no partner
_NAMED_ALIKE = 4  # tenths of the matches; if fewer have equal subjects, a differing one says less
_FOR_REVIEW = -1.0  # log-odds at which a pair is not linked, but makes its profiles doubtful
_SUSPECT = ("suspect_subject_seldom_seen", "suspect_conflict", "suspect_letter", "suspect_variant")


def raised_by_curves(scores: Floats, features: Features) -> Floats:
    """Raises a pair that is not suspect towards the curves' log-odds, if those are higher.

    They are the first opinion with what the curves add, and with the odds that both of the pair's
    records have a partner somewhere. The prior knows its generated jobs by heart, and so trusts
    curves less than they deserve on real tables. A pair gains at most those odds as the job's
    likely links show them, and so nothing where the sources do not overlap.
    """
    by_curves = features["first"] + features["learned"] + _by_overlap(features["overlap_alone"])
    gain = np.clip(by_curves - scores, 0, _by_overlap(features["overlap"]))
    raised: Floats = scores + gain * np.maximum(1 - sum(features[name] for name in _SUSPECT), 0)
    return raised


def _by_overlap(share: Floats) -> Floats:
    odds: Floats = -2 * np.log1p(-np.minimum(share, _MOST_OVERLAP), dtype=np.float32)
    return odds


def held_by_subject(scores: Floats, features: Features) -> Floats:
    """Lowers the pairs whose subject differs as that of the job's matches does not.

    If the context differs too, the pair can have gained only from having no rival, which is no
    evidence. If the job is tidy, and so few matches differ like it that they may all be
    look-alikes, then context cannot stand in for its subject, and it is left for review.
    """
    named_alike = np.minimum(features["job_subject_equality"] / _NAMED_ALIKE, 1)
    gained = np.maximum(scores - features["first"], 0) * named_alike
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
