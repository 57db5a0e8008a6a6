"""Connections to Postgres that notice when the other end falls silent, and ends theirs that do."""

import secrets
import threading
import time
from collections.abc import Generator
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import psycopg
from psycopg.pq import TransactionStatus
from sqlalchemy import Connection, text

APPLICATION = "tuplelink"

_CONNECT_SECONDS = 3
_QUIET_SECONDS = 2.0  # after which a new connection asks whether the server is still there
_LONGEST_SECONDS = 3_600.0  # of silence on one connection, even if others are answered
SETTINGS: dict[str, Any] = {
    "connect_timeout": _CONNECT_SECONDS,
    # A machine that has vanished is noticed in about ten seconds, also when nothing is being sent.
    "keepalives": 1,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
    "client_encoding": "UTF8",
    "prepare_threshold": None,  # behind a pooler, the next transaction may be on another session
}

_IN_USE = (TransactionStatus.ACTIVE, TransactionStatus.INTRANS)
_OPENED_LOCK = threading.Lock()
_VOUCH = text("""
    WITH stale AS (DELETE FROM sessions WHERE name IN (
        SELECT name FROM sessions WHERE alive_until < date_part('epoch', clock_timestamp()) - 60
           AND name <> ALL(CAST(:names AS text[])) FOR UPDATE SKIP LOCKED))
    INSERT INTO sessions
    SELECT unnest(CAST(:names AS text[])), date_part('epoch', clock_timestamp()) + :seconds
    ON CONFLICT (name) DO UPDATE SET alive_until = excluded.alive_until
""")
_END_FROZEN = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND application_name ~ :name
      AND xact_start IS NOT NULL AND wait_event IN ('ClientRead', 'ClientWrite')
      AND state_change < clock_timestamp() - make_interval(secs => :seconds)
      AND application_name NOT IN (
        SELECT name FROM sessions WHERE alive_until > date_part('epoch', clock_timestamp()))
""")


class WatchedConnection(psycopg.Connection[Any]):
    """Keepalives miss a server that is frozen, as its kernel still answers, and so does libpq."""

    last_silence: ClassVar[float] = -_LONGEST_SECONDS  # when any connection last gave up
    opened: ClassVar[WeakValueDictionary[str, "WatchedConnection"]] = WeakValueDictionary()
    parameters: dict[str, Any] | None = None
    _patience = _LONGEST_SECONDS

    @classmethod
    def open(cls, parameters: dict[str, Any]) -> "WatchedConnection":
        """Each has an application name of its own, by which its process vouches for it."""
        name = f"{APPLICATION} {secrets.token_hex(6)}"
        named: dict[str, Any] = {"application_name": name} | parameters
        try:
            connection = cls.connect(**named)
        except psycopg.errors.ConnectionTimeout:
            cls.last_silence = time.monotonic()
            raise
        with _OPENED_LOCK:
            connection.parameters, cls.opened[name] = parameters, connection
        return connection

    def ping(self) -> bool:
        """Before an idle connection is used. It is not worth waiting for, as a new one will do."""
        usual, self._patience = self.autocommit, _QUIET_SECONDS
        try:
            self.autocommit = True
            self.execute("SELECT 1")
            self.autocommit = usual
        finally:
            self._patience = _LONGEST_SECONDS
        return True

    def wait(self, gen: Any, *args: Any, **kwargs: Any) -> Any:
        return super().wait(self._watched(gen), *args, **kwargs)

    def _watched(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """Psycopg resumes `steps` ten times a second, with nothing ready if nothing has come."""
        heard = asked = time.monotonic()
        try:
            wanted = next(steps)
            while True:
                ready, now = (yield wanted), time.monotonic()
                if ready:
                    heard = asked = now
                elif now - asked > _QUIET_SECONDS:
                    if now - heard > self._patience or not self._server_answers():
                        WatchedConnection.last_silence = time.monotonic()
                        self.pgconn.finish()
                        raise psycopg.OperationalError("the server has stopped answering")
                    asked = time.monotonic()
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value

    def _server_answers(self) -> bool:
        if self.parameters is None:
            return False
        try:
            # With no statement, which a pooler whose connections are all busy would make wait.
            psycopg.connect(**self.parameters).close()
        except psycopg.OperationalError as error:
            return "FATAL" in str(error)  # a refusal, such as too many clients, is an answer
        return True


def end_frozen_sessions(connection: Connection, seconds: float) -> None:
    """Ends our transactions that nobody has vouched for in that long, which frees their locks.

    Postgres's own timeouts miss one that stopped in the middle of a COPY or of a message, and it
    cannot tell that from a slow transfer. So each process first vouches for its own.
    """
    with _OPENED_LOCK:
        opened = list(WatchedConnection.opened.items())
    if busy := [name for name, session in opened if session.pgconn.transaction_status in _IN_USE]:
        connection.execute(_VOUCH, {"names": busy, "seconds": seconds})
    connection.execute(_END_FROZEN, {"name": f"^{APPLICATION}( [0-9a-f]+)?$", "seconds": seconds})
