"""Connections to Postgres that notice when the other end falls silent, and ends theirs that do."""

import time
from collections.abc import Generator
from typing import Any, ClassVar

import psycopg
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
    "application_name": APPLICATION,
    "prepare_threshold": None,  # behind a pooler, the next transaction may be on another session
}

_END_FROZEN = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND application_name = :name
      AND xact_start IS NOT NULL AND wait_event IN ('ClientRead', 'ClientWrite')
      AND state_change < clock_timestamp() - make_interval(secs => :seconds)
""")


class WatchedConnection(psycopg.Connection[Any]):
    """Keepalives miss a server that is frozen, as its kernel still answers, and so does libpq."""

    last_silence: ClassVar[float] = -_LONGEST_SECONDS  # when any connection last gave up
    parameters: dict[str, Any] | None = None  # None for the connection that only asks

    @classmethod
    def open(cls, parameters: dict[str, Any]) -> "WatchedConnection":
        try:
            connection = cls.connect(**parameters)
        except psycopg.errors.ConnectionTimeout:
            cls.last_silence = time.monotonic()
            raise
        connection.parameters = parameters
        return connection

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
                    if now - heard > _LONGEST_SECONDS or not self._server_answers():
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
            with WatchedConnection.connect(**self.parameters, autocommit=True) as other:
                other.execute("SELECT 1")
        except psycopg.OperationalError as error:
            return "FATAL" in str(error)  # a refusal, such as too many clients, is an answer
        return True


def end_frozen_sessions(connection: Connection, seconds: float) -> None:
    """Ends our transactions whose process has been silent that long, which frees their locks.

    Postgres's own timeouts miss one that stopped in the middle of a COPY or of a message.
    """
    connection.execute(_END_FROZEN, {"name": APPLICATION, "seconds": seconds})
