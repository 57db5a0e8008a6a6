"""The pairs worth scoring: for each record, its nearest few in every source."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.candidates.index import INDEXING_STEPS, Index, LocalBlocks, local_blocks
from tuplelink.candidates.pairs import all_pairs
from tuplelink.compute import (
    Bools,
    Floats,
    Ints,
    Step,
    by_first_end,
    derived,
    high_half,
    inner_kernel,
    kernel,
    key_of,
    low_half,
    prefetch,
    release_memory,
    run_steps,
    spans,
    storable,
)
from tuplelink.records import Normalised
from tuplelink.tables import first_records

_PARTS, _PART = 8, 200_000  # at least so many, of at most so many records: each reads all the index
_MANY_MET = 200  # records, of which so few are among the nearest that asking first is predictable
_CLOSE = 0.25  # of the nearest neighbour's overlap; under one link in 3,000 has less
_IS_CLOSE, _IS_NEAREST = 1, 2
_ALL_NEAR_UP_TO = 100_000  # pairs, which are then all scored and can show as runners-up
# Every pair is scored while pairs times bytes per record stays under this, which keeps it to a
# fraction of a second. `complete` must place every record, and so is allowed ten times as much.
_DENSE_WORK, _DENSE_WORK_COMPLETE = 2e6, 1e8
_WANTED_PAIRS = 400_000  # of a small job: about as many as score in a second
_WANTED = (3, 12)  # neighbours in each source: a partner and two rivals, up to a large family
_LEAST_IN_ALL = 5  # sources together; a larger group is joined through its members' neighbours


@storable
class Candidates(NamedTuple):
    """Pairs in which one record is among the other's nearest in that source."""

    near: Ints  # their sorted keys
    closeness: Ints  # of each: 0, `_IS_CLOSE` or `_IS_NEAREST`

    @classmethod
    def join(cls, pieces: Iterable["Candidates"]) -> "Candidates":
        """Of consecutive parts."""
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    @classmethod
    def of(cls, keys: Ints, closeness: Ints) -> "Candidates":
        """In any order. A pair that is there twice has the greater closeness."""
        # A record's number has 31 bits, and so a key has room for two more if its halves close up.
        packed = (high_half(keys) << 31 | low_half(keys)).view(np.uint64) << 2 | closeness
        packed.sort()
        packed = packed[np.append(packed[1:] >> 2 != packed[:-1] >> 2, True)[: len(packed)]]
        ends = (packed >> 2).view(np.int64)
        return cls(key_of(ends >> 31, ends & 2**31 - 1), (packed & 3).astype(np.uint8))

    @property
    def close(self) -> Ints:
        """The pairs that are near enough to their record's nearest for scoring to matter."""
        return self.near.compress(self.closeness >= _IS_CLOSE)

    @property
    def nearest(self) -> Ints:
        return self.near.compress(self.closeness == _IS_NEAREST)

    def all_close(self) -> "Candidates":
        return self._replace(closeness=np.maximum(self.closeness, _IS_CLOSE))

    def take(self, chosen: Bools | slice) -> "Candidates":
        return Candidates(self.near[chosen], self.closeness[chosen])


