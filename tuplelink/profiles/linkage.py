"""A finished linkage, from which every view of it is made."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from tuplelink.compute import Ints, storable
from tuplelink.errors import InputError
from tuplelink.profiles.evaluation import Metrics, metrics
from tuplelink.profiles.evidence import Evidence, ExplainedProfile, Links, explain, links_of
from tuplelink.profiles.excerpt import Excerpt
from tuplelink.profiles.membership import Membership
from tuplelink.profiles.merging import Merger
from tuplelink.profiles.prose import sentences
from tuplelink.profiles.report import Report
from tuplelink.tables import (
    Outline,
    ProfileBatch,
    Table,
    first_records,
    source_of,
)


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
    changes: pl.DataFrame | None


@dataclass(frozen=True)
class Linkage:
    sources: Sequence[Table]
    profiles: Profiles
    evidence: Evidence | Links  # the links themselves, if they were saved

    @cached_property
    def listing(self) -> Excerpt:
        profiles = self.profiles
        repeats, said = profiles.report["duplicates"] is not None, sentences(profiles.report)
        return Excerpt(
            self.sources,
            profiles.profile,
            profiles.members,
            profiles.merger,
            repeats,
            profiles.outline,
            said,
        )

    @cached_property
    def links(self) -> Links:
        if not isinstance(self.evidence, Evidence):
            return self.evidence
        return self.evidence.all_links(self.profiles.profile, source_of(self.sources))

    def metrics(self, truth: Ints) -> Metrics:
        """The truth comes in only here, after the linking."""
        profiles = self.profiles
        return metrics(truth, list(map(len, self.sources)), profiles.profile, profiles.greedy)

    def explain(self, entity: str) -> ExplainedProfile:
        profiles = self.profiles
        if (number := profiles.outline.entities.index_of(entity)) is None:
            raise InputError(f"there is no entity {entity!r}")
        links = links_of(self.links, number, number + 1)
        others = profiles.profile[first_records(self.sources)[links["source"]] + links["row"]]
        batches = (self.listing.batch(n, n + 1) for n in np.union1d(others, [number]).tolist())
        merged = profiles.merger.merge(ProfileBatch.join(batches))
        return explain(merged, number, links, profiles.report["fields"])
