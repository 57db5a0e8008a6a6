"""Measures and scores pairs by themselves, before their competitors are known."""

from collections.abc import Iterable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from tuplelink.compute import Bools, Floats, Ints, storable
from tuplelink.records import Records
from tuplelink.scoring.comparing.levels import levels_of
from tuplelink.scoring.comparing.measures import (
    COSINE,
    HOPELESS_COSINE,
    LENGTH_GAP,
    RECORD,
    SPELLING,
    SUBJECT,
    batches,
    compare,
    is_hopeless,
)
from tuplelink.scoring.judging.pair_model import SUMMARY_DIRECTIONS, PairModel
from tuplelink.scoring.judging.prior import Prior
from tuplelink.scoring.judging.signals import ALONE, RANKED, SIGNAL_UNIT, Ranked, signals_of
from tuplelink.scoring.scored import FLOOR_ALONE

_SHOWN_COSINE = 0.25  # about that of two people who share an address
# Where every record must have a partner, most pairs are too unlike for the prior to rank. The score
# is then mostly the fields' spelling, which adds this many log-odds as it goes from half alike to
# equal. Only this small share of the prior's score is added.
_SPELLING_LEAD, _PRIOR_SHARE = 15, 0.05
_LENGTH_COST = 0.02  # of the spelling, for each of up to three letters that one value is longer


@storable
class Measured(NamedTuple):
    keys: Ints
    signals: Ints  # [pair, signal]
    evidence: Floats  # [pair, field]: its match weight

    @classmethod
    def join(cls, pieces: Iterable["Measured"]) -> "Measured":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    @property
    def alone(self) -> Floats:
        """The log-odds of each pair by itself."""
        return self.signals[:, ALONE] * SIGNAL_UNIT

    def ranked(self) -> Ranked:
        return Ranked.of(self.keys, self.signals.T)

    def take(self, chosen: Ints | Bools | slice) -> "Measured":
        return Measured(*(column[chosen] for column in cast(Iterable[NDArray[Any]], self)))


def measure(
    records: Records,
    model: PairModel,
    prior: Prior,
    keys: Ints,
    *,
    drop_unlikely: bool = False,
    look_alikes: bool = False,
    complete: bool = False,
) -> Measured:
    """Compares these pairs, and scores each by itself.

    With `drop_unlikely`, pairs that cannot be matches are left out. With `look_alikes` as well,
    similar pairs are kept however low they score, so that they can be shown as runners-up.
    """
    if not len(keys):  # as often in a registry, where each call's fixed cost tells
        signals, fields = RANKED + len(SUMMARY_DIRECTIONS), len(records.role)
        return Measured(keys, np.empty((0, signals), np.int16), np.empty((0, fields), np.float16))

    def scored(keys: Ints) -> Measured:
        measures = compare(records, keys, HOPELESS_COSINE * drop_unlikely)
        if drop_unlikely and (hopeless := is_hopeless(measures)).any():
            keys, measures = keys[~hopeless], measures.compress(~hopeless, 2)
        levels = levels_of(measures)
        alone, summary = model.score(records, keys, measures, levels, prior)
        if complete:
            alone = _PRIOR_SHARE * alone + _SPELLING_LEAD * (2 * _spelling(measures) - 1)
        evidence = model.weights_at(levels).T.astype(np.float16)
        measured = Measured(keys, signals_of(alone, summary, measures).T, evidence)
        kept = (alone > FLOOR_ALONE) | (look_alikes & (measures[COSINE, RECORD] > _SHOWN_COSINE))
        return measured.take(kept) if drop_unlikely else measured

    return Measured.join(map(scored, batches(keys)))


def _spelling(measures: Floats) -> Floats:
    """The mean over the fields that both records have."""
    gaps = measures[LENGTH_GAP, :SUBJECT].clip(0, 3)
    alike = measures[SPELLING, :SUBJECT] - _LENGTH_COST * gaps
    mean: Floats = np.nansum(alike, axis=0) / np.isfinite(alike).sum(axis=0).clip(1)
    return mean
