"""Which records are copies of each other, and which have the same subject.

A copy equals an earlier record of its source in all that is compared, so only the first is scored.
Namesakes have the same words in their subject, whether or not they are one entity.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Ints, high_half, key_of, low_half, numbered_back, storable

_RARE_COPIES = 0.02  # a source with a larger share of copies routinely repeats its entities
_MOST_TWINS = 20  # at most this many equal records are kept apart, as each two make a pair
# With more namesakes than this, the search for nearest neighbours may not connect them all.
CHAINED_NAMESAKES = 6


@storable
class Digests(NamedTuple):
    """Hashes by which copies and namesakes are found, with an entry for each record."""

    content: Ints  # a hash of all its compared values
    subject: Ints  # a hash of its subject's words in any order, or 0 if it has none
    is_full: Bools  # whether it has so many values that no other entity equals it by chance

    @classmethod
    def join(cls, pieces: Sequence["Digests"]) -> "Digests":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def take(self, chosen: Bools) -> "Digests":
        return Digests(self.content[chosen], self.subject[chosen], self.is_full[chosen])


@storable
class Census(NamedTuple):
    kept: Bools  # by record: whether it copies no earlier one
    original: Ints  # by record: its own place among those that are kept, or its original's
    earlier_namesakes: Ints  # by kept record: its rank among its namesakes, ordered by content
    # Keys of pairs of kept records that join all the holders of each common subject in a chain.
    # Their nearest neighbours may leave them in several pieces.
    chain: Ints
    twins: Ints  # keys of pairs of kept records that are equal, and yet are taken for two entities

    @classmethod
    def of(cls, digests: Digests, source: Ints, may_copy: Bools) -> "Census":
        first = first_copies(digests.content, source, may_copy & digests.is_full)
        twins = _twins(first, digests.subject, source)
        first[low_half(twins)] = low_half(twins)
        kept = first == np.arange(len(first))
        subject = digests.subject[kept]
        # By content within a subject, so that the order of the rows changes nothing.
        order = np.argsort(key_of(subject, digests.content[kept] & 0xFFFFFFFF), kind="stable")
        subject = subject[order]
        start = subject.searchsorted(subject)
        earlier = np.empty(len(order), np.int32)
        earlier[order] = (np.arange(len(order)) - start) * (subject != 0)
        common = np.bincount(start)[start] > CHAINED_NAMESAKES
        linked = np.flatnonzero((subject[1:] == subject[:-1]) & common[1:] & (subject[1:] != 0))
        ends = np.sort([order[linked], order[linked + 1]], axis=0)
        original = (np.cumsum(kept, dtype=np.int32) - 1)[first]
        return cls(kept, original, earlier, np.sort(key_of(*ends)), numbered_back(twins, original))

    @property
    def copies(self) -> Ints:
        """By kept record: how many records it stands for."""
        return np.bincount(self.original)

    def is_fair(self, keys: Ints) -> Bools:
        """Whether each pair is in a chain, or else has no record that is in one."""
        chained = np.zeros(len(self.earlier_namesakes), np.bool_)
        chained[high_half(self.chain)] = chained[low_half(self.chain)] = True
        fair: Bools = np.isin(keys, self.chain) | ~(
            chained[high_half(keys)] | chained[low_half(keys)]
        )
        return fair


def first_copies(content: Ints, source: Ints, may_copy: Bools) -> Ints:
    """By record: the first of its source that it equals, which may be itself."""
    first = np.arange(len(source), dtype=np.int32)
    for rows in np.split(first.copy(), np.flatnonzero(np.diff(source)) + 1):
        rows = rows[may_copy[rows]]
        _, earliest, same = np.unique(content[rows], True, True)
        first[rows] = rows[earliest[same]]
    return first


def _twins(first: Ints, subject: Ints, source: Ints) -> Ints:
    """The keys of the pairs of equal records that are probably separate entities.

    These are copies whose subject has copies in another source too, where both sources seldom have
    any. An example is a payment that was made twice, and is twice in both ledgers. They are not
    collapsed, so that each can get a partner of its own.
    """
    is_copy = first != np.arange(len(first))
    seldom = np.bincount(source, is_copy) < _RARE_COPIES * np.bincount(source)
    size = np.bincount(first)[first]
    several = np.flatnonzero((size > 1) & (size <= _MOST_TWINS) & seldom[source])
    copied = pl.DataFrame(
        {"record": several, "first": first[several], "source": source[several]}
    ).with_columns(subject=subject[several])
    copied = copied.filter(pl.col("source").n_unique().over("subject") > 1)
    pairs = copied.join(copied, "first").filter(pl.col("record") < pl.col("record_right"))
    return np.sort(key_of(pairs["record"].to_numpy(), pairs["record_right"].to_numpy()))
