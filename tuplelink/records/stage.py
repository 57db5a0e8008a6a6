"""From the sources to partitions of packed records."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.compute import (
    Bools,
    Ints,
    Later,
    Partitions,
    Runner,
    partition_firsts,
    ready,
    renumbered,
)
from tuplelink.records.census import Census, Digests
from tuplelink.records.frequencies import Counts, Frequencies
from tuplelink.records.normalising import Normaliser, Packed
from tuplelink.records.packed import Records, Roster
from tuplelink.records.same_if import SharedValues
from tuplelink.records.schema import Schema
from tuplelink.tables import Table, row_chunks, source_of, take_records


class Normalised(NamedTuple):
    """The records that are compared. They are numbered among themselves, without the copies."""

    sources: Sequence[Table]
    schema: Schema
    census: Later[Census]
    normaliser: Later[Normaliser]
    partitions: Partitions[Records]
    blank: Later[Records]  # no record, but all that is known of the fields
    roster: Later[Roster]
    text_bytes: Later[int]

    @property
    def size(self) -> int:
        return sum(map(len, self.sources))

    @property
    def is_whole(self) -> bool:
        """Whether it is one partition."""
        return len(self.partitions.parts) == 1

    def records(self) -> Records:
        """All of them at once."""
        return Records.join([part() for part in self.partitions.parts])

    def take(self, numbers: Ints) -> Records:
        """`numbers` rise."""
        return Records.join(list(self.partitions.gather(numbers, Records.take)))

    def of_pairs(self, keys: Ints) -> tuple[Records, Ints, Ints]:
        """Records that include these pairs', their numbers, and the pairs by places among them."""
        if self.is_whole:
            return self.records(), np.arange(self.size), keys
        numbers, own = renumbered(keys, self.size)
        return self.take(numbers), numbers, own


def normalise(
    sources: Sequence[Table],
    schema: Schema,
    runner: Runner,
    may_copy: Callable[[], Bools] | None = None,
    settled: Normaliser | None = None,
) -> Normalised:
    """Words are counted in each partition, and the counts are added up.

    `may_copy` says which records can be left out if they are copies. By default, none can. A model
    has `settled` already how the values are written.
    """
    normaliser = runner.once("settle", lambda: settled or Normaliser.settle(sources, schema))
    chunks = pack_all(sources, normaliser, runner)
    chunk_firsts = np.cumsum([0, *(stop - first for _, first, stop in row_chunks(sources))])
    cuts = chunk_firsts.searchsorted(partition_firsts(chunk_firsts))

    def take_census() -> Census:
        digests, source = Digests.join([chunk().digests for chunk in chunks]), source_of(sources)
        return Census.of(digests, source, may_copy() if may_copy else source < 0)

    census = runner.once("find copies", take_census)
    kept = np.flatnonzero(census().kept)
    firsts, size, parts = kept.searchsorted(chunk_firsts[cuts]), len(kept), len(cuts) - 1

    def packed(part: int) -> list[Packed]:
        return [
            chunks[at]().keep(census().kept[chunk_firsts[at] : chunk_firsts[at + 1]])
            for at in range(cuts[part], cuts[part + 1])
        ]

    def count(part: int) -> Counts:
        earlier = census().earlier_namesakes[firsts[part] : firsts[part + 1]]
        return Counts.of(packed(part), earlier, size)

    def assemble(part: int) -> tuple[Records, list[tuple[Records, Roster, int]]]:
        own = Records.of(normaliser(), packed(part), frequencies())
        return own, [(own.take(firsts[:0]), own.roster, len(own.text))]

    def outline() -> tuple[Records, Roster, int]:
        blanks, rosters, sizes = zip(*outlines(0), strict=True)
        return blanks[0], Roster.join(rosters), sum(sizes)

    counts = runner.map("count", count, parts)
    frequencies = runner.once("add counts", lambda: Frequencies.of([c() for c in counts], size))
    records, outlines = runner.shuffle("partition", assemble, parts)
    whole, partitions = runner.derive(outline), Partitions(firsts, records)
    return Normalised(
        take_records(sources, kept),
        schema,
        census,
        normaliser,
        partitions,
        lambda: whole()[0],
        lambda: whole()[1],
        lambda: whole()[2],
    )


def shared_values(compared: Normalised, runner: Runner) -> Later[SharedValues]:
    if not any(field.same_if for field in compared.schema.fields):
        return ready(SharedValues(*np.empty((3, 0), np.int32)))
    return runner.once(
        "find shared values", lambda: SharedValues.of(compared.normaliser(), compared.sources)
    )


def pack_all(
    sources: Sequence[Table], normaliser: Later[Normaliser], runner: Runner
) -> list[Later[Packed]]:
    chunks = row_chunks(sources)

    def pack(part: int) -> Packed:
        s, first, stop = chunks[part]
        return normaliser().pack(s, sources[s].span(first, stop))

    return runner.map("normalise", pack, len(chunks))
