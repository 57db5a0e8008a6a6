"""From the sources to partitions of packed records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.compute import (
    Bools,
    Ints,
    Partitions,
    Step,
    derived,
    partition_firsts,
    renumbered,
    run_steps,
)
from tuplelink.records.census import Census, Digests
from tuplelink.records.frequencies import Counts, Frequencies
from tuplelink.records.normalising import Normaliser, Packed
from tuplelink.records.packed import Records, Roster
from tuplelink.records.schema import Schema
from tuplelink.tables import Table, row_chunks, source_of, take_records


class Normalised(NamedTuple):
    """The records that are compared. They are numbered among themselves, without the copies."""

    sources: Sequence[Table]
    schema: Schema
    census: Census
    normaliser: Normaliser
    partitions: Partitions[Records]
    blank: Records  # no record, but all that is known of the fields
    roster: Roster
    text_bytes: int

    @property
    def size(self) -> int:
        return sum(map(len, self.sources))

    @property
    def is_whole(self) -> bool:
        """Whether it is one partition."""
        return len(self.partitions.parts) == 1

    def records(self) -> Records:
        """All of them at once."""
        return Records.join(list(self.partitions.parts))

    def take(self, numbers: Ints) -> Records:
        """The records with these numbers, which must be sorted."""
        return Records.join(list(self.partitions.gather(numbers, Records.take)))

    def of_pairs(self, keys: Ints) -> tuple[Records, Ints, Ints]:
        """The records that these pairs need, their numbers, and the pairs renumbered to match.

        It may give more records than are needed.
        """
        if self.is_whole:
            return self.records(), np.arange(self.size), keys
        numbers, local_keys = renumbered(keys, self.size)
        return self.take(numbers), numbers, local_keys


class _Cuts(NamedTuple):
    """Where each chunk and each partition begins. Each array ends with the count of all."""

    chunk_rows: Ints  # each chunk's first record, among all the records
    chunks: Ints  # each partition's first chunk
    records: Ints  # each partition's first record, among those that are compared


_Outline = tuple[Records, Roster, int]  # of a partition: `blank`, `roster` and `text_bytes`


def _settle(sources: Sequence[Table], schema: Schema, settled: Normaliser | None) -> Normaliser:
    """A model has `settled` already how the values are written."""
    return settled or Normaliser.settle(sources, schema)


def pack_chunk(part: int, sources: Sequence[Table], normaliser: Normaliser) -> Packed:
    s, first, stop = row_chunks(sources)[part]
    return normaliser.pack(s, sources[s].span(first, stop))


def _take_census(
    sources: Sequence[Table], chunks: Sequence[Packed], may_copy: Bools | None
) -> Census:
    digests, source = Digests.join([chunk.digests for chunk in chunks]), source_of(sources)
    return Census.of(digests, source, source < 0 if may_copy is None else may_copy)


def _cut(sources: Sequence[Table], census: Census) -> _Cuts:
    chunk_rows = np.cumsum([0, *(stop - first for _, first, stop in row_chunks(sources))])
    chunks = chunk_rows.searchsorted(partition_firsts(chunk_rows))
    return _Cuts(chunk_rows, chunks, np.flatnonzero(census.kept).searchsorted(chunk_rows[chunks]))


def _without_copies(
    part: int, chunks: Sequence[Packed], census: Census, cuts: _Cuts
) -> list[Packed]:
    """The chunks of one partition."""
    return [
        chunks[at].keep(census.kept[cuts.chunk_rows[at] : cuts.chunk_rows[at + 1]])
        for at in range(cuts.chunks[part], cuts.chunks[part + 1])
    ]


def _count_words(part: int, chunks: Sequence[Packed], census: Census, cuts: _Cuts) -> Counts:
    held, packed = (
        slice(*cuts.records[part : part + 2]),
        _without_copies(part, chunks, census, cuts),
    )
    earlier, copies = census.earlier_namesakes[held], census.copies[held]
    return Counts.of(packed, earlier, copies, int(cuts.records[-1]))


def _add_counts(counts: Sequence[Counts], cuts: _Cuts) -> Frequencies:
    return Frequencies.of(list(counts), int(cuts.records[-1]))


def _assemble(
    part: int,
    chunks: Sequence[Packed],
    census: Census,
    cuts: _Cuts,
    normaliser: Normaliser,
    frequencies: Frequencies,
) -> tuple[Records, _Outline]:
    records = Records.of(normaliser, _without_copies(part, chunks, census, cuts), frequencies)
    return records, (records.take(cuts.records[:0]), records.roster, len(records.text))


def _normalised(
    sources: Sequence[Table],
    schema: Schema,
    census: Census,
    cuts: _Cuts,
    normaliser: Normaliser,
    partitions: Sequence[Records],
    outlines: Sequence[_Outline],
) -> Normalised:
    blanks, rosters, text_bytes = zip(*outlines, strict=True)
    return Normalised(
        take_records(sources, np.flatnonzero(census.kept)),
        schema,
        census,
        normaliser,
        Partitions(cuts.records, partitions),
        blanks[0],
        Roster.join(rosters),
        sum(text_bytes),
    )


def _count_partitions(cuts: _Cuts) -> int:
    return len(cuts.chunks) - 1


NORMALISING_STEPS = [
    Step("settle", _settle, ["normaliser"]),
    Step("normalise", pack_chunk, ["chunks"], parts=lambda sources: len(row_chunks(sources))),
    Step("find copies", _take_census, ["census"]),
    derived("cuts", _cut),
    Step("count", _count_words, ["counts"], parts=_count_partitions),
    Step("add counts", _add_counts, ["frequencies"]),
    Step("partition", _assemble, ["partitions", "outlines"], parts=_count_partitions),
    derived("compared", _normalised),
]


def normalise(
    sources: Sequence[Table], schema: Schema, may_copy: Bools | None = None
) -> Normalised:
    """These steps alone. `may_copy` says which records can be left out if they are copies."""
    inputs = {"sources": sources, "schema": schema, "may_copy": may_copy, "settled": None}
    compared: Normalised = run_steps(NORMALISING_STEPS, inputs, ["compared"])[0]
    return compared
