"""How common each word, trigram and number is in a job."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tuplelink.compute import Bools, Floats, Ints, in_threads, kernel, spans, storable
from tuplelink.records.normalising import Packed
from tuplelink.records.packing import (
    IN_SUBJECT,
    MAX_TRIGRAMS,
    TRIGRAM_SLOTS,
    WORD_SLOT_BITS,
    load_trigrams,
)

Tally = tuple[NDArray[Any], Ints]  # distinct values, and how often each occurs

RARITY_UNIT = 1 / 12  # nats, so that a byte holds the rarity of one in a billion
_POPULATION = 300  # added to a job's number of records, so that a tiny table's words can be rare
_OWN_RECORDS = 4  # this many records may be one entity's, so they do not make a word common
# The words of a subject are counted for this many of its records. Otherwise a supplier with a
# thousand payments would have a common name, and so no evidence that its payments belong together.
_COUNTED_NAMESAKES = 3
# The other words of a subject's records are counted until those records are this share of the job.
_COUNTED_SHARE = 0.005
_RUN_SLOTS = 2**20  # word slots that are added up at a time, which is 1/32 of a full table
_TRIGRAM_RECORDS = 200_000  # there are few trigrams, so a sample counts them well


def population(count: int) -> int:
    return count + _POPULATION


@storable
class Counts(NamedTuple):
    """Of some of a job's records."""

    words: Tally  # by slot
    trigrams: Ints  # the records that hold each slot
    numbers: list[Tally]  # by axis

    @classmethod
    def of(
        cls, chunks: Sequence[Packed], earlier_namesakes: Ints, copies: Ints, records: int
    ) -> "Counts":
        """`earlier_namesakes` and `copies` are as in `Census`, and `records` are the whole job's.

        A whole subject is counted as one more word, and that for each copy too.
        """
        trigrams, step = np.zeros(TRIGRAM_SLOTS, np.int32), records // _TRIGRAM_RECORDS + 1
        ends = np.cumsum([len(chunk.sizes) for chunk in chunks])
        slots = [np.concatenate([chunk.digests.subject for chunk in chunks]).repeat(copies)]
        for chunk, earlier in zip(chunks, np.split(earlier_namesakes, ends[:-1]), strict=True):
            _count_trigrams(chunk.text, chunk.sizes, earlier < _COUNTED_NAMESAKES, step, trigrams)
            further = np.int32(_COUNTED_SHARE * records) * (chunk.slots < IN_SUBJECT)
            wanted = np.repeat(earlier, chunk.word_counts) < _COUNTED_NAMESAKES + further
            slots.append(chunk.slots[wanted])
        words = _tally(np.concatenate(slots) & IN_SUBJECT - 1)
        return cls(words, trigrams, _tally_numbers(chunks))


