"""One attempt at one task: all of a small job, or a shard of a large one."""

import logging
import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC
from functools import partial

import polars as pl
from sqlalchemy import Connection, RowMapping
from sqlalchemy.exc import (
    DBAPIError,
    InterfaceError,
    InternalError,
    OperationalError,
    SQLAlchemyError,
)
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from app.caching import Cache
from app.settings import Settings
from app.storage import jobs, results, tasks
from app.storage.database import BusyError, ConflictError, Database, NotFoundError, now, sqlstate
from app.storage.tasks import LeaseLostError, Task
from tuplelink.compute import MissingDataError, Runner, Value, progress_at, spans, thread_count
from tuplelink.errors import InputError
from tuplelink.pipeline import Request
from tuplelink.profiles import Report
from tuplelink.tables import Limits
from workers.heartbeat import Heartbeat
from workers.job import in_memory, link_and_write, request_of
from workers.registries import RegistryWork
from workers.stepping import SteppingRunner, StepReached

Publish = Callable[[Iterable[Task]], None]

_SHARDS_PER_WORKER = 8  # of a step, so that all finish it at nearly the same time
_MOST_PARTS = 4  # of a shard, for each thread, so that a small job never waits long behind it
_RECOVERY_SECONDS = 120  # that a worker waits to give its task back, and so delays its own stopping
_OUTAGES = ("", "08", "57")  # classes of SQLSTATE: no connection, a broken one, or one ended for us

log = logging.getLogger(__name__)


