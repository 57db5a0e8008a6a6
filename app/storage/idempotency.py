"""Makes a request that is sent again with the same Idempotency-Key create nothing new."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Connection, RowMapping, Table, insert, select
from sqlalchemy.exc import IntegrityError

from app.storage.database import Database
from app.storage.resources import find
from app.storage.schema import idempotency
from tuplelink.errors import InputError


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
                raise InputError("this Idempotency-Key was used for a different request")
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
