"""Datasets and their records."""

from collections.abc import Iterator, Sequence

import polars as pl
from sqlalchemy import ColumnElement, Connection, RowMapping, insert, select

from app.storage.bulk import among, as_json, insert_frames, read_frame
from app.storage.database import NotFoundError, new_id, now
from app.storage.schema import datasets, records
from tuplelink.tables import ReadOptions, Side, Source

_SLICE_ROWS = 50_000  # held as Python objects at a time


def create(
    connection: Connection, workspace: str, source: Source, *, named: bool, standalone: bool
) -> RowMapping:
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
    }
    dataset = connection.execute(insert(datasets).returning(datasets), values).mappings().one()
    insert_frames(connection, records, _rows(dataset["key"], source))
    return dataset


def _rows(key: int, source: Source) -> Iterator[pl.DataFrame]:
    for first in range(0, len(source), _SLICE_ROWS):
        values = source.values.slice(first, _SLICE_ROWS)
        yield values.select(
            dataset=pl.lit(key),
            position=pl.int_range(first, first + len(values)),
            id=source.ids.slice(first, _SLICE_ROWS),
            cells=as_json(pl.concat_list(pl.all())),
        )


def load(connection: Connection, dataset: RowMapping, name: str) -> Source:
    sides = [
        span(connection, dataset, at, _SLICE_ROWS) for at in range(0, dataset["rows"], _SLICE_ROWS)
    ]
    return Source(
        name,
        pl.concat([side.ids for side in sides], rechunk=True),
        pl.concat([side.values for side in sides], rechunk=True),
        dataset["id_column"],
        ReadOptions(**dataset["read_as"]),
        tuple(dataset["warnings"]),
    )


def ids(connection: Connection, dataset: RowMapping) -> pl.Series:
    query = select(records.c.id).where(records.c.dataset == dataset["key"])
    return read_frame(connection, query.order_by(records.c.position))["id"]


def position_of(connection: Connection, dataset: RowMapping, id_: str) -> int | None:
    query = select(records.c.position).where(
        records.c.dataset == dataset["key"], records.c.id == id_
    )
    position: int | None = connection.scalar(query)
    return position


def span(connection: Connection, dataset: RowMapping, first: int, count: int) -> Side:
    wanted = range(first, min(first + count, dataset["rows"]))
    return _fetch(
        connection, dataset, records.c.position.between(first, wanted.stop - 1), len(wanted)
    )


def gather(connection: Connection, dataset: RowMapping, positions: Sequence[int]) -> Side:
    """The records at these positions, with nulls for a position of -1."""
    asked = pl.Series(positions, dtype=pl.Int64).replace(-1, None)
    wanted = asked.drop_nulls().unique().sort()
    side = _fetch(
        connection, dataset, among(connection, records.c.position, wanted.to_list()), len(wanted)
    )
    return side.gather(asked.rank("dense").cast(pl.Int64) - 1)


def _fetch(
    connection: Connection, dataset: RowMapping, which: ColumnElement[bool], count: int
) -> Side:
    query = select(records.c.id, records.c.cells).where(records.c.dataset == dataset["key"], which)
    frame = read_frame(connection, query.order_by(records.c.position))
    if len(frame) != count:
        raise NotFoundError(f"dataset {dataset['name']!r} has been deleted")
    names = dataset["columns"][dataset["id_column"] is not None :]
    cells = frame["cells"].str.json_decode(pl.List(pl.String))
    return Side(
        frame["id"], pl.DataFrame({name: cells.list.get(at) for at, name in enumerate(names)})
    )
