"""Runs one shard of a job, by replaying the pipeline up to its step.

Earlier steps are not done again. What they gave is fetched from the database if it is asked for.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import count

from sqlalchemy import Connection, RowMapping

from app.caching import Cache
from app.storage import scratch, tasks
from app.storage.database import Database
from tuplelink.compute import (
    Dealt,
    Later,
    MissingDataError,
    Piece,
    Runner,
    Value,
    decode,
    encode,
    in_threads,
)
from workers.spool import Spool

_CARRIED_BYTES = 2**27  # of a job's values that are kept from one step for the next


class Held:
    """What a worker keeps of its jobs, by the names of their runs, so as not to fetch it again."""

    def __init__(self) -> None:
        self.values, self._spools = Cache(math.inf), dict[str, Spool]()

    def spool(self, run: str) -> Spool:
        return self._spools.setdefault(run, Spool())

    def begin_step(self) -> None:
        self.values.trim(_CARRIED_BYTES)

    def forget_ended(self, connection: Connection) -> None:
        if known := list(self._spools):
            ended = set(known) - tasks.runs(connection)
            self.values.forget(ended)
            for run in ended:
                self._spools.pop(run).close()


class StepReached(Exception):
    """The replay has come to its step, and has done the shard if it had one."""

    def __init__(self, stage: str, name: str, parts: int) -> None:
        self.stage, self.name, self.parts = stage, name, parts


class SteppingRunner(Runner):
    """Does the task's parts. With `ahead` it does nothing, and stops at the step after the task's.

    Values are held under the name of the job's run, for the worker's later shards.
    """

    def __init__(
        self,
        database: Database,
        task: RowMapping,
        held: Held,
        check: Callable[[], None],
        *,
        ahead: bool = False,
    ) -> None:
        super().__init__()
        self._database, self._task, self._check, self._ahead = database, task, check, ahead
        self._held, self._numbers = held, count()
        with database.read() as connection:
            self._run_name = tasks.run_of(connection, task["job"])
            self._steps = tasks.steps_of(connection, task["job"])
        self._spool = held.spool(self._run_name)

    def once(self, name: str, work: Callable[[], Value]) -> Later[Value]:
        return self.derive(self.map(name, lambda _: work(), 1)[0])

    def shuffle(
        self, name: str, work: Callable[[int], tuple[Value, Sequence[Piece]]], parts: int
    ) -> tuple[list[Later[Value]], Dealt[Piece]]:
        """A part's value is stored as its first piece."""

        def flat(part: int) -> list[object]:
            value, pieces = work(part)
            return [value, *pieces]

        step = self._next(name, flat, parts)
        place = self._database, self._task["job"], step
        values: list[Later[Value]] = [
            partial(self._spool.get, (step, part), partial(scratch.get, *place, part))
            for part in range(parts)
        ]
        return values, lambda piece: scratch.get_pieces(*place, piece + 1, parts)

    def derive(self, work: Callable[[], Value]) -> Later[Value]:
        return partial(self._held.values.get, (self._run_name, next(self._numbers)), work)

    def _next(self, name: str, work: Callable[[int], Sequence[object]], parts: int) -> int:
        """The step's number, if it is an earlier one."""
        name = self.unique(name)
        if (step := self._steps.get(name)) is not None and step < self._task["step"] + self._ahead:
            return step

        def do(part: int) -> None:
            self._check()
            given = work(part)
            scratch.put(self._database, self._task, part, given)
            self._spool.put((self._task["step"], part), given[0])

        if not self._ahead:
            if name != self._task["name"]:  # the job has been started again meanwhile
                raise MissingDataError
            in_threads(do, range(self._task["first"], self._task["stop"]))
        raise StepReached(self.stage, name, parts)


class CodecRunner(Runner):
    """Does every step here, but as workers would: its values come back through the codec."""

    def once(self, name: str, work: Callable[[], Value]) -> Later[Value]:
        return self.map(name, lambda _: work(), 1)[0]

    def shuffle(
        self, name: str, work: Callable[[int], tuple[Value, Sequence[Piece]]], parts: int
    ) -> tuple[list[Later[Value]], Dealt[Piece]]:
        self.unique(name)
        given = in_threads(work, range(parts))
        dealt = [list(map(_stored, pieces)) for _, pieces in given]
        return [_stored(value) for value, _ in given], lambda piece: [own[piece]() for own in dealt]

    def derive(self, work: Callable[[], Value]) -> Later[Value]:
        return cache(work)


def _stored(value: Value) -> Later[Value]:
    return partial(decode, list(enumerate(encode(value))))
