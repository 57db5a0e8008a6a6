"""Connections, transactions and migration, on either database."""

import sqlite3
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    create_engine,
    event,
    literal_column,
    make_url,
)

import migrations

_MIGRATION_LOCK = 0x7475706C  # any number that no other application locks
_BUSY_SECONDS = 600  # SQLite has one writer, and a large upload holds it for a while


class NotFoundError(LookupError):
    """There is no such thing in this workspace."""


class ConflictError(Exception):
    """The thing is not in a state that allows this."""


class Database:
    def __init__(self, url: str, idle_seconds: float = 0) -> None:
        """Postgres ends a transaction that is idle for `idle_seconds`, as a frozen worker's is."""
        self._idle_ms = int(idle_seconds * 1_000)
        address = make_url(url)
        self.embedded = address.get_backend_name() == "sqlite"
        if self.embedded:
            Path(address.database or "").parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        connect = partial(
            create_engine,
            address,
            connect_args={"timeout": _BUSY_SECONDS} if self.embedded else {"connect_timeout": 5},
            pool_pre_ping=not self.embedded,
            pool_size=8,
            max_overflow=0,  # a connection made for one request costs more than waiting does
            hide_parameters=True,
        )
        # Two pools, so that requests which wait to write can never hold up those that read.
        self._writer, self._reader = connect(), connect(isolation_level="AUTOCOMMIT")
        for engine in (self._writer, self._reader) if self.embedded else ():
            event.listen(engine, "connect", _prepare_sqlite)

    def close(self) -> None:
        self._writer.dispose()
        self._reader.dispose()

    def read(self) -> Connection:
        """Each statement sees what has been committed."""
        return self._reader.connect()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction."""
        with self._writer.begin() as connection:
            if self.embedded:  # a lock taken later, between a read and a write, would not wait
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif self._idle_ms:
                timeout = f"idle_in_transaction_session_timeout = {self._idle_ms}"
                connection.exec_driver_sql(f"SET LOCAL {timeout}")
            yield connection

    def migrate(self) -> None:
        """Brings the schema up to date. Of several processes that try, one does it."""
        from alembic import command
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", str(migrations.__path__[0]).replace("%", "%%"))
        with self.write() as connection:
            if not self.embedded:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def scrub(self) -> None:
        """After a deletion, clears SQLite's log of the pages that held the data."""
        if self.embedded:
            with self.read() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")


def _prepare_sqlite(connection: sqlite3.Connection, _record: Any) -> None:
    connection.isolation_level = None  # `write` begins transactions itself
    for tries_left in range(100, -1, -1):  # a change of journal mode ignores the busy timeout
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError:
            if not tries_left:
                raise
            time.sleep(0.05)
    for setting in ("foreign_keys = ON", "secure_delete = ON", "cache_size = -32000"):
        connection.execute(f"PRAGMA {setting}")


def is_postgres(connection: Connection) -> bool:
    return connection.dialect.name == "postgresql"


def clock(connection: Connection) -> ColumnElement[float]:
    """Seconds since the epoch. Leases use the database's clock, as workers' clocks may differ."""
    if is_postgres(connection):
        return literal_column("date_part('epoch', clock_timestamp())", Double)
    return literal_column("((julianday('now') - 2440587.5) * 86400)", Double)


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    return uuid.uuid4().hex
