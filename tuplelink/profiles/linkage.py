"""A finished linkage, from which every view of it is made."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Ints, Later, in_threads, spans, storable, thread_count
from tuplelink.errors import InputError
from tuplelink.profiles.evaluation import Metrics, metrics
from tuplelink.profiles.evidence import ExplainedProfile, Links, explain, links_of
from tuplelink.profiles.membership import Membership
from tuplelink.profiles.merging import Merger
from tuplelink.profiles.prose import sentences
from tuplelink.profiles.report import Report
from tuplelink.tables import (
    Layout,
    Outline,
    ProfileBatch,
    Source,
    Table,
    first_records,
    value_column,
)

_BATCH_PROFILES = 10_000  # a few megabytes
_CROSSWALK_ROWS = 200_000  # of three short columns: a few megabytes


@storable
@dataclass(frozen=True)
class Profiles:
    """In the order of their first records."""

    report: Report
    outline: Outline
    members: Membership
    profile: Ints  # of each record
    greedy: Ints  # a label for each record's tuple in the Greedy start
    merger: Merger
    links: Links
    changes: pl.DataFrame | None


@dataclass(frozen=True)
class Linkage:
    sources: Sequence[Table]
    profiles: Later[Profiles]

    @cached_property
    def layout(self) -> Layout:
        own = self.profiles()
        return own.merger.layout(self.sources, repeats=own.report["duplicates"] is not None)

    @property
    def merger(self) -> Merger:
        return self.profiles().merger

    def outline(self) -> Outline:
        return self.profiles().outline

    def sentences(self) -> list[str]:
        return sentences(self.profiles().report)

    def metrics(self, truth: Ints) -> Metrics:
        """The truth comes in only here, after the linking."""
        own = self.profiles()
        return metrics(truth, list(map(len, self.sources)), own.profile, own.greedy)

    def batches(self, chosen: Bools | None) -> Iterator[ProfileBatch]:
        every = spans(len(self.outline().size), _BATCH_PROFILES)
        wanted = [s for s in every if chosen is None or chosen[s[0] : s[1]].any()] or [(0, 1)]
        for first, stop in spans(len(wanted), thread_count()):
            yield from in_threads(lambda s: self.batch(*s).only(chosen), wanted[first:stop])

    def batch(
        self, first: int, stop: int, take: Callable[[int, Ints], Source] | None = None
    ) -> ProfileBatch:
        """`take` gives rows of a source, if they are at hand somewhere else."""
        profiles, firsts = self.profiles(), first_records(self.sources)
        starts, records, line = profiles.members.span(first, stop)
        source = firsts.searchsorted(records, "right") - 1
        members = [np.flatnonzero(source == s) for s in range(len(self.sources))]
        rows = [records[own] - firsts[s] for s, own in enumerate(members)]
        taken = [take(s, r) if take else self.sources[s].take(r) for s, r in enumerate(rows)]

        heights = np.maximum.reduceat(line, starts[:-1]) + 1
        tops, owner = np.cumsum(heights) - heights, np.repeat(np.arange(stop - first), heights)
        position, outline = np.repeat(tops, np.diff(starts)) + line, profiles.outline
        columns = [
            pl.Series("number", owner + first, pl.Int32),
            pl.Series("line", np.arange(len(owner)) - tops[owner], pl.Int32),
            outline.entities.gather(owner + first).alias("entity"),
            pl.Series("confidence", outline.confidence[owner + first]),
        ]
        for s, own in enumerate(taken):
            index = np.full(len(owner), -1)
            index[position[members[s]]] = np.arange(len(own))
            at = pl.Series(index).replace(-1, None)
            columns += [
                pl.Series(f"{s}.row", rows[s], pl.Int32).gather(at),
                own.ids.gather(at).alias(f"{s}.id"),
            ]
            columns += [c.gather(at).alias(value_column(s, c.name)) for c in own.values]
        return profiles.merger.merge(ProfileBatch(self.layout, pl.DataFrame(columns)))

    def crosswalk_batches(self, chosen: Bools | None) -> Iterator[pl.DataFrame]:
        return crosswalk(self.sources, self.profiles().profile, self.outline().entities, chosen)

    def explain(self, entity: str) -> ExplainedProfile:
        profiles = self.profiles()
        if (number := profiles.outline.entities.index_of(entity)) is None:
            raise InputError(f"there is no entity {entity!r}")
        links = links_of(profiles.links, number, number + 1)
        others = profiles.profile[first_records(self.sources)[links["source"]] + links["row"]]
        batches = (self.batch(n, n + 1) for n in np.union1d(others, [number]).tolist())
        return explain(ProfileBatch.join(batches), number, links, profiles.report["fields"])


def crosswalk(
    sources: Iterable[Table], profile: Ints, entities: pl.Series, chosen: Bools | None
) -> Iterator[pl.DataFrame]:
    """The `source`, `id` and `entity` of the records of the chosen profiles."""
    for source in sources:
        ids, own, profile = source.column(None), profile[: len(source)], profile[len(source) :]
        for first, stop in spans(len(source), _CROSSWALK_ROWS):
            frame = pl.DataFrame(
                {"id": ids[first:stop], "entity": entities.gather(own[first:stop])}
            )
            frame = frame.select(pl.lit(source.name).alias("source"), "id", "entity")
            yield frame if chosen is None else frame.filter(chosen[own[first:stop]])
