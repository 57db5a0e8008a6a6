"""Datasets. Each column is stored in compressed chunks of `CHUNK_ROWS` rows."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl
from sqlalchemy import ColumnElement, Connection, RowMapping, insert, select

from app.storage.bulk import fetch, frame_bytes, read_frame, read_rows
from app.storage.database import Database, NotFoundError, new_id, now
from app.storage.schema import cells, datasets, job_sources, jobs
from tuplelink.compute import Ints, in_threads, spans
from tuplelink.tables import ColumnType, ReadOptions, Source, value_columns

CHUNK_ROWS = 25_000  # fixed by what is stored; the engine reads as many at a time


class Encoded(NamedTuple):
    """A source, ready to be stored, so that no transaction waits for the compressing."""

    source: Source
    chunks: list[list[dict[str, object]]]

    @classmethod
    def of(cls, source: Source) -> "Encoded":
        def encode(span: tuple[int, int]) -> list[dict[str, object]]:
            rows = source.span(*span)
            return [
                {
                    "position": at,
                    "chunk": span[0] // CHUNK_ROWS,
                    "data": frame_bytes(own.to_frame("cell")),
                }
                for at, own in enumerate((rows.ids, *rows.values))
            ]

        return cls(source, in_threads(encode, spans(len(source), CHUNK_ROWS)))


def create(
    connection: Connection, workspace: str, encoded: Encoded, *, named: bool, standalone: bool
) -> RowMapping:
    source = encoded.source
    values = {
        "id": new_id(),
        "workspace": workspace,
        "created_at": now(),
        "name": source.name,
        "named": named,
        "standalone": standalone,
        "rows": len(source),
        "columns": source.columns,
        "id_column": source.id_column,
        "read_as": source.read_as.model_dump(exclude_none=True),
        "warnings": source.warnings,
        "types": dict(source.types),
        "id_place": source.id_place,
    }
    dataset = connection.execute(insert(datasets).returning(datasets), values).mappings().one()
    for chunk in encoded.chunks:
        connection.execute(insert(cells).values(dataset=dataset["key"]), chunk)
    return dataset


def users(connection: Connection, dataset: int) -> list[str]:
    """The ids of the jobs that use it."""
    query = select(jobs.c.id).join(job_sources).where(job_sources.c.dataset == dataset)
    return list(connection.scalars(query.order_by(jobs.c.key)))


class StoredSource:
    """A `Table` that reads only the chunks that it is asked for."""

    def __init__(self, database: Database, dataset: RowMapping, name: str) -> None:
        self._database, self.row = database, dataset
        self.name, self.warnings = name, tuple[str, ...](dataset["warnings"])
        self.id_column: str | None = dataset["id_column"]
        self.columns: list[str] = dataset["columns"]
        self.types: dict[str, ColumnType] = dataset["types"] or {}
        self.id_place: int = dataset["id_place"] or 0

    def __len__(self) -> int:
        return int(self.row["rows"])

    def column(self, name: str | None) -> pl.Series:
        at = 0 if name is None or name == self.id_column else value_columns(self).index(name) + 1
        chunks = self._read(cells.c.position == at, len(spans(len(self), CHUNK_ROWS)))
        return pl.concat(map(read_frame, chunks))["cell"].alias(name if at and name else "id")

    def span(self, first: int, stop: int) -> Source:
        stop = min(stop, len(self))
        first = min(first, stop)
        begin = min(first, len(self) - 1) // CHUNK_ROWS
        chunks = in_threads(self._chunk, range(begin, max(stop - 1, 0) // CHUNK_ROWS + 1))
        return self._source(pl.concat(chunks).slice(first - begin * CHUNK_ROWS, stop - first))

    def take(self, rows: Ints) -> Source:
        if not len(rows):
            return self.span(0, 0)
        order = np.argsort(rows, kind="stable")
        rising = rows[order].astype(np.int64)
        runs = np.split(rising, np.flatnonzero(np.diff(rising // CHUNK_ROWS)) + 1)

        def taken(run: Ints) -> pl.DataFrame:
            return self._chunk(int(run[0]) // CHUNK_ROWS, partial(read_rows, rows=run % CHUNK_ROWS))

        return self._source(pl.concat(in_threads(taken, runs))[np.argsort(order)])

    def _chunk(
        self, number: int, decode: Callable[[bytes], pl.DataFrame] = read_frame
    ) -> pl.DataFrame:
        columns = self._read(cells.c.chunk == number, len(value_columns(self)) + 1)
        return pl.DataFrame({str(at): decode(own)["cell"] for at, own in enumerate(columns)})

    def _read(self, which: ColumnElement[bool], count: int) -> Sequence[bytes]:
        query = select(cells.c.data).where(cells.c.dataset == self.row["key"], which)
        with self._database.read() as connection:
            found = fetch(connection, query.order_by(cells.c.position, cells.c.chunk))
        if len(found) != count:
            raise NotFoundError(f"dataset {self.row['name']!r} has been deleted")
        return [data for (data,) in found]

    def _source(self, frame: pl.DataFrame) -> Source:
        ids, *columns = frame
        values = pl.DataFrame(dict(zip(value_columns(self), columns, strict=True)))
        read_as = ReadOptions(**self.row["read_as"])
        return Source(
            self.name,
            ids.alias("id"),
            values,
            self.id_column,
            read_as,
            self.warnings,
            self.types,
            self.id_place,
        )
