"""Runs one shard of a job, by replaying the pipeline up to its step.

Earlier steps are not done again. What they gave is fetched from the database if it is asked for.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import count

from sqlalchemy import RowMapping

from app.caching import Cache, Key, size_of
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

_CARRIED_BYTES = 2**27  # of a job's values that are kept from one step for the next
_PARTITION_BYTES = 360 * 2**20  # hold the packed records of three million people


class Held:
    """What a worker keeps of its jobs, so as not to fetch it again."""

    def __init__(self) -> None:
        self.values, self._partitions = Cache(math.inf), Cache(_PARTITION_BYTES)
        self._too_large = set[Key]()

    def partition(self, name: Key, parts: Sequence[Later[Value]], at: int) -> Value:
        """Parts are read in turn, so unless all of them fit, none would be there when wanted."""
        if name in self._too_large:
            return parts[at]()
        value = self._partitions.get((*name, at), parts[at])
        if size_of(value) * len(parts) > _PARTITION_BYTES:
            self._too_large.add(name)
            self._partitions.forget([name[0]])
        return value

    def begin_step(self) -> None:
        self.values.trim(_CARRIED_BYTES)

    def clear(self) -> None:
        self.values.trim(-1)
        self._partitions.trim(-1)
        self._too_large.clear()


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

    def once(self, name: str, work: Callable[[], Value]) -> Later[Value]:
        return self.derive(self.map(name, lambda _: work(), 1)[0])

    def shuffle(
        self, name: str, work: Callable[[int], tuple[Value, Sequence[Piece]]], parts: int
    ) -> tuple[list[Later[Value]], Dealt[Piece]]:
        """A part's value is stored as its first piece."""

        def flat(part: int) -> list[object]:
            value, pieces = work(part)
            return [value, *pieces]

        place = self._database, self._task["job"], self._next(name, flat, parts)
        values: list[Later[Value]] = [partial(scratch.get, *place, part) for part in range(parts)]
        return values, lambda piece: scratch.get_pieces(*place, piece + 1, parts)

    def derive(self, work: Callable[[], Value]) -> Later[Value]:
        return partial(self._held.values.get, (self._run_name, next(self._numbers)), work)

    def cached(self, parts: Sequence[Later[Value]]) -> list[Later[Value]]:
        name = self._run_name, next(self._numbers)
        return [partial(self._held.partition, name, parts, at) for at in range(len(parts))]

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
