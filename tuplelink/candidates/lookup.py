"""Finds the candidates of any records among those that are known, which may grow in number."""

from dataclasses import dataclass

import numpy as np

from tuplelink.candidates.index import block_weights
from tuplelink.candidates.keys import Keying
from tuplelink.candidates.pairs import unique
from tuplelink.compute import (
    Floats,
    Growing,
    Ints,
    in_threads,
    kernel,
    key_of,
    leaf_kernel,
    spans,
    thread_count,
)
from tuplelink.records import Records

_VISITS = 400  # block members for each record that is looked up, rarest keys first
_MOST_MEMBERS = 100  # that are visited in one block; a name that common fits too many to be sure
_SLOTS = 2**11  # in the table of one record's neighbours, which is then under half full
_RUN_RATIO = 8  # a run is merged into the one before when it reaches this fraction of it
_SORTED_TOGETHER = 100_000  # entries, which take a millisecond and so are not worth sharing
_LOOKED_UP = 1_000  # records at a time, whose keys fit the processor's cache


@dataclass
class Postings:
    """Entries of a key above `id_bits` and a record below, in a few sorted runs of falling size."""

    id_bits: int
    runs: list[Ints]

    def add(self, entries: Ints) -> None:
        self.runs.append(np.sort(entries))
        while self.runs[1:] and _RUN_RATIO * len(self.runs[-1]) >= len(self.runs[-2]):
            self.runs[-2:] = [np.sort(np.concatenate(self.runs[-2:]), kind="stable")]

    def blocks(self, keys: Ints) -> tuple[Ints, Ints]:
        """[run, key]: where the entries with each key begin, and how many they are."""
        found = np.zeros((2, len(self.runs), len(keys)), np.int64)
        for at, run in enumerate(self.runs):
            _find_blocks(run, keys >> self.id_bits, self.id_bits, found[0, at], found[1, at])
        return found[0], found[1]

    def widen(self, id_bits: int) -> None:
        """Makes room for higher records, at the cost of the keys' last bits."""
        low = (1 << self.id_bits) - 1
        self.runs = [np.sort(run >> id_bits << id_bits | run & low) for run in self.runs]
        self.id_bits = id_bits

    def holders(self, firsts: Ints, sizes: Ints, most: Ints | int) -> tuple[Ints, Ints]:
        """Up to the `most` records of each of those blocks in turn, and their counts."""
        counts = np.minimum(sizes.sum(axis=0), most)
        found, stops = np.empty(counts.sum(), np.int64), counts.cumsum()
        places = stops - counts
        for run, first, size in zip(self.runs, firsts, sizes, strict=True):
            _copy_blocks(run, first, size, places, stops, found)
        return found & (1 << self.id_bits) - 1, counts


@dataclass
class Lookup:
    """An index that new records can be looked up in, and added to.

    A job's index discards the keys themselves, and the blocks with one record. This one keeps both,
    since a new record may have any key.
    """

    keying: Keying
    postings: Postings
    norms: Growing  # of each record: the root of its number of keys, or infinity once it has gone

    @classmethod
    def build(cls, records: Records, keying: Keying) -> "Lookup":
        count = len(records.source)
        parts = in_threads(lambda span: keying.entries(records, *span), spans(count))
        entries, used = np.empty(sum(map(len, parts)), np.int64), 0
        while parts:  # each is freed as it is copied
            part = parts.pop()
            entries[used : used + len(part)], used = part, used + len(part)
        _sort_in_threads(entries)
        keys = np.zeros(count, np.int32)
        entries = entries[: _drop_repeats(entries, keying.id_bits, keys)]
        norms = Growing(np.sqrt(keys + 1, dtype=np.float32))
        return cls(keying, Postings(keying.id_bits, [entries]), norms)

    def add(self, new: Records) -> None:
        """They are numbered after those that it has."""
        count, low = len(new.source), (1 << self.keying.id_bits) - 1
        entries = unique(self.keying.entries(new, 0, count))
        self.postings.add(entries + len(self.norms.values))
        self.norms.append(np.sqrt(np.bincount(entries & low, minlength=count) + 1))

    def widen(self, id_bits: int) -> None:
        self.keying = self.keying._replace(id_bits=id_bits)
        self.postings.widen(id_bits)

    def remove(self, records: Ints) -> None:
        self.norms.values[records] = np.inf

    def nearest(self, asked: Records, wanted: int) -> tuple[Ints, Ints, Floats]:
        """Pairs of an asked record and a known one, the nearest first, and how near they are."""
        pieces = spans(len(asked.source), _LOOKED_UP)
        found = in_threads(lambda span: self._nearest(asked, *span, wanted), pieces)
        owner, other, nearness = map(np.concatenate, zip(*found, strict=True))
        return owner, other, nearness

    def _nearest(
        self, asked: Records, first: int, stop: int, wanted: int
    ) -> tuple[Ints, Ints, Floats]:
        keys = unique(self.keying.entries(asked, first, stop))
        owner, (firsts, by_run) = keys & (1 << self.keying.id_bits) - 1, self.postings.blocks(keys)
        sizes, norms = by_run.sum(axis=0), self.norms.values
        order = np.argsort(key_of(owner, sizes), kind="stable")
        owner, sizes = owner[order], sizes[order]
        visits = np.minimum(sizes, _MOST_MEMBERS)
        before = np.cumsum(visits) - visits
        starts = owner.searchsorted(owner)
        visits *= before - before[starts] < _VISITS
        # If an entity has many records, all its keys are common and would be skipped. So every key
        # gets at least one visit: its first holder is likely to be of that entity.
        visits = np.maximum(visits, (sizes > 0) & (np.arange(len(owner)) - starts < _VISITS))
        met, counts = self.postings.holders(firsts.take(order, 1), by_run.take(order, 1), visits)
        return _vote(
            owner, counts, block_weights(sizes, len(norms)), met, norms, wanted, stop - first
        )


