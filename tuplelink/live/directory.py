"""Says which known records share an entity. Records and entities go by their numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl

from tuplelink.candidates import Postings, unique
from tuplelink.compute import Growing, Ints, high_half, key_of, low_half, ranges
from tuplelink.linking import NO_ENTITY
from tuplelink.tables import Listing, Table, merged_column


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
    """Of a result, which never changes."""

    profile: Ints
    by_profile: Ints  # the records
    starts: Ints  # of each profile in those
    whole: Described

    @classmethod
    def of(cls, listing: Listing, sources: Sequence[Table], profile: Ints) -> "FixedDirectory":
        merged = (batch.heads().columns(merged_column("")) for batch in listing.batches(None))
        whole = Described(
            listing.outline().entities,
            pl.concat(map(pl.DataFrame, merged), rechunk=True),
            pl.concat([source.column(None) for source in sources], rechunk=True),
        )
        order = np.argsort(profile, kind="stable").astype(np.int32)
        return cls(profile, order, np.append(0, np.cumsum(np.bincount(profile))), whole)

    def members(self, records: Ints) -> tuple[Ints, Ints]:
        profiles = np.unique(self.profile[records])
        first = self.starts[profiles]
        found = self.by_profile[ranges(first, self.starts[profiles + 1] - first)]
        return found, self.profile[found]

    def describe(self, entities: Ints, records: Ints) -> Described:
        whole = self.whole
        return Described(
            whole.entities.gather(entities), whole.merged[entities], whole.ids.gather(records)
        )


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
