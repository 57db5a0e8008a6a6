"""Judges pairs by themselves, before their competitors are known."""

from collections.abc import Iterable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from tuplelink.compute import Bools, Floats, Ints, storable
from tuplelink.records import Records
from tuplelink.scoring.comparing.features import Features, pair_features
from tuplelink.scoring.comparing.measures import HOPELESS_COSINE, batches, compare, is_hopeless
from tuplelink.scoring.judging.opinions import with_opinions
from tuplelink.scoring.judging.prior import Prior
from tuplelink.scoring.judging.signals import (
    SIGNAL_UNIT,
    SIGNALS,
    Ranked,
    possible_rivals,
    signals_of,
)
from tuplelink.scoring.judging.trees import Trees
from tuplelink.scoring.learning.job import CURVES_SHARE, Learned
from tuplelink.scoring.scored import FLOOR_ALONE

_SHOWN_COSINE = 0.25  # about that of two people who share an address


@storable
class Measured(NamedTuple):
    keys: Ints
    signals: Ints  # [pair, signal], as `signals_of` lists them
    evidence: Floats  # [pair, field]

    @classmethod
    def join(cls, pieces: Iterable["Measured"]) -> "Measured":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    @property
    def alone(self) -> Floats:
        """The log-odds of each pair by itself."""
        return self.signals[:, SIGNALS.index("alone")] * SIGNAL_UNIT

    def ranked(self) -> Ranked:
        return possible_rivals(self.keys, self.signals.T)

    def take(self, chosen: Ints | Bools | slice) -> "Measured":
        return Measured(*(column[chosen] for column in cast(Iterable[NDArray[Any]], self)))


def measure(
    records: Records,
    learned: Learned,
    prior: Prior,
    keys: Ints,
    *,
    drop_unlikely: bool = False,
    look_alikes: bool = False,
) -> Measured:
    """`look_alikes` are kept whatever their score, to be shown as runners-up."""
    if not len(keys):  # as often in a registry, where each call's fixed cost tells
        fields = len(records.role)
        return Measured(
            keys, np.empty((0, len(SIGNALS)), np.int16), np.empty((0, fields), np.float16)
        )
    shown = _SHOWN_COSINE if look_alikes else np.inf

    def judged(batch: Ints) -> Measured:
        batch, features, evidence = describe(
            records, learned, prior.first, batch, drop_unlikely, shown
        )
        features, start = with_opinions(features), features["adapted"]
        alone = np.where(start > FLOOR_ALONE, prior.alone.log_odds(features), start)
        signals = signals_of(features | {"alone": alone})
        measured = Measured(batch, signals.T, evidence.T.astype(np.float16))
        kept = (alone > FLOOR_ALONE) | (features["cosine"] > shown)
        return measured.take(kept) if drop_unlikely else measured

    return Measured.join(map(judged, batches(keys)))


def describe(
    records: Records,
    learned: Learned,
    first_trees: Trees,
    keys: Ints,
    drop_unlikely: bool,
    shown: float = np.inf,
) -> tuple[Ints, Features, Floats]:
    """The pairs that are kept, their features for `Prior.alone`, and evidence by [field, pair]."""
    measures = compare(records, keys, HOPELESS_COSINE * drop_unlikely)
    if drop_unlikely:
        kept = ~is_hopeless(records, measures)
        keys, measures = keys[kept], measures.compress(kept, 2)
    features = pair_features(records, measures)
    first, (added, evidence) = first_trees.log_odds(features), learned.curves.log_odds(measures)
    features |= {"first": first, "learned": added, "adapted": first + CURVES_SHARE * added}
    if drop_unlikely:
        kept = (features["adapted"] > FLOOR_ALONE) | (features["cosine"] > shown)
        keys, measures, evidence = keys[kept], measures.compress(kept, 2), evidence[:, kept]
        features = {name: values[kept] for name, values in features.items()}
    by_rates, weights = learned.rates.weigh(records, measures)
    job = learned.rates.describe_job(records) | {
        "job_repeats": learned.repeats,
        "job_contested": learned.contested,
    }
    features |= by_rates | {name: np.full(len(keys), own, np.float32) for name, own in job.items()}
    return keys, features, weights + CURVES_SHARE * evidence
