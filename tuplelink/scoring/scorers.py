"""The scorers: what a pair scores, and what that is worth to the assignment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from tuplelink.compute import Bools, Floats, Ints, shard_type
from tuplelink.records import Records
from tuplelink.scoring.comparison import compare
from tuplelink.scoring.learning import DUPLICATE_LOG_ODDS
from tuplelink.scoring.model import Model, weigh
from tuplelink.scoring.trigram import Trigrams, similarity

FLOOR_LOG_ODDS = -9.0  # log-odds below the cut at which a candidate is forgotten
_TIE_BREAK_UNIT = 0.004 / 2**16  # log-odds; above rounding error, and far below any evidence
_BATCH_PAIRS = 4_096  # whose measures fit the cache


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


@shard_type
class AutoScorer(NamedTuple):
    """Scores are log-odds, and the threshold is a probability."""

    records: Records
    model: Model
    threshold: float

    def score(self, keys: Ints) -> Scored:
        batches = np.array_split(keys, len(keys) // _BATCH_PAIRS + 1)
        odds, evidence = zip(
            *(weigh(self.model, compare(self.records, b)) for b in batches), strict=True
        )
        left, right = keys >> 32, keys & 0xFFFFFFFF
        source, tie_break = self.records.source, self.records.tie_break
        overlap = self.model.overlap[source[left], source[right]]
        # Duplicates tie, and the order of the rows should not be what settles that.
        scores = (
            np.concatenate(odds) + overlap + (tie_break[left] + tie_break[right]) * _TIE_BREAK_UNIT
        ).astype(np.float32)
        return Scored(keys, scores, np.concatenate(evidence, dtype=np.float16))

    def log_odds(self, scores: Floats) -> Floats:
        return scores

    def similarities(self, scores: Floats) -> Floats:
        """Nearly straight in the log-odds, so that sums of them still rank tuples."""
        squashed: Floats = expit(scores / 8)
        return squashed

    def weights(self, scores: Floats) -> Floats:
        """Negative log-odds are damped: two true partners of one record often share nothing."""
        margin = scores - np.float32(logit(np.clip(self.threshold, 1e-12, 1 - 1e-12)))
        return np.where(margin > 0, margin, -np.log1p(np.abs(margin)))

    @property
    def unlisted(self) -> float:
        return float(np.log1p(-FLOOR_LOG_ODDS))

    @property
    def duplicate_score(self) -> float:
        return DUPLICATE_LOG_ODDS


@shard_type
class TrigramScorer(NamedTuple):
    """Scores and the threshold are similarities."""

    sets: Trigrams
    fields: int
    threshold: float

    def score(self, keys: Ints) -> Scored:
        scores = similarity(self.sets, keys)
        evidence = np.full((len(keys), self.fields + 1), np.nan, np.float16)
        evidence[:, -1] = scores
        return Scored(keys, scores, evidence)

    def log_odds(self, scores: Floats) -> Floats:
        """A rule of thumb. Only the auto scorer is calibrated."""
        return (scores - self.threshold) * 20

    def similarities(self, scores: Floats) -> Floats:
        return scores

    def weights(self, scores: Floats) -> Floats:
        return scores - self.threshold

    @property
    def unlisted(self) -> float:
        return self.threshold

    @property
    def duplicate_score(self) -> float:
        return 0.9


Scorer = AutoScorer | TrigramScorer
