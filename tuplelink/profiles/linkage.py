"""A finished linkage as arrays, from which every view of it is made."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tuplelink.compute import Floats, Ints
from tuplelink.errors import InputError
from tuplelink.profiles.evaluation import metrics, record_keys
from tuplelink.profiles.evidence import ExplainedProfile, Links, PairedRecord, explain
from tuplelink.profiles.membership import Membership
from tuplelink.profiles.report import Report, merged_fields
from tuplelink.tables import ProfileBatch, Repeats, Side, Source

_BATCH_PROFILES = 10_000  # a few megabytes as Python objects
_CROSSWALK_ROWS = 200_000  # a few megabytes as CSV


@dataclass(frozen=True)
class Linkage:
    """A result as arrays. Profiles are in the order of their first records."""

    sources: Sequence[Source]
    report: Report
    members: Membership
    profile: Ints  # of each record
    greedy: Ints  # a label for each record's tuple in the Greedy start
    entities: pl.Series
    confidence: Floats
    chosen: Ints  # see choose_values
    links: Links
    changes: pl.DataFrame | None

    def batches(self) -> Iterator[ProfileBatch]:
        for first in range(0, len(self.entities), _BATCH_PROFILES):
            yield self.batch(first, first + _BATCH_PROFILES)

    def batch(self, first: int, stop: int) -> ProfileBatch:
        members, span, sides, repeats = self.members.span(first, stop), slice(first, stop), {}, {}
        for s, source in enumerate(self.sources):
            whole = Side(source.ids, source.values)
            sides[source.name] = whole.gather(pl.Series(members.rows[:, s]).replace(-1, None))
            profile, _, rows = members.repeats[:, members.repeats[1] == s]
            repeats[source.name] = Repeats(profile, whole.gather(pl.Series(rows)))
        return ProfileBatch(
            self.entities[span],
            pl.Series(self.confidence[span]),
            sides,
            merged_fields(self.report["fields"]),
            self.chosen[span],
            None if self.report["duplicates"] is None else repeats,
        )

    def with_metrics(self, truth: Ints) -> "Linkage":
        """The truth comes in only here, after the linking."""
        report = self.report.copy()
        report["metrics"] = metrics(truth, list(map(len, self.sources)), self.profile, self.greedy)
        return replace(self, report=report)

    def explain(self, entity: str) -> ExplainedProfile:
        if (number := self.entities.index_of(entity)) is None:
            raise InputError(f"there is no entity {entity!r}")
        starts = np.cumsum([0, *map(len, self.sources)])

        def record(position: int, row: int) -> PairedRecord:
            source = self.sources[position]
            return {
                "source": source.name,
                "id": source.ids[row],
                "entity": self.entities[int(self.profile[starts[position] + row])],
                "values": source.values.row(row, named=True),
            }

        [profile] = self.batch(number, number + 1).dicts()
        names = [field["name"] for field in self.report["fields"]]
        return explain(profile, self.links[self.links["profile"] == number], names, record)

    def crosswalk_batches(self) -> Iterator[pl.DataFrame]:
        records = record_keys({source.name: source.ids for source in self.sources})
        return records.with_columns(entity=self.entities.gather(self.profile)).iter_slices(
            _CROSSWALK_ROWS
        )