class Attempt:
    """Without `publish` there are no other workers, and every job is done in one task."""

    def __init__(
        self,
        database: Database,
        settings: Settings,
        cache: Cache,
        publish: Publish | None,
        job: RowMapping,
        task: RowMapping,
        replicas: Cache | None = None,
    ) -> None:
        self._replicas = replicas or Cache(0)
        self._database, self._settings, self._cache, self._publish = (
            database,
            settings,
            cache,
            publish,
        )
        self._job, self._task, self._began = job, task, time.monotonic()
        self._stage, self._progress = task["stage"] if task["step"] else "read", 0.0
        self._heartbeat = Heartbeat(self._beat)

    def run(self) -> bool:
        """False if the database was away, and the task should be tried again."""
        try:
            with self._heartbeat:
                self._work()
        except LeaseLostError:
            self._log("task abandoned: its lease has gone")
        except (InputError, NotFoundError, ConflictError) as error:
            self._fail(str(error))
        except (
            OperationalError,
            InterfaceError,
            InternalError,
            PoolTimeoutError,
            BusyError,
        ) as error:
            self._log("task interrupted by the database", error)
            self._recover(error)
            return False
        except MemoryError:
            self._fail(f"The worker ran out of memory in stage {self._stage}.")
        except (Exception, pl.exceptions.PanicException) as error:
            self._log("job crashed", error)
            self._fail(
                f"Internal error in stage {self._stage}: {type(error).__name__}; see the log."
            )
        return True

    def give_back(self) -> None:
        """At the cost of no attempt."""
        with suppress(LeaseLostError):
            self._database.transact(lambda connection: tasks.release(connection, self._task))

    def _work(self) -> None:
        if self._job["registry"] is not None:
            limits, hold = (
                Limits(**self._settings.reader_limits),
                partial(tasks.hold, task=self._task),
            )
            RegistryWork(
                self._database, self._replicas, self._job, limits, Runner(self._listen), hold
            ).run()
            self._log("registry updated")
            return
        request, key = request_of(self._database, self._job), self._job["key"]
        if not self._task["step"]:
            self._log("job started")
            self._held(lambda connection: results.discard(connection, key, keep_given=True))
            if not self._publish or sum(map(len, request.sources)) < self._settings.fan_out_records:
                runner = Runner(self._listen)
                report = link_and_write(self._database, key, in_memory(request), runner, self._held)
                self._succeed(report, lambda _: runner.seconds())
                return
        try:
            self._do_shard(request)
        except MissingDataError:
            self._restart()

    def _do_shard(self, request: Request) -> None:
        """Whoever completes the last shard of a step starts the next step."""
        if self._task["step"]:
            with suppress(StepReached):
                self._replay(request, ahead=False)
            self._log("shard done")
            if not self._held(self._finish_unless_last, alone=True):
                return
        try:
            report = self._replay(request, ahead=True)
        except StepReached as step:
            following = step
            self._send(
                self._held(lambda connection: self._start(connection, following), alone=True)
            )
        else:
            self._succeed(
                report, lambda connection: tasks.seconds_by_stage(connection, self._job["key"])
            )

    def _replay(self, request: Request, *, ahead: bool) -> Report:
        with self._database.read() as connection:
            run = tasks.run_of(connection, self._job["key"])
        runner = SteppingRunner(
            self._database, self._task, self._cache, run, self._heartbeat.check, ahead=ahead
        )
        return link_and_write(self._database, self._job["key"], request, runner, self._held)

    def _finish_unless_last(self, connection: Connection) -> bool:
        """The last shard is finished in the transaction that makes the next step."""
        finished, count = tasks.shards_of(connection, self._task)
        if finished + 1 < count:
            tasks.finish(connection, self._task)
            progress = progress_at(self._stage, 0.9 * (finished + 1) / count)
            jobs.report_progress(connection, self._job["key"], self._stage, progress)
        return finished + 1 == count

    def _start(self, connection: Connection, step: StepReached) -> list[Task]:
        """How parts are grouped into shards has no bearing on the answer."""
        turns = _SHARDS_PER_WORKER * max(tasks.workers_alive(connection), 1) * thread_count()
        size = min(math.ceil(step.parts / turns), _MOST_PARTS) * thread_count()
        tasks.finish(connection, self._task)
        jobs.report_progress(connection, self._job["key"], step.stage, progress_at(step.stage, 0))
        number = self._task["step"] + 1
        return tasks.create(
            connection, self._job, number, step.stage, step.name, spans(step.parts, size)
        )

    def _restart(self) -> None:
        def restart(connection: Connection) -> list[Task]:
            tasks.clear(connection, self._job["key"])
            return [jobs.start(connection, self._job)]

        self._send(self._held(restart, alone=True))
        self._log("job restarted: its scratch data is lost, or is another release's")

    def _succeed(self, report: Report, seconds: Callable[[Connection], dict[str, float]]) -> None:
        def publish(connection: Connection) -> None:
            report["summary"]["seconds"] = seconds(connection)
            jobs.end(connection, self._job["key"], "succeeded", progress=1.0, report=report)
            if figures := report["metrics"]:
                results.put_metrics(connection, self._job["key"], figures)
            if not self._task["step"]:
                tasks.clear(connection, self._job["key"])

        self._held(publish, alone=True)
        self._log("job succeeded")

    def _send(self, following: list[Task]) -> None:
        assert self._publish is not None
        self._publish(following)

    def _held(self, work: Callable[[Connection], Value], *, alone: bool = False) -> Value:
        """A transaction that fails if the lease has gone."""

        def checked(connection: Connection) -> Value:
            tasks.hold(connection, self._task, alone=alone)
            return work(connection)

        return self._database.transact(checked)

    def _listen(self, stage: str, progress: float) -> None:
        self._stage, self._progress = stage, progress
        self._heartbeat.check()

    def _beat(self) -> None:
        seconds, limit = time.monotonic() - self._began, self._settings.max_job_seconds
        if self._task["step"]:
            started = self._job["started_at"]
            seconds = (now() - started.replace(tzinfo=started.tzinfo or UTC)).total_seconds()
        if seconds > limit:
            self._fail(f"The job ran past the time limit of {limit:g} seconds (max_job_seconds).")

        def renew(connection: Connection) -> None:
            if self._progress:
                tasks.hold(connection, self._task, alone=True)
                jobs.report_progress(connection, self._job["key"], self._stage, self._progress)
            tasks.renew(connection, self._task, self._settings.lease_seconds)

        self._database.transact(renew)

    def _fail(self, reason: str) -> None:
        """If even this cannot be written, the lease runs out and the task is tried again."""
        error, key = reason.replace("\0", ""), self._job["key"]
        with suppress(LeaseLostError, SQLAlchemyError):
            self._held(
                lambda connection: jobs.end(connection, key, "failed", error=error), alone=True
            )
            self._log("job failed")

    def _recover(self, error: SQLAlchemyError) -> None:
        """A lost connection costs the task no attempt. Anything else, like a full disk, does."""
        if isinstance(error, DBAPIError) and (
            self._database.embedded or sqlstate(error)[:2] not in _OUTAGES
        ):
            if self._task["attempts"] >= tasks.MAX_ATTEMPTS:
                self._fail(f"The database refused the job's data: {type(error.orig).__name__}.")
            return
        deadline = time.monotonic() + _RECOVERY_SECONDS
        while time.monotonic() < deadline:
            with suppress(SQLAlchemyError):
                self.give_back()
                return
            time.sleep(0.25)

    def _log(self, message: str, error: BaseException | None = None) -> None:
        extra = {
            "job_id": self._job["id"],
            "attempt": self._task["attempts"],
            "seconds": round(time.monotonic() - self._began, 3),
        }
        if self._task["step"]:
            extra |= {"step": self._task["name"], "shard": self._task["shard"]}
        log.log(logging.ERROR if error else logging.INFO, message, exc_info=error, extra=extra)
