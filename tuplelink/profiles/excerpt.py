"""Whole profiles in memory, as batches: all those of a linkage, or some of a registry's."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Floats, Ints, in_order, spans
from tuplelink.profiles.membership import Membership
from tuplelink.profiles.merging import Merger
from tuplelink.tables import (
    Layout,
    Outline,
    ProfileBatch,
    Source,
    Table,
    first_records,
    source_of,
    value_column,
)

_BATCH_PROFILES = 10_000  # a few megabytes
_CROSSWALK_ROWS = 200_000  # of three short columns: a few megabytes


@dataclass(frozen=True)
class Excerpt:
    """A `Listing`."""

    sources: Sequence[Table]
    profile: Ints  # of each record
    members: Membership
    merger: Merger
    repeats: bool  # whether any source is allowed to repeat
    _outline: Outline
    _sentences: list[str]

    @classmethod
    def of(
        cls,
        sources: Sequence[Table],
        profile: Ints,
        entities: pl.Series,
        confidence: Floats,
        merger: Merger,
        repeats: bool,
    ) -> "Excerpt":
        """A profile's first record of a source is its typical one."""
        source, typical = source_of(sources), np.zeros(len(profile), np.bool_)
        typical[np.unique(profile.astype(np.int64) * len(sources) + source, True)[1]] = True
        held = np.bincount(profile, typical << source.astype(np.int64)).astype(np.uint32)
        outline = Outline(entities, confidence, np.bincount(profile).astype(np.int32), held)
        said = [f"{len(profile):,} records make {len(entities):,} profiles."]
        return cls(
            sources,
            profile,
            Membership.of(profile, typical, source),
            merger,
            repeats,
            outline,
            said,
        )

    @cached_property
    def layout(self) -> Layout:
        return self.merger.layout(self.sources, repeats=self.repeats)

    def outline(self) -> Outline:
        return self._outline

    def sentences(self) -> list[str]:
        return self._sentences

    def batches(self, chosen: Bools | None, *, merged: bool = True) -> Iterator[ProfileBatch]:
        def batch(span: tuple[int, int]) -> ProfileBatch:
            unmerged = self.batch(*span).only(chosen)
            return self.merger.merge(unmerged) if merged else unmerged

        every = spans(len(self.outline().size), _BATCH_PROFILES)
        wanted = [s for s in every if chosen is None or chosen[s[0] : s[1]].any()] or [(0, 0)]
        return in_order(batch, wanted)

    def batch(
        self, first: int, stop: int, take: Callable[[int, Ints], Source] | None = None
    ) -> ProfileBatch:
        """With no merged columns. `take` gives rows of a source, if they are at hand elsewhere."""
        firsts = first_records(self.sources)
        starts, records, line = self.members.span(first, stop)
        source = firsts.searchsorted(records, "right") - 1
        members = [np.flatnonzero(source == s) for s in range(len(self.sources))]
        rows = [records[places] - firsts[s] for s, places in enumerate(members)]
        taken = [take(s, r) if take else self.sources[s].take(r) for s, r in enumerate(rows)]

        heights = np.maximum.reduceat(line, starts[:-1]) + 1
        tops, owner = np.cumsum(heights) - heights, np.repeat(np.arange(stop - first), heights)
        position, outline = np.repeat(tops, np.diff(starts)) + line, self.outline()
        columns = [
            pl.Series("number", owner + first, pl.Int32),
            pl.Series("line", np.arange(len(owner)) - tops[owner], pl.Int32),
            outline.entities.gather(owner + first).alias("entity"),
            pl.Series("confidence", outline.confidence[owner + first]),
        ]
        for s, of_source in enumerate(taken):
            index = np.full(len(owner), -1)
            index[position[members[s]]] = np.arange(len(of_source))
            at = pl.Series(index).replace(-1, None)
            columns += [
                pl.Series(f"{s}.row", rows[s], pl.Int32).gather(at),
                of_source.ids.gather(at).alias(f"{s}.id"),
            ]
            columns += [c.gather(at).alias(value_column(s, c.name)) for c in of_source.values]
        return ProfileBatch(self.layout, pl.DataFrame(columns))

    def crosswalk_batches(self, chosen: Bools | None) -> Iterator[pl.DataFrame]:
        return crosswalk(self.sources, self.profile, self.outline().entities, chosen)


def crosswalk(
    sources: Iterable[Table], profile: Ints, entities: pl.Series, chosen: Bools | None
) -> Iterator[pl.DataFrame]:
    """The `source`, `id` and `entity` of the records of the chosen profiles."""
    for source in sources:
        ids, of_rows, profile = source.column(None), profile[: len(source)], profile[len(source) :]
        for first, stop in spans(len(source), _CROSSWALK_ROWS):
            frame = pl.DataFrame(
                {"id": ids[first:stop], "entity": entities.gather(of_rows[first:stop])}
            )
            frame = frame.select(pl.lit(source.name).alias("source"), "id", "entity")
            yield frame if chosen is None else frame.filter(chosen[of_rows[first:stop]])
