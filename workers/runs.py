"""What a worker keeps of the shared jobs that it has worked on, so as not to fetch it again."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from sqlalchemy import Connection, RowMapping

from app.caching import Cache
from app.storage import tasks
from app.storage.database import Database
from app.storage.scratch import Scratch
from app.storage.tasks import Part
from tuplelink.compute import MissingDataError, Value
from workers.spool import Spool

_CARRIED_BYTES = 2**27  # of the values in memory, that are kept from one step for the next


@dataclass(frozen=True)
class Run:
    """The `Store` of one run of a job. A job that starts again has another."""

    name: str
    job: int
    database: Database
    scratch: Scratch
    cache: Cache
    spool: Spool

    def count(self, step: int) -> int:
        return len(self._parts(step))

    def get(self, step: int, part: int, piece: int) -> Any:
        stored = self._parts(step)[part]
        fetch = partial(self.scratch.get, stored, piece)
        return fetch() if self.scratch.is_local else self.spool.get((stored, piece), fetch)

    def gather(self, step: int, piece: int) -> list[Any]:
        return self.scratch.gather(self._parts(step), piece)

    def keep(self, key: Hashable, make: Callable[[], Value]) -> Value:
        return self.cache.get((self.name, key), make)

    def put(self, task: RowMapping, number: int, pieces: Sequence[object], values: int) -> None:
        """The first pieces are `values`. The others are dealt, and so are read only once."""
        part = Part(self.name, self.job, task["step"], number, task["lease"])
        self.scratch.put(part, pieces)
        for piece in range(0 if self.scratch.is_local else values):
            self.spool.put((part, piece), pieces[piece])

    def _parts(self, step: int) -> list[Part]:
        def read() -> list[Part]:
            with self.database.read() as connection:
                parts = tasks.parts_of(connection, self.name, self.job, step)
                if self.name not in tasks.runs(connection):
                    raise MissingDataError  # the job has ended or started again meanwhile
            return parts

        return self.keep(step, read)


class Runs:
    def __init__(self, database: Database, scratch: Scratch) -> None:
        self._database, self._scratch = database, scratch
        self._cache, self._runs = Cache(math.inf), dict[str, Run]()
        self._step: tuple[str, int] | None = None

    def of(self, task: RowMapping) -> Run:
        with self._database.read() as connection:
            name = tasks.run_of(connection, task)
        if self._step != (name, task["step"]):
            self._step = name, task["step"]
            self._cache.trim(_CARRIED_BYTES)
        new = Run(name, task["job"], self._database, self._scratch, self._cache, Spool())
        return self._runs.setdefault(name, new)

    def free_memory(self) -> None:
        self._cache.trim(-1)

    def forget_ended(self, connection: Connection) -> None:
        if known := {*self._runs, *self._cache.owners()}:
            ended = known - tasks.runs(connection)
            self._cache.forget(ended)
            for run in filter(None, (self._runs.pop(name, None) for name in ended)):
                run.spool.close()
