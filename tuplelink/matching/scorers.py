"""The scorers: what a pair scores, and what that is worth to the assignment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from tuplelink.compiled import Bools, Floats, Ints
from tuplelink.matching.comparison import compare
from tuplelink.matching.learning import TWIN_ODDS
from tuplelink.matching.model import Model, weigh
from tuplelink.matching.records import Records
from tuplelink.matching.trigram import Trigrams, similarity

HOPELESS = -9.0  # log-odds below the cut at which a candidate is forgotten
_LOT = 0.004 / 2**16  # log-odds; above rounding error, and far below any evidence
_BATCH_PAIRS = 4_096  # whose measures fit the cache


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
        source, lots = self.records.source, self.records.lots
        overlap = self.model.overlap[source[left], source[right]]
        # Duplicates tie, and the order of the rows should not be what settles that.
        scores = (np.concatenate(odds) + overlap + (lots[left] + lots[right]) * _LOT).astype(
            np.float32
        )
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
        return float(np.log1p(-HOPELESS))

    @property
    def twin_score(self) -> float:
        return TWIN_ODDS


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
    def twin_score(self) -> float:
        return 0.9


Scorer = AutoScorer | TrigramScorer
