"""Makes a request that is sent again with the same Idempotency-Key create nothing new."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection, RowMapping, Table, delete, insert, select
from sqlalchemy.exc import IntegrityError

from app.storage.database import Database, now
from app.storage.resources import find
from app.storage.schema import idempotency
from tuplelink.errors import InputError

_REUSED = "this Idempotency-Key was used for a different request"
_KEPT = timedelta(days=7)  # the answer to a write; far longer than any client goes on retrying


@dataclass(frozen=True)
class Once:
    """One request, which makes a row of `table`."""

    database: Database
    table: Table
    workspace: str
    token: str | None
    fingerprint: str

    def earlier(self) -> RowMapping | None:
        if self.token is None:
            return None
        with self.database.read() as connection:
            query = select(idempotency).filter_by(workspace=self.workspace, token=self.token)
            if (row := connection.execute(query).first()) is None:
                return None
            if row.fingerprint != self.fingerprint:
                raise InputError(_REUSED)
            return find(connection, self.table, self.workspace, row.resource)

    def create(self, make: Callable[[Connection], RowMapping]) -> RowMapping:
        """Runs `make` in a transaction. If the same request wins a race, returns what that made."""

        def remembered(connection: Connection) -> RowMapping:
            made = make(connection)
            if self.token is not None:
                row = {"workspace": self.workspace, "token": self.token, "resource": made["id"]}
                connection.execute(insert(idempotency).values(**row, fingerprint=self.fingerprint))
            return made

        try:
            return self.database.transact(remembered)
        except IntegrityError:
            if (winner := self.earlier()) is None:
                raise
            return winner

    def answered(self, connection: Connection, registry: str) -> Any:
        """What a write to the registry answered, or None if this is the first. Needs its lock."""
        if self.token is None:
            return None
        query = select(idempotency).filter_by(workspace=self.workspace, token=self.token)
        row = connection.execute(query).first()
        if row and (row.fingerprint, row.resource) != (self.fingerprint, registry):
            raise InputError(_REUSED)
        return row and row.answer

    def remember(self, connection: Connection, registry: str, answer: object) -> None:
        if self.token is not None:
            row = {
                "workspace": self.workspace,
                "token": self.token,
                "fingerprint": self.fingerprint,
            }
            try:
                connection.execute(
                    insert(idempotency),
                    row | {"resource": registry, "answer": answer, "answered_at": now()},
                )
            except IntegrityError:  # by a request to another registry, at the same moment
                raise InputError(_REUSED) from None


def forget_old_answers(connection: Connection) -> None:
    connection.execute(delete(idempotency).where(idempotency.c.answered_at < now() - _KEPT))
