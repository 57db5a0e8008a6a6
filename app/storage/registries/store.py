"""A registry's own row, the values that it learned, and the summaries of its files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NotRequired, TypedDict

import polars as pl
from sqlalchemy import Connection, RowMapping, bindparam, delete, func, insert, select, update

from app.storage.bulk import fetch
from app.storage.database import ConflictError, NotFoundError, new_id, now
from app.storage.schema import registries, registry_blobs, registry_files
from tuplelink.compute import decode, in_threads, spans
from tuplelink.errors import unknown
from tuplelink.profiles import MergeRules
from tuplelink.tables import CHUNK_ROWS, ColumnType, ReadOptions, Source

_DRIFT = 0.2  # of the records; `benchmarks.registries` finds no loss of accuracy at half of this
_BY_KEY = select(registries).filter_by(key=bindparam("wanted"))
_LOCKED, _CHANGE = _BY_KEY.with_for_update(), update(registries).filter_by(key=bindparam("wanted"))


class SourceState(TypedDict):
    name: str
    columns: list[str]  # with the id column first
    id_column: str | None
    id_place: int
    types: dict[str, ColumnType]
    read_as: dict[str, Any]
    records: int
    awaits: NotRequired[Literal["file", "renumbering"]]  # set when a copy is queued; see `work`


def create(
    connection: Connection, job: RowMapping, datasets: dict[str, RowMapping], merge: MergeRules
) -> RowMapping:
    """With no record yet."""
    sources = [
        SourceState(
            name=name,
            columns=dataset["columns"],
            id_column=dataset["id_column"],
            id_place=dataset["id_place"],
            types=dataset["types"],
            read_as=dataset["read_as"],
            records=dataset["rows"],
        )
        for name, dataset in datasets.items()
    ]
    counters = (
        column.name
        for column in registries.c
        if column.type.python_type is int and column.name != "key"
    )
    # A job from before `auto` was the default names no option, and yet allowed no repeats.
    clean = {} if job["report"]["duplicates"] else {"duplicates": "none"}
    row = {
        **dict.fromkeys(counters, 0),
        "id": new_id(),
        "workspace": job["workspace"],
        "created_at": now(),
        "updated_at": now(),
        "job": job["id"],
        "options": job["options"] | clean | {"merge": merge},
        "sources": sources,
        "fields": job["report"]["fields"],
        "entities": job["report"]["summary"]["profiles"],
    }
    return connection.execute(insert(registries).returning(registries), row).mappings().one()


def current(connection: Connection, key: int, *, lock: bool = False) -> RowMapping:
    """With `lock`, no other write to the registry goes on until the transaction ends."""
    row = connection.execute(_LOCKED if lock else _BY_KEY, {"wanted": key}).mappings().first()
    if row is None:
        raise NotFoundError("the registry has just been deleted")
    return row


def change(connection: Connection, key: int, **values: Any) -> None:
    connection.execute(_CHANGE, {"wanted": key, "updated_at": now(), **values})


def require_built(registry: RowMapping) -> RowMapping:
    if not registry["fit"]:
        raise ConflictError(f"registry {registry['id']} has not been built yet")
    return registry


def drift(registry: RowMapping) -> tuple[float, bool]:
    """The records changed since the fit, over those then, and whether a refit is due."""
    share = registry["changed_records"] / max(registry["fitted_records"], 1)
    return round(share, 4), share >= _DRIFT


def find_source(sources: Sequence[SourceState], name: str) -> int | None:
    return next((s for s, source in enumerate(sources) if source["name"] == name), None)


def state_of(source: Source) -> SourceState:
    return SourceState(
        name=source.name,
        columns=source.columns,
        id_column=source.id_column,
        id_place=source.id_place,
        types=dict(source.types),
        read_as=source.read_as.model_dump(exclude_none=True),
        records=len(source),
    )


def has_shape_of(source: Source, other: Source) -> bool:
    return (set(source.columns), source.id_column) == (set(other.columns), other.id_column)


def source_number(sources: Sequence[SourceState], name: str) -> int:
    if (s := find_source(sources, name)) is None:
        raise unknown("the registry has no source", name, (source["name"] for source in sources))
    return s


def as_source(state: SourceState, ids: pl.Series, cells: pl.Series) -> Source:
    """`cells` has each record's values as a JSON array."""
    empty = empty_source(state)

    def decoded(span: tuple[int, int]) -> pl.DataFrame:
        lists = cells[slice(*span)].str.json_decode(pl.List(pl.String))
        return lists.list.to_struct(list(map(str, range(empty.values.width)))).struct.unnest()

    columns = pl.concat(in_threads(decoded, spans(len(cells), CHUNK_ROWS)))
    columns.columns = empty.values.columns
    return replace(empty, ids=ids.alias("id"), values=columns)


def empty_source(state: SourceState) -> Source:
    names = state["columns"][state["id_column"] is not None :]
    values = pl.DataFrame([pl.Series(name, dtype=pl.String) for name in names])
    read_as = ReadOptions(**state["read_as"])
    return Source(
        state["name"],
        pl.Series("id", dtype=pl.String),
        values,
        state["id_column"],
        read_as,
        (),
        state["types"],
        state["id_place"],
    )


def count_files(connection: Connection, key: int) -> int:
    """That have been applied."""
    query = select(func.max(registry_files.c.number)).filter_by(registry=key)
    return connection.scalar(query) or 0


def add_file(connection: Connection, key: int, summary: object) -> None:
    row = {"registry": key, "number": count_files(connection, key) + 1, "summary": summary}
    connection.execute(insert(registry_files), row)


def files(connection: Connection, key: int, before: int | None, limit: int) -> list[RowMapping]:
    """Newest first."""
    number, query = registry_files.c.number, select(registry_files).filter_by(registry=key)
    query = query if before is None else query.where(number < before)
    return list(connection.execute(query.order_by(number.desc()).limit(limit)).mappings())


def put_value(connection: Connection, key: int, name: str, blocks: Sequence[bytes]) -> None:
    connection.execute(delete(registry_blobs).filter_by(registry=key, name=name))
    for chunk, data in enumerate(blocks):
        connection.execute(
            insert(registry_blobs), {"registry": key, "name": name, "chunk": chunk, "data": data}
        )


def get_value(connection: Connection, key: int, name: str) -> Any:
    query = select(registry_blobs.c.chunk, registry_blobs.c.data).filter_by(registry=key, name=name)
    return decode(map(tuple, fetch(connection, query)))
