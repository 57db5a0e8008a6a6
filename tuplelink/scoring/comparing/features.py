"""A pair as the prior sees it: the same named numbers, whatever the job's columns are.

A field is known only by its role and by its type's family. A feature whose fields are absent or
blank has a value between those of agreement and disagreement.
"""

import math
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Bools, Floats, kernel
from tuplelink.records import Records, population
from tuplelink.scoring.comparing import measures as measure

Features = dict[str, Floats]

_UNSEEN = 150  # records imagined beside each source's own, as a tiny table is a sample of more
_BLANK = 0.4  # the similarity that stands for a blank: worse than a typo, better than another value
_CATEGORY_DISTINCTNESS = 0.05  # below it, text is a choice from a list, such as a state or a type
_TOTAL, _WEIGHTED, _FILLED_WEIGHT, _POSITIVE, _MOST, _LEAST = range(6)  # ways to reduce fields
_SHARES = ("CONTAINED", "COVERED", "SPELLING", "COSINE")
# Counts, and where each is capped: in long titles, more of them tell no more.
_SUBJECT_COUNTS = {
    "CONFLICT": 1, "EXTRA_MARKS": 2, "VARIANTS": 1, "SUBSTITUTED": 2, "EXTRA_WORDS": 4,
    "REPLACED": 2, "WORDS": 12,
}  # fmt: skip


def identifying_rarity(records: Records) -> float:
    """The rarity that singles out one record of a source: the log of their number."""
    return math.log(records.mean_size + _UNSEEN)


class _Batch(NamedTuple):
    """Pairs of records. Each method takes a measure and some fields, and answers by pair."""

    measures: Floats  # as `compare` gives them
    weights: Floats  # of each field in a mean
    unit: float  # of rarity

    def total(self, name: int, fields: Bools) -> Floats:
        return self._reduced(_TOTAL, name, fields, 0.0)

    def most(self, name: int, fields: Bools) -> Floats:
        return self._reduced(_MOST, name, fields, 0.0)

    def least(self, name: int, fields: Bools, blank: float = _BLANK) -> Floats:
        return self._reduced(_LEAST, name, fields, blank)

    def rarity(self, fields: Bools) -> Floats:
        return self.total(measure.RARITY, fields) / self.unit

    def conflicts(self, fields: Bools) -> Floats:
        """The fields in which each value has a word that the other lacks."""
        return self._reduced(_POSITIVE, measure.SUBSTITUTED, fields, 0.0)

    def compared(self, fields: Bools) -> Floats:
        """The weight of the fields that both records have."""
        return self._reduced(_FILLED_WEIGHT, measure.CONTAINED, fields, 0.0)

    def mean(self, name: int, fields: Bools, compared: Floats) -> Floats:
        return (self._reduced(_WEIGHTED, name, fields, 0.0) + _BLANK * 1e-6) / (compared + 1e-6)

    def _reduced(self, how: int, name: int, fields: Bools, blank: float) -> Floats:
        return _reduce(how, self.measures[name], fields, self.weights, blank)


@kernel
def _reduce(how: int, values: Floats, fields: Bools, weights: Floats, blank: float) -> Floats:
    """Over the chosen fields of [field, pair]. It passes over NaN, as every comparison does."""
    zero, one = np.float32(0), np.float32(1)
    found = np.full(values.shape[1], np.inf if how == _LEAST else 0, np.float32)
    for field in range(len(fields)):
        weight, row = weights[field] if how in (_WEIGHTED, _FILLED_WEIGHT) else one, values[field]
        for pair in range(len(row) if fields[field] else 0):
            value, before = row[pair], found[pair]
            if how == _MOST:
                found[pair] = value if value > before else before
            elif how == _LEAST:
                found[pair] = value if value < before else before
            elif how == _POSITIVE:
                found[pair] = before + (one if value > zero else zero)
            else:
                term = one if how == _FILLED_WEIGHT else value
                found[pair] = before + (term * weight if value >= zero else zero)
    for pair in range(len(found) if how == _LEAST else 0):
        found[pair] = blank if found[pair] == np.inf else found[pair]
    return found


def pair_features(records: Records, measures: Floats) -> Features:
    """All that can be said of a pair before anything is learned from its job."""
    # A field counts for more as it has more values: a column of two hardly at all.
    weights = np.log1p(100 * records.distinctness, dtype=np.float32)
    pairs = _Batch(np.ascontiguousarray(measures), weights, identifying_rarity(records))
    return {
        "cosine": measures[measure.COSINE, measure.WITHOUT_PROSE],
        "cosine_with_prose": measures[measure.COSINE, measure.WITH_PROSE],
        **_whole_record(records, pairs),
        **_subject(records, pairs),
        **_keys_and_attributes(records, pairs),
        **_context(records, pairs),
    }


