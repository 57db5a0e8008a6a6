"""The pairs worth scoring: for each record, its nearest few in every source."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tuplelink.candidates.index import Index, block_weight, build_index
from tuplelink.candidates.pairs import all_pairs, unique
from tuplelink.compute import (
    Floats,
    Ints,
    Runner,
    kernel,
    leaf_kernel,
    shard_spans,
    shard_step,
    shard_type,
)
from tuplelink.records import Records

_SLOTS = 2**15  # in the table of one record's neighbours; above any budget
_CLOSE = 0.15  # of the nearest neighbour's overlap; one with less almost never outscores it
_SAME_SOURCE = 0.3  # the least overlap at which a record could be a duplicate in its own source
_ALL_NEAR_UP_TO = 100_000  # pairs, which are then all scored and can show as runners-up
# Every pair is scored while pairs times bytes per record stays under this, which keeps it to a
# fraction of a second. `complete` must place every record, and so is allowed ten times as much.
_DENSE_WORK, _DENSE_WORK_COMPLETE = 6e6, 6e7
_WANTED_PAIRS = 250_000  # of a small job: about as many as score in half a second
_WANTED = (3, 12)  # neighbours in each source: a partner and two rivals, up to a large family
_WANTED_REPEATS = (5, 16)  # a larger group is joined through its members' neighbours


@shard_type
class Candidates(NamedTuple):
    """Sorted keys of pairs, each set within the one before."""

    near: Ints  # one record is among the other's nearest in that source
    close: Ints  # and not so far behind the nearest that scoring could not change the outcome
    nearest: Ints


def find_repeat_candidates(records: Records, runner: Runner) -> Candidates:
    """With as many neighbours in a record's own source as in any other."""
    found = _search(records, True, runner)
    return found._replace(close=found.near) if len(found.near) <= _ALL_NEAR_UP_TO else found


def _search(records: Records, repeats: bool, runner: Runner) -> Candidates:
    pieces = runner.map(find_shards, (records, repeats), shard_spans(len(records.source)))
    return Candidates(*(unique(np.concatenate(keys)) for keys in zip(*pieces, strict=True)))


def find_candidates(records: Records, complete: bool, runner: Runner) -> Candidates:
    count, sizes = len(records.source), np.bincount(records.source).tolist()
    found = _search(records, False, runner)
    work = sum(a * b for a, b in combinations(sizes, 2)) * (len(records.text) / count + 5)
    if work <= (_DENSE_WORK_COMPLETE if complete else _DENSE_WORK):
        found = found._replace(near=unique(np.append(found.near, all_pairs(sizes).keys)))
    elif len(found.near) > _ALL_NEAR_UP_TO:
        return found
    return found._replace(close=found.near)


@shard_step
def find_shards(shared: tuple[Records, bool]) -> Callable[[tuple[int, int]], Candidates]:
    """Each machine builds the index for itself, which is quicker than sending it."""
    records, repeats = shared
    index = build_index(records)
    return lambda span: find(index, records.source, *span, repeats=repeats)


def find(index: Index, source: Ints, first: int, stop: int, *, repeats: bool = False) -> Candidates:
    """The neighbours of records first to stop. Small tables can afford more of them."""
    wanted = int(np.clip(_WANTED_PAIRS / (len(source) * max(int(source[-1]), 1)), *_WANTED))
    if repeats:
        wanted = int(
            np.clip(_WANTED_PAIRS * 2 / (len(source) * (int(source[-1]) + 1)), *_WANTED_REPEATS)
        )
    keys, shares = _probe(index, source, first, stop, wanted, repeats)
    return Candidates(*(unique(keys[shares >= least]) for least in (0, _CLOSE, 1)))


@kernel
def _probe(
    index: Index, source: Ints, first: int, stop: int, wanted: int, repeats: bool
) -> tuple[Ints, Floats]:
    """For records first to stop: the keys of their pairs, and each one's share of the nearest."""
    count, sources = len(source), source[-1] + 1
    found, used = np.empty((stop - first) * sources * wanted, np.int64), 0
    shares = np.empty(len(found), np.float32)
    holder, votes = np.full(_SLOTS, -1, np.int32), np.zeros(_SLOTS, np.float32)
    touched, met = np.empty(_SLOTS, np.int32), np.empty(_SLOTS, np.int32)
    vote, starts = np.empty(_SLOTS, np.float32), np.searchsorted(source, np.arange(1, sources))
    best, nearness = np.empty((sources, wanted + 1), np.int64), np.empty((sources, wanted + 1))
    weights = np.array([block_weight(max(size, 1), count) for size in range(index.budget + 1)])
    mask = min(_SLOTS, 4 << int(np.log2(index.budget))) - 1
    for record in range(first, stop):
        blocks = index.blocks[index.record_starts[record] : index.record_starts[record + 1]]
        largest, visits, seen = _affordable(index, blocks), 0, 0
        # Memory is read in loops of its own, where the waits for it overlap.
        for block in blocks:
            begin, end = index.block_starts[block], index.block_starts[block + 1]
            for at in range(begin, end if end - begin <= largest else begin):
                met[visits], vote[visits] = index.members[at], weights[end - begin]
                visits += 1
        for visit in range(visits):
            other = met[visit]
            slot = (other * 0x9E3779B1 >> 12) & mask
            while holder[slot] != other and holder[slot] >= 0:
                slot = (slot + 1) & mask
            touched[seen] = slot
            seen += holder[slot] < 0
            holder[slot] = other
            votes[slot] += vote[visit]
        for at in range(seen):
            slot = touched[at]
            met[at], vote[at] = holder[slot], votes[slot] / index.norms[holder[slot]]
            holder[slot], votes[slot] = -1, 0
        nearness[:] = 0
        for visit in range(seen):
            other, near, row, at = met[visit], vote[visit], 0, wanted
            for start in starts:
                row += other >= start
            while other != record and at and nearness[row, at - 1] < near:
                best[row, at], nearness[row, at] = best[row, at - 1], nearness[row, at - 1]
                at -= 1
            best[row, at], nearness[row, at] = other, near
        for row in range(sources):
            own = row == source[record] and not repeats
            for at in range(1 if own else wanted):
                if nearness[row, at] > own * _SAME_SOURCE * index.norms[record]:
                    found[used] = min(record, best[row, at]) << 32 | max(record, best[row, at])
                    shares[used] = nearness[row, at] / nearness[row, 0]
                    used += 1
    return found[:used], shares[:used]


@leaf_kernel
def _affordable(index: Index, blocks: Ints) -> int:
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
