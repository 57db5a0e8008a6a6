"""Applies changes to a registry: all of one transaction's, or none."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import polars as pl
from sqlalchemy import Connection, RowMapping

from app.caching import Cache
from app.storage.database import Database
from app.storage.decisions import Decided
from app.storage.registries import feed, store
from app.storage.registries.records import Stored, cells_of
from app.storage.registries.replica import Replica, replica_of
from tuplelink.compute import Ints
from tuplelink.linking import RecordKey
from tuplelink.live import Inherited, inherit
from tuplelink.records import Records
from tuplelink.tables import Limits, Source

_ENTITY_COLUMNS = {
    "number": pl.Int64,
    "id": pl.String,
    "confidence": pl.Float64,
    "successor": pl.Int64,
}


@contextmanager
def writing(
    database: Database, cache: Cache, registry: RowMapping, room: int = 0
) -> Iterator["Write"]:
    """A transaction that holds the registry's lock. `room` is the records that it may write."""
    while True:
        replica = replica_of(database, cache, registry, room)
        with replica.turn, ExitStack() as until_the_end:
            with database.write() as connection:
                registry = store.current(connection, registry["key"], lock=True)
                if registry["fit"] != replica.fitted:
                    continue
                until_the_end.enter_context(replica.lock)
                replica.catch_up(connection, registry)
                write = Write(connection, registry, replica)
                try:
                    yield write
                    store.change(connection, registry["key"], **write.changed_state())
                finally:  # until it is committed, the next write may reuse this count
                    decided, replica.decided = replica.decided, -1
            replica.version, replica.decided, replica.unsure = write.state["version"], decided, []
            return


