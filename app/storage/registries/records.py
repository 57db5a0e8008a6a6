"""A registry's records and entities, by their numbers."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from sqlalchemy import ColumnElement, Connection, Select, delete, select

from app.storage.bulk import as_json, fetch_frame, insert_frames, one_of
from app.storage.registries.store import SourceState, as_source
from app.storage.schema import registry_entities, registry_records
from tuplelink.compute import Ints
from tuplelink.linking import RecordKey
from tuplelink.tables import Source

RECORD, ENTITY = registry_records.c, registry_entities.c


@dataclass(frozen=True)
class Stored:
    """Frames have the columns of the tables."""

    connection: Connection
    key: int  # of the registry

    def select(self, *columns: Any) -> Select[*tuple[Any, ...]]:
        """Of its records, the deleted ones included."""
        return select(*columns or RECORD).where(RECORD.registry == self.key)

    def records(self, *where: ColumnElement[bool]) -> pl.DataFrame:
        return fetch_frame(self.connection, self.select().where(*where))

    def numbered(self, numbers: Iterable[int]) -> pl.DataFrame:
        return self.records(self.one_of(RECORD.number, numbers))

    def named(self, s: int, ids: Iterable[str]) -> pl.DataFrame:
        return self.records(RECORD.source == s, self.one_of(RECORD.id, ids))

    def find(self, sources: Sequence[SourceState], keys: Collection[RecordKey]) -> pl.DataFrame:
        """Those that it has."""
        wanted = ([key.id for key in keys if key.source == own["name"]] for own in sources)
        return pl.concat(self.named(s, ids) for s, ids in enumerate(wanted) if ids or not s)

    def members(self, records: Ints) -> tuple[Ints, Ints]:
        """As `Directory.members`."""
        entities = self.select(RECORD.entity).where(self.one_of(RECORD.number, records))
        query = self.select(RECORD.number, RECORD.entity).where(
            RECORD.entity.in_(entities.correlate(None))
        )
        found = np.array(list(map(tuple, self.connection.execute(query).all())), np.int64).reshape(
            -1, 2
        )
        number, entity = found[np.lexsort(found.T)].T
        return number, entity

    def entities(self, numbers: Iterable[int] | None) -> pl.DataFrame:
        """None gives all that are not retired."""
        which = (
            ENTITY.confidence.is_not(None)
            if numbers is None
            else self.one_of(ENTITY.number, numbers)
        )
        return fetch_frame(
            self.connection, select(registry_entities).where(ENTITY.registry == self.key, which)
        )

    def put_records(self, frame: pl.DataFrame) -> None:
        """In place of any with their numbers, as does the next."""
        self._put(registry_records, frame)

    def put_entities(self, frame: pl.DataFrame) -> None:
        self._put(registry_entities, frame)

    def one_of(self, column: ColumnElement[Any], values: Iterable[Any]) -> ColumnElement[bool]:
        return one_of(self.connection, column, values)

    def _put(self, table: Any, frame: pl.DataFrame) -> None:
        if len(frame):
            own = self.one_of(table.c.number, frame["number"].to_numpy())
            self.connection.execute(delete(table).where(table.c.registry == self.key, own))
            insert_frames(self.connection, table, [frame.with_columns(registry=self.key)])


def cells_of(rows: Source) -> pl.Series:
    frame = pl.DataFrame({str(at): own for at, own in enumerate(rows.values)})
    return frame.select(cells=as_json(pl.concat_list(pl.all()))).to_series()


def as_sources(
    sources: Sequence[SourceState], records: pl.DataFrame
) -> tuple[list[Source], pl.DataFrame]:
    """Those that are not deleted, and their rows in the sources' order, without the cells."""
    ordered = records.drop_nulls("id").sort("source", "number")
    ends = ordered["source"].to_numpy().searchsorted(np.arange(len(sources) + 1)).tolist()
    parts = (ordered[first:stop] for first, stop in pairwise(ends))
    return [
        as_source(state, own["id"], own["cells"]) for state, own in zip(sources, parts, strict=True)
    ], ordered.drop("cells")
