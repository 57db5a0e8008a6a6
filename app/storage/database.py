"""Connections, transactions and migration, on either database."""

import random
import sqlite3
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Double,
    Engine,
    create_engine,
    delete,
    event,
    insert,
    literal_column,
    make_url,
)
from sqlalchemy.exc import DBAPIError, SQLAlchemyError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

import migrations
from app.storage import postgres
from app.storage.room import keep_reserve, lacks_room, shrink
from app.storage.schema import blobs
from tuplelink.errors import InputError

_Result = TypeVar("_Result")

TIMED_OUT = "57014"  # the SQLSTATE of a statement that was cancelled
POOL_SIZE = 8  # for reading, and as many for writing
_POOL_SECONDS = 6  # of waiting for one; longer than it takes to notice a silent server
_CONFLICTS = ("40001", "40P01")  # a serialisation failure, and a deadlock
_TRIES = 10  # each loser of a race lets another win, so only a larger crowd than this could fail
_MIGRATION_LOCK = 0x7475706C  # any number that no other application locks
_OLDEST_SQLITE = (3, 38)  # which has RETURNING, and always has the JSON functions
_TRIAL_BYTES = 2**20  # about the least that a job writes at once
_BUSY_SECONDS = 600  # SQLite has one writer, and a large upload holds it for a while


class NotFoundError(LookupError):
    """There is no such thing in this workspace."""


class GoneError(LookupError):
    """There was such a thing, and it will not come back."""


class ConflictError(Exception):
    """The thing is not in a state that allows this."""


class BusyError(SQLAlchemyError):
    """Every connection of this process is in use."""


class Database:
    def __init__(self, url: str | URL) -> None:
        address = make_url(url)
        self.embedded = address.get_backend_name() == "sqlite"
        self._reserve, self._was_full = Path(f"{address.database}-reserve"), False
        if self.embedded:
            _check_sqlite()
            self._reserve.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        connect = partial(
            create_engine,
            address,
            connect_args={"timeout": _BUSY_SECONDS} if self.embedded else {},
            pool_pre_ping=not self.embedded,
            pool_size=POOL_SIZE,
            max_overflow=0,  # a connection made for one request costs more than waiting does
            pool_timeout=_POOL_SECONDS,
            hide_parameters=True,
        )
        # Two pools, so that requests which wait to write can never hold up those that read.
        # A writer waits for a row's lock and then reads what its holder committed. A stricter
        # level, which may be the server's default, would fail the writer instead.
        self._writer = connect(isolation_level=None if self.embedded else "READ COMMITTED")
        self._reader = connect(isolation_level="AUTOCOMMIT")
        for engine in (self._writer, self._reader):
            if self.embedded:
                event.listen(engine, "connect", _prepare_sqlite)
            else:
                event.listen(engine, "do_connect", _connect_to_postgres)
                engine.dialect.do_ping = postgres.WatchedConnection.ping  # type: ignore[method-assign,assignment]

    def close(self) -> None:
        self._writer.dispose()
        self._reader.dispose()

    def read(self) -> Connection:
        """Each statement sees what has been committed."""
        return self._connect(self._reader)

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. Rows are locked in the order registries, datasets, jobs, tasks."""
        try:
            with self._connect(self._writer) as connection, connection.begin():
                if self.embedded:  # a lock taken later, between a read and a write, would not wait
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
        except DBAPIError as error:
            self._was_full |= lacks_room(error) is not None
            raise

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """All its statements see the same moment. It only reads."""
        with self._connect(self._reader) as connection:
            connection.exec_driver_sql(
                "BEGIN" + " ISOLATION LEVEL REPEATABLE READ" * (not self.embedded)
            )
            try:
                yield connection
            finally:
                if not connection.invalidated:
                    connection.exec_driver_sql("ROLLBACK")

    def transact(self, work: Callable[[Connection], _Result]) -> _Result:
        """One transaction, which is done again if it loses a deadlock or cannot be serialised."""
        for tries_left in reversed(range(_TRIES)):
            try:
                with self.write() as connection:
                    return work(connection)
            except DBAPIError as error:
                if not (tries_left and sqlstate(error) in _CONFLICTS):
                    raise
                time.sleep(random.uniform(0, 0.2 / tries_left))
        raise AssertionError

    def erase(self, work: Callable[[Connection], _Result]) -> _Result:
        """A transaction that deletes, which must work on a full disk too."""

        def in_little_room(connection: Connection) -> _Result:
            connection.exec_driver_sql("PRAGMA secure_delete = FAST")  # or it logs each freed page
            try:
                return work(connection)
            finally:
                connection.exec_driver_sql("PRAGMA secure_delete = ON")

        try:
            done = self.transact(work)
        except DBAPIError as error:
            if not (self.embedded and lacks_room(error)):
                raise
            self._reserve.unlink(missing_ok=True)
            self._was_full, done = True, self.transact(in_little_room)
        self.scrub()
        return done

    def is_full(self) -> bool:
        """Once a write has lacked room, until a trial write finds some."""
        if self._was_full:
            with suppress(DBAPIError), self.write() as connection:
                trial = {"job": 0, "name": new_id(), "chunk": 0}
                connection.execute(insert(blobs), trial | {"data": random.randbytes(_TRIAL_BYTES)})
                connection.execute(delete(blobs).filter_by(**trial))
                self._was_full = False  # unless the commit fails, which sets it again
        return self._was_full

    def end_frozen_sessions(self, seconds: float) -> None:
        if not self.embedded:
            with self.read() as connection:
                postgres.end_frozen_sessions(connection, seconds)

    def check_encoding(self) -> None:
        if self.embedded:
            return
        with self.read() as connection:
            encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding != "UTF8":
            raise InputError(
                f"the database's encoding is {encoding}, which cannot hold all text. Make one with"
                " `createdb --encoding UTF8 --template template0 NAME`, move any data to it with"
                " pg_dump, and set TUPLELINK_DATABASE_URL to that"
            )

    def migrate(self) -> None:
        """Brings the schema up to date. Of several processes that try, one does it."""
        from alembic import command
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", str(migrations.__path__[0]).replace("%", "%%"))
        self.check_encoding()
        with self.write() as connection:
            if not self.embedded:  # under another name, as its long pauses are no sign of freezing
                connection.exec_driver_sql("SET LOCAL application_name = 'tuplelink migration'")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
        if self.embedded:
            keep_reserve(self._reserve)

    def scrub(self) -> None:
        """After a deletion, clears SQLite's log of the pages that held the data."""
        if self.embedded:
            with suppress(DBAPIError, sqlite3.Error), self.read() as connection:  # for lack of room
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
                if self._was_full:
                    shrink(connection.connection.driver_connection)
                keep_reserve(self._reserve)

    def _connect(self, engine: Engine) -> Connection:
        try:
            return engine.connect()
        except PoolTimeoutError:
            if time.monotonic() - postgres.WatchedConnection.last_silence < 2 * _POOL_SECONDS:
                raise  # the connections are all waiting for a silent server
            raise BusyError(
                f"all {POOL_SIZE} of this process's database connections stayed busy for"
                f" {_POOL_SECONDS} seconds; the database itself is up"
            ) from None


