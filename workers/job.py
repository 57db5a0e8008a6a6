"""Runs one claimed job to its end."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress

import polars as pl
from sqlalchemy import Connection, RowMapping
from sqlalchemy.exc import (
    DBAPIError,
    InterfaceError,
    InternalError,
    OperationalError,
    SQLAlchemyError,
)

from app.settings import Settings
from app.storage import datasets, decisions, jobs, leases, results, schema
from app.storage.database import Database, NotFoundError
from app.storage.leases import LeaseLostError
from app.storage.profiles import StoredResult
from app.storage.resources import find
from tuplelink.compute import Runner, in_threads
from tuplelink.errors import InputError
from tuplelink.options import Options
from tuplelink.pipeline import Request, run
from tuplelink.tables import Source
from workers.fan_out import FanOutRunner
from workers.heartbeat import Heartbeat

log = logging.getLogger(__name__)


class JobRun:
    """`wake` calls helpers. Without it, every shard runs here."""

    def __init__(
        self,
        database: Database,
        settings: Settings,
        job: RowMapping,
        wake: Callable[[int], None] | None,
    ) -> None:
        self._database, self._settings, self._job, self._wake = database, settings, job, wake
        self._began, self._stage, self._progress = time.monotonic(), "read", 0.0
        self._heartbeat = Heartbeat(self._beat)

    def run(self) -> None:
        self._log("job started")
        try:
            with self._heartbeat:
                self._link()
            self._log("job succeeded")
        except LeaseLostError:
            self._log("job abandoned: its lease has gone")
        except (InputError, NotFoundError) as error:
            self._fail(str(error))
        except (OperationalError, InterfaceError, InternalError) as error:
            self._log("job interrupted by the database", error)
            self._retry(error)
        except MemoryError:
            self._fail(f"The worker ran out of memory in stage {self._stage}.")
        except (Exception, pl.exceptions.PanicException) as error:
            self._log("job crashed", error)
            self._fail(
                f"Internal error in stage {self._stage}: {type(error).__name__}; see the log."
            )

    def _link(self) -> None:
        key = self._job["key"]
        with self._database.read() as connection:
            stored = jobs.sources_of(connection, key)
            decided = [decisions.as_decision(row) for row in decisions.of_job(connection, key)]
        runner = self._runner(sum(dataset["rows"] for dataset in stored.values()))

        def load(name: str) -> Source:
            with self._database.read() as connection:
                return datasets.load(connection, stored[name], name)

        options = Options.parse(self._job["options"])
        linkage = run(Request(in_threads(load, stored), options, decided, self._previous()), runner)
        with self._database.read() as connection:
            if len(truth := results.get_labels(connection, key, "truth")):
                linkage = linkage.with_metrics(truth)
        with self._database.write() as connection:
            results.write(connection, key, linkage)
            self._hold(connection)
            jobs.end(connection, key, "succeeded", progress=1.0, report=linkage.report)
            if figures := linkage.report["metrics"]:
                results.put_metrics(connection, key, figures)

    def _runner(self, records: int) -> Runner:
        if self._wake is None or records < self._settings.fan_out_records:
            return Runner(self._listen)
        return FanOutRunner(
            self._listen, self._database, self._job, self._settings.lease_seconds, self._wake
        )

    def _previous(self) -> pl.DataFrame | None:
        if self._job["previous"] is None:
            return None
        try:
            with self._database.read() as connection:
                earlier = find(
                    connection, schema.jobs, self._job["workspace"], self._job["previous"]
                )
            return pl.concat(StoredResult(self._database, earlier).crosswalk_batches())
        except NotFoundError:
            raise InputError("The previous job was deleted before this one could run.") from None

    def _listen(self, stage: str, progress: float) -> None:
        self._stage, self._progress = stage, round(progress, 3)
        self._heartbeat.check()

    def _hold(self, connection: Connection) -> None:
        seconds = self._settings.lease_seconds
        leases.renew(connection, self._job, seconds, stage=self._stage, progress=self._progress)

    def _beat(self) -> None:
        if time.monotonic() - self._began > (limit := self._settings.max_job_seconds):
            self._fail(f"The job ran past the time limit of {limit:g} seconds (max_job_seconds).")
        with self._database.write() as connection:
            self._hold(connection)

    def _fail(self, reason: str) -> None:
        """If even this cannot be written, the lease runs out and the job is tried again."""
        with suppress(LeaseLostError, SQLAlchemyError), self._database.write() as connection:
            self._hold(connection)
            jobs.end(connection, self._job["key"], "failed", error=reason.replace("\0", ""))
            self._log("job failed")

    def _retry(self, error: DBAPIError) -> None:
        """A lost connection costs the job no attempt. Anything else, like a full disk, does."""
        code = getattr(error.orig, "sqlstate", None) or ""
        outage = not self._database.embedded and code[:2] in ("", "08", "57")
        if not outage and self._job["attempts"] >= leases.MAX_ATTEMPTS:
            self._fail(f"The database refused the job's data: {type(error.orig).__name__}.")
        for _ in range(int(self._settings.lease_seconds * 4) if outage else 0):
            with suppress(SQLAlchemyError):
                with suppress(LeaseLostError), self._database.write() as connection:
                    leases.release(connection, self._job)
                return
            time.sleep(0.25)

    def _log(self, message: str, error: BaseException | None = None) -> None:
        seconds = round(time.monotonic() - self._began, 3)
        extra = {"job_id": self._job["id"], "attempt": self._job["attempts"], "seconds": seconds}
        log.log(logging.ERROR if error else logging.INFO, message, exc_info=error, extra=extra)
