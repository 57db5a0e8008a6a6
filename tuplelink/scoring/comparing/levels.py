"""How a field's two values relate, as one of a few levels, in the manner of Fellegi and Sunter."""

import numpy as np

from tuplelink.compute import Floats, Ints
from tuplelink.scoring.comparing import measures as measure

_MARK_CONFLICT = 0.4  # unmatched marks; a typo in a long number leaves less
# In nats: from a fifth of all values lying between the two, to a thousandth.
_NEARNESS_EDGES = (1.5, 2.5, 3.5, 5.0, 7.0)

(
    BLANK,  # on either side
    EQUAL,
    MISTYPED,  # every word has its counterpart, as with a typo, an initial or a nickname
    MISSPELT,  # the same, but with a letter replaced, so it may be another word
    CONTAINED,  # one value has words that the other lacks
    MOSTLY,  # each has words that the other lacks, as at the levels up to DIFFERENT
    PARTLY,
    OTHER_WORD,  # alike, but for one word in place of another
    VARIANT,  # one value has a word such as "pro"
    OTHER_DIGIT,  # alike, but for one character in a long number or code
    OTHER_MARK,  # alike, but for a number or another mark
    SIMILAR,  # other words, with letters in common
    DIFFERENT,
    NEAR,  # the first of the levels of unequal numbers, from the farthest to the nearest
) = range(14)
NEAR_MISTYPED = NEAR + len(_NEARNESS_EDGES) + 1  # the same again, for those one edit apart
LEVELS = NEAR_MISTYPED + len(_NEARNESS_EDGES) + 1


def levels_of(measures: Floats) -> Ints:
    """[field, pair], from what `compare` gives."""
    own = measures[:, : measure.WITH_PROSE]
    contained, nearness = own[measure.CONTAINED], own[measure.NEARNESS]
    whole = own[measure.SUBSTITUTED] == 0
    near = sum((nearness > edge).view(np.int8) for edge in _NEARNESS_EDGES)
    choices = (
        (np.isnan(contained), BLANK),
        ((own[measure.COVERED] == 1) & (own[measure.CONFLICT] == 0), EQUAL),
        (nearness >= 0, np.where(own[measure.EDITS] == 1, NEAR_MISTYPED, NEAR) + near),
        ((own[measure.CONFLICT] > _MARK_CONFLICT) & (contained > 0.3), OTHER_MARK),
        ((own[measure.VARIANTS] > 0) & (contained > 0.7), VARIANT),
        (whole & (own[measure.CONFLICT] > 0), OTHER_DIGIT),
        (whole & (own[measure.EXTRA_WORDS] > 0), CONTAINED),
        (whole & (own[measure.REPLACED] > 0), MISSPELT),
        (whole, MISTYPED),
        ((own[measure.EXTRA_WORDS] == 1) & (contained > 0.3), OTHER_WORD),
        (contained > 0.65, MOSTLY),
        (contained > 0.3, PARTLY),
        (own[measure.SPELLING] > 0.5, SIMILAR),
    )
    conditions, levels = zip(*choices, strict=True)
    chosen: Ints = np.select(conditions, levels, DIFFERENT).astype(np.int8)
    return chosen
