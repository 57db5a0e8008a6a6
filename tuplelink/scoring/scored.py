"""Pairs with their scores."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from tuplelink.compute import Bools, Floats, Ints, storable

THRESHOLDS = {"auto": 0.5, "trigram": 0.3}  # by default: an even chance, and pg_trgm's similarity
FLOOR_LOG_ODDS = -9.0  # below the threshold, at which a pair is forgotten: one in eight thousand
FLOOR_ALONE = -7.0  # log-odds of a pair by itself below which it is not even a rival


@storable
class Scored(NamedTuple):
    keys: Ints  # as in Pairs
    scores: Floats
    evidence: Floats  # [pair, field], with the whole record last; NaN where the scorer gives none

    @classmethod
    def of(cls, keys: Ints, scores: Floats, by_field: Floats) -> "Scored":
        """The whole record's evidence is what the fields leave of the score."""
        evidence = np.column_stack([by_field, scores - by_field.sum(axis=1)]).astype(np.float16)
        return cls(keys, scores.astype(np.float32), evidence)

    @classmethod
    def of_scores(cls, keys: Ints, scores: Floats) -> "Scored":
        """With no evidence, at less than half the size."""
        return cls(keys, scores, np.empty((len(keys), 0), np.float16))

    @classmethod
    def join(cls, pieces: Iterable["Scored"]) -> "Scored":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def without_evidence(self) -> "Scored":
        return Scored.of_scores(self.keys.copy(), self.scores.copy())

    def take(self, chosen: Ints | Bools) -> "Scored":
        return Scored(*(column[chosen] for column in cast(Iterable[NDArray[Any]], self)))


def combine(pieces: Sequence[Scored]) -> Scored:
    """Pieces with no pair in common, in key order."""
    whole = Scored.join(pieces)
    if (whole.keys[1:] > whole.keys[:-1]).all():
        return whole
    return whole.take(np.argsort(whole.keys, kind="stable"))
