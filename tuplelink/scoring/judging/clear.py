"""Accepts a large job's clear matches by their sketches, without measuring them.

A pair is clear if its subjects are equal, it is far ahead of every rival, and nearly all the
sample's pairs with such an estimate proved likely when they were measured. It is given the mean
signals of those sample pairs. For each field, it is given the mean evidence of the sample pairs
whose sketches were equally alike in that field.
"""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Bools, Floats, Ints, high_half, in_threads, low_half, spans, storable
from tuplelink.records import Records
from tuplelink.scoring.comparing.sketches import EQUAL, LIKENESSES
from tuplelink.scoring.judging.alone import Measured, measure
from tuplelink.scoring.judging.learned import Learned
from tuplelink.scoring.judging.prior import Prior
from tuplelink.scoring.learning.correction import EASY_LOG_ODDS
from tuplelink.scoring.learning.screening import Estimated

_SETTLED_FROM = 200_000  # records; with fewer, the exact evidence costs less than a second
_CHECKED = 8_000  # at most this many sample pairs are measured, which gives `_UNSURE` to a quarter
# At most this share of the clear pairs may be unlikely by themselves. Having no rival, most of
# those would still be linked.
_UNSURE = 0.002
_LEAST_PAIRS = 100  # an estimate needs this many sample pairs for their mean signals to be used


@storable
class ClearPairs(NamedTuple):
    subject: Bools  # by field
    least_estimate: int
    signals: Ints  # [estimate, signal], from that one up
    evidence: Floats  # [field, likeness]

    @classmethod
    def fit(
        cls, records: Records, keys: Ints, learned: Learned, prior: Prior
    ) -> "ClearPairs | None":
        """Learns from a sample of pairs. None if the job is small, or if no estimate is safe."""
        if learned.screen is None or records.job_size < _SETTLED_FROM:
            return None
        subject, pairs = records.with_role("subject"), learned.screen.promising(records, keys)
        at = np.flatnonzero(_equal(pairs, subject) & (pairs.estimates > EASY_LOG_ODDS))
        draw = sum(records.tie_break[end(pairs.keys[at])] for end in (high_half, low_half))
        pairs = pairs.take(np.sort(at[np.argsort(draw, kind="stable")[:_CHECKED]]))

        def in_full(span: tuple[int, int]) -> Measured:
            return measure(records, learned.pair_model, prior, pairs.keys[slice(*span)])

        measured = Measured.join(in_threads(in_full, spans(len(pairs.keys))))
        unsure = measured.alone < 0
        common = np.flatnonzero(np.bincount(pairs.estimates) >= _LEAST_PAIRS).tolist()
        safe = [
            estimate for estimate in common if unsure[pairs.estimates >= estimate].mean() <= _UNSURE
        ]
        if not safe:
            return None
        signals = [
            measured.signals[
                pairs.estimates == max(estimate for estimate in common if estimate <= step)
            ].mean(0)
            for step in range(safe[0], common[-1] + 1)
        ]
        evidence = [
            np.bincount(alike, field_evidence, LIKENESSES)
            / np.bincount(alike, None, LIKENESSES).clip(1)
            for alike, field_evidence in zip(pairs.likeness.T, measured.evidence.T, strict=True)
        ]
        return cls(
            subject, safe[0], np.rint(signals).astype(np.int16), np.array(evidence, np.float16)
        )

    def cover(self, pairs: Estimated) -> Bools:
        """Which would be clear if they had no rival."""
        return _equal(pairs, self.subject) & (pairs.estimates >= self.least_estimate)

    def settle(self, pairs: Estimated) -> Measured:
        signals = self.signals.take(pairs.estimates - self.least_estimate, 0, mode="clip")
        at = pairs.likeness + np.arange(len(self.evidence)) * LIKENESSES
        return Measured(pairs.keys, signals, self.evidence.take(at))


def _equal(pairs: Estimated, fields: Bools) -> Bools:
    return np.asarray((pairs.likeness[:, fields] == EQUAL).all(axis=1))
