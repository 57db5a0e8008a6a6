"""A result under other merge rules than its own, or with more said of each merged value."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import polars as pl

from tuplelink.compute import Bools, in_order
from tuplelink.errors import InputError
from tuplelink.profiles.merging.merger import Merger
from tuplelink.profiles.merging.rules import parse_merge
from tuplelink.tables import Layout, Listing, Outline, ProfileBatch, Table, View, source_number


class Mergeable(Listing, Protocol):
    @property
    def sources(self) -> Sequence[Table]: ...

    @property
    def merger(self) -> Merger:
        """That which gave its batches their merged columns."""


@dataclass(frozen=True)
class Remerged:
    """A `Listing`. Its merged columns are made from the records in the other's batches."""

    listing: Mergeable
    merger: Merger | None  # None leaves the batches as they are
    origins: bool = False
    conflicts: bool = False
    strict: bool = False  # whether an amount that cannot be merged is an error, and not a blank

    @classmethod
    def of(
        cls,
        listing: Mergeable,
        merge: object = None,
        distinct: str | None = None,
        *,
        origins: bool = False,
        conflicts: bool = False,
        aggregate: object = None,
        strict: bool = False,
    ) -> "Remerged":
        """With `distinct`, the merged columns are that source's own."""
        rules, sources = parse_merge(merge), listing.sources
        if not (rules or origins or conflicts or aggregate or distinct is not None):
            return cls(listing, None, strict=strict)
        merger = whole = listing.merger.under(rules, sources)
        if distinct is not None:
            merger = merger.of_source(source_number(listing, distinct), sources)
        if aggregate:
            merger = merger.with_aggregates(aggregate, whole.columns, sources)
        return cls(listing, merger, origins, conflicts, strict)

    @cached_property
    def layout(self) -> Layout:
        layout = self.listing.layout
        return (
            self.merger.layout(self.listing.sources, repeats=layout.repeats)
            if self.merger
            else layout
        )

    def outline(self) -> Outline:
        return self.listing.outline()

    def sentences(self) -> list[str]:
        return self.listing.sentences()

    def batches(self, chosen: Bools | None, *, merged: bool = True) -> Iterable[ProfileBatch]:
        if self.strict and merged:
            self._check(chosen)
        if self.merger is None or not merged:
            return self.listing.batches(chosen, merged=merged)
        return in_order(self.merge, self.listing.batches(chosen, merged=False))

    def _check(self, chosen: Bools | None) -> None:
        """Before the first batch, since a download that has begun cannot report an error."""
        merger = self.merger or self.listing.merger
        if any(column.is_arithmetic for column in merger.columns):
            for batch in self.listing.batches(chosen, merged=False):
                merger.check(batch)

    def merge(self, batch: ProfileBatch) -> ProfileBatch:
        if self.merger is None:
            return batch
        laid_out = replace(batch, layout=self.layout)
        return self.merger.merge(laid_out, origins=self.origins, conflicts=self.conflicts)

    def crosswalk_batches(self, chosen: Bools | None) -> Iterable[pl.DataFrame]:
        return self.listing.crosswalk_batches(chosen)


def view_of(
    listing: Mergeable,
    chosen: Bools | None,
    *,
    join: str | None = None,
    merged: bool = False,
    distinct: str | None = None,
    merge: object = None,
    aggregate: object = None,
    ids: bool = False,
    origins: bool = False,
    conflicts: bool | None = None,
    typed: bool = True,
    guard: bool | None = None,
    filtered_by: str = "",
) -> View:
    """What every interface gives for these options, so that all have the same defaults."""
    hides_records = merged or distinct is not None
    if aggregate and not hides_records:
        raise InputError("aggregate needs a row for each entity; ask for merged or distinct too")
    remerged = Remerged.of(
        listing,
        merge,
        distinct,
        origins=origins,
        conflicts=hides_records if conflicts is None else conflicts,
        aggregate=aggregate,
        strict=join is None,
    )
    return View(remerged, chosen, join, merged, distinct, typed, guard, filtered_by, ids)
