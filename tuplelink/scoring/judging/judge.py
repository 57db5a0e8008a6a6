"""The default scorer. Linking and matching differ only in the competitors that they give it."""

from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints, expit, logit, storable
from tuplelink.records import Records
from tuplelink.scoring.judging.alone import Measured, measure
from tuplelink.scoring.judging.clear import ClearPairs
from tuplelink.scoring.judging.competitors import MatchRates
from tuplelink.scoring.judging.context import Context
from tuplelink.scoring.judging.inputs import identifying_rarity
from tuplelink.scoring.judging.learned import Learned
from tuplelink.scoring.judging.network import forward
from tuplelink.scoring.judging.prior import Prior
from tuplelink.scoring.judging.signals import Ranked
from tuplelink.scoring.learning.correction import (
    Answers,
    by_field,
    correction_terms,
    fit_correction,
)
from tuplelink.scoring.scored import FLOOR_ALONE, FLOOR_LOG_ODDS, THRESHOLDS, Scored

FEW_RECORDS = 2_000  # up to this many records, low-scoring look-alikes are kept as runners-up
_TIE_BREAK_UNIT = 0.004 / 2**16  # log-odds; above rounding error, and far below any evidence
_SIMILARITY_SCALE = 8  # log-odds, within which the squashed score is nearly straight


@storable
class Parameters(NamedTuple):
    """All that a job has learned about its pairs."""

    learned: Learned
    clear: ClearPairs | None = None
    match_rates: MatchRates | None = None  # None until the competitors have been found
    correction: Floats | None = None  # from review decisions

    def reordered(self, sources: Ints) -> "Parameters":
        assert self.match_rates is not None
        rates = (by_sources[np.ix_(sources, sources)] for by_sources in self.match_rates)
        return self._replace(match_rates=MatchRates(*rates))


class Judge(NamedTuple):
    """Scores are log-odds, and the threshold is a probability."""

    records: Records
    prior: Prior
    parameters: Parameters
    context: Context | None = None  # with none, each pair is judged by itself
    threshold: float = THRESHOLDS["auto"]
    complete: bool = False  # whether every record must have a partner, which leaves only a ranking

    def measure(self, keys: Ints, *, drop_unlikely: bool = False) -> Measured:
        model, screen = self.parameters.learned
        if drop_unlikely and screen:
            keys = screen.promising(self.records, keys).keys
        few = len(self.records.source) <= FEW_RECORDS
        return measure(
            self.records,
            model,
            self.prior,
            keys,
            drop_unlikely=drop_unlikely,
            look_alikes=few,
            complete=self.complete,
        )

    def among(self, ranked: Ranked) -> "Judge":
        """A judge that scores each pair in context, with these pairs as its competitors."""
        context = Context.of(ranked, self.records.source, self.parameters.match_rates)
        parameters = self.parameters._replace(match_rates=context.match_rates)
        return self._replace(parameters=parameters, context=context)

    def taught(self, answers: Answers) -> "Judge":
        """With a correction from what reviewers said of these pairs."""
        if not len(answers.keys):
            return self
        expected = self.score(answers.keys).scores
        terms = correction_terms(self.records, answers.keys, expected)
        correction = fit_correction(terms, expected, answers.same).weights
        taught = self.parameters._replace(correction=correction if correction.any() else None)
        return self._replace(parameters=taught)

    def score(self, keys: Ints) -> Scored:
        return self.judge(self.measure(keys))

    def judge(self, measured: Measured) -> Scored:
        pairs, scores = Pairs(measured.keys), measured.alone
        if self.context and not self.complete:
            signals = np.ascontiguousarray(measured.signals.T)
            tidiness = self.parameters.learned.pair_model.tidiness
            inputs = self.context.inputs(pairs, signals, self.records.source, tidiness)
            scores += forward(self.prior.context, inputs) * (scores > FLOOR_ALONE)
        evidence = measured.evidence.astype(np.float32)
        if (weights := self.parameters.correction) is not None:
            added = correction_terms(self.records, pairs.keys, scores) * weights
            scores += added.sum(axis=1)
            evidence += by_field(added, len(self.records.role))
        # Equal records tie, and the order of the rows should not be what settles that.
        hashes = self.records.tie_break
        scores += (hashes[pairs.left] + hashes[pairs.right]) * _TIE_BREAK_UNIT
        return Scored.of(pairs.keys, scores, self._evidence(evidence, scores))

    def _evidence(self, by_field: Floats, scores: Floats) -> Floats:
        """Scales the fields' match weights so that they explain the score.

        Fields that agree overlap in what they show, so the positive weights overstate the score.
        They are all scaled down by one factor. Negative weights are left as they are.
        """
        gains, losses = np.maximum(by_field, 0), np.minimum(by_field, 0)
        earned = scores + identifying_rarity(self.records) - losses.sum(axis=1)
        # Together they are worth their mean, at least.
        as_one_field = 1 / (gains > 0).sum(axis=1).clip(1)
        share = (earned / (gains.sum(axis=1) + 1e-6)).clip(as_one_field, 1)
        evidence: Floats = losses + gains * share[:, None]
        return evidence

    def log_odds(self, scores: Floats) -> Floats:
        return scores

    def scores_at(self, log_odds: Floats) -> Floats:
        return log_odds

    def similarities(self, scores: Floats) -> Floats:
        """Nearly straight in the log-odds, so that sums of them still rank tuples."""
        squashed: Floats = expit(scores / _SIMILARITY_SCALE)
        return squashed

    def weights(self, scores: Floats) -> Floats:
        """What linking each pair gains in the assignment: its log-odds above the threshold's.

        A loss is damped to its logarithm. Two true partners of one record often share nothing with
        each other, and that should not break up their tuple.
        """
        margin = scores - np.float32(logit(np.clip(self.threshold, 1e-12, 1 - 1e-12)))
        return np.where(margin > 0, margin, -np.log1p(np.abs(margin)))

    @property
    def unlisted(self) -> float:
        return float(np.log1p(-FLOOR_LOG_ODDS))
