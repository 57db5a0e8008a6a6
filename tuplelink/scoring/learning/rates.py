"""How often each field shows each level in the job's matches, look-alikes and strangers.

These are Fellegi and Sunter's m and u probabilities. They say which fields vary within an entity,
and whether the job has typos at all. Look-alikes are the plausible pairs that are no matches, such
as relatives and namesakes. The two are told apart by expectation maximisation. Left alone, that can
drift to any split of the pairs, so the prior keeps a share in every round.
"""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, expit, storable
from tuplelink.records import Records
from tuplelink.scoring.comparing import levels as level
from tuplelink.scoring.comparing import measures as measure
from tuplelink.scoring.comparing.features import Features, identifying_rarity
from tuplelink.scoring.learning.sample import Sample
from tuplelink.scoring.scored import FLOOR_ALONE

_ROUNDS = 5  # the rates have then all but settled
_PRIOR_SHARE = 0.4  # from 0.3 to 0.5 does about as well; with 0.1 some jobs drift
_IMAGINED = 10  # pairs in each class, so that a level which few pairs show weighs little
_OTHERWISE_NAMED = 0.02  # the weight of such a pair, which decides only where no subjects agree
_MOST_RARITY = 2.0  # nats above that of a value which one record has; words are not independent

# How often the imagined matches show each level.
_USUAL = np.full(level.LEVELS, 0.006)
_USUAL[[level.EQUAL, level.MISTYPED, level.CONTAINED]] = 0.7, 0.08, 0.06
_USUAL[[level.MISSPELT, level.MOSTLY, level.PARTLY]] = 0.02
_USUAL[level.BLANK] = 0
_USUAL /= _USUAL.sum()
# At these levels, the rarity of the words that agree says how often strangers would.
_BY_RARITY = (np.arange(level.LEVELS) > level.BLANK) & (np.arange(level.LEVELS) < level.SIMILAR)
# Subjects that differ in words are one kind when it is asked how many matches have shown it.
_SUBSTITUTED = np.zeros(level.LEVELS, np.bool_)
_SUBSTITUTED[[level.MOSTLY, level.PARTLY, level.OTHER_WORD, level.SIMILAR, level.DIFFERENT]] = True


