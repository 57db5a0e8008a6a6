"""The pairs that a job learns from, drawn by content so that no order of rows changes them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Candidates, Pairs, among, pair_keys, unique
from tuplelink.compute import (
    HASH_RANGE,
    Bools,
    Floats,
    Ints,
    Later,
    components,
    in_threads,
    kernel,
    mix,
)
from tuplelink.records import Normalised, Records
from tuplelink.scoring.comparing.measures import COSINE, MEASURES, WITHOUT_PROSE, batches, compare

_SAMPLE_VALUES = 400_000  # pairs times fields, which hold a few thousand matches
_COPY_COSINE = 0.97  # two records of one source this alike are one entity, or cannot be told apart
_STRANGERS = 3_000  # pairs, which show any level that is common enough to matter


class Sample(NamedTuple):
    """Its records are numbered among themselves."""

    source: Ints  # of each record
    drawn: Bools  # whether it was drawn, rather than being the candidate of one that was
    key: Floats  # a number in [0, 1) from its content
    drawn_counts: Ints  # by source, with those that have no candidate
    records: Records  # these, and perhaps others
    keys: Ints  # of each pair that could be linked, by places among those
    left: Ints
    right: Ints
    measures: Floats
    counted: Bools  # whether it is a drawn record's pair, rather than the rival of one
    within: Ints  # [end, pair]: the pairs inside a source
    within_measures: Floats
    stranger_measures: Floats  # of pairs drawn at random


def draw_sample(
    compared: Normalised, candidates: Sequence[Later[Candidates]], *, repeats: bool
) -> Sample:
    """With `repeats` no pair has rivals, and the pairs within a source are like any other."""

    def keys_of(partition: Later[Records]) -> Floats:
        own = partition()
        return _sample_keys(own.text, own.text_starts)

    source, key = (
        compared.roster().source,
        np.concatenate(in_threads(keys_of, compared.partitions.parts)),
    )
    near = sum(in_threads(lambda part: len(part().near), candidates))
    drawn = key <= _SAMPLE_VALUES / len(compared.schema.fields) / max(2 * near, 1)
    pairs, counted = _neighbourhood(candidates, drawn, source, with_rivals=not repeats)
    records, _, placed = compared.of_pairs(np.append(pairs.keys, _strangers(key, source)))
    placed, strangers = np.split(placed, [len(pairs)])
    across = (source[pairs.left] != source[pairs.right]) | repeats
    present, numbers = np.unique(np.append(pairs.left, pairs.right), return_inverse=True)
    ends = numbers.astype(np.int32).reshape(2, -1)

    def measured(keys: Ints) -> Floats:
        measures = np.empty((MEASURES, records.cell.shape[1] + 2, len(keys)), np.float32)

        def measure(at: Ints) -> None:
            measures[..., at[0] : at[-1] + 1] = compare(records, keys[at])

        in_threads(measure, filter(len, batches(np.arange(len(keys)))))
        return measures

    # Copies of a record would be each other's rivals, and make every match look taken.
    within, within_measures = ends[:, ~across], measured(placed[~across])
    copies = within_measures[COSINE, WITHOUT_PROSE] > _COPY_COSINE
    group = components(len(present), *within.compress(copies, 1))
    first = np.unique(group, return_index=True)[1].astype(np.int32)
    kept = np.flatnonzero(across)[np.argsort(~counted[across], kind="stable")]
    kept = np.sort(kept[np.unique(pair_keys(*group[ends[:, kept]]), return_index=True)[1]])
    left, right = first[group[ends[:, kept]]]
    drawn[np.delete(present, first)] = False
    # Propagation sweeps one end and then the other. Content picks which, not the files' order.
    source_key = np.bincount(source, key)[source[present]]
    left, right = np.where(source_key[left] > source_key[right], (right, left), (left, right))
    return Sample(
        source=source[present],
        drawn=drawn[present],
        key=key[present],
        drawn_counts=np.bincount(source[drawn], minlength=len(records.cell)),
        records=records,
        keys=placed[kept],
        left=left,
        right=right,
        measures=measured(placed[kept]),
        counted=counted[kept],
        within=first[group[within[:, ~copies]]],
        within_measures=within_measures.compress(~copies, 2),
        stranger_measures=measured(strangers),
    )


def _neighbourhood(
    candidates: Sequence[Later[Candidates]], drawn: Bools, source: Ints, *, with_rivals: bool
) -> tuple[Pairs, Bools]:
    """The drawn records' pairs, which are counted, and the strongest rivals of those pairs."""

    def counted(part: Later[Candidates]) -> Ints:
        near = Pairs(part().near)
        return near.keys.compress(drawn[near.left] | drawn[near.right])

    def rivals(part: Later[Candidates]) -> Ints:
        best = Pairs(part().nearest)
        left, right = best.left, best.right
        return best.keys.compress(wanted[left, source[right]] | wanted[right, source[left]])

    own = Pairs(np.concatenate(in_threads(counted, candidates)))
    # A pair's rivals want one of its records, for a partner from the same source. So do duplicates.
    wanted = np.zeros((len(source), source.max() + 1), np.bool_)
    for one, other in ((own.left, own.right), (own.right, own.left)):
        wanted[one, source[other]] = wanted[one, source[one]] = True
    sample = unique(
        np.concatenate([own.keys, *in_threads(rivals, candidates if with_rivals else ())])
    )
    return Pairs(sample), among(sample, own.keys)


def _strangers(sample_key: Floats, source: Ints) -> Ints:
    """Pairs of records, from different sources if there are several, drawn by their content."""
    drawn = np.flatnonzero(sample_key <= max(_STRANGERS / len(source), sample_key.min()))
    drawn = drawn[np.argsort(sample_key[drawn], kind="stable")]
    # Copies of one record lie side by side in this order, so partners are taken from far off.
    drawn = drawn[: 2 * _STRANGERS]
    shifts = len(drawn) // 3 + np.arange(min(2 * _STRANGERS // len(drawn), len(drawn)))
    one, other = np.tile(drawn, len(shifts)), np.concatenate([np.roll(drawn, s) for s in shifts])
    across = source[one] != source[other] if source.any() else one != other
    return Pairs.of(one[across], other[across]).keys


@kernel
def _sample_keys(text: Ints, starts: Ints) -> Floats:
    """A number in [0, 1) for each record that no order of rows, columns or files changes."""
    result = np.empty(len(starts) - 1)
    for record in range(len(result)):
        total = 0
        for byte in text[starts[record] : starts[record + 1]]:
            total += mix(np.int64(byte)) >> 20  # type: ignore[arg-type]
        result[record] = mix(total) / HASH_RANGE
    return result
