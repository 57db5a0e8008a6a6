"""What the pair model sees. It knows no column's name, and takes any number of fields.

Every input lies near the range from 0 to 1, however large the job or long the values.
"""

import math

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Bools, Floats, Ints, kernel
from tuplelink.records import FAMILIES, Records, population
from tuplelink.scoring.comparing import levels as level
from tuplelink.scoring.comparing import measures as measure
from tuplelink.scoring.learning.rates import LEAST_MATCHING, MATCHES, SEEDS, STRANGERS, Rates
from tuplelink.scoring.learning.subjects import SENSES

_SHARES = (
    measure.CONTAINED, measure.COVERED, measure.SPELLING, measure.COSINE, measure.FIRST_WORDS,
)  # fmt: skip
_RARITIES = (
    measure.RARITY, measure.ELSEWHERE, measure.NEARNESS, measure.RAREST_MISSED,
    measure.RAREST_EXTRA, measure.INEXACT_RARITY, measure.SHARED_CODE,
)  # fmt: skip
_MOST_LOG = 5  # nats, beyond which a ratio of two rates rests on too few pairs to tell more
_LASTING_SUPPORT = 0.7  # at least, as a list with no duplicates shows no field to be stable
FIELD_WEIGHTS = 19
# Of the inputs of a whole pair: how few other records have each one's subject, the commoner first,
# and the sum of its match weights against strangers and against look-alikes.
WHOLE_DIRECTIONS = (0, 0, 1, 1)


def identifying_rarity(records: Records) -> float:
    """The rarity that singles out one record of a source: the log of their number."""
    return math.log(population(round(records.mean_size)))


def measure_inputs(records: Records, measures: Floats) -> Floats:
    """[field, measure, pair], with the whole subject as a last field. A blank gives zero."""
    halfway = np.ones(measure.MEASURES, np.float32)
    halfway[list(_SHARES)] = 0
    halfway[list(_RARITIES)] = identifying_rarity(records)
    halfway[[measure.WORDS, measure.LENGTH_GAP, measure.EDITS]] = 4
    return _squashed(np.ascontiguousarray(measures), halfway)


@kernel
def _squashed(measures: Floats, halfway: Floats) -> Floats:
    """Maps each measure that has a `halfway` value into 0 to 2, so that this value gives 1."""
    inputs = np.empty((measures.shape[1] - 1, len(measures), measures.shape[2]), np.float32)
    zero, two = np.float32(0), np.float32(2)
    for field in range(len(inputs)):
        for name, half in enumerate(halfway):
            values, row = measures[name, field], inputs[field, name]
            for pair in range(len(row)):
                value = values[pair] if values[pair] > zero else zero
                row[pair] = two * value / (value + half) if half else value
    return inputs


def field_inputs(records: Records, rates: Rates) -> Floats:
    """[input, field, level]: what a field is, and what the job has shown of it at that level.

    The last `FIELD_WEIGHTS` are match weights of a kind, and can only raise a score as they rise.
    """
    subject, levels = records.with_role("subject"), np.arange(level.LEVELS)
    kinds = np.array(
        [
            subject,
            records.with_role("key"),
            records.with_role("attribute"),
            *map(records.in_family, FAMILIES),
            records.is_address,
            records.is_lasting,
            records.is_prose,
        ]
    )
    seeds, matches, rivals, look_alikes, strangers = rates.shares
    equal = levels == level.EQUAL

    stable = [
        [rates.stability(kind, alike)[:, None] for alike in (level.AGREES, equal)]
        for kind in (SEEDS, MATCHES)
    ]

    def log_ratio(one: Floats | float, other: Floats | float) -> Floats:
        ratios: Floats = np.log(one / other).clip(-_MOST_LOG, _MOST_LOG) / _MOST_LOG
        return ratios

    described = [
        (np.arange(len(subject) + 1) == len(subject))[:, None],
        *np.column_stack([kinds, kinds[:, subject].max(axis=1, initial=0)])[..., None],
        *(np.minimum(levels, level.NEAR) == at for at in range(level.NEAR + 1)),
        *stable[0],
        *stable[1],
        np.append(support(records, rates), 1)[:, None],
        # How well the field can tell entities apart, and how many records have it.
        -np.log(strangers[:, equal]) / _MOST_LOG,
        -np.log(strangers @ level.AGREES)[:, None] / _MOST_LOG,
        (filled := rates.counts[STRANGERS].sum(axis=1, keepdims=True)) / filled.max(initial=1),
        *tidiness(rates),
    ]
    weights = [
        np.log1p(rates.counts[MATCHES]).clip(0, _MOST_LOG) / _MOST_LOG,
        log_ratio(matches, rivals),
        log_ratio(matches, look_alikes),
        log_ratio(1, strangers[:, equal]) * level.AGREES,
        stable[0][0] * level.AGREES,
    ]
    for shares, (agreeing, equalling) in zip((seeds, matches), stable, strict=True):
        weights += [
            log_ratio(shares, strangers),
            log_ratio(shares, shares.max(axis=1, keepdims=True)),
            -agreeing * ~level.AGREES,
            -equalling * ~equal,
        ]
    for agrees, stability in zip(SENSES, rates.subjects.stability, strict=True):
        surest = np.append(stability, 0)[:, None]
        weights += [surest * agrees, -surest * ~agrees, log_ratio(1 - surest, 1) * ~agrees]
    known = (weight * (levels != level.BLANK) for weight in weights)  # a blank says nothing
    return np.array(np.broadcast_arrays(*described, *known), np.float32)


