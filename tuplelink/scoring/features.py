"""A pair as the prior sees it: the same named numbers, whatever the job's columns are.

Fields are known only by their role, by how distinct their values are, and by what the job's own
matches show in them. A feature whose field is absent or blank has the value for "no evidence".
No feature describes the job as a whole, as the trees would use it to recognise their datasets.
"""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Bools, Floats, Ints
from tuplelink.records import ROLES, Records, Role
from tuplelink.scoring import comparison as measure
from tuplelink.scoring import levels as level
from tuplelink.scoring.curves import Curves, source_size, weigh
from tuplelink.scoring.rates import Rates, match_weight

Features = dict[str, Floats]

_KEY_DISTINCTNESS = 0.9  # above it, a code belongs to one entity, as a postcode does not
_CATEGORY_DISTINCTNESS = 0.05  # below it, text is a choice from a list, such as a sex or a state
_ABSENT = -1
_MAIN_MEASURES = (
    "CONTAINED", "COVERED", "SPELLING", "COSINE", "CONFLICT", "EXTRA_MARKS", "VARIANTS",
    "SUBSTITUTED", "EXTRA_WORDS", "REPLACED", "FIRST_WORDS", "WORDS", "EDITS",
)  # fmt: skip


class _Compared(NamedTuple):
    """A batch of pairs. Arrays are by [field, pair]."""

    records: Records
    rates: Rates
    source_size: float
    measures: Floats
    levels: Ints
    unlearned: Floats  # [pair]: log-odds by the curves before they are adapted
    level_rate: Floats  # the log of how often matches show the level
    match_weight: Floats  # [pair]

    def values(self, name: int, fields: Bools | None = None) -> Floats:
        own: Floats = self.measures[name, : measure.WITH_PROSE]
        return own if fields is None else own[fields]

    def with_role(self, *roles: Role) -> Bools:
        fields: Bools = np.array([role in roles for role in ROLES])[self.records.role]
        return fields


def pair_features(
    records: Records, start: Curves, rates: Rates, measures: Floats
) -> tuple[Features, Ints]:
    """Also gives the field in which each pair is least like a match."""
    levels, size = level.levels_of(measures), source_size(records)
    weights = match_weight(rates, measures, levels, size)
    pairs = _Compared(records, rates, size, measures, levels, weigh(start, measures)[0], *weights)
    usual = np.delete(rates.matches, level.BLANK, axis=1).max(axis=1)
    surprise = np.minimum(pairs.level_rate - usual[:, None], 0)
    features = (
        _whole_record(pairs) | _main_text(pairs) | _by_role(pairs) | _by_rates(pairs, surprise)
    )
    return features, surprise.argmin(axis=0).astype(np.int8)


def _whole_record(pairs: _Compared) -> Features:
    size, short = pairs.source_size, ~pairs.records.is_prose
    filled = pairs.levels[short] != level.BLANK
    weight = filled * pairs.rates.information[short, None]
    compared = weight.sum(axis=0)
    rarity = np.fmax(pairs.values(measure.RARITY, short), 0)

    def mean(name: int) -> Floats:
        means: Floats = _total(pairs.values(name, short) * weight) / (compared + 1e-6)
        return means

    return {
        "cosine": pairs.measures[measure.COSINE, measure.WITHOUT_PROSE],
        "cosine_with_prose": pairs.measures[measure.COSINE, measure.WITH_PROSE],
        "contained": mean(measure.CONTAINED),
        "covered": mean(measure.COVERED),
        "spelling": mean(measure.SPELLING),
        "rarity": rarity.sum(axis=0) / size,
        "rarity_beside_best": (rarity.sum(axis=0) - _most(rarity)) / size,
        "rarity_elsewhere": _total(pairs.values(measure.ELSEWHERE)) / size,
        "shared_code": _most(pairs.values(measure.SHARED_CODE, pairs.with_role("text"))) / size,
        "fields_compared": filled.sum(axis=0),
        "share_compared": compared / (pairs.rates.information[short].sum() + 1e-6),
        "prose_cosine": _most(pairs.values(measure.COSINE, ~short), _ABSENT),
    }


