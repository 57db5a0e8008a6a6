"""The pairs that a job learns from, drawn by content so that no order of rows changes them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Candidates, Pairs
from tuplelink.compute import HASH_RANGE, Bools, Floats, Ints, in_threads, kernel, key_of, mix
from tuplelink.records import SPACE, Normalised, Records
from tuplelink.scoring.comparing.levels import levels_of
from tuplelink.scoring.comparing.measures import MEASURES, batches, compare

_PAIRS = 50_000  # at most, which hold a few thousand matches
_VALUES = 400_000  # pairs times fields at most, which bounds the memory of a wide table's measures
_STRANGERS = 3_000  # pairs, which show any level that is common enough to matter


class Sample(NamedTuple):
    """All the candidate pairs of some records."""

    records: Records  # that the pairs have, and perhaps others
    keys: Ints  # of the pairs, by places among those
    measures: Floats
    levels: Ints
    # Among the many holders of a common subject, the search chose the pairs that agree in other
    # fields too. So only those of their chain are a fair test of those fields; see `Census.chain`.
    is_fair: Bools
    stranger_levels: Ints  # of pairs drawn at random
    drawn: Bools  # by record: whether all its pairs are here
    copies: Ints  # by record: how many equal rows it stands for

    def with_copies(self) -> "Sample":
        """Each drawn record that has copies is also paired with itself, after the other pairs."""
        copied = np.flatnonzero(self.drawn & (self.copies > 1))
        if not len(copied):
            return self
        keys = key_of(copied, copied)
        measures = _measured(self.records, keys)
        return self._replace(
            keys=np.append(self.keys, keys),
            measures=np.concatenate([self.measures, measures], axis=2),
            levels=np.hstack([self.levels, levels_of(measures)]),
            is_fair=np.append(self.is_fair, np.ones(len(keys), np.bool_)),
        )


def draw_sample(compared: Normalised, candidates: Sequence[Candidates]) -> Sample:
    def draws_of(partition: int) -> Floats:
        records = compared.partitions.parts[partition]
        return _draws(records.text, records.text_starts)

    def pairs_of(part: int) -> Ints:
        pairs = Pairs(candidates[part].close)
        return pairs.keys.compress(drawn[pairs.left] | drawn[pairs.right])

    draws = np.concatenate(in_threads(draws_of, range(len(compared.partitions.parts))))
    every = sum(in_threads(lambda part: len(candidates[part].close), range(len(candidates))))
    share = min(_PAIRS, _VALUES / len(compared.schema.fields)) / max(every, 1)
    drawn = draws <= 1 - np.sqrt(max(1 - share, 0))  # as either end brings a pair in
    keys = np.concatenate(in_threads(pairs_of, range(len(candidates))))
    strangers = _strangers(draws, compared.roster.source)
    records, numbers, placed = compared.of_pairs(np.append(keys, strangers))
    placed, strangers = np.split(placed, [len(keys)])
    measures = _measured(records, placed)
    return Sample(
        records=records,
        keys=placed,
        measures=measures,
        levels=levels_of(measures),
        is_fair=compared.census.is_fair(keys),
        stranger_levels=levels_of(_measured(records, strangers)),
        drawn=drawn[numbers],
        copies=compared.census.copies[numbers],
    )


def _measured(records: Records, keys: Ints) -> Floats:
    measures = np.empty((MEASURES, records.cell.shape[1] + 2, len(keys)), np.float32)

    def measure(at: Ints) -> None:
        measures[..., at[0] : at[-1] + 1] = compare(records, keys[at])

    in_threads(measure, filter(len, batches(np.arange(len(keys)))))
    return measures


def _strangers(draws: Floats, source: Ints) -> Ints:
    """Pairs of records that are drawn by their content, about as many from each source."""
    sizes, drawn = np.bincount(source), list[Ints]()
    for first, size in zip(sizes.cumsum() - sizes, sizes, strict=True):
        lowest = np.argpartition(
            draws[first : first + size], min(_STRANGERS // len(sizes), size - 1)
        )
        drawn.append(first + lowest[: _STRANGERS // len(sizes)])
    records = np.concatenate(drawn)
    records = records[np.argsort(draws[records] * _STRANGERS**2 % 1, kind="stable")]
    # Equal records lie side by side in this order, so partners are taken from far off.
    shifts = len(records) // 3 + np.arange(min(2 * _STRANGERS // len(records), len(records)))
    one, other = (
        np.tile(records, len(shifts)),
        np.concatenate([np.roll(records, s) for s in shifts]),
    )
    return Pairs.of(one[one != other], other[one != other]).keys


@kernel
def _draws(text: Ints, starts: Ints) -> Floats:
    """A pseudo-random number in [0, 1) for each record, from a hash of its content.

    It does not depend on the order of rows, columns or files, so neither does the sample.
    """
    result = np.empty(len(starts) - 1)
    for record in range(len(result)):
        total = 0
        for byte in text[starts[record] : starts[record + 1]]:
            total += (mix(np.int64(byte)) >> 20) * (byte > SPACE)  # type: ignore[arg-type]
        result[record] = mix(total) / HASH_RANGE
    return result
