"""Finds the fields that belong to the row, and say nothing of the entity.

In a supplier's payments, two rows with one name share a date or an amount no more often than any
two rows do. Such a field gets the role `event`, and is not compared.

In a list with no duplicates, the seed pairs are namesakes, and every field agrees only by chance
though it tells them apart. So a lasting fact, such as an address, is never an event. And unless
some field shows that the seeds are matches, only dates, amounts, codes and links can be events,
with the categories that stand beside those, and only if no lasting fact differs too.
"""

from collections.abc import Sequence

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Bools, Floats
from tuplelink.records import Field, topic_of
from tuplelink.scoring.comparing.levels import AGREES, EQUAL, LEVELS
from tuplelink.scoring.learning.rates import LEAST_MATCHING, SEEDS, STRANGERS, Rates
from tuplelink.scoring.learning.sample import Sample

# A field's stability is the share of the seeds in which it agrees for more than chance.
_STABILITIES = np.linspace(0, 1, 400, endpoint=False)  # that are tried
# A field agrees by chance if its stability is under this share of the most stable field's. That
# one's is about the share of seeds that are matches.
_NEGLIGIBLE = 0.1
# Within one table a fact is written one way, so a number that is seldom equal belongs to the row,
# even if it is often near. Across sources it may be a price or a measurement of the same thing.
_SELDOM_EQUAL = 0.3  # the same share, for how often such a number is exactly equal
_ODDS = 20  # the odds in favour of chance must be this high: about eight seeds, all differing
_LEDGER_ODDS = 3  # the same, if most records have two namesakes, as is usual only in a ledger
_CONFIRMS = 0.5  # stability, from which a field shows that most seeds are matches
_CATEGORY = 0.02  # share of strangers that agree in a field with about fifty values, or fewer
_SELDOM_STABLE = 0.2  # stability; chance agreement hides a smaller one in a field with few values
_RECURRING = 0.15  # of the records; a ledger has far fewer that were booked twice
_PASSING = ("date", "year", "number", "code", "url")  # types that rows have as often as entities do


def find_events(sample: Sample, fields: Sequence[Field], rates: Rates) -> Bools:
    """For each field, whether the sample shows it to be an event. Its given role is ignored."""
    records = sample.records
    # A field that only one of several sources has is seen only in that source's namesakes.
    shared = (records.cell >= 0).sum(axis=0) >= min(len(records.cell), 2)
    others = shared & ~records.with_role("subject")
    # By its header, "VAT" is a firm's number if it holds codes, and otherwise an amount of tax.
    keyed = [field.type == "code" and "key" in map(topic_of, field.names) for field in fields]
    passing = np.array([field.type in _PASSING for field in fields]) & np.logical_not(keyed)
    agreeing = _likelihood(rates, AGREES)
    # A low estimate, so that a field which few seeds have confirms nothing.
    stability = _STABILITIES[(agreeing.cumsum(axis=1) > 1 / _ODDS).argmax(axis=1)]
    matching = stability[others & rates.telling].max(initial=LEAST_MATCHING)
    odds = _LEDGER_ODDS if np.median(records.namesakes) > len(records.cell) + 1 else _ODDS
    by_chance = others & _is_under(agreeing, _NEGLIGIBLE * matching, odds)
    events = by_chance & (passing | (matching > _CONFIRMS))
    if len(records.cell) == 1:
        equal = _likelihood(rates, np.arange(LEVELS) == EQUAL)
        events |= others & passing & _is_under(equal, _SELDOM_EQUAL * matching, odds)
    if (events & ~records.is_lasting).any():
        events |= others & _are_booking_categories(rates, _is_under(agreeing, _SELDOM_STABLE, odds))
    namesakes = matching <= _CONFIRMS and (by_chance & records.is_lasting).any()
    # Most seeds may be look-alikes, such as sister firms. The surest ones are then still equal.
    events &= ~records.is_lasting & (rates.subjects.stability[0] < _CONFIRMS)
    of_rows = events | (others & passing & (stability < _CONFIRMS))
    found: Bools = events & (not namesakes and not _rows_recur(sample, of_rows, rates))
    return found


def _are_booking_categories(rates: Rates, unstable: Bools) -> Bools:
    """The fields with few values that namesakes share as often as strangers do, and no less often.

    A ledger's cost centre is one. A product's flavour is not: its variants never share that.
    """
    seeds, strangers = rates.shares[[SEEDS, STRANGERS], :-1, EQUAL]
    found: Bools = unstable & (strangers > _CATEGORY) & (seeds > strangers / 2)
    return found


def _rows_recur(sample: Sample, fields: Bools, rates: Rates) -> bool:
    """Whether many records have a namesake that agrees in all these fields at once.

    Then the rows themselves are the entities, as payments are. Few seeds show that if there are few
    payees, since most seeds are then two different payments.
    """
    pairs, records = Pairs(sample.keys), sample.records
    alike = AGREES if len(records.cell) > 1 else np.arange(LEVELS) == EQUAL
    recurs = alike[sample.levels[:-1][fields]].all(axis=0) & AGREES[sample.levels[-1]]
    chance = np.prod(rates.shares[STRANGERS, :-1][fields] @ alike)
    found = sample.copies > 1
    found[pairs.left[recurs]] = found[pairs.right[recurs]] = True
    expected = 1 - (1 - chance) ** records.namesakes[sample.drawn]
    return bool((found[sample.drawn] - expected).sum() > _RECURRING * len(expected))


def _is_under(likelihood: Floats, stability: float, odds: float) -> Bools:
    small = stability >= _STABILITIES
    under: Bools = likelihood[:, small].mean(axis=1) > odds * likelihood[:, ~small].mean(axis=1)
    return under


def _likelihood(rates: Rates, alike: Bools) -> Floats:
    """[field, stability], adding up to one for each field. `alike` are the levels that agree."""
    seeds, chance = rates.counts[SEEDS, :-1], rates.shares[STRANGERS, :-1] @ alike
    agreeing, differing = seeds @ alike, seeds @ ~alike
    rate = chance[:, None] + (1 - chance[:, None]) * _STABILITIES
    logs = agreeing[:, None] * np.log(rate) + differing[:, None] * np.log1p(-rate)
    likelihood = np.exp(logs - logs.max(axis=1, keepdims=True))
    shares: Floats = likelihood / likelihood.sum(axis=1, keepdims=True)
    return shares