def _whole_record(records: Records, pairs: _Batch) -> Features:
    short, every = ~records.is_prose, np.ones(len(records.role), np.bool_)
    compared = pairs.compared(short)
    return {
        "contained": pairs.mean(measure.CONTAINED, short, compared),
        "covered": pairs.mean(measure.COVERED, short, compared),
        "spelling": pairs.mean(measure.SPELLING, short, compared),
        "rarity": pairs.rarity(short),
        "rarity_elsewhere": pairs.total(measure.ELSEWHERE, every) / pairs.unit,
        "shared_code": pairs.most(measure.SHARED_CODE, records.in_family("text")) / pairs.unit,
        "weight_compared": compared,
        "share_compared": compared / (pairs.weights[short].sum() + 1e-6),
        "prose_cosine": pairs.most(measure.COSINE, ~short),
    }


def _subject(records: Records, pairs: _Batch) -> Features:
    fields = records.with_role("subject")
    compared, people = pairs.compared(fields), fields & records.in_family("name")
    at, own = np.flatnonzero(people), pairs.measures
    other_given = (own[measure.SUBSTITUTED, at] > 0) & (own[measure.GIVEN_NAMES, at] > 0)
    # A typo makes a rare word. If even the rarer of two like words is common, both are meant.
    rarest = math.log(population(int(records.mean_size * len(records.cell))))
    features = {n: pairs.mean(getattr(measure, n), fields, compared) for n in _SHARES}
    features |= {
        name: np.minimum(pairs.total(getattr(measure, name), fields), most)
        for name, most in _SUBJECT_COUNTS.items()
    }
    features |= {
        "least_spelling": pairs.least(measure.SPELLING, fields),
        "first_words": pairs.least(measure.FIRST_WORDS, fields),
        "edits": pairs.total(measure.EDITS, fields),
        "rarity": pairs.rarity(fields),
        "rarest_missed": pairs.most(measure.RAREST_MISSED, fields) / pairs.unit,
        "rarest_extra": pairs.most(measure.RAREST_EXTRA, fields) / pairs.unit,
        "inexact_frequency": rarest - pairs.least(measure.INEXACT_RARITY, fields, rarest),
        "given_name_conflicts": other_given.sum(axis=0, dtype=np.float32),
        "share_compared": compared / (pairs.weights[fields].sum() + 1e-6),
        "is_person": np.full(len(compared), people.any(), np.float32),
    }
    return {f"subject_{name.lower()}": values for name, values in features.items()}


def _keys_and_attributes(records: Records, pairs: _Batch) -> Features:
    keys, attributes = records.with_role("key"), records.with_role("attribute")
    contact = records.in_family("contact")
    dates, quantities = (attributes & records.in_family(own) for own in ("date", "quantity"))
    traits = attributes & ~dates & ~quantities
    return {
        "key_rarity": pairs.rarity(keys & ~contact),
        "key_spelling": pairs.least(measure.COVERED, keys & ~contact),
        "key_conflicts": pairs.conflicts(keys & ~contact),
        "email_rarity": pairs.rarity(keys & contact),
        "email_conflicts": pairs.conflicts(keys & contact),
        "date_rarity": pairs.rarity(dates),
        "date_nearness": pairs.total(measure.NEARNESS, dates),
        "date_conflicts": pairs.conflicts(dates),
        "date_edits": pairs.total(measure.EDITS, dates),
        "quantity_nearness": pairs.total(measure.NEARNESS, quantities),
        # A blank is as two numbers with one in twelve of all values between them.
        "quantity_least_nearness": pairs.least(measure.NEARNESS, quantities, 2.5),
        "quantity_conflicts": pairs.conflicts(quantities),
        "trait_rarity": pairs.rarity(traits),
        "trait_conflicts": pairs.conflicts(traits),
    }


def _context(records: Records, pairs: _Batch) -> Features:
    """An address gives means and maxima, and no sums, so that its parts count as one fact."""
    context = records.with_role("context") & ~records.is_prose
    address, phones = context & records.is_address, context & records.in_family("contact")
    rest = context & ~address & ~phones
    categories = rest & (records.distinctness < _CATEGORY_DISTINCTNESS)
    in_address, in_rest = pairs.compared(address), pairs.compared(rest)
    return {
        "address_rarity": pairs.most(measure.RARITY, address) / pairs.unit,
        "address_contained": pairs.mean(measure.CONTAINED, address, in_address),
        "address_mark_conflicts": pairs.most(measure.CONFLICT, address & records.in_family("text")),
        "phone_rarity": pairs.rarity(phones),
        "phone_conflicts": pairs.conflicts(phones),
        "context_rarity": pairs.most(measure.RARITY, rest) / pairs.unit,
        "context_contained": pairs.mean(measure.CONTAINED, rest, in_rest),
        "context_least_contained": pairs.least(measure.CONTAINED, rest & ~categories),
        "context_nearness": pairs.total(measure.NEARNESS, rest),
        "context_mark_conflicts": pairs.most(measure.CONFLICT, rest & records.in_family("text")),
        "category_conflicts": pairs.conflicts(categories),
    }
