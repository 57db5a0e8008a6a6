"""Pairs with their scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Bools, Floats, Ints, shard_type

FLOOR_LOG_ODDS = -9.0  # below the threshold, at which a pair is forgotten: one in eight thousand


@shard_type
class Scored(NamedTuple):
    keys: Ints  # as in Pairs
    scores: Floats
    evidence: Floats  # [pair, field], with the whole record last; NaN where the scorer gives none

    def take(self, chosen: Ints | Bools) -> "Scored":
        return Scored(self.keys[chosen], self.scores[chosen], self.evidence[chosen])


def combine(pieces: Sequence[Scored]) -> Scored:
    """Pieces with no pair in common, in key order."""
    whole = Scored(*map(np.concatenate, zip(*pieces, strict=True)))
    if (whole.keys[1:] > whole.keys[:-1]).all():
        return whole
    return whole.take(np.argsort(whole.keys, kind="stable"))
