"""Settles a large job's plain pairs by their sketches, with no measures.

A pair is plain if its subjects are equal, it is far ahead of every rival, and the sample's pairs
with such an estimate were likely when they were measured. It gets those pairs' mean signals, and
for each field their mean evidence at the same likeness.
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
_CHECKED = 8_000  # pairs of the sample at most, which show a share of `_UNSURE` to about a quarter
_UNSURE = 0.002  # of the plain pairs may be unlikely by themselves; with no rival, most still link
_LEAST_PAIRS = 100  # with one estimate, from which their mean signals can stand for any of them


@storable
class PlainPairs(NamedTuple):
    subject: Bools  # by field
    least_estimate: int
    signals: Ints  # [estimate, signal], from that one up
    evidence: Floats  # [field, likeness]

    @classmethod
    def fit(
        cls, records: Records, keys: Ints, learned: Learned, prior: Prior
    ) -> "PlainPairs | None":
        """From a sample of pairs. None if the job is small, or if no estimate is safe."""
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
        """Which would be plain if they had no rival."""
        return _equal(pairs, self.subject) & (pairs.estimates >= self.least_estimate)

    def settle(self, pairs: Estimated) -> Measured:
        signals = self.signals.take(pairs.estimates - self.least_estimate, 0, mode="clip")
        at = pairs.likeness + np.arange(len(self.evidence)) * LIKENESSES
        return Measured(pairs.keys, signals, self.evidence.take(at))


def _equal(pairs: Estimated, fields: Bools) -> Bools:
    return np.asarray((pairs.likeness[:, fields] == EQUAL).all(axis=1))
