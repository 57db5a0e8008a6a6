"""The few numbers that are kept of a pair once it has been scored by itself."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, high_half, low_half, storable
from tuplelink.scoring.comparing import measures as measure
from tuplelink.scoring.scored import FLOOR_ALONE

Signals = Ints  # [signal, pair], as 16-bit integers, so that a pair knows its own value exactly

SIGNAL_UNIT = np.float32(1 / 256)
# A record's pairs are ranked by the first signals. The pair model's summary follows them.
ALONE, RECORD_COSINE, SUBJECT_COSINE, SUBJECT_COVERED, RANKED = range(5)
_SHARE_SCALE = 10  # of a similarity, which makes a unit of it about as large as one of log-odds
_SUMMARY_SCALE = 3  # the same, for an input of the summary
_MOST_SIGNAL = 2**14 - 1  # so that the difference of two still fits


def signals_of(alone: Floats, summary: Floats, measures: Floats) -> Signals:
    shares = measures[
        [measure.COSINE, measure.COSINE, measure.COVERED],
        [measure.RECORD, measure.SUBJECT, measure.SUBJECT],
    ]
    values = np.concatenate(
        [alone[None], np.fmax(shares, 0) * _SHARE_SCALE, summary * _SUMMARY_SCALE]
    )
    signals: Ints = (values / SIGNAL_UNIT).clip(-_MOST_SIGNAL, _MOST_SIGNAL).astype(np.int16)
    return signals


@storable
class Ranked(NamedTuple):
    """The pairs that could be rivals, in key order."""

    keys: Ints
    signals: Ints  # [signal, pair], of those that are `RANKED`

    @classmethod
    def of(cls, keys: Ints, signals: Signals) -> "Ranked":
        possible = signals[ALONE] * SIGNAL_UNIT > FLOOR_ALONE
        return cls(keys[possible], signals[:RANKED].compress(possible, 1))

    @classmethod
    def join(cls, pieces: Sequence["Ranked"]) -> "Ranked":
        keys, signals = zip(*pieces, strict=True)
        return cls(np.concatenate(keys), np.concatenate(signals, axis=1))

    def take(self, chosen: Ints) -> "Ranked":
        return Ranked(self.keys[chosen], self.signals.take(chosen, 1))

    def ends(self, first: int, stop: int) -> Iterator[tuple[Ints, Ints, Ints]]:
        """For each end, the pairs that have it in this run: its row, the other end, and signals."""
        left, right = high_half(self.keys), low_half(self.keys)
        for one, other in ((left, right), (right, left)):
            inside = (one >= first) & (one < stop)
            yield one[inside] - first, other[inside], self.signals.compress(inside, 1)