def _main_text(pairs: _Compared) -> Features:
    """The text that tells the most, such as a title."""
    fitting = pairs.with_role("text", "name") & ~pairs.records.is_prose
    main = np.lexsort((pairs.rates.information, fitting))[-1]
    own, size = np.fmax(pairs.measures[:, main], _ABSENT), pairs.source_size
    return {f"main_{name.lower()}": own[getattr(measure, name)] for name in _MAIN_MEASURES} | {
        "main_rarity": own[measure.RARITY] / size,
        "main_rarest_missed": own[measure.RAREST_MISSED] / size,
        "main_rarest_extra": own[measure.RAREST_EXTRA] / size,
        "main_level_rate": pairs.level_rate[main],
    }


def _by_role(pairs: _Compared) -> Features:
    records, levels, size = pairs.records, pairs.levels, pairs.source_size
    names, codes, dates = (pairs.with_role(role) for role in ("name", "code", "date"))
    texts = pairs.with_role("text", "name") & ~records.is_prose
    keys = codes & (records.distinctness > _KEY_DISTINCTNESS)
    categories = pairs.with_role("text") & (records.distinctness < _CATEGORY_DISTINCTNESS)
    substituted = pairs.values(measure.SUBSTITUTED) > 0
    groups = {
        "name": names,
        "date": dates,
        "key": keys,
        "code": codes & ~keys,
        "contact": pairs.with_role("contact"),
        "text": texts & ~names & ~categories,
    }
    features = {}
    for name, fields in groups.items():
        features[f"{name}_rarity"] = _total(pairs.values(measure.RARITY, fields)) / size
        features[f"{name}_conflicts"] = substituted[fields].sum(axis=0)
    quantities = pairs.values(measure.NEARNESS, pairs.with_role("quantity"))
    other_given = substituted[names] & (pairs.values(measure.GIVEN_NAMES, names) > 0)
    marked = (levels[texts] == level.OTHER_MARK).sum(axis=0)
    variants = _total(pairs.values(measure.VARIANTS, texts))
    lasting = other_given.sum(axis=0) + features["date_conflicts"] + features["key_conflicts"]
    return features | {
        "identity_conflicts": lasting + marked + (variants > 0),
        "given_name_conflicts": other_given.sum(axis=0),
        "category_conflicts": (levels[categories] == level.DIFFERENT).sum(axis=0),
        "mark_conflicts": _total(pairs.values(measure.CONFLICT, texts)),
        "name_mark_conflicts": _total(pairs.values(measure.CONFLICT, names)),
        "variants": variants,
        "date_nearness": _total(pairs.values(measure.NEARNESS, dates)),
        "quantity_nearness": _total(quantities),
        "quantities_compared": (quantities >= 0).sum(axis=0),
    }


def _by_rates(pairs: _Compared, surprise: Floats) -> Features:
    """`surprise` is the log of how often matches show each field's level, against its usual one."""
    rates, levels = pairs.rates, pairs.levels
    conflict = np.where((levels >= level.VARIANT) & (levels <= level.NEAR + 1), surprise, 0)
    worst, pair = conflict.argmin(axis=0), np.arange(levels.shape[1])
    return {
        "unlearned": pairs.unlearned,
        "match_weight": pairs.match_weight,
        "surprise": surprise.sum(axis=0),
        "worst_surprise": surprise.min(axis=0),
        "worst_conflict": conflict[worst, pair],
        "other_conflicts": conflict.sum(axis=0) - conflict[worst, pair],
        "worst_conflict_seen": np.log1p(rates.seen[worst, levels[worst, pair]])
        * (conflict[worst, pair] < 0),
    }


def _total(values: Floats) -> Floats:
    total: Floats = np.fmax(values, 0).sum(axis=0)
    return total


def _most(values: Floats, absent: float = 0) -> Floats:
    most: Floats = np.fmax.reduce(values, axis=0, initial=absent)
    return most
