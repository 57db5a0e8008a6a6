"""Finds the keys that two sources really share, whatever they are called.

Two sources often number their rows alike by chance. So the rows that have equal keys are compared
in their other columns. The key is shared only if most of those rows agree better with each other
than with any other sampled row. They must also agree better than with the next key's row, which
they would not if both tables were merely sorted the same way.
"""

from collections.abc import Sequence
from itertools import combinations

import polars as pl

from tuplelink.records import fold, words
from tuplelink.tables import Table, evenly_sampled

_PROBES = 100  # values of each key that are followed into the other sources
_LEAST_JOINED = 8  # rows; fewer could agree by chance
_LEAST_BETTER = 0.7  # this share of joined rows must agree best; duplicates make the rest tie
_MOST_STRANGERS = 0.03  # at most this share of joined rows may have no other word in common

SourceColumn = tuple[int, str]


def shared_keys(
    sources: Sequence[Table], keys: Sequence[SourceColumn]
) -> list[tuple[SourceColumn, SourceColumn]]:
    """The pairs of `keys`, from different sources, that are really the same key."""
    if len({s for s, _ in keys}) < 2:
        return []
    values = {(s, name): sources[s].column(name) for s, name in keys}
    probes = pl.concat(evenly_sampled(sources[s], _PROBES).column(name) for s, name in keys)
    rows = {}
    for (s, name), key_values in values.items():
        at = key_values.is_in(probes.implode()).arg_true()
        others = (
            sources[s]
            .take(at.to_numpy())
            .values.drop(key for t, key in keys if t == s and key != sources[s].id_column)
        )
        if others.width:
            text = others.select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True))
            rows[s, name] = dict(
                zip(
                    key_values[at],
                    map(set, words(fold(text.to_series()).fill_null("")).to_list()),
                    strict=True,
                )
            )
    return [(a, b) for a, b in combinations(rows, 2) if a[0] != b[0] and _agree(rows[a], rows[b])]


def _agree(ours: dict[str, set[str]], theirs: dict[str, set[str]]) -> bool:
    """Whether rows with equal keys are the same entities. Each maps a key to its row's words."""
    both = sorted(ours.keys() & theirs.keys(), key=lambda key: (len(key), key))
    if len(both) < _LEAST_JOINED:
        return False
    joined = [len(ours[key] & theirs[key]) for key in both]
    if joined.count(0) > _MOST_STRANGERS * len(both):
        return False
    beside = [
        len(ours[key] & theirs[other]) for key, other in zip(both, both[1:] + both[:1], strict=True)
    ]
    better = sum(
        shared > with_next and all(len(ours[key] & other) <= shared for other in theirs.values())
        for key, shared, with_next in zip(both, joined, beside, strict=True)
    )
    return better >= _LEAST_BETTER * len(both)
