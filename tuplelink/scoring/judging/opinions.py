"""The job's own opinions of a pair, each multiplied by what it rests on, for the prior to weigh.

Trees find such products only by luck, as each is decided by the few hundred jobs that show it.
"""

import numpy as np

from tuplelink.compute import Floats
from tuplelink.scoring.comparing.features import Features

# Each pair of numbers is where a ramp leaves 0, and where it reaches 1.
_FEW_SEEN = tuple(np.log1p((80, 20)))  # matches with a conflict; so few may all be look-alikes
_TIDY = (0.65, 0.85)  # the share of values that are equal in the job's matches
_NAMED_ALIKE = (0, 0.4)  # the same share, of their subjects
_TELLING = (0.2, 0.4)  # the rarity of a word, over that which singles out a record


def with_opinions(features: Features) -> Features:
    """Takes a pair's own features, with those from the job's curves and rates."""
    few = _ramp(features["worst_conflict_seen"], _FEW_SEEN)
    seldom = _ramp(features["subject_level_seen"], _FEW_SEEN)
    tidy, breadth = _ramp(features["job_equality"], _TIDY), np.minimum(features["job_breadth"], 2)
    unusual = -np.expm1(features["subject_surprise"])
    lasting = features["key_rarity"] + features["email_rarity"] + features["date_rarity"]
    named_alike = _ramp(features["job_subject_equality"], _NAMED_ALIKE)
    conflict = -np.expm1(features["worst_conflict"])
    # How far the subject differs as the job's matches do not, with no key or date to make up.
    other_subject = unusual * (features["subject_substituted"] > 0) * _ramp(lasting, (1, 0))
    # A further word that tells something makes a variant, if a key or an attribute differs too.
    variant = conflict * _ramp(features["subject_rarest_extra"], _TELLING) * named_alike
    other_subject *= named_alike
    # Neither having no rival nor agreeing in context can then speak for the pair.
    doubt = np.maximum(other_subject, variant * few)
    gain = np.maximum(features["learned"], 0) * (1 - doubt)
    loss = np.minimum(features["learned"], 0)
    contrast = features["contrast"] - np.maximum(features["context_contrast"], 0) * doubt
    # With no other field to vouch for it, a replaced letter may make another name.
    replaced = np.minimum(features["subject_replaced"], 1) * _ramp(breadth, (1, 0))
    return features | {
        "learned": gain + loss,
        "learned_gain": gain,
        "learned_gain_by_contest": gain * features["job_contested"],
        "learned_gain_by_size": gain * features["job_matches"],
        "learned_loss_by_breadth": loss * breadth,
        "contrast": contrast,
        "contrast_by_size": contrast * features["job_matches"],
        "contrast_by_breadth": contrast * breadth,
        "contrast_in_repeats": contrast * features["job_repeats"],
        "suspect_subject": other_subject,
        "suspect_subject_seldom_seen": other_subject * seldom,
        "suspect_subject_and_context": other_subject * -np.expm1(features["context_surprise"]),
        "suspect_conflict": conflict * few * tidy,
        "suspect_variant": variant * (features["subject_substituted"] == 0),
        "suspect_letter": replaced * unusual * tidy,
    }


def _ramp(values: Floats, ends: tuple[float, ...]) -> Floats:
    ramp: Floats = np.clip((values - float(ends[0])) / float(ends[1] - ends[0]), 0, 1)
    return ramp
