"""How common each word, trigram and number is in a job."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, kernel, storable
from tuplelink.records.normalising import Packed
from tuplelink.records.packing import MAX_TRIGRAMS, TRIGRAM_SLOTS, WORD_SLOT_BITS, load_trigrams

RARITY_UNIT = 1 / 12  # nats, so that a byte holds the rarity of one in a billion
_POPULATION = 300  # a tiny table is a sample of at least this many, so its words can be rare
_TRIGRAM_RECORDS = 200_000  # there are few trigrams, so a sample counts them well


def population(count: int) -> int:
    return count + _POPULATION


@storable
class Frequencies(NamedTuple):
    records: int
    rarity: Ints  # by word slot. A collision can only make a word seem commoner
    trigram_weights: Floats  # squared rarity, by slot
    axes: list[tuple[Floats, Floats]]  # the distinct numbers, and the share of all below each

    @classmethod
    def of(cls, chunks: Sequence[Packed]) -> "Frequencies":
        records = sum(len(chunk.sizes) for chunk in chunks)
        bits = int(math.log2(sum(len(chunk.slots) for chunk in chunks) + 1)) + 5
        words = np.zeros(1 << min(bits, WORD_SLOT_BITS), np.int32)
        trigrams, step = np.zeros(TRIGRAM_SLOTS, np.int32), records // _TRIGRAM_RECORDS + 1
        for chunk in chunks:
            _tally(chunk.text, chunk.sizes, chunk.slots, step, words, trigrams)
        total = population(records)
        by_count = np.log(total / np.arange(total + 1).clip(1)) / RARITY_UNIT
        by_count = by_count.clip(1).astype(np.uint8)
        numbers = np.concatenate([chunk.numbers for chunk in chunks], axis=1)
        return cls(
            records,
            np.concatenate([by_count.take(own, mode="clip") for own in np.array_split(words, 64)]),
            (np.log(total / np.maximum(trigrams, 1)) ** 2).astype(np.float32),
            list(map(_distribution, numbers)),
        )

    def rarity_of(self, slots: Ints) -> Ints:
        return self.rarity.take(slots & (len(self.rarity) - 1))

    def ranks_of(self, numbers: Floats) -> Floats:
        """[record, axis, 2]: the shares of the job's numbers below, and not above, each one."""
        ranks = np.full((numbers.shape[1], len(self.axes), 2), np.nan, np.float32)
        for axis, (values, below) in enumerate(self.axes):
            known = np.isfinite(numbers[axis])
            own, inverse = np.unique(numbers[axis, known], return_inverse=True)
            for end, side in enumerate(("left", "right")):
                ranks[known, axis, end] = below[values.searchsorted(own, side)][inverse]  # type: ignore[call-overload]
        return ranks

    def rarity_within(self, axis: int, width: float) -> float:
        """In nats: of two numbers' lying so near each other by chance."""
        values, below = self.axes[axis]
        ends = (
            values.searchsorted(values - width / 2),
            values.searchsorted(values + width / 2, "right"),
        )
        return -math.log(float(np.diff(below) @ (below[ends[1]] - below[ends[0]])) + 1e-9)


def _distribution(numbers: Floats) -> tuple[Floats, Floats]:
    values, counts = np.unique(numbers[np.isfinite(numbers)], return_counts=True)
    return values, (np.append(0, np.cumsum(counts)) / population(counts.sum())).astype(np.float32)


@kernel
def _tally(text: Ints, sizes: Ints, slots: Ints, step: int, words: Ints, trigrams: Ints) -> None:
    for slot in slots:
        words[slot & (len(words) - 1)] += 1
    seen, start = np.zeros(TRIGRAM_SLOTS, np.int32), 0
    own, cells = np.empty(MAX_TRIGRAMS, np.int32), np.empty(MAX_TRIGRAMS, np.int32)
    for record in range(len(sizes)):
        if record % step == 0:
            for at in range(load_trigrams(text, start, start + sizes[record], own, cells)):
                trigrams[own[at]] += step * (seen[own[at]] != record + 1)
                seen[own[at]] = record + 1
        start += sizes[record]