def support(records: Records, rates: Rates) -> Floats:
    """For each field, from 0 to 1: how much a difference in it may count against a pair.

    That is its stability among the seeds, relative to the most stable field's. It is relative
    because of lists such as a chain's branches. Few seeds there share an address, but no other
    field does better, so the address still counts in full.
    """
    # Where all values share a word, as in "Village X", only equality shows any stability.
    equal, subject = np.arange(level.LEVELS) == level.EQUAL, records.with_role("subject")
    stability = np.maximum(rates.stability(SEEDS), rates.stability(SEEDS, equal))[:-1]
    stability = np.maximum(stability, rates.subjects.stability.max(axis=0))
    most = stability[~subject & rates.telling].max(initial=LEAST_MATCHING)
    least = np.where(subject, 1, _LASTING_SUPPORT * records.is_lasting)
    supported: Floats = np.clip(stability / most, least, 1).astype(np.float32)
    return supported


def tidiness(rates: Rates) -> Floats:
    """How clean the job's data is: the negative logs of how often matches' values differ.

    There are four numbers: for any difference and for a typo, over all fields and over the subject.
    In a tidy job, a pair that differs outright in one field is probably two entities.
    """
    counts = np.array([rates.counts[MATCHES, :-1].sum(axis=0), rates.counts[MATCHES, -1]])
    unequal = counts[:, level.EQUAL + 1 :].sum(axis=1)
    slips = counts[:, level.EQUAL + 1 : level.MOSTLY].sum(axis=1)
    shares = (np.array([unequal, slips]) + 1) / (counts.sum(axis=1) + 2)
    rarities: Floats = (-np.log(shares).clip(-_MOST_LOG) / 2).ravel().astype(np.float32)
    return rarities


def whole_inputs(records: Records, keys: Ints, levels: Ints, weights: Floats) -> Floats:
    """[input, pair], as in `WHOLE_DIRECTIONS`. `weights` are what `Rates.match_weights` gives."""
    pairs = Pairs(keys)
    namesakes = 1 / np.sqrt(records.namesakes[np.array([pairs.left, pairs.right])].clip(1))
    sums = _summed(weights, levels, records.is_address)
    sums[0] -= identifying_rarity(records)
    squashed = 2 * sums / (np.abs(sums) + _MOST_LOG)
    return np.array([namesakes.min(axis=0), namesakes.max(axis=0), *squashed], np.float32)


def _summed(weights: Floats, levels: Ints, is_address: Bools) -> Floats:
    """[class, pair]: Fellegi and Sunter's sum, in which the parts of an address count as one."""
    facts, address = np.zeros((2, len(weights), levels.shape[1]), np.float32)
    for field, is_part in enumerate(is_address):
        total = address if is_part else facts
        total += weights[:, field].take(levels[field], 1)
    sums: Floats = facts + address / (levels[:-1][is_address] != level.BLANK).sum(axis=0).clip(1)
    return sums
