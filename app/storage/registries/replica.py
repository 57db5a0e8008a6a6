"""One process's index of a registry's records. It is only a cache of what the database holds."""

import threading
from dataclasses import dataclass, field

import numpy as np
from sqlalchemy import Connection, RowMapping, and_, case, select

from app.caching import Cache
from app.storage.database import Database
from app.storage.registries import store
from app.storage.registries.fits import Fit, current_fit, learn_again
from app.storage.registries.records import RECORD, Stored, as_sources
from app.storage.schema import registries, registry_decisions, registry_records
from tuplelink.candidates import pair_keys
from tuplelink.compute import Ints
from tuplelink.live import NO_ENTITY, ChangingMembers, RecordIndex, Updater
from tuplelink.options import Options
from tuplelink.scoring import Answers

REPLICA = "replica"  # its name in a cache


@dataclass
class Replica:
    """Whoever reads or changes it holds `lock`. A writer takes its `turn` before anything else."""

    fit: Fit
    records: RecordIndex
    members: ChangingMembers
    fitted: int  # this and the next two are the registry's counters, as far as it has caught up
    version: int
    decided: int = -1
    answers: Answers = field(default_factory=Answers.none)
    unsure: list[Ints] = field(default_factory=list)  # records of a write that may have failed
    lock: threading.RLock = field(default_factory=threading.RLock)
    turn: threading.Lock = field(default_factory=threading.Lock)

    @classmethod
    def load(cls, connection: Connection, key: int, fit: Fit) -> "Replica":
        registry = store.current(connection, key)
        records = Stored(connection, key).all_records()
        sources, rows = as_sources(registry["sources"], records)
        del records
        index = RecordIndex.build(fit.model, sources, rows["number"].to_numpy(), fit.counted)
        members = ChangingMembers.of(rows["number"].to_numpy(), rows["entity"].to_numpy())
        return cls(fit, index, members, registry["fit"], registry["version"])

    def catch_up(self, connection: Connection, registry: RowMapping) -> None:
        """With the records of the registry as the connection sees it."""
        stored = Stored(connection, registry["key"])
        if registry["version"] > self.version or self.unsure:
            unsure = np.concatenate([np.empty(0, np.int64), *self.unsure])
            newer = stored.record_frame(RECORD.version > self.version)
            newer = (
                newer.vstack(stored.record_frame(stored.one_of(RECORD.number, unsure))).unique(
                    "number"
                )
                if len(unsure)
                else newer
            )
            self.erase(np.append(unsure, newer["number"]))
            sources, rows = as_sources(registry["sources"], newer)
            self.members.move(rows["number"].to_numpy(), rows["entity"].to_numpy())
            for s, source in enumerate(sources):
                if len(source):
                    self.records.put(rows.filter(source=s)["number"].to_numpy(), s, source)
            self.version, self.unsure = registry["version"], []

    def erase(self, numbers: Ints) -> None:
        self.records.erase(numbers)
        self.members.move(numbers, np.full(len(numbers), NO_ENTITY))

    def updater(self, connection: Connection, registry: RowMapping) -> Updater:
        if registry["decided"] != self.decided:
            self.answers, self.decided = answers_of(connection, registry), registry["decided"]
        names = [source["name"] for source in registry["sources"]]
        settings = Options.parse(registry["options"]).resolving(names)
        return Updater(self.records, self.members, self.fit.model, settings, self.answers)


def answers_of(connection: Connection, registry: RowMapping) -> Answers:
    decided, ends = registry_decisions.c, [registry_records.alias(), registry_records.alias()]
    query = select(*(end.c.number for end in ends), decided.same).select_from(registry_decisions)
    numbers = {source["name"]: s for s, source in enumerate(registry["sources"])}
    for end, side in zip(ends, ("left", "right"), strict=True):
        source = case(numbers, value=decided[f"{side}_source"])
        same = and_(
            end.c.registry == decided.registry,
            end.c.source == source,
            end.c.id == decided[f"{side}_id"],
        )
        query = query.join(end, same)
    rows = connection.execute(query.where(decided.registry == registry["key"])).all()
    left, right, answers = np.array(list(map(tuple, rows)), np.int64).reshape(-1, 3).T
    return Answers(pair_keys(left, right), answers.astype(np.bool_))


def replica_of(database: Database, cache: Cache, registry: RowMapping) -> Replica:
    """It may be behind. One of an earlier fit, or that is mostly wiped records, is made anew."""

    def load() -> Replica:
        while True:
            with database.snapshot() as connection:
                if fit := current_fit(connection, registry["key"]):
                    return Replica.load(connection, registry["key"], fit)
            learn_again(database, registry["key"])

    key = (store.require_built(registry)["id"], REPLICA)
    replica = cache.get(key, load)
    if replica.fitted < registry["fit"] or replica.records.is_wasteful:
        cache.forget([registry["id"]])
        replica = cache.get(key, load)
    return replica


def refresh_all(database: Database, cache: Cache) -> None:
    """So that a process that nobody asks still forgets the records that were deleted."""
    for id_, replica in cache.named(REPLICA):
        if replica.lock.acquire(blocking=False):
            try:
                with database.snapshot() as connection:
                    registry = (
                        connection.execute(select(registries).filter_by(id=id_)).mappings().first()
                    )
                    if (
                        registry
                        and registry["fit"] == replica.fitted
                        and not replica.records.is_wasteful
                    ):
                        replica.catch_up(connection, registry)
                    else:
                        cache.forget([id_])
            finally:
                replica.lock.release()
