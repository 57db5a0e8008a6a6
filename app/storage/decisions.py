"""Review decisions: those that a job or a registry inherited, and those made on it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, RowMapping, Table, delete, func, insert, select, update

from app.storage.bulk import one_of
from app.storage.database import NotFoundError, new_id, now
from app.storage.schema import decisions, jobs, registry_decisions
from tuplelink.linking import Decision, RecordKey, check_decisions


class Decided(NamedTuple):
    """The decisions of one job or registry. Changing them needs its row locked."""

    connection: Connection
    table: Table
    owner: dict[str, int]

    @classmethod
    def of_job(cls, connection: Connection, job: int) -> "Decided":
        return cls(connection, decisions, {"job": job})

    @classmethod
    def of_registry(cls, connection: Connection, registry: int) -> "Decided":
        return cls(connection, registry_decisions, {"registry": registry})

    def rows(self, after: int = 0, limit: int | None = None) -> Sequence[RowMapping]:
        query = select(self.table).filter_by(**self.owner).where(self.table.c.key > after)
        query = query.order_by(self.table.c.key).limit(limit)
        return self.connection.execute(query).mappings().all()

    def all(self) -> list[Decision]:
        return list(map(as_decision, self.rows()))

    def is_inherited(self, id_: str) -> bool:
        query = select(self.table.c.inherited).filter_by(**self.owner, id=id_)
        return bool(self.connection.scalar(query))

    def naming(self, records: Collection[RecordKey]) -> list[RowMapping]:
        owned, ids = select(self.table).filter_by(**self.owner), {record.id for record in records}
        left, right = (
            owned.where(one_of(self.connection, self.table.c[f"{end}_id"], ids))
            for end in ("left", "right")
        )
        rows = self.connection.execute(left.union(right)).mappings()
        return [row for row in rows if any(end in records for end in ends_of([as_decision(row)]))]

    def around(self, records: set[RecordKey]) -> list[RowMapping]:
        """Those on these records, and on all that are said to be the same as any of them."""
        found, reached = dict[int, RowMapping](), set[RecordKey]()
        while records:
            rows = self.naming(records)
            found |= {row["key"]: row for row in rows}
            reached |= records
            records = ends_of(as_decision(row) for row in rows if row["same"]) - reached
        return [found[key] for key in sorted(found)]

    def add(
        self, made: Sequence[Decision], may_repeat: Collection[str], *, inherited: bool = False
    ) -> list[RowMapping]:
        """A decision that has been made before is returned as it is."""
        rows = self.around(ends_of(made))
        known = list(map(as_decision, rows))
        check_decisions([*known, *made], may_repeat)
        stored = dict(zip(map(_identity, known), rows, strict=True))
        if new := {
            _identity(decision): decision for decision in made if _identity(decision) not in stored
        }:
            added = insert(self.table).values(**self.owner, inherited=inherited)
            returning = added.returning(self.table, sort_by_parameter_order=True)
            stored |= zip(
                new,
                self.connection.execute(returning, list(map(_row, new.values()))).mappings(),
                strict=True,
            )
        return [stored[_identity(decision)] for decision in made]

    def change(self, id_: str, same: bool, may_repeat: Collection[str]) -> RowMapping:
        statement = update(self.table).filter_by(**self.owner, id=id_).returning(self.table)
        statement = statement.values(
            same=same, inherited=self.table.c.inherited & (self.table.c.same == same)
        )
        row = _found(self.connection.execute(statement).mappings().first(), id_)
        check_decisions(
            list(map(as_decision, self.around(ends_of([as_decision(row)])))), may_repeat
        )
        return row

    def rename(self, source: str, new_ids: Mapping[str, str]) -> None:
        """Follows records of the source to their new ids."""
        for row in self.rows():
            if moved := {
                f"{end}_id": new_ids[row[f"{end}_id"]]
                for end in ("left", "right")
                if row[f"{end}_source"] == source and row[f"{end}_id"] in new_ids
            }:
                self.connection.execute(update(self.table).filter_by(key=row["key"]).values(moved))

    def remove(self, id_: str) -> RowMapping:
        gone = delete(self.table).filter_by(**self.owner, id=id_).returning(self.table)
        return _found(self.connection.execute(gone).mappings().first(), id_)


def as_decision(row: RowMapping) -> Decision:
    left, right = (
        RecordKey(source=row[f"{s}_source"], id=row[f"{s}_id"]) for s in ("left", "right")
    )
    return Decision(left=left, right=right, same=row["same"])


def ends_of(made: Iterable[Decision]) -> set[RecordKey]:
    return {end for decision in made for end in (decision.left, decision.right)}


def note_change(connection: Connection, job: int, *, withdrawn: bool = False) -> None:
    """Records that a job's decisions changed. `withdrawn` means that an obeyed one was undone."""
    count = func.coalesce(jobs.c.withdrawn, 0) + int(withdrawn)
    connection.execute(update(jobs).filter_by(key=job).values(decided_at=now(), withdrawn=count))


def pending(connection: Connection, job: RowMapping, rerun: RowMapping | None) -> int:
    """The decisions and undoings that neither the job nor its latest `rerun` has obeyed."""
    if job["decided_at"] is None or (rerun and rerun["created_at"] >= job["decided_at"]):
        return 0
    counting = (
        select(func.count()).select_from(decisions).filter_by(job=job["key"], inherited=False)
    )
    return max((connection.scalar(counting) or 0) + (job["withdrawn"] or 0), int(rerun is not None))


def _found(row: RowMapping | None, id_: str) -> RowMapping:
    if row is None:
        raise NotFoundError(f"there is no decision {id_!r}")
    return row


def _identity(decision: Decision) -> tuple[frozenset[RecordKey], bool]:
    return frozenset((decision.left, decision.right)), decision.same


def _row(decision: Decision) -> dict[str, object]:
    return {
        "id": new_id(),
        "left_source": decision.left.source,
        "left_id": decision.left.id,
        "right_source": decision.right.source,
        "right_id": decision.right.id,
        "same": decision.same,
    }