@storable
class Rates(NamedTuple):
    """The first three are logs by [field, level], and zero where a value is blank."""

    matches: Floats
    strangers: Floats  # zero too at the levels that go by rarity
    contrast: Floats  # the rate in matches over that in look-alikes
    base_log_odds: float  # of a plausible pair's being a match
    seen: Floats  # [field, level]: in how many matches
    information: Floats  # [field]: the mean rarity of what agrees in a match

    @classmethod
    def fit(cls, records: Records, sample: Sample, prior: Floats, free: Floats) -> "Rates":
        """`prior` is the log-odds of each pair of the sample, and `free` its `freedom`."""
        plausible = sample.counted & (prior > FLOOR_ALONE)
        measures, prior = sample.measures.compress(plausible, 2), (prior + free)[plausible]
        levels, odds = level.levels_of(measures), prior
        for _ in range(_ROUNDS):
            match = expit(odds)
            seen, others = _match_counts(records, levels, match), _counts(levels, 1 - match)
            pooled = seen + others + 1 / level.LEVELS
            pooled *= _IMAGINED / pooled.sum(axis=1, keepdims=True)
            contrast = _log_shares(seen + pooled) - _log_shares(others + pooled)
            base = float(np.log((match.sum() + 1) / (len(match) - match.sum() + 1)))
            by_field = _with_one_address(records, np.take_along_axis(contrast, levels, 1))
            odds = _PRIOR_SHARE * prior + (1 - _PRIOR_SHARE) * (by_field.sum(axis=0) + base)
        by_chance = _counts(level.levels_of(sample.stranger_measures), None)
        rarity = np.fmax(measures[measure.RARITY, : measure.WITH_PROSE], 0)
        return cls(
            matches=_log_shares(seen + _IMAGINED * _USUAL),
            strangers=_log_shares(by_chance + 1 / level.LEVELS) * ~_BY_RARITY,
            contrast=contrast,
            base_log_odds=base,
            seen=seen.astype(np.float32),
            information=((rarity * match).sum(axis=1) / (match.sum() + 1)).astype(np.float32),
        )

    def weigh(self, records: Records, measures: Floats) -> tuple[Features, Floats]:
        """Features for the prior, and each field's match weight as [field, pair]."""
        levels, unit = level.levels_of(measures), identifying_rarity(records)
        at = levels + np.arange(len(levels))[:, None] * level.LEVELS
        own, matches = measures[:, : measure.WITH_PROSE], self.matches.take(at)
        rarity = np.fmax(own[measure.RARITY] * _BY_RARITY.take(levels), 0)
        rarity += np.fmax(own[measure.ELSEWHERE], 0) / 2  # as a word may be there by chance
        weights = matches - self.strangers.take(at) + np.minimum(rarity, unit + _MOST_RARITY)
        # The log of how often matches show the level, against the level that they show most.
        usual = self.matches[:, level.BLANK + 1 :].max(axis=1)
        surprise, contrast = np.minimum(matches - usual[:, None], 0), self.contrast.take(at)
        weights, surprise, contrast = (
            _with_one_address(records, own) for own in (weights, surprise, contrast)
        )
        context = records.with_role("context")
        conflict = surprise * ((levels >= level.OTHER_WORD) & (levels <= level.NEAR + 1))
        conflict[context] = 0
        worst, pair = conflict.argmin(axis=0), np.arange(levels.shape[1])
        subject = records.with_role("subject")
        pooled = subject[:, None] & _SUBSTITUTED
        seen = np.where(pooled, (self.seen * pooled).sum(axis=1, keepdims=True), self.seen)
        seen = np.log1p(seen).take(at)
        oddest = np.where(subject[:, None], surprise, np.inf).argmin(axis=0)
        features = {
            "match_weight": weights.sum(axis=0) - unit,
            "contrast": contrast.sum(axis=0) + self.base_log_odds,
            "worst_conflict": conflict[worst, pair],
            "worst_conflict_seen": seen[worst, pair] * (conflict[worst, pair] < 0),
            "subject_level_seen": seen[oddest, pair],
        }
        roles = {"subject": subject, "lasting": ~subject & ~context, "context": context}
        for name, fields in roles.items():
            features[f"{name}_match_weight"] = weights[fields].sum(axis=0) / unit
            features[f"{name}_surprise"] = surprise[fields].sum(axis=0)
            features[f"{name}_contrast"] = contrast[fields].sum(axis=0)
        return features, weights

    def describe_job(self, records: Records) -> dict[str, float]:
        """The few facts about a whole job that say how far to trust what it has learned."""
        subject, seen = records.with_role("subject"), self.seen
        further = self.information[~subject & ~records.is_prose].sum()
        return {
            "job_matches": float(np.log1p(seen.sum(axis=1).max())),
            "job_look_alikes": float(np.log1p(seen.sum(axis=1).max()) - self.base_log_odds),
            "job_breadth": float(further / identifying_rarity(records)),
            "job_equality": _share(seen[:, level.EQUAL], seen),
            "job_tidiness": _share(seen[subject, : level.MOSTLY], seen[subject]),
            "job_subject_equality": _share(seen[subject, level.EQUAL], seen[subject]),
        }


def _share(part: Floats, whole: Floats) -> float:
    return float((part.sum() + 1) / (whole.sum() + 2))


def _with_one_address(records: Records, values: Floats) -> Floats:
    """Scales an address's parts in [field, pair], in place, so that they count as one fact.

    Their gains then add up to the largest gain, and their losses to the largest loss.
    """
    if (parts := records.is_address & records.with_role("context")).sum() > 1:
        gains, losses = np.maximum(values[parts], 0), np.minimum(values[parts], 0)
        gains *= gains.max(axis=0) / (gains.sum(axis=0) + 1e-6)
        values[parts] = gains + losses * (losses.min(axis=0) / (losses.sum(axis=0) - 1e-6))
    return values


def _match_counts(records: Records, levels: Ints, match: Floats) -> Floats:
    """Keys and attributes are counted mostly in the pairs whose subjects agree word for word.

    In matches, a slip in one field says nothing of another. But a sister firm differs in both its
    name and its tax number, and would else teach that a firm may have two.
    """
    subject, counts = records.with_role("subject"), _counts(levels, match)
    lasting = ~subject & ~records.with_role("context")
    if lasting.any():
        share = np.where((levels[subject] <= level.MISSPELT).all(axis=0), 1, _OTHERWISE_NAMED)
        weights = match * share * (match.sum() / (match @ share + 1e-9))
        counts[lasting] = _counts(levels[lasting], weights)
    return counts


def _counts(levels: Ints, weights: Floats | None) -> Floats:
    counts = np.array([np.bincount(own, weights, level.LEVELS) for own in levels], np.float64)
    counts[:, level.BLANK] = 0
    return counts


def _log_shares(counts: Floats) -> Floats:
    shares = counts / counts.sum(axis=1, keepdims=True)
    shares[:, level.BLANK] = 1
    logs: Floats = np.log(shares, dtype=np.float32)
    return logs
