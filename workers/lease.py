"""A task while one worker holds it: the only way in which that worker changes the job."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC

from sqlalchemy import Connection, RowMapping
from sqlalchemy.exc import SQLAlchemyError

from app.settings import Settings
from app.storage import jobs, results, tasks
from app.storage.database import Database, now
from app.storage.tasks import LeaseLostError
from tuplelink.compute import Value
from tuplelink.profiles import Report
from workers.heartbeat import Heartbeat

log = logging.getLogger(__name__)


class Lease:
    def __init__(
        self, database: Database, settings: Settings, job: RowMapping, task: RowMapping
    ) -> None:
        self.database, self.settings, self.job, self.task = database, settings, job, task
        self.stage, self._progress = task["stage"] if task["step"] else "read", 0.0
        self.heartbeat = Heartbeat(self._renew)
        self._began, self._processor_began = time.monotonic(), time.process_time()

    def held(self, work: Callable[[Connection], Value], *, alone: bool = False) -> Value:
        """A transaction that fails if the lease has gone."""

        def checked(connection: Connection) -> Value:
            tasks.hold(connection, self.task, alone=alone)
            return work(connection)

        return self.database.transact(checked)

    def listen(self, stage: str, progress: float) -> None:
        self.stage, self._progress = stage, progress
        self.heartbeat.check()

    def check_time(self) -> None:
        """Fails the job, and raises, if it has run for too long."""
        started, limit = self.job["started_at"], self.settings.max_job_seconds
        if (now() - started.replace(tzinfo=started.tzinfo or UTC)).total_seconds() > limit:
            self.fail(f"The job ran past the time limit of {limit:g} seconds (max_job_seconds).")
            raise LeaseLostError

    def succeed(self, report: Report, seconds: Callable[[Connection], dict[str, float]]) -> None:
        key = self.job["key"]

        def publish(connection: Connection) -> None:
            report["summary"]["seconds"] = seconds(connection)
            jobs.end(connection, key, "succeeded", progress=1.0, report=report)
            if figures := report["metrics"]:
                results.put_metrics(connection, key, figures)
            if not self.task["step"]:
                tasks.clear(connection, key)

        self.held(publish, alone=True)
        self.log("job succeeded")

    def fail(self, reason: str) -> None:
        """If even this cannot be written, the lease runs out and the task is tried again."""
        error, key = reason.replace("\0", ""), self.job["key"]
        with suppress(LeaseLostError, SQLAlchemyError):
            self.held(
                lambda connection: jobs.end(connection, key, "failed", error=error), alone=True
            )
            self.log("job failed")

    def set_back(self, cause: str, retry: Callable[[Connection], Value]) -> Value | None:
        """Arranges a `retry` that costs no attempt, or fails the job if it has had too many."""

        def counted(connection: Connection) -> Value | None:
            if tasks.count_setback(connection, self.job["key"]):
                return retry(connection)
            error = f"The job was set back {tasks.MAX_SETBACKS} times, last because {cause}."
            jobs.end(connection, self.job["key"], "failed", error=error)
            return None

        return self.held(counted, alone=True)

    def give_back(self) -> None:
        """At the cost of no attempt."""
        with suppress(LeaseLostError):
            self.database.transact(lambda connection: tasks.release(connection, self.task))

    def log(self, message: str, error: BaseException | None = None) -> None:
        extra = {
            "job_id": self.job["id"],
            "attempt": self.task["attempts"],
            "seconds": round(time.monotonic() - self._began, 3),
            "processor_seconds": round(time.process_time() - self._processor_began, 3),
        }
        if self.task["step"]:
            extra |= {"step": self.task["name"], "shard": self.task["shard"]}
        log.log(logging.ERROR if error else logging.INFO, message, exc_info=error, extra=extra)

    def _renew(self) -> None:
        def renew(connection: Connection) -> None:
            if self._progress:
                tasks.hold(connection, self.task, alone=True)
                jobs.report_progress(connection, self.job["key"], self.stage, self._progress)
            tasks.renew(connection, self.task, self.settings.lease_seconds)

        self.check_time()
        self.database.transact(renew)
