"""Runs one shard of a job, by replaying the pipeline up to its step.

Earlier steps are not done again. What they gave is fetched from the database if it is asked for.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from sqlalchemy import RowMapping

from app.caching import Cache
from app.storage import scratch
from app.storage.database import Database
from tuplelink.compute import Later, MissingDataError, Runner, Value, in_threads


class StepReached(Exception):
    """The replay has come to its step, and has done the shard if it had one."""

    def __init__(self, stage: str, name: str, parts: int) -> None:
        self.stage, self.name, self.parts = stage, name, parts


class SteppingRunner(Runner):
    """Does the task's parts. With `ahead` it does nothing, and stops at the step after the task's.

    Whole values are kept in the cache under the name of the `run`, for the worker's later shards.
    """

    def __init__(
        self,
        database: Database,
        task: RowMapping,
        cache: Cache,
        run: str,
        check: Callable[[], None],
        *,
        ahead: bool = False,
    ) -> None:
        super().__init__()
        self._database, self._task, self._check, self._ahead = database, task, check, ahead
        self._cache, self._run_name = cache, run
        self._step = self._derived = 0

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
        self._step += 1
        if self._step < self._task["step"] + self._ahead:
            return self._step

        def do(part: int) -> None:
            self._check()
            scratch.put(self._database, self._task, part, work(part))

        if not self._ahead:
            if name != self._task["name"]:  # the job was begun by a release with other steps
                raise MissingDataError
            in_threads(do, range(self._task["first"], self._task["stop"]))
        raise StepReached(self.stage, name, parts)