class Write:
    def __init__(self, connection: Connection, registry: RowMapping, replica: Replica) -> None:
        self.connection, self._registry, self._replica = connection, registry, replica
        self.stored, self.decided = (
            Stored(connection, registry["key"]),
            Decided.of_registry(connection, registry["key"]),
        )
        self.state: Any = {**registry, "sources": [dict(own) for own in registry["sources"]]}
        self.changes: list[feed.Entry] = []

    def changed_state(self) -> dict[str, Any]:
        return {name: own for name, own in self.state.items() if own != self._registry[name]}

    def apply(
        self, s: int, rows: Source, deleted: Sequence[str], limits: Limits
    ) -> list[dict[str, Any]]:
        """Upserts the rows of a source. Gives the `entity` and `confidence` of each."""
        state, index = self.state, self._replica.records
        known = self.stored.named(s, [*rows.ids, *deleted])
        gone = known.filter(pl.col("id").is_in(deleted))
        sent = pl.DataFrame([rows.ids, cells_of(rows).alias("sent")]).join(
            known, "id", "left", maintain_order="left"
        )
        is_new = sent["number"].is_null()
        sent = sent.with_columns(
            pl.col("number").fill_null(state["next_record"] - 1 + is_new.cum_sum().cast(pl.Int64))
        )
        differing = sent["sent"].ne_missing(sent["cells"]).arg_true().to_numpy()
        written = sent[differing].with_columns(cells="sent", source=s, version=state["version"] + 1)
        state["next_record"] += int(is_new.sum())
        state["sources"][s]["records"] += int(is_new.sum()) - len(gone)
        limits.check("max_rows", state["sources"][s]["records"])
        entity = dict(zip(sent["number"], sent["entity"], strict=True))
        current: Mapping[int, tuple[Any, ...]] = {}
        if len(written) or len(gone):
            state["version"] += 1
            state["changed_records"] += len(written) + len(gone)
            numbers, erased = written["number"].to_numpy(), gone["number"].to_numpy()
            touched = np.append(numbers, erased)
            leaving, mates = index.take(touched[index.has(touched)]), self._erase(s, gone)
            self._replica.unsure.append(touched)
            index.erase(erased)
            if len(written):
                index.put(numbers, s, rows.take(differing))
            inherited, current = self._settle(np.union1d(numbers, mates), leaving, written, gone)
            entity |= inherited.entity
        own = [entity[number] for number in sent["number"]]
        if missing := set(own) - current.keys():
            current = {**current, **self._entities(missing)}
        return [{"entity": current[number][1], "confidence": current[number][2]} for number in own]

    def relink(self, numbers: Ints) -> None:
        """Around records whose decisions have changed, or whose model has."""
        nothing = self.stored.numbered(())
        self._settle(numbers[self._replica.records.has(numbers)], None, nothing, nothing)

    def _erase(self, s: int, gone: pl.DataFrame) -> Ints:
        """With the decisions on them. Gives the records that shared an entity or a decision."""
        if not len(gone):
            return np.empty(0, np.int64)
        mates = self.stored.members(gone["number"].to_numpy())[0]
        self.stored.put_records(
            gone.with_columns(version=self.state["version"], entity=None, id=None, cells=None)
        )
        name = self.state["sources"][s]["name"]
        for row in self.decided.naming({RecordKey(source=name, id=id_) for id_ in gone["id"]}):
            self.decided.remove(row["id"])
            self.state["decided"] += 1
        return np.setdiff1d(mates, gone["number"])

    def _settle(
        self, seeds: Ints, leaving: Records | None, written: pl.DataFrame, gone: pl.DataFrame
    ) -> tuple[Inherited, dict[int, tuple[Any, ...]]]:
        state, numbers = self.state, set(written["number"])
        updater = self._replica.updater(self.connection, state, self.stored)
        settled = updater.settle(seeds, written["number"].to_numpy(), leaving)
        deleted = dict(zip(gone["number"], gone["entity"], strict=True))
        inherited = inherit(settled, numbers, deleted, state["next_entity"])
        before = dict(zip(settled.numbers.tolist(), settled.entity.tolist(), strict=True))
        rows = written.select("number", "source", "version", "id", "cells")
        if moved := [
            own
            for own, now in inherited.entity.items()
            if now != before[own] and own not in numbers
        ]:
            rows = pl.concat(
                [rows, self.stored.numbered(moved)[rows.columns]], how="vertical_relaxed"
            )
        self.stored.put_records(
            rows.with_columns(
                entity=pl.Series([inherited.entity[own] for own in rows["number"]], dtype=pl.Int64)
            )
        )
        entities = self._put_entities(inherited)
        names = {
            number: {"source": state["sources"][s]["name"], "id": id_}
            for frame in (rows, gone)
            for number, s, id_ in frame["number", "source", "id"].iter_rows()
        }
        ids = {number: own[1] for number, own in entities.items()}
        listed = feed.entries(inherited.changes, state["sequence"], ids, names)
        feed.append(self.connection, state["key"], listed)
        state["sequence"] += len(listed)
        self.changes += listed
        return inherited, entities

    def _put_entities(self, inherited: Inherited) -> dict[int, tuple[Any, ...]]:
        """Gives the rows of all that it names. No number comes twice, and so no id does."""
        state = self.state
        known = self._entities({*inherited.confidence, *inherited.retired})
        new = {
            own: (own, f"e{own + 1}-{state['id'][:8]}")
            for own in inherited.confidence
            if own not in known
        }
        named = known | new
        rows = {own: (*named[own][:2], sure, None) for own, sure in inherited.confidence.items()}
        rows |= {own: (*named[own][:2], None, heir) for own, heir in inherited.retired.items()}
        changed = [row for number, row in rows.items() if row != known.get(number)]
        self.stored.put_entities(pl.DataFrame(changed, _ENTITY_COLUMNS, orient="row"))
        state["next_entity"] += len(new)
        state["entities"] += len(new) - len(inherited.retired)
        return rows

    def _entities(self, numbers: set[int]) -> dict[int, tuple[Any, ...]]:
        return {
            row[0]: row for row in self.stored.entities(numbers)[list(_ENTITY_COLUMNS)].iter_rows()
        }
