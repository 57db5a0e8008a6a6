"""Applies changes to a registry: all of one transaction's, or none."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from sqlalchemy import Connection, RowMapping

from app.caching import Cache
from app.storage.database import Database
from app.storage.decisions import Decided
from app.storage.registries import erased, feed, store
from app.storage.registries.records import EntityRow, RecordRow, Stored, cells_of
from app.storage.registries.replica import Replica, replica_of
from tuplelink.compute import Ints
from tuplelink.linking import RecordKey
from tuplelink.live import EntityChange, Inherited, inherit
from tuplelink.tables import Limits, Source


@contextmanager
def writing(
    database: Database,
    cache: Cache,
    registry: RowMapping,
    cause: feed.Cause,
    file: str | None = None,
) -> Iterator["Write"]:
    """A transaction that holds the registry's lock."""
    while True:
        replica = replica_of(database, cache, registry)
        with replica.turn, ExitStack() as until_the_end:
            with database.write() as connection:
                registry = store.current(connection, registry["key"], lock=True)
                if registry["fit"] != replica.fitted:
                    continue
                until_the_end.enter_context(replica.lock)
                replica.catch_up(connection, registry)
                write = Write(connection, registry, replica, feed.origin(cause, file))
                try:
                    yield write
                    store.change(connection, registry["key"], **write.changed_state())
                finally:  # until it is committed, the next write may reuse this count
                    decided, replica.decided = replica.decided, -1
            replica.version, replica.decided, replica.unsure = write.state["version"], decided, []
            return