def _sort_in_threads(values: Ints) -> None:
    """In place. Cutting them at their median costs about a sixth of a sort."""
    pieces = [values]
    while len(pieces) < thread_count() and len(pieces[0]) > _SORTED_TOGETHER:
        in_threads(lambda piece: piece.partition(len(piece) // 2), pieces)
        pieces = [half for piece in pieces for half in np.split(piece, [len(piece) // 2])]
    in_threads(lambda piece: piece.sort(), pieces)


@leaf_kernel
def _drop_repeats(entries: Ints, id_bits: int, keys: Ints) -> int:
    """Moves the distinct ones of sorted entries to the front, and counts each record's `keys`."""
    used = 0
    for entry in entries:
        if used == 0 or entry != entries[used - 1]:
            entries[used], used = entry, used + 1
            keys[entry & ((1 << id_bits) - 1)] += 1
    return used


@leaf_kernel
def _find_blocks(run: Ints, keys: Ints, id_bits: int, firsts: Ints, sizes: Ints) -> None:
    """Bisects for all the keys in step, so that their fetches from memory overlap."""
    width = len(run)
    while width > 1:
        half, width = width // 2, width - width // 2
        for at in range(len(keys)):
            firsts[at] += half * (run[firsts[at] + half - 1] >> id_bits < keys[at])
    for at in range(len(keys) * width):
        first = firsts[at] = firsts[at] + (run[firsts[at]] >> id_bits < keys[at])
        size, step = 0, 1  # most blocks are small, and so it gallops to the end
        while step:
            inside = first + size + step <= len(run)
            if inside and run[first + size + step - 1] >> id_bits == keys[at]:
                size, step = size + step, step * 2
            else:
                step //= 2
        sizes[at] = size


@leaf_kernel
def _copy_blocks(
    run: Ints, firsts: Ints, sizes: Ints, places: Ints, stops: Ints, found: Ints
) -> None:
    """Each block's entries go to its place in `found`, which moves on, but not beyond its stop."""
    for block in range(len(firsts)):
        first, place = firsts[block], places[block]
        count = min(sizes[block], stops[block] - place)
        for at in range(count):
            found[place + at] = run[first + at]
        places[block] = place + count


@kernel
def _vote(
    owner: Ints, counts: Ints, weights: Floats, met: Ints, norms: Floats, wanted: int, asked: int
) -> tuple[Ints, Ints, Floats]:
    """Each block gives its weight to the records that were `met` in it."""
    found, nearness = np.empty((2, asked * wanted), np.int64), np.empty(asked * wanted)
    holder, votes, seen = np.full(_SLOTS, -1), np.zeros(_SLOTS), np.empty(_SLOTS, np.int64)
    used = count = place = 0
    for block in range(len(owner)):
        for record in met[place : place + counts[block]]:
            slot = record * 40503 % _SLOTS
            while holder[slot] != record and holder[slot] >= 0:
                slot = (slot + 1) % _SLOTS
            if holder[slot] < 0:
                holder[slot], votes[slot], seen[count], count = record, 0.0, slot, count + 1
            votes[slot] += weights[block]
        place += counts[block]
        if block + 1 < len(owner) and owner[block + 1] == owner[block]:
            continue
        first = used
        for slot in seen[:count]:
            near, record, holder[slot] = votes[slot] / norms[holder[slot]], holder[slot], -1
            if near > (nearness[used - 1] if used - first == wanted else 0):
                used = min(used + 1, first + wanted)
                at = used - 1
                while at > first and nearness[at - 1] < near:
                    nearness[at], found[1, at], at = nearness[at - 1], found[1, at - 1], at - 1
                nearness[at], found[1, at], found[0, used - 1] = near, record, owner[block]
        count = 0
    return found[0, :used].copy(), found[1, :used].copy(), nearness[:used].copy()
