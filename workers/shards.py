"""The tasks of a shared job.

Each step is a Celery chord: its shards, and then a task that plans the next step. A plan cannot be
made sooner, since what one step gives decides how many parts the next has.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol

from sqlalchemy import Connection

from app.storage import jobs, tasks
from app.storage.tasks import PLAN, START, Task
from tuplelink.compute import (
    MissingDataError,
    Step,
    code_digest,
    in_threads,
    progress_at,
    spans,
    thread_count,
)
from tuplelink.pipeline import Request
from workers.job import inputs_of, request_of, shared_steps
from workers.lease import Lease
from workers.runs import Run
from workers.values import Values

_SHARDS_PER_WORKER = 4  # of a step: enough for all to finish it at nearly the same time
_SHARDS_ALONE = 2  # a lone worker waits for nobody, but another may start meanwhile
_SHARD_RECORDS = 500_000  # for each thread: a few seconds, so that no small job waits long
_CODE = code_digest() + code_digest(Path(__file__).parent)  # as this process imported it


class Publish(Protocol):
    def __call__(self, tasks: Iterable[Task], then: Task | None = None) -> None: ...


@dataclass(frozen=True)
class SharedTask:
    lease: Lease
    run: Run
    publish: Publish

    def perform(self) -> None:
        lease = self.lease
        if lease.task["step"] and lease.job["code"] != _CODE:
            self._restart("its workers are not all of one version")
            return
        request, steps = self.run.keep("request", self._read_request)
        values = Values(steps, inputs_of(lease, request), self.run)
        try:
            if lease.task["stage"] in (START, PLAN):
                self._plan(values, sum(map(len, request.sources)))
            else:
                self._do_shard(values)
        except MissingDataError:
            self._restart("its scratch data had been lost")

    def _read_request(self) -> tuple[Request, list[Step]]:
        request = request_of(self.lease.database, self.lease.job)
        return request, shared_steps(request)

    def _do_shard(self, values: Values) -> None:
        lease, task = self.lease, self.lease.task

        def do(part: int) -> None:
            lease.heartbeat.check()
            if pieces := values.do(task["step"], part):
                self.run.put(task, part, pieces, len(values.steps[task["step"]].gives))

        def finish(connection: Connection) -> None:
            tasks.finish(connection, task)
            progress = progress_at(task["stage"], tasks.share_done(connection, task))
            jobs.report_progress(connection, task["job"], task["stage"], progress)

        in_threads(do, range(task["first"], task["stop"]))
        lease.held(finish, alone=True)
        lease.log("shard done")

    def _plan(self, values: Values, records: int) -> None:
        """Publishes the next step, or the result if there is none."""
        lease = self.lease
        if (following := values.next_step(lease.task["step"])) is None:
            seconds = partial(tasks.seconds_by_stage, job=lease.job["key"])
            lease.succeed(values.final("report"), seconds)
            return
        number, parts = following
        step = values.steps[number]

        def create(connection: Connection) -> tuple[list[Task], Task]:
            size = _shard_size(parts, records, tasks.workers_alive(connection))
            tasks.finish(connection, lease.task)
            if not lease.task["step"]:
                jobs.stamp(connection, lease.job["key"], _CODE)
            jobs.report_progress(
                connection, lease.job["key"], step.stage, progress_at(step.stage, 0)
            )
            shards = tasks.create(
                connection, lease.job, number, step.stage, step.title, spans(parts, size)
            )
            return shards, tasks.create(connection, lease.job, number + 1, PLAN, PLAN)[0]

        self.publish(*lease.held(create, alone=True))

    def _restart(self, cause: str) -> None:
        def restart(connection: Connection) -> Task:
            tasks.clear(connection, self.lease.job["key"])
            return jobs.start(connection, self.lease.job)

        if task := self.lease.set_back(cause, restart):
            self.publish([task])
            self.lease.log(f"job restarted, as {cause}")


def _shard_size(parts: int, records: int, workers: int) -> int:
    """In parts. How they are grouped into shards has no bearing on the answer."""
    shards = _SHARDS_PER_WORKER * workers if workers > 1 else _SHARDS_ALONE
    rounds = max(shards * thread_count(), records / _SHARD_RECORDS)
    return math.ceil(parts / rounds) * thread_count()
