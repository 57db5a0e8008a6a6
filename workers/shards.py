"""A large job's task: one shard of a step. Whoever completes a step's last one starts the next."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection

from app.storage import jobs, tasks
from app.storage.tasks import Task
from tuplelink.compute import MissingDataError, code_digest, progress_at, spans, thread_count
from tuplelink.pipeline import Request
from tuplelink.profiles import Report
from workers.job import link_and_write, with_samples
from workers.lease import Lease
from workers.stepping import Held, SteppingRunner, StepReached

Publish = Callable[[Iterable[Task]], None]

_SHARDS_PER_WORKER = 8  # of a step, so that all finish it at nearly the same time
_SHARDS_ALONE = 2  # a lone worker waits for nobody, but another may start meanwhile
_SHARD_RECORDS = 500_000  # for each thread: a few seconds, so that no small job waits long
_CODE = code_digest() + code_digest(Path(__file__).parent)  # as this process imported it


@dataclass(frozen=True)
class Shard:
    lease: Lease
    request: Request
    held: Held
    publish: Publish

    def run(self) -> None:
        if self.lease.task["step"] and self.lease.job["code"] != _CODE:
            self._restart("its workers are not all of one version")
            return
        try:
            self._run()
        except MissingDataError:
            self._restart("its scratch data had been lost")

    def _run(self) -> None:
        lease = self.lease
        if lease.task["step"]:
            with suppress(StepReached):
                self._replay(ahead=False)
            lease.log("shard done")
            if not lease.held(self._finish_unless_last, alone=True):
                return
        try:
            report = self._replay(ahead=True)
        except StepReached as step:
            following = step
            self.publish(
                lease.held(lambda connection: self._start(connection, following), alone=True)
            )
        else:
            lease.succeed(
                report, lambda connection: tasks.seconds_by_stage(connection, lease.job["key"])
            )

    def _replay(self, *, ahead: bool) -> Report:
        lease = self.lease
        runner = SteppingRunner(
            lease.database, lease.task, self.held, lease.heartbeat.check, ahead=ahead
        )
        request = with_samples(self.request, runner)
        return link_and_write(lease.database, lease.job["key"], request, runner, lease.held)

    def _finish_unless_last(self, connection: Connection) -> bool:
        """The last shard is finished in the transaction that makes the next step."""
        task = self.lease.task
        finished, count = tasks.shards_of(connection, task)
        if finished + 1 < count:
            tasks.finish(connection, task)
            progress = progress_at(task["stage"], 0.9 * (finished + 1) / count)
            jobs.report_progress(connection, task["job"], task["stage"], progress)
        return finished + 1 == count

    def _start(self, connection: Connection, step: StepReached) -> list[Task]:
        """How parts are grouped into shards has no bearing on the answer."""
        job, task = self.lease.job, self.lease.task
        workers = tasks.workers_alive(connection)
        turns = max(
            (_SHARDS_PER_WORKER * workers if workers > 1 else _SHARDS_ALONE) * thread_count(),
            sum(map(len, self.request.sources)) / _SHARD_RECORDS,
        )
        size = math.ceil(step.parts / turns) * thread_count()
        tasks.finish(connection, task)
        if not task["step"]:
            jobs.stamp(connection, job["key"], _CODE)
        jobs.report_progress(connection, job["key"], step.stage, progress_at(step.stage, 0))
        return tasks.create(
            connection, job, task["step"] + 1, step.stage, step.name, spans(step.parts, size)
        )

    def _restart(self, cause: str) -> None:
        def restart(connection: Connection) -> Task:
            tasks.clear(connection, self.lease.job["key"])
            return jobs.start(connection, self.lease.job)

        if task := self.lease.set_back(cause, restart):
            self.publish([task])
            self.lease.log(f"job restarted, as {cause}")
