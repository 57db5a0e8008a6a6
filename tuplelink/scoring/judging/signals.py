"""The few numbers that are kept of a pair once it has been judged by itself."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Ints, high_half, low_half, storable
from tuplelink.scoring.comparing.features import Features
from tuplelink.scoring.scored import FLOOR_ALONE

Signals = Ints  # [signal, pair], as 16-bit integers, so that a pair knows its own value exactly

SIGNAL_UNIT = np.float32(1 / 256)
# Features of the pair, and the scales that make a unit of each about as large as one of log-odds.
_SCALES = {
    "alone": 1,
    "first": 1,
    "learned": 1,
    "cosine": 10,
    "cosine_with_prose": 10,
    "contained": 10,
    "spelling": 10,
    "rarity": 2,
    "share_compared": 1,
    "match_weight": 0.5,
    "contrast": 1,
    "worst_conflict": 1,
    "subject_cosine": 10,
    "subject_covered": 10,
    "subject_contained": 10,
    "subject_rarity": 2,
    "subject_substituted": 1,
    "subject_conflict": 1,
    "subject_surprise": 1,
    "context_surprise": 1,
    "suspect_subject": 1,
    "suspect_subject_seldom_seen": 1,
    "suspect_subject_and_context": 1,
    "suspect_conflict": 1,
    "suspect_variant": 1,
    "suspect_letter": 1,
    "job_breadth": 1,
    "job_equality": 10,
    "job_subject_equality": 10,
}
SIGNALS = list(_SCALES)
# The signals by which a record's pairs are ranked, and their values for no rival.
RANKED = {"alone": -12, "cosine": 0, "cosine_with_prose": 0, "subject_covered": 0}
_MOST_SIGNAL = 2**14 - 1  # so that the difference of two still fits


def signals_of(features: Features) -> Signals:
    scaled = np.array([features[name] * (scale / SIGNAL_UNIT) for name, scale in _SCALES.items()])
    signals: Ints = scaled.clip(-_MOST_SIGNAL, _MOST_SIGNAL).astype(np.int16)
    return signals


def named(signals: Signals) -> Features:
    return dict(zip(SIGNALS, signals * SIGNAL_UNIT, strict=True))


def ranked_signals(signals: Signals) -> Ints:
    return np.array([signals[SIGNALS.index(name)] for name in RANKED])


def possible_rivals(keys: Ints, signals: Signals) -> "Ranked":
    """The pairs that are not hopeless alone."""
    ranked = ranked_signals(signals)
    possible = ranked[0] * SIGNAL_UNIT > FLOOR_ALONE
    return Ranked(keys[possible], ranked.compress(possible, 1))


@storable
class Ranked(NamedTuple):
    """The pairs that could be rivals, in key order."""

    keys: Ints
    signals: Ints  # [signal, pair], of those that are `RANKED`

    @classmethod
    def join(cls, pieces: Sequence["Ranked"]) -> "Ranked":
        keys, signals = zip(*pieces, strict=True)
        return cls(np.concatenate(keys), np.concatenate(signals, axis=1))

    def take(self, chosen: Ints) -> "Ranked":
        return Ranked(self.keys[chosen], self.signals.take(chosen, 1))

    def ends(self, first: int, stop: int) -> Iterator[tuple[Ints, Ints, Ints]]:
        """For each end, the pairs that have it in this run: own row, other record, and signals."""
        left, right = high_half(self.keys), low_half(self.keys)
        for own, other in ((left, right), (right, left)):
            inside = (own >= first) & (own < stop)
            yield own[inside] - first, other[inside], self.signals.compress(inside, 1)
