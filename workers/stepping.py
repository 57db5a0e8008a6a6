"""Runs one shard of a job, by replaying the pipeline up to its step.

Earlier steps are not done again. What they gave is fetched from the database if it is asked for.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from sqlalchemy import RowMapping

from app.caching import Cache
from app.storage import scratch, tasks
from app.storage.database import Database
from tuplelink.compute import Later, MissingDataError, Runner, Value, decode, encode, in_threads


class StepReached(Exception):
    """The replay has come to its step, and has done the shard if it had one."""

    def __init__(self, stage: str, name: str, parts: int) -> None:
        self.stage, self.name, self.parts = stage, name, parts


class SteppingRunner(Runner):
    """Does the task's parts. With `ahead` it does nothing, and stops at the step after the task's.

    Whole values are cached under the name of the job's run, for the worker's later shards.
    """

    def __init__(
        self,
        database: Database,
        task: RowMapping,
        cache: Cache,
        check: Callable[[], None],
        *,
        ahead: bool = False,
    ) -> None:
        super().__init__()
        self._database, self._task, self._check, self._ahead = database, task, check, ahead
        self._cache, self._derived = cache, 0
        with database.read() as connection:
            self._run_name = tasks.run_of(connection, task["job"])
            self._steps = tasks.steps_of(connection, task["job"])

    def once(self, name: str, work: Callable[[], Value]) -> Later[Value]:
        step = self._next(name, lambda _: [work()], 1)
        return partial(self._cache.get, (self._run_name, "step", step), self._stored(step, 0))

    def map(self, name: str, work: Callable[[int], Value], parts: int) -> list[Later[Value]]:
        step = self._next(name, lambda part: [work(part)], parts)
        return [self._stored(step, part) for part in range(parts)]

    def deal(
        self, name: str, work: Callable[[int], Sequence[Value]], parts: int
    ) -> Callable[[int], list[Value]]:
        step = self._next(name, work, parts)
        return partial(scratch.get_pieces, self._database, self._task["job"], step, parts=parts)

    def derive(self, work: Callable[[], Value]) -> Later[Value]:
        self._derived += 1
        return partial(self._cache.get, (self._run_name, "derived", self._derived), work)

    def _stored(self, step: int, part: int) -> Later[Any]:
        return partial(scratch.get, self._database, self._task["job"], step, part)

    def _next(self, name: str, work: Callable[[int], Sequence[object]], parts: int) -> int:
        """The step's number, if it is an earlier one."""
        name = self.unique(name)
        if (step := self._steps.get(name)) is not None and step < self._task["step"] + self._ahead:
            return step

        def do(part: int) -> None:
            self._check()
            scratch.put(self._database, self._task, part, work(part))

        if not self._ahead:
            if name != self._task["name"]:  # the job has been started again meanwhile
                raise MissingDataError
            in_threads(do, range(self._task["first"], self._task["stop"]))
        raise StepReached(self.stage, name, parts)


class CodecRunner(Runner):
    """Does every step here, but as workers would: its values come back through the codec."""

    def once(self, name: str, work: Callable[[], Value]) -> Later[Value]:
        return self.map(name, lambda _: work(), 1)[0]

    def map(self, name: str, work: Callable[[int], Value], parts: int) -> list[Later[Value]]:
        return [_stored(own()) for own in super().map(self.unique(name), work, parts)]

    def deal(
        self, name: str, work: Callable[[int], Sequence[Value]], parts: int
    ) -> Callable[[int], list[Value]]:
        dealt = [list(map(_stored, own)) for own in in_threads(work, range(parts))]
        self.unique(name)
        return lambda piece: [own[piece]() for own in dealt]

    def derive(self, work: Callable[[], Value]) -> Later[Value]:
        return cache(work)


def _stored(value: Value) -> Later[Value]:
    return partial(decode, list(enumerate(encode(value))))
