"""The default scorer. It judges each pair alone, and then among its rivals."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints
from tuplelink.scoring.adaptation import DUPLICATE_LOG_ODDS
from tuplelink.scoring.correction import correction_terms, teach
from tuplelink.scoring.job_model import JobModel, Measured
from tuplelink.scoring.margins import Seats, margin_features
from tuplelink.scoring.prior import FLOOR_ALONE
from tuplelink.scoring.scored import FLOOR_LOG_ODDS, Scored
from tuplelink.scoring.signals import named

_TIE_BREAK_UNIT = 0.004 / 2**16  # log-odds; above rounding error, and far below any evidence
_SIMILARITY_SCALE = 8  # log-odds, within which the squashed score is nearly straight


class AutoScorer(NamedTuple):
    """Scores are log-odds, and the threshold is a probability."""

    model: JobModel
    seats: Seats | None  # None if every record must have a partner, so that only the order matters
    threshold: float
    correction: Floats | None = None  # learned from review decisions

    def score(self, keys: Ints) -> Scored:
        return self.judge(self.model.measure(keys))

    def judge(self, measured: Measured) -> Scored:
        pairs, records = Pairs(measured.keys), self.model.records
        signals = np.ascontiguousarray(measured.signals.T)
        evidence = measured.evidence.astype(np.float32)
        if self.seats is None:
            scores, believed = named(signals)["learned"], np.full(len(pairs), np.nan)
        else:
            features = margin_features(self.seats, pairs, signals, records.source)
            alone, trees = features["alone"], self.model.prior.among_rivals
            believed = alone + trees.log_odds(features) * (alone > FLOOR_ALONE)
            scores, cost = self.model.learned.brake.adapted(believed, features)
            evidence[np.arange(len(pairs)), measured.least_usual] -= cost
            if self.correction is not None:
                terms = correction_terms(features, measured.evidence)
                scores += (terms * self.correction).sum(axis=1)
        # Duplicates tie, and the order of the rows should not be what settles that.
        scores += (records.tie_break[pairs.left] + records.tie_break[pairs.right]) * _TIE_BREAK_UNIT
        return Scored.of(pairs.keys, scores, evidence, believed)

    def taught(self, same: Pairs, apart: Pairs) -> "AutoScorer":
        if (seats := self.seats) is None:
            return self

        def expected(measured: Measured) -> Scored:
            """That a pair loses to a stronger rival is no news, and must not lower the others."""
            signals, source = np.ascontiguousarray(measured.signals.T), self.model.records.source
            features = margin_features(seats, Pairs(measured.keys), signals, source)
            scored, rival = (
                self.judge(measured),
                features["alone"] - features["crowded_margin_alone"],
            )
            return scored._replace(scores=scored.scores - np.logaddexp(0, rival))

        return self._replace(correction=teach(self.model, expected, same, apart))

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
