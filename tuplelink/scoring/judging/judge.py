"""The default scorer. Linking, grouping and matching differ only in their competitors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints, expit, logit, storable
from tuplelink.records import Records
from tuplelink.scoring.comparing.features import identifying_rarity
from tuplelink.scoring.judging.alone import Measured, measure
from tuplelink.scoring.judging.blending import held_by_subject, raised_by_curves, rank_only
from tuplelink.scoring.judging.neighbours import Neighbours, Repetition
from tuplelink.scoring.judging.prior import Prior
from tuplelink.scoring.judging.rivals import Overlap, Rivals, lost_to_rivals
from tuplelink.scoring.judging.signals import Ranked, named
from tuplelink.scoring.learning.adaptation import DUPLICATE_LOG_ODDS
from tuplelink.scoring.learning.correction import (
    MOST_SCORE,
    Answers,
    by_field,
    correction_terms,
    fit_correction,
    fit_to_groups,
)
from tuplelink.scoring.learning.job import Learned
from tuplelink.scoring.scored import FLOOR_ALONE, FLOOR_LOG_ODDS, THRESHOLDS, Scored

Competitors = Rivals | Neighbours

FEW_RECORDS = 2_000  # whose look-alikes take no time to keep
_TIE_BREAK_UNIT = 0.004 / 2**16  # log-odds; above rounding error, and far below any evidence
_SIMILARITY_SCALE = 8  # log-odds, within which the squashed score is nearly straight


@storable
class Parameters(NamedTuple):
    """All that a job has learned about its pairs."""

    learned: Learned
    competition: Overlap | Repetition | None = None  # None until the competitors have been found
    correction: Floats | None = None  # from review decisions
    from_groups: Floats | None = None  # a correction from the job's own first groups


class Judge(NamedTuple):
    """Scores are log-odds, and the threshold is a probability.

    A score is a pair's own. It does not allow for losing to a rival, which the assignment settles.
    """

    records: Records
    prior: Prior
    parameters: Parameters
    competitors: Competitors | None = None  # with none, each pair is judged by itself
    threshold: float = THRESHOLDS["auto"]
    complete: bool = False  # if every record must have a partner, only the order matters
    bias: Callable[[Ints], Floats] | None = None  # what is added to the scores of these keys

    def measure(self, keys: Ints, *, drop_unlikely: bool = False) -> Measured:
        if drop_unlikely and (screen := self.parameters.learned.screen):
            keys = screen.promising(self.records, keys).keys
        own = self.records, self.parameters.learned, self.prior, keys
        few = len(self.records.source) <= FEW_RECORDS
        return measure(*own, drop_unlikely=drop_unlikely, look_alikes=few)

    def among(self, ranked: Ranked) -> "Judge":
        """With these competitors."""
        known, source = self.parameters.competition, self.records.source
        found: Competitors
        if self.parameters.learned.repeats:
            assert not isinstance(known, Overlap)
            found = Neighbours.of(ranked, source, known)
        else:
            assert not isinstance(known, Repetition)
            found = Rivals.of(ranked, source, known)
        parameters = self.parameters._replace(competition=found.competition)
        return self._replace(parameters=parameters, competitors=found)

    def taught(self, answers: Answers) -> "Judge":
        """With a correction from what reviewers said of these pairs."""
        if not len(answers.keys):
            return self
        measured = self.measure(answers.keys)
        expected, signals = self.judge(measured).scores, np.ascontiguousarray(measured.signals.T)
        terms = correction_terms(self.records, answers.keys, expected)
        if isinstance(self.competitors, Rivals):  # that a pair loses to a stronger one is no news
            pairs, source = Pairs(measured.keys), self.records.source
            expected -= lost_to_rivals(self.competitors.features(pairs, signals, source))
        correction = fit_correction(terms, expected, answers.same).weights
        taught = self.parameters._replace(correction=correction if correction.any() else None)
        return self._replace(parameters=taught)

    def taught_by_groups(self, grouped: Answers) -> "Judge":
        scores = self.score(grouped.keys).scores
        terms = correction_terms(self.records, grouped.keys, scores)
        weights = fit_to_groups(terms, scores, grouped.same)
        return self._replace(parameters=self.parameters._replace(from_groups=weights))

    def score(self, keys: Ints) -> Scored:
        return self.judge(self.measure(keys))

    def judge(self, measured: Measured) -> Scored:
        pairs, signals = Pairs(measured.keys), np.ascontiguousarray(measured.signals.T)
        features = named(signals)
        scores = features["alone"].copy()
        if self.competitors:
            among = self.competitors.features(pairs, signals, self.records.source)
            if isinstance(self.competitors, Rivals):
                added = self.prior.among_rivals.log_odds(among)
                added = raised_by_curves(scores + added, among) - scores
            else:
                added = self.prior.among_neighbours.log_odds(among)
            scores += added * (scores > FLOOR_ALONE)
        scores = rank_only(features) if self.complete else held_by_subject(scores, features)
        evidence = measured.evidence.astype(np.float32)
        # Only a reviewer can overturn a sure pair, so the groups' lesson need not measure those.
        for weights, below in (
            (self.parameters.from_groups, MOST_SCORE),
            (self.parameters.correction, np.inf),
        ):
            if weights is not None:
                at = np.flatnonzero(scores < below)
                added = correction_terms(self.records, pairs.keys[at], scores[at]) * weights
                scores[at] += added.sum(axis=1)
                evidence[at] += by_field(added, len(self.records.role))
        if self.bias:
            scores += self.bias(pairs.keys)
        if not self.parameters.learned.repeats:
            # Duplicates tie, and the order of the rows should not be what settles that.
            hashes = self.records.tie_break
            scores += (hashes[pairs.left] + hashes[pairs.right]) * _TIE_BREAK_UNIT
        return Scored.of(pairs.keys, scores, self._evidence(evidence, scores))

    def _evidence(self, by_field: Floats, scores: Floats) -> Floats:
        """Fields that agree repeat each other, so their gains are scaled to fit the score."""
        gains, losses = np.maximum(by_field, 0), np.minimum(by_field, 0)
        earned = scores + identifying_rarity(self.records) - losses.sum(axis=1)
        share = (earned / (gains.sum(axis=1) + 1e-6)).clip(0, 1)
        evidence: Floats = losses + gains * share[:, None]
        return evidence

    def log_odds(self, scores: Floats) -> Floats:
        return scores

    def similarities(self, scores: Floats) -> Floats:
        """Nearly straight in the log-odds, so that sums of them still rank tuples."""
        squashed: Floats = expit(scores / _SIMILARITY_SCALE)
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
