"""Datasets: the sources that are stored."""

from collections.abc import Callable, Sequence

import polars as pl
from sqlalchemy import ColumnElement, Connection, RowMapping, insert, select

from app.storage.bulk import fetch
from app.storage.chunked import CHUNK_ROWS, Chunked, Encoded
from app.storage.database import Database, NotFoundError, new_id, now
from app.storage.schema import cells, datasets, job_sources, jobs
from tuplelink.candidates import among
from tuplelink.compute import Ints, spans
from tuplelink.tables import sample_rows, value_columns


def create(
    connection: Connection, workspace: str, encoded: Encoded, *, named: bool, standalone: bool
) -> RowMapping:
    values = {
        **encoded.row,
        "id": new_id(),
        "workspace": workspace,
        "created_at": now(),
        "named": named,
        "standalone": standalone,
    }
    dataset = connection.execute(insert(datasets).returning(datasets), values).mappings().one()
    for number, chunk in enumerate(encoded.chunks):
        rows = [{"position": at, "data": data} for at, data in enumerate(chunk)]
        connection.execute(insert(cells).values(dataset=dataset["key"], chunk=number), rows)
    return dataset


def users(connection: Connection, dataset: int) -> list[str]:
    """The ids of the jobs that use it."""
    query = select(jobs.c.id).join(job_sources).where(job_sources.c.dataset == dataset)
    return list(connection.scalars(query.order_by(jobs.c.key)))


class StoredSource(Chunked):
    def __init__(self, database: Database, dataset: RowMapping, name: str) -> None:
        super().__init__(dataset, name)
        self._database, self.row = database, dataset

    def _of_column(self, position: int) -> Sequence[bytes]:
        return self._read(cells.c.position == position, len(spans(len(self), CHUNK_ROWS)))

    def _of_chunk(self, number: int) -> Sequence[bytes]:
        return self._read(cells.c.chunk == number, len(value_columns(self)) + 1)

    def _read(self, which: ColumnElement[bool], count: int) -> Sequence[bytes]:
        query = select(cells.c.data).where(cells.c.dataset == self.row["key"], which)
        with self._database.read() as connection:
            found = fetch(connection, query.order_by(cells.c.position, cells.c.chunk))
        if len(found) != count:
            raise NotFoundError(f"dataset {self.row['name']!r} has been deleted")
        return [data for (data,) in found]

    def with_sample(self, sample: Callable[[], pl.DataFrame]) -> "StoredSource":
        """Takes the cells of its `sample_rows`, which several steps ask for."""
        return _Sampled(self._database, self.row, self.name, sample)


class _Sampled(StoredSource):
    def __init__(
        self, database: Database, dataset: RowMapping, name: str, sample: Callable[[], pl.DataFrame]
    ) -> None:
        super().__init__(database, dataset, name)
        self._sample = sample

    def cells(self, rows: Ints) -> pl.DataFrame:
        kept = sample_rows(len(self))
        if among(rows, kept).all():
            return self._sample()[kept.searchsorted(rows)]
        return super().cells(rows)
