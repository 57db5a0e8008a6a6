"""How a field's two values relate, as one of a few levels, in the manner of Fellegi and Sunter."""

import numpy as np

from tuplelink.compute import Floats, Ints, inner_kernel, leaf_kernel
from tuplelink.scoring.comparing import measures as measure

_PARTLY, _MOSTLY, _NEARLY = map(np.float32, (0.3, 0.65, 0.7))  # shares, in the measures' type
_MARK_CONFLICT = np.float32(0.4)  # unmatched marks; a typo in a long number leaves less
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
# By level: whether two values have much in common. Numbers do if under 3% of all lie between them.
AGREES = np.zeros(LEVELS, np.bool_)
AGREES[EQUAL:SIMILAR] = AGREES[NEAR + 3 : NEAR_MISTYPED] = AGREES[NEAR_MISTYPED + 3 :] = True


def levels_of(measures: Floats) -> Ints:
    """[field, pair], from what `compare` gives. The last field is the whole subject."""
    levels = np.empty((measures.shape[1] + measure.RECORD, measures.shape[2]), np.int8)
    _find_levels(np.ascontiguousarray(measures), levels)
    return levels


@leaf_kernel
def _find_levels(measures: Floats, levels: Ints) -> None:
    for field in range(len(levels)):
        for pair in range(levels.shape[1]):
            levels[field, pair] = _level(measures[:, field, pair])


@inner_kernel
def _level(measures: Floats) -> int:
    contained, whole = measures[measure.CONTAINED], measures[measure.SUBSTITUTED] == 0
    if np.isnan(contained):
        return BLANK
    if measures[measure.COVERED] == 1 and measures[measure.CONFLICT] == 0:
        return EQUAL
    if measures[measure.NEARNESS] >= 0:
        level = NEAR_MISTYPED if measures[measure.EDITS] == 1 else NEAR
        for edge in _NEARNESS_EDGES:
            level += measures[measure.NEARNESS] > edge
        return level
    if measures[measure.CONFLICT] > _MARK_CONFLICT and contained > _PARTLY:
        return OTHER_MARK
    if measures[measure.VARIANTS] > 0 and contained > _NEARLY:
        return VARIANT
    if whole and measures[measure.CONFLICT] > 0:
        return OTHER_DIGIT
    if whole and measures[measure.EXTRA_WORDS] > 0:
        return CONTAINED
    if whole:
        return MISSPELT if measures[measure.REPLACED] > 0 else MISTYPED
    if measures[measure.EXTRA_WORDS] == 1 and contained > _PARTLY:
        return OTHER_WORD
    if contained > _PARTLY:
        return MOSTLY if contained > _MOSTLY else PARTLY
    return SIMILAR if measures[measure.SPELLING] > 0.5 else DIFFERENT
