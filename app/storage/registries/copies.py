"""A whole new copy of a source, compared with what the registry holds when it is accepted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from sqlalchemy import RowMapping

from app.storage.database import Database
from app.storage.decisions import Decided, as_decision, ends_of
from app.storage.registries import erased, store
from app.storage.registries.records import Stored
from app.storage.registries.store import SourceState
from tuplelink.compute import storable
from tuplelink.recognising import NEW, recognise, renamed_columns
from tuplelink.tables import Source, id_fault

MOST_LISTED = 100  # records or decisions that are named one by one: as many as anyone will read


@storable
class SourceCopy(NamedTuple):
    """What a worker is to apply."""

    state: SourceState
    ids: pl.Series
    values: pl.DataFrame
    earlier_ids: pl.Series  # of the record that each row is, or null
    renamed: dict[str, str]  # the columns' new names, by their old ones
    summary: dict[str, Any]  # what is known already of the `Sync` that it will end in

    @property
    def rows(self) -> Source:
        return replace(store.empty_source(self.state), ids=self.ids, values=self.values)


@dataclass(frozen=True)
class Comparison:
    files: int  # that the registry had applied by then
    copy: SourceCopy
    held: int  # records of the source
    added: int
    changed: int
    leaving: Source
    returning: Source  # new rows that fit an erased record
    dropped_decisions: list[RowMapping]


def compare(database: Database, key: int, new: Source, file: str | None) -> Comparison:
    """Nothing is changed. The source may be one that the registry does not have yet."""
    with database.snapshot() as connection:
        registry = store.current(connection, key)
        s = store.find_source(registry["sources"], new.name)
        records = None if s is None else Stored(connection, key).of_source(s)
        decisions = Decided.of_registry(connection, key).rows()
        files = store.count_files(connection, key)
    old = new.span(0, 0)
    if s is not None and records is not None:
        old = store.as_source(registry["sources"][s], records["id"], records["cells"])
    if store.has_shape_of(new, old):  # its columns may still be in another order
        new = replace(old, ids=new.ids, values=pl.DataFrame(map(new.column, old.values.columns)))
    elif old.id_column not in (None, *new.columns) and new.id_column is None:
        new = _with_id_column(new, renamed_columns(old, new).get(str(old.id_column)))
    renamed, found = renamed_columns(old, new), recognise(old, new, registry["fields"])
    stayed = found.old_rows != NEW
    before = in_shape_of(old.take(found.old_rows[stayed]), new, renamed)
    changed = np.zeros(len(before), np.bool_)
    for name in new.values.columns:
        changed |= before.values[name].ne_missing(new.values[name].filter(stayed)).to_numpy()
    leaving, arriving = old.take(found.deleted), new.take(np.flatnonzero(~stayed))
    returning: list[int] = []
    if s is not None:
        with database.read() as connection:
            returning = erased.returning(Stored(connection, key), registry, s, arriving, renamed)
    earlier_ids = old.ids.gather(pl.Series(found.old_rows).replace(NEW, None))
    summary = {
        "source": new.name,
        "file": file,
        "new_source": s is None,
        "renumbered": new.id_column is not None and not found.ids_hold,
        "columns": {
            "added": [c for c in new.columns if c not in (*old.columns, *renamed.values())],
            "renamed": renamed,
            "dropped": [c for c in old.columns if c not in (*new.columns, *renamed)],
        },
        "returned": len(returning),
    }
    copy = SourceCopy(store.state_of(new), new.ids, new.values, earlier_ids, renamed, summary)
    leaving_ids = set(leaving.ids)
    dropped = [
        row
        for row in decisions
        if any(
            end.source == new.name and end.id in leaving_ids for end in ends_of([as_decision(row)])
        )
    ]
    return Comparison(
        files,
        copy,
        len(old),
        len(arriving),
        int(changed.sum()),
        leaving,
        arriving.take(np.array(returning, np.int64)),
        dropped,
    )


def _with_id_column(rows: Source, name: str | None) -> Source:
    if name is None or id_fault(rows.values[name]):
        return rows
    ids, place = rows.values[name].alias("id"), rows.values.columns.index(name)
    values = pl.DataFrame([column for column in rows.values if column.name != name])
    return replace(rows, ids=ids, values=values, id_column=name, id_place=place)


def in_shape_of(rows: Source, like: Source, renamed: Mapping[str, str]) -> Source:
    """The rows with the other's columns. One that they lack is blank."""
    known = {renamed.get(name, name): rows.column(name) for name in rows.columns}
    blank = pl.Series(dtype=pl.String).clear(len(rows))
    values = pl.DataFrame({name: known.get(name, blank) for name in like.values.columns})
    return replace(like, ids=rows.ids, values=values)
