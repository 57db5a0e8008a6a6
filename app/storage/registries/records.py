"""A registry's records and entities, by their numbers."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    Text,
    bindparam,
    cast,
    func,
    select,
)

from app.storage.bulk import as_json, as_list, fetch_frame, in_list, one_of, upsert
from app.storage.database import is_postgres
from app.storage.registries.store import SourceState, as_source
from app.storage.schema import registry_entities, registry_records
from tuplelink.compute import spans
from tuplelink.linking import RecordKey
from tuplelink.tables import Source

RECORD, ENTITY = registry_records.c, registry_entities.c

_JOINED_ROWS = 2_000  # even rows of 100 kB stay far below the gigabyte that one text may have
_LINE = pl.Schema(
    {
        "number": pl.Int64,
        "source": pl.Int64,
        "entity": pl.Int64,
        "id": pl.String,
        "cells": pl.String,
    }
)


class RecordRow(NamedTuple):
    number: int
    source: int
    version: int
    entity: int | None
    id: str | None
    cells: str | None
    fingerprint: str | None = None


class EntityRow(NamedTuple):
    number: int
    id: str
    confidence: float | None = None
    successor: int | None = None


@cache  # building a statement costs more than running it, and each write runs these
def _lookups(postgres: bool) -> dict[str, Select[*tuple[Any, ...]]]:
    of_registry = RECORD.registry == bindparam("registry")
    records = select(*(RECORD[name] for name in RecordRow._fields)).where(of_registry)
    entities = select(*(ENTITY[name] for name in EntityRow._fields))
    return {
        "numbered": records.where(in_list(RECORD.number, postgres)),
        "named": records.where(RECORD.source == bindparam("source"), in_list(RECORD.id, postgres)),
        "entities": entities.where(
            ENTITY.registry == bindparam("registry"), in_list(ENTITY.number, postgres)
        ),
    }


@dataclass(frozen=True)
class Stored:
    """Rows are for a few thousand at most, and frames for any number."""

    connection: Connection
    key: int  # of the registry

    def select(self, *columns: Any) -> Select[*tuple[Any, ...]]:
        """Of its records, the deleted ones included."""
        return select(*columns or RECORD).where(RECORD.registry == self.key)

    def record_frame(self, *where: ColumnElement[bool]) -> pl.DataFrame:
        return fetch_frame(self.connection, self.select().where(*where))

    def all_records(self) -> pl.DataFrame:
        """The `number`, `source`, `entity`, `id` and `cells` of those that are not deleted.

        The driver spends longer on each row than indexing that record takes. So the database joins
        many into one text, of lines and tabs. Both are escaped in JSON.
        """
        quoted = func.to_json if is_postgres(self.connection) else func.json_quote
        values = RECORD.source, RECORD.entity, quoted(RECORD.id), RECORD.cells
        line: ColumnElement[str] = cast(RECORD.number, Text)
        for value in values:
            line = line + "\t" + cast(value, Text)
        query = self.select(func.aggregate_strings(line, "\n")).where(
            RECORD.entity.is_not(None), RECORD.number.between(bindparam("low"), bindparam("high"))
        )
        last = self.connection.scalar(self.select(func.max(RECORD.number))) or 0
        texts = (
            self.connection.scalar(query, {"low": first, "high": stop - 1})
            for first, stop in spans(last + 1, _JOINED_ROWS)
        )
        pieces = (
            pl.read_csv(
                text.encode(), has_header=False, schema=_LINE, separator="\t", quote_char=None
            )
            for text in texts
            if text
        )
        frame = pl.concat([pl.DataFrame(schema=_LINE), *pieces])
        return frame.with_columns(pl.col("id").str.json_decode(pl.String))

    def of_source(self, s: int) -> pl.DataFrame:
        """Those that are not deleted, from the oldest."""
        return self.record_frame(RECORD.source == s, RECORD.id.is_not(None)).sort("number")

    def entity_frame(self, numbers: Iterable[int] | None) -> pl.DataFrame:
        """None gives all that are not retired."""
        which = (
            ENTITY.confidence.is_not(None)
            if numbers is None
            else self.one_of(ENTITY.number, numbers)
        )
        return fetch_frame(
            self.connection, select(registry_entities).where(ENTITY.registry == self.key, which)
        )

    def numbered(self, numbers: Collection[int]) -> list[RecordRow]:
        return [RecordRow(*row) for row in self._look_up("numbered", numbers)]

    def named(self, s: int, ids: Collection[str]) -> list[RecordRow]:
        return [RecordRow(*row) for row in self._look_up("named", ids, source=s)]

    def find(
        self, sources: Sequence[SourceState], keys: Collection[RecordKey]
    ) -> dict[RecordKey, int]:
        """The numbers of those that it has."""
        return {
            RecordKey(source=source["name"], id=str(row.id)): row.number
            for s, source in enumerate(sources)
            for row in self.named(s, [key.id for key in keys if key.source == source["name"]])
        }

    def entities(self, numbers: Collection[int]) -> dict[int, EntityRow]:
        return {row[0]: EntityRow(*row) for row in self._look_up("entities", numbers)}

    def put(self, rows: Sequence[RecordRow] | Sequence[EntityRow]) -> None:
        """In place of any with their numbers."""
        table = registry_records if rows and isinstance(rows[0], RecordRow) else registry_entities
        upsert(self.connection, table, [{"registry": self.key, **row._asdict()} for row in rows])

    def one_of(self, column: ColumnElement[Any], values: Iterable[Any]) -> ColumnElement[bool]:
        return one_of(self.connection, column, values)

    def _look_up(self, name: str, values: Collection[Any], **more: int) -> Sequence[Any]:
        if not len(values):
            return []
        postgres = is_postgres(self.connection)
        given = {"registry": self.key, "listed": as_list(values, postgres), **more}
        return self.connection.execute(_lookups(postgres)[name], given).all()


def cells_of(rows: Source) -> pl.Series:
    frame = pl.DataFrame({str(at): column for at, column in enumerate(rows.values)})
    return frame.select(cells=as_json(pl.concat_list(pl.all()))).to_series()


def as_sources(
    sources: Sequence[SourceState], records: pl.DataFrame
) -> tuple[list[Source], pl.DataFrame]:
    """Those that are not deleted, and their rows in the sources' order, without the cells."""
    ordered = records.drop_nulls("id").sort("source", "number")
    ends = ordered["source"].to_numpy().searchsorted(np.arange(len(sources) + 1)).tolist()
    parts = (ordered[first:stop] for first, stop in pairwise(ends))
    return [
        as_source(state, part["id"], part["cells"])
        for state, part in zip(sources, parts, strict=True)
    ], ordered.drop("cells")
