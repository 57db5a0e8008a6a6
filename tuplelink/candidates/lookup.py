"""Finds the candidates of new records among a job's own."""

from typing import NamedTuple

import numpy as np

from tuplelink.candidates.index import block_weights
from tuplelink.candidates.keys import Keying
from tuplelink.candidates.pairs import unique
from tuplelink.compute import Floats, Ints, in_threads, ranges, spans
from tuplelink.records import Records

_VISITS = 400  # block members for each new record, rarest keys first
_MOST_MEMBERS = 100  # that are visited in one block; a name that common fits too many to be sure


class Lookup(NamedTuple):
    """Unlike the index, it keeps the keys, and those that only one record has."""

    keying: Keying
    entries: Ints
    norms: Floats  # of each record: the root of its number of keys

    @classmethod
    def build(cls, records: Records, most_new: int) -> "Lookup":
        keying, count = Keying.of(records), len(records.source)
        keying = keying._replace(id_bits=max(keying.id_bits, most_new.bit_length()))
        parts = in_threads(lambda span: unique(keying.entries(records, *span)), spans(count))
        low = (1 << keying.id_bits) - 1
        keys = np.zeros(count)
        entries, used = np.empty(sum(map(len, parts)), np.int64), 0
        while parts:  # each is freed as it is copied
            part = parts.pop()
            keys += np.bincount(part & low, minlength=count)
            entries[used : used + len(part)], used = part, used + len(part)
        entries.sort()
        return cls(keying, entries, np.sqrt(keys + 1, dtype=np.float32))

    def nearest(self, new: Records, wanted: int) -> tuple[Ints, Ints]:
        """Pairs of a new record and one of the job's: the `wanted` nearest to each."""
        low = (1 << self.keying.id_bits) - 1
        keys = unique(self.keying.entries(new, 0, len(new.source)))
        firsts = self.entries.searchsorted(keys & ~low)
        sizes = self.entries.searchsorted(keys | low, "right") - firsts
        order = np.lexsort((sizes, keys & low))
        owner, firsts, sizes = (keys & low)[order], firsts[order], sizes[order]
        visits = np.minimum(sizes, _MOST_MEMBERS)
        before = np.cumsum(visits) - visits
        visits *= before - before[owner.searchsorted(owner)] < _VISITS
        met = np.repeat(owner, visits) << 32 | self.entries[ranges(firsts, visits)] & low
        pairs, inverse = np.unique(met, return_inverse=True)
        votes = np.bincount(inverse, np.repeat(block_weights(sizes, len(self.norms)), visits))
        owner, other = pairs >> 32, pairs & 0xFFFFFFFF
        order = np.lexsort((-votes / self.norms[other], owner))
        best = order[np.arange(len(order)) - owner.searchsorted(owner) < wanted]
        return owner[best], other[best]