class Write:
    def __init__(
        self, connection: Connection, registry: RowMapping, replica: Replica, origin: feed.Entry
    ) -> None:
        self.connection, self._registry, self._replica = connection, registry, replica
        self.stored, self.decided = (
            Stored(connection, registry["key"]),
            Decided.of_registry(connection, registry["key"]),
        )
        self.state: Any = {**registry, "sources": [dict(source) for source in registry["sources"]]}
        self.changes: list[feed.Entry] = []
        self.dropped_decisions: list[RowMapping] = []  # as they named a deleted record
        self.origin = origin

    def changed_state(self) -> dict[str, Any]:
        return {name: value for name, value in self.state.items() if value != self._registry[name]}

    def apply(
        self, s: int, rows: Source, deleted: Sequence[str], limits: Limits
    ) -> list[dict[str, Any]]:
        """Upserts the rows of a source. Gives the `entity` and `confidence` of each."""
        state, ids = self.state, rows.ids.to_list()
        known = {row.id: row for row in self.stored.named(s, [*ids, *deleted])}
        gone, written, differing = [known[id_] for id_ in set(deleted) if id_ in known], [], []
        columns: dict[int, list[str]] = {}
        for at, (id_, cells) in enumerate(zip(ids, cells_of(rows), strict=True)):
            if id_ not in known:
                known[id_] = RecordRow(state["next_record"], s, 0, None, id_, None)
                state["next_record"] += 1
                state["sources"][s]["records"] += 1
            if known[id_].cells != cells:
                if earlier := known[id_].cells:
                    before, after = (self._values(s, text) for text in (earlier, cells))
                    columns[known[id_].number] = [c for c in after if after[c] != before[c]]
                written.append(known[id_]._replace(cells=cells))
                differing.append(at)
        state["sources"][s]["records"] -= len(gone)
        limits.check("max_rows", state["sources"][s]["records"])
        entity, entities = (
            {row.number: row.entity for row in known.values()},
            dict[int, EntityRow](),
        )
        if written or gone:
            state["version"] += 1
            state["changed_records"] += len(written) + len(gone)
            some = rows if len(written) == len(ids) else rows.take(np.array(differing, np.int64))
            touched = self._replace(s, some, written, gone)
            inherited, entities = self._settle(touched, written, gone, columns)
            entity |= inherited.entity
        entity_numbers = [entity[known[id_].number] or 0 for id_ in ids]
        entities |= self.stored.entities(set(entity_numbers) - entities.keys())
        return [
            {"entity": entities[n].id, "confidence": entities[n].confidence} for n in entity_numbers
        ]

    def relink(self, numbers: Ints) -> None:
        """Around records whose decisions have changed, or whose model has."""
        self.state["version"] += 1
        self._settle(numbers[self._replica.records.has(numbers)], [], [], {})

    def rename(self, s: int, new_ids: Mapping[str, str]) -> None:
        """Gives records other ids, with their decisions. No entity changes its records."""
        name, rows = self.state["sources"][s]["name"], self.stored.named(s, list(new_ids))
        # An id may pass from one of them to another, and must be unique after each row.
        self.stored.put([row._replace(id=None) for row in rows])
        self.stored.put([row._replace(id=new_ids[str(row.id)]) for row in rows])
        self.decided.rename(name, new_ids)
        self.state["decided"] += 1
        members, keys = defaultdict[int, list[int]](list), dict[int, object]()
        for row in rows:  # the feed has each as lost under its old id, and gained under its new
            members[row.entity or 0].append(row.number)
            keys[row.number] = {"source": name, "id": new_ids[str(row.id)]}
            keys[~row.number] = {"source": name, "id": row.id}
        changes = [
            EntityChange("updated", entity, [], numbers, [~number for number in numbers], [])
            for entity, numbers in sorted(members.items())
        ]
        self._announce(changes, self.stored.entities(members.keys()), keys, {})

    def _values(self, s: int, cells: str) -> dict[str, str | None]:
        source = self.state["sources"][s]
        names = source["columns"][source["id_column"] is not None :]
        return dict(zip(names, json.loads(cells), strict=True))

    def _deleted(self, row: RecordRow) -> RecordRow:
        """A record that a file merely lacks may well come back, and so leaves no fingerprint."""
        blank = RecordRow(row.number, row.source, self.state["version"], None, None, None)
        if self.origin["cause"] != "write":
            return blank
        values = self._values(row.source, str(row.cells))
        return blank._replace(
            fingerprint=erased.fingerprint(self.state, row.source, str(row.id), values)
        )

    def _replace(
        self, s: int, rows: Source, written: list[RecordRow], gone: list[RecordRow]
    ) -> Ints:
        """In the index. Gives the records whose links that may change."""
        index, (numbers, deleted) = self._replica.records, map(_numbers, (written, gone))
        before = np.append(numbers[index.has(numbers)], deleted)
        near = np.append(index.look_alikes(before), self._replica.members.members(before)[0])
        self._replica.unsure += [numbers, deleted]
        if written:
            index.put(numbers, s, rows)
        if gone:
            self._replica.erase(deleted)
            if sync := self.state["last_sync"]:  # whose warnings may quote the file
                self.state["last_sync"] = sync | {"warnings": []}
            self.stored.put(list(map(self._deleted, gone)))
            name = self.state["sources"][s]["name"]
            for row in self.decided.naming(
                {RecordKey(source=name, id=str(row.id)) for row in gone}
            ):
                self.dropped_decisions.append(self.decided.remove(row["id"]))
                self.state["decided"] += 1
        return np.setdiff1d(np.append(numbers, near), deleted)

    def _settle(
        self,
        touched: Ints,
        written: list[RecordRow],
        gone: list[RecordRow],
        columns: Mapping[int, Sequence[str]],
    ) -> tuple[Inherited, dict[int, EntityRow]]:
        state, sent = self.state, {row.number for row in written}
        updater = self._replica.updater(self.connection, state)
        settled = updater.settle(touched, _numbers(written))
        deleted = {row.number: row.entity or 0 for row in gone}
        inherited = inherit(settled, sent, deleted, state["next_entity"])
        before = zip(settled.numbers.tolist(), settled.entity.tolist(), strict=True)
        moved = {record for record, entity in before if inherited.entity[record] != entity} - sent
        rows = [*written, *self.stored.numbered(moved)]
        version = state["version"]  # by which other replicas learn of the moves too
        rows = [row._replace(entity=inherited.entity[row.number], version=version) for row in rows]
        self._replica.unsure.append(_numbers(rows))
        self._replica.members.move(_numbers(rows), np.array([row.entity for row in rows], np.int64))
        self.stored.put(rows)
        entities = self._put_entities(inherited)
        names = {
            row.number: {"source": state["sources"][row.source]["name"], "id": row.id}
            for row in (*rows, *gone)
        }
        self._announce(inherited.changes, entities, names, columns)
        return inherited, entities

    def _announce(
        self,
        changes: Sequence[EntityChange],
        entities: Mapping[int, EntityRow],
        records: Mapping[int, object],
        columns: Mapping[int, Sequence[str]],
    ) -> None:
        ids = {number: entity.id for number, entity in entities.items()}
        entries = feed.entries(changes, self.state["sequence"], ids, records, columns)
        listed = [entry | self.origin for entry in entries]
        feed.append(self.connection, self.state["key"], listed)
        self.state["sequence"] += len(listed)
        self.changes += listed

    def _put_entities(self, inherited: Inherited) -> dict[int, EntityRow]:
        """Gives all that it names. No number comes twice, and so no id does."""
        state, known = self.state, self.stored.entities({*inherited.confidence, *inherited.retired})
        new = {
            number: EntityRow(number, f"e{number + 1}-{state['id'][:8]}")
            for number in inherited.confidence.keys() - known
        }
        named = known | new
        rows = {
            number: EntityRow(number, named[number].id, sure)
            for number, sure in inherited.confidence.items()
        }
        rows |= {
            number: EntityRow(number, named[number].id, None, heir)
            for number, heir in inherited.retired.items()
        }
        self.stored.put([row for number, row in rows.items() if row != known.get(number)])
        state["next_entity"] += len(new)
        state["entities"] += len(new) - len(inherited.retired)
        return rows


def _numbers(rows: Sequence[RecordRow]) -> Ints:
    return np.array([row.number for row in rows], np.int64)
