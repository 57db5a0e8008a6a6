"""How often the job's surest matches show each level of each field.

A level that they seldom show is costly. The rates start as a general belief that counts as a few
pairs, so they move only as far as the job has matches to show.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from tuplelink.compute import Floats, Ints, storable
from tuplelink.scoring import comparison as measure
from tuplelink.scoring import levels as level
from tuplelink.scoring.curves import Curves, weigh
from tuplelink.scoring.rivalry import freedom
from tuplelink.scoring.sample import Sample

_BELIEF_PAIRS = 10  # what the general belief counts as
_MOST_RARITY = 2.0  # nats above that of a value which one record has; words are not independent

# How often a match is believed to show each level, before the job is seen.
_BELIEF = np.full(level.LEVELS, 0.006)
_BELIEF[[level.EQUAL, level.MISTYPED, level.CONTAINED]] = 0.7, 0.08, 0.06
_BELIEF[[level.MISSPELT, level.MOSTLY, level.PARTLY]] = 0.02
_BELIEF[level.BLANK] = 0
_BELIEF /= _BELIEF.sum()
# At these levels the rarity of the words that agree says how often strangers would, times this.
_BY_RARITY = np.zeros(level.LEVELS, np.float32)
_BY_RARITY[[level.EQUAL, level.MISTYPED, level.MISSPELT, level.CONTAINED]] = 1
_BY_RARITY[[level.MOSTLY, level.PARTLY, level.VARIANT, level.OTHER_MARK]] = 0.6


@storable
class Rates(NamedTuple):
    """The logs of the rates are by [field, level], and zero where a value is blank."""

    matches: Floats
    strangers: Floats  # zero too at the levels that go by rarity
    seen: Floats  # [field, level]: in how many matches
    information: Floats  # [field]: the mean rarity of what agrees in a match

    @property
    def equal_share(self) -> float:
        """Of the values that both records of a match have."""
        return float((self.seen[:, level.EQUAL].sum() + 1) / (self.seen.sum() + 2))


def count_rates(start: Curves, sample: Sample) -> Rates:
    """Matches are judged by the starting curves, so the rates hold even if adapting fails."""
    measures = sample.measures
    odds = weigh(start, measures)[0]
    match = expit(odds + freedom(sample.left, sample.right, odds, sample.source)) * sample.counted
    seen, total = _counts(measures, match), match.sum() + 1
    by_chance = _counts(sample.stranger_measures, None)
    rarity = np.fmax(measures[measure.RARITY, : measure.WITH_PROSE], 0)
    # With few matches to go by, what agrees in any candidate stands in, as one match.
    told = (rarity * match).sum(axis=1) + rarity.sum(axis=1) / (len(match) + 1)
    return Rates(
        matches=_log_shares(seen + _BELIEF_PAIRS * _BELIEF),
        strangers=_log_shares(by_chance + 1 / level.LEVELS) * (_BY_RARITY == 0),
        seen=seen.astype(np.float32),
        information=(told / total + 0.01).astype(np.float32),  # never zero, as it weighs means
    )


def match_weight(
    rates: Rates, measures: Floats, levels: Ints, size: float
) -> tuple[Floats, Floats]:
    """The log of each level's rate in matches, and Fellegi and Sunter's log-odds of each pair."""
    at = levels + np.arange(len(levels))[:, None] * level.LEVELS
    own, matches = measures[:, : measure.WITH_PROSE], rates.matches.take(at)
    rarity = np.fmax(own[measure.RARITY] * _BY_RARITY.take(levels), 0)
    agreement = np.minimum(rarity + np.fmax(own[measure.ELSEWHERE], 0) / 2, size + _MOST_RARITY)
    return matches, (matches - rates.strangers.take(at) + agreement).sum(axis=0) - size


def _counts(measures: Floats, weights: Floats | None) -> Floats:
    counts = np.array(
        [np.bincount(own, weights, level.LEVELS) for own in level.levels_of(measures)], np.float64
    )
    counts[:, level.BLANK] = 0
    return counts


def _log_shares(counts: Floats) -> Floats:
    shares = counts / counts.sum(axis=1, keepdims=True)
    shares[:, level.BLANK] = 1
    logs: Floats = np.log(shares, dtype=np.float32)
    return logs