@storable
class Frequencies(NamedTuple):
    records: int
    rarity: Ints  # by word slot. A collision can only make a word seem commoner
    trigram_weights: Floats  # squared rarity, by slot
    axes: list[tuple[Floats, Floats]]  # the distinct numbers, and the share of all below each

    @classmethod
    def of(cls, counts: Sequence[Counts], records: int) -> "Frequencies":
        bits = int(math.log2(sum(int(part.words[1].sum()) for part in counts) + 1)) + 5
        size = 1 << min(bits, WORD_SLOT_BITS)
        trigrams = np.sum([part.trigrams for part in counts], 0)

        def rarity_at(times: Ints) -> Ints:
            return (_rarity(times, records) / RARITY_UNIT).clip(1).astype(np.uint8)

        def add_up(run: tuple[int, int]) -> None:
            tallies = []
            for slots, times in (part.words for part in counts):
                in_run = slice(*slots.searchsorted(np.array(run, slots.dtype)))
                tallies.append((slots[in_run] & size - 1, times[in_run]))
            slots, times = _added(tallies)
            rarity[slots] = rarity_at(times)

        rarity, every = np.full(size, rarity_at(np.ones(1, np.int32))[0]), 2**WORD_SLOT_BITS
        in_threads(add_up, spans(every, _RUN_SLOTS if size == every else every))
        return cls(
            records,
            rarity,
            (_rarity(np.maximum(trigrams, 1), records) ** 2 + 1e-3).astype(np.float32),
            list(map(_distribution, zip(*(part.numbers for part in counts), strict=True))),
        )

    def with_numbers_of(self, chunks: Sequence[Packed]) -> "Frequencies":
        """The same words, with the `axes` of these records."""
        return self._replace(axes=[_distribution([tally]) for tally in _tally_numbers(chunks)])

    def rarity_of(self, slots: Ints) -> Ints:
        return self.rarity.take(slots & (len(self.rarity) - 1))

    def count_of(self, slots: Ints) -> Floats:
        """The number of times that each word occurs, recovered from its rarity to a few percent."""
        share = np.exp(-(self.rarity_of(slots) + 0.5) * RARITY_UNIT, dtype=np.float32)
        counts: Floats = np.minimum(
            share * population(self.records), share * self.records + _OWN_RECORDS
        ).round()
        return counts

    def ranks_of(self, numbers: Floats) -> Floats:
        """[record, axis, 2]: the shares of the job's numbers below, and not above, each one."""
        ranks = np.full((numbers.shape[1], len(self.axes), 2), np.nan, np.float32)
        for axis, (values, below) in enumerate(self.axes):
            known = np.isfinite(numbers[axis])
            distinct, inverse = np.unique(numbers[axis, known], return_inverse=True)
            for end, side in enumerate(("left", "right")):
                ranks[known, axis, end] = below[values.searchsorted(distinct, side)][inverse]  # type: ignore[call-overload]
        return ranks

    def rarity_within(self, axis: int, width: float) -> float:
        """How unlikely two random numbers of this axis are to be within `width` / 2, in nats."""
        values, below = self.axes[axis]
        ends = (
            values.searchsorted(values - width / 2),
            values.searchsorted(values + width / 2, "right"),
        )
        return -math.log(float(np.diff(below) @ (below[ends[1]] - below[ends[0]])) + 1e-9)


def _rarity(times: Ints, records: int) -> Floats:
    """The negative log of the share of records that hold a word, from its count.

    In a tiny table, a word that most rows hold is still common, though its count is small.
    """
    share = np.maximum(times / population(records), (times - _OWN_RECORDS) / max(records, 1))
    rarity: Floats = -np.log(np.minimum(share, 1))
    return rarity


def _tally(values: NDArray[Any]) -> Tally:
    distinct, times = np.unique(values, return_counts=True)
    return distinct, times.astype(np.int32)


def _tally_numbers(chunks: Sequence[Packed]) -> list[Tally]:
    """By axis."""
    numbers = np.concatenate([chunk.numbers for chunk in chunks], axis=1)
    return [_tally(of_axis[np.isfinite(of_axis)]) for of_axis in numbers]


def _added(tallies: Sequence[Tally]) -> Tally:
    values, times = map(np.concatenate, zip(*tallies, strict=True))
    order = values.argsort(kind="stable")  # which merges the sorted runs
    values = values[order]
    firsts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[: len(values)])
    return values[firsts], np.add.reduceat(times[order], firsts)


def _distribution(tallies: Sequence[Tally]) -> tuple[Floats, Floats]:
    values, times = _added(tallies)
    below = np.append(0, np.cumsum(times))
    return values, (below / population(below[-1])).astype(np.float32)


@kernel
def _count_trigrams(text: Ints, sizes: Ints, counted: Bools, step: int, trigrams: Ints) -> None:
    seen, start = np.zeros(TRIGRAM_SLOTS, np.int32), 0
    of_record, cells = np.empty(MAX_TRIGRAMS, np.int32), np.empty(MAX_TRIGRAMS, np.int32)
    for record in range(len(sizes)):
        if record % step == 0 and counted[record]:
            for at in range(load_trigrams(text, start, start + sizes[record], of_record, cells)):
                trigrams[of_record[at]] += step * (seen[of_record[at]] != record + 1)
                seen[of_record[at]] = record + 1
        start += sizes[record]
