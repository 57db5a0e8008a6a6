"""Says which known records share an entity. Records and entities go by their numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl

from tuplelink.candidates import Postings, unique
from tuplelink.compute import Growing, Ints, high_half, key_of, low_half, ranges
from tuplelink.linking import NO_ENTITY
from tuplelink.tables import Listing, Table, merged_column

_PAGE_PROFILES = 1_000  # which are merged in little more time than one profile is


class Described(NamedTuple):
    entities: pl.Series  # their ids
    merged: pl.DataFrame  # a row for each of those
    ids: pl.Series  # of the records


class Memberships(Protocol):
    def members(self, records: Ints, /) -> tuple[Ints, Ints]:
        """All the records of these records' entities, entity by entity, and the entity of each."""


class Directory(Memberships, Protocol):
    def describe(self, entities: Ints, records: Ints, /) -> Described:
        """The `records` are among those of the `entities`."""


@dataclass(frozen=True)
class FixedDirectory:
    """Of a result, which never changes.

    Merging every profile would take longer than building the index. So a page of profiles is merged
    when one of them is first asked for, and is then kept.
    """

    listing: Listing
    ids: pl.Series  # of the records
    profile: Ints  # of each record
    by_profile: Ints  # the records
    starts: Ints  # of each profile in those
    _pages: dict[int, pl.DataFrame] = field(default_factory=dict)

    @classmethod
    def of(cls, listing: Listing, sources: Sequence[Table], profile: Ints) -> "FixedDirectory":
        ids = pl.concat([source.column(None) for source in sources], rechunk=True)
        order = np.sort(key_of(profile, np.arange(len(profile)))).astype(np.int32)
        return cls(listing, ids, profile, order, np.append(0, np.cumsum(np.bincount(profile))))

    def members(self, records: Ints) -> tuple[Ints, Ints]:
        profiles = np.unique(self.profile[records])
        first = self.starts[profiles]
        found = self.by_profile[ranges(first, self.starts[profiles + 1] - first)]
        return found, self.profile[found]

    def describe(self, entities: Ints, records: Ints) -> Described:
        # With no entity, the first page still gives the columns.
        pages = np.unique(entities // _PAGE_PROFILES).tolist() or [0]
        self._merge([page for page in pages if page not in self._pages])
        place = np.searchsorted(pages, entities // _PAGE_PROFILES)
        rows = place * _PAGE_PROFILES + entities % _PAGE_PROFILES
        merged = pl.concat(self._pages[page] for page in pages)[rows]
        names = self.listing.outline().entities.gather(entities)
        return Described(names, merged, self.ids.gather(records))

    def _merge(self, pages: Sequence[int]) -> None:
        """Two threads may both merge a page, which does no harm."""
        if not pages:
            return
        chosen = np.zeros(len(self.starts) - 1, np.bool_)
        for page in pages:
            chosen[page * _PAGE_PROFILES :][:_PAGE_PROFILES] = True
        columns = (b.heads().columns(merged_column("")) for b in self.listing.batches(chosen))
        merged = pl.concat(map(pl.DataFrame, columns))
        for page, rows in zip(pages, merged.iter_slices(_PAGE_PROFILES), strict=True):
            self._pages[page] = rows.rechunk()


@dataclass(frozen=True)
class ChangingMembers:
    """Of a registry. An entity's postings may name records that have since left it."""

    _entity: Growing  # of each record
    _postings: Postings

    @classmethod
    def of(cls, records: Ints, entities: Ints) -> "ChangingMembers":
        members = cls(Growing(np.empty(0, np.int32)), Postings(32, []))
        members.move(records, entities)
        return members

    def move(self, records: Ints, entities: Ints) -> None:
        self._entity.extend_to(records.max(initial=-1) + 1, NO_ENTITY)
        moved = (self._entity.values[records] != entities) & (entities != NO_ENTITY)
        self._entity.values[records] = entities
        self._postings.add(key_of(entities[moved], records[moved]))

    def members(self, records: Ints) -> tuple[Ints, Ints]:
        entity = self._entity.values
        entities = unique(entity[records[records < len(entity)]]).astype(np.int64)
        firsts, sizes = self._postings.blocks(entities << 32)
        found, counts = self._postings.holders(firsts, sizes, sizes.sum(axis=0))
        listed = np.repeat(entities, counts)
        current = unique(key_of(listed, found)[entity[found] == listed])
        return low_half(current), high_half(current)