def _connect_to_postgres(_dialect: Any, _record: Any, _args: Any, given: dict[str, Any]) -> Any:
    return postgres.WatchedConnection.open(postgres.SETTINGS | given)


def sqlstate(error: DBAPIError) -> str:
    """Postgres's code for the error. It is empty for a lost connection, and on SQLite."""
    return getattr(error.orig, "sqlstate", None) or ""


def _check_sqlite() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        oldest = ".".join(map(str, _OLDEST_SQLITE))
        raise InputError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and Tuplelink needs {oldest} or"
            " later. Use a newer Python, or set TUPLELINK_DATABASE_URL to a Postgres"
        )


def _prepare_sqlite(connection: sqlite3.Connection, _record: Any) -> None:
    connection.isolation_level = None  # `write` begins transactions itself
    for tries_left in range(100, -1, -1):  # a change of journal mode ignores the busy timeout
        try:
            if not connection.execute("PRAGMA page_count").fetchone()[0]:
                connection.execute("PRAGMA auto_vacuum = INCREMENTAL")  # see `shrink`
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


def commit_without_waiting(connection: Connection) -> None:
    """For a transaction that a crash may undo at no cost, since the job then starts again.

    Postgres need not flush its log for it. The next that it does flush for takes this one along.
    """
    if is_postgres(connection):
        connection.exec_driver_sql("SET LOCAL synchronous_commit = off")


def clock(connection: Connection) -> ColumnElement[float]:
    """Seconds since the epoch. Leases use the database's clock, as workers' clocks may differ."""
    if is_postgres(connection):
        return literal_column("date_part('epoch', clock_timestamp())", Double)
    return literal_column("((julianday('now') - 2440587.5) * 86400)", Double)


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    return uuid.uuid4().hex