def _searched_spans(compared: Normalised) -> list[tuple[int, int]]:
    return spans(compared.size, min(-(-compared.size // _PARTS), _PART))


def _left_firsts(compared: Normalised) -> Ints:
    """The pairs are in parts by their left records. This has where each begins, and the count.

    There are more than the search has, as the first sources' records are the left ones of most.
    """
    count = compared.size
    return np.append(np.arange(0, count, min(-(-count // (2 * _PARTS)), _PART)), count)


def _search(part: int, compared: Normalised, index: Index) -> list[Candidates]:
    """A record's own source is searched like any other."""
    count, sources, span = compared.size, len(compared.sources), _searched_spans(compared)[part]
    wanted = int(np.clip(_WANTED_PAIRS / (count * sources), *_WANTED))
    wanted = max(wanted, _LEAST_IN_ALL // sources)
    blocks, tally = local_blocks(index, *span), np.zeros((count, 2), np.float32)
    tally[:, 1] = index.norms
    keys, shares = _probe(blocks, tally, first_records(compared.sources)[1:], *span, wanted)
    del blocks, tally
    release_memory()
    found = Candidates.of(keys, (shares >= _CLOSE).view(np.uint8) + (shares >= 1))
    return [found.take(chosen) for chosen in by_first_end(found.near, _left_firsts(compared))]


def _merge(part: int, found: list[Candidates], compared: Normalised, complete: bool) -> Candidates:
    count, firsts, chain = compared.size, _left_firsts(compared), compared.census.chain
    further = chain[by_first_end(chain, firsts)[part]]
    pairs = max(count * (count - 1) // 2, 1)
    affordable = (_DENSE_WORK_COMPLETE if complete else _DENSE_WORK) / pairs - 5
    if compared.text_bytes <= affordable * count:
        every = all_pairs(count).keys
        further = every[by_first_end(every, firsts)[part]]
    close = Candidates(further, np.full(len(further), _IS_CLOSE, np.uint8))
    return Candidates.of(*Candidates.join([*found, close]))


def _all_close_if_few(merged: Sequence[Candidates], compared: Normalised) -> Sequence[Candidates]:
    if compared.size > _ALL_NEAR_UP_TO or sum(len(part.near) for part in merged) > _ALL_NEAR_UP_TO:
        return merged
    return [part.all_close() for part in merged]


SEARCHING_STEPS = [
    *INDEXING_STEPS,
    Step("search", _search, deals="found", parts=lambda compared: len(_searched_spans(compared))),
    Step(
        "merge candidates",
        _merge,
        ["merged"],
        parts=lambda compared: len(_left_firsts(compared)) - 1,
    ),
    derived("candidates", _all_close_if_few),
]


def find_candidates(compared: Normalised) -> Sequence[Candidates]:
    """These steps alone. The pairs are in parts, by their left records."""
    inputs = {"compared": compared, "complete": False}
    candidates: Sequence[Candidates] = run_steps(SEARCHING_STEPS, inputs, ["candidates"])[0]
    return candidates


@kernel
def _probe(
    index: LocalBlocks, tally: Floats, ends: Ints, first: int, stop: int, wanted: int
) -> tuple[Ints, Floats]:
    """Finds the nearest neighbours of records `first` to `stop`.

    It returns the pairs' keys, and each pair's nearness as a share of that of the record's nearest
    neighbour. `tally` has a running total, initially zero, and the norm of each record. They are
    side by side so that one fetch from memory brings both.
    """
    found, used, home = np.empty((stop - first) * len(ends) * wanted, np.int64), 0, 0
    shares, best = np.empty(len(found), np.float32), np.empty((len(ends), wanted), np.int64)
    met, nearness = np.empty(index.budget, np.uint32), np.empty(index.budget, np.float32)
    order_of = nearness.view(np.int32)  # positive floats are in the order of their bits
    for record in range(first, stop):
        while record >= ends[home]:
            home += 1
        count = _meet(index, tally, record, record - first, met, nearness)
        _rank(met[:count], order_of, ends, best)
        nearest_of_all = 0
        for key in best[:, 0]:
            nearest_of_all = max(nearest_of_all, key)
        for source in range(len(ends)):
            # Most sources repeat nothing, so a record's nearest in its own is no likely partner.
            nearest = count - ((nearest_of_all if source == home else best[source, 0]) & 0xFFFFFFFF)
            for key in best[source]:
                at = count - (key & 0xFFFFFFFF)
                if key and nearness[at] > 0:
                    other = int(np.int64(met[at]))
                    found[used] = min(record, other) << 32 | max(record, other)
                    shares[used], used = nearness[at] / nearness[nearest], used + 1
    return found[:used], shares[:used]


@inner_kernel
def _meet(
    index: LocalBlocks, tally: Floats, record: int, row: int, met: Ints, nearness: Floats
) -> int:
    """Lists the records that share a block with it, and how near each is. Returns their count."""
    blocks = index.blocks[index.record_starts[row] : index.record_starts[row + 1]]
    largest, visits, count = _affordable(index, blocks), 0, 0
    _fetch_ahead(index, row)
    for block in blocks:
        members = index.members[index.block_starts[block] : index.block_starts[block + 1]]
        for at in range(len(members) if len(members) <= largest else 0):
            prefetch(tally, members[at])
            met[visits], nearness[visits] = members[at], index.weights[len(members)]
            visits += 1
    for visit in range(visits):  # a record is kept by moving on, so that no branch is mispredicted
        other = met[count] = met[visit]
        count += tally[other, 0] == 0
        tally[other, 0] += nearness[visit]
    tally[record, 0] = 0
    for at in range(count):
        nearness[at], tally[met[at], 0] = tally[met[at], 0] / tally[met[at], 1], 0
    return count


@inner_kernel
def _rank(met: Ints, order_of: Ints, ends: Ints, best: Ints) -> None:
    """Fills `best`, by [source, place], with order << 32 | the distance from the end of `met`."""
    best[:] = 0
    for at in range(len(met)):
        source, key = 0, np.int64(order_of[at]) << 32 | len(met) - at
        for end in ends:
            source += met[at] >= end
        if len(met) < _MANY_MET or key > best[source, -1]:
            for place in range(best.shape[1]):
                best[source, place], key = (
                    max(best[source, place], key),
                    min(best[source, place], key),
                )


@inner_kernel
def _fetch_ahead(index: LocalBlocks, record: int) -> None:
    """Prefetches the next record's blocks, and the block offsets of the record after that."""
    record_starts = index.record_starts
    if record + 3 < len(record_starts):
        for at in range(record_starts[record + 1], record_starts[record + 2]):
            prefetch(index.members, index.block_starts[index.blocks[at]])
        for at in range(record_starts[record + 2], record_starts[record + 3]):
            prefetch(index.block_starts, index.blocks[at])


@inner_kernel
def _affordable(index: LocalBlocks, blocks: Ints) -> int:
    """A block size such that the record's blocks up to that size fit the budget."""
    largest = index.budget
    while True:
        total = 0
        for block in blocks:
            size = index.block_starts[block + 1] - index.block_starts[block]
            total += size if size <= largest else 0
        if total <= index.budget:
            return largest
        largest = largest * 2 // 3
