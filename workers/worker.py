"""A worker process: performs the tasks that it is given, and sweeps up after any fault."""

import gc
import logging
import os
import threading
import time
from collections.abc import Collection
from contextlib import suppress

from sqlalchemy import Connection, RowMapping
from sqlalchemy.exc import SQLAlchemyError

from app.caching import Cache
from app.settings import Settings
from app.storage import jobs, tasks
from app.storage.database import Database, new_id
from app.storage.registries.replica import refresh_all
from app.storage.scratch import open_scratch
from app.storage.tasks import Task
from app.upkeep import start_removing_files
from tuplelink.compute import release_memory, use_one_heap, when_compiling
from tuplelink.warming import warm
from workers.attempt import Attempt
from workers.lease import Lease
from workers.runs import Runs
from workers.shards import Publish

_SWEEP_SECONDS = 1.0
_KEPT_SECONDS = 30  # that an idle worker holds a job's values, as another may do a step alone

log = logging.getLogger(__name__)


class Worker:
    """Without `publish` it is the only worker. `takes` has True for starts and False for shards."""

    def __init__(
        self, settings: Settings, publish: Publish | None, takes: Collection[bool] = ()
    ) -> None:
        self._settings, self._publish, self._takes = settings, publish, takes
        self._database = Database(settings.database)
        self._scratch = open_scratch(settings, self._database)
        self._runs = Runs(self._database, self._scratch)
        self._busy, self._idle_since = threading.Lock(), time.monotonic()
        self._replicas = Cache(settings.cache_bytes)
        self._attempt: Attempt | None = None
        self._leaving = False

    def start(self) -> None:
        use_one_heap()
        gc.freeze()
        if hasattr(os, "nice"):
            os.nice(10)  # an API or a database on the same machine goes first
        threading.Thread(target=self._sweep, daemon=True).start()
        threading.Thread(target=self._warm, daemon=True).start()
        start_removing_files(self._scratch)

    def perform(self, task: Task) -> bool:
        """False if it should be tried again. A task that is done, held or early is no work."""
        with self._busy:
            try:
                begun = self._database.transact(lambda connection: self._begin(connection, task))
            except SQLAlchemyError:
                return False
            if not begun:
                return True
            lease = Lease(self._database, self._settings, *begun)
            self._attempt = Attempt(lease, self._runs, self._replicas, self._publish)
            try:
                if not task.step:
                    self._promote()  # so that another worker can begin the next job
                return self._attempt.run()
            finally:
                self._attempt, self._idle_since = None, time.monotonic()
                self._promote()
                if not task.step:
                    gc.collect()
                release_memory()

    def perform_next(self) -> bool:
        """With no broker to deliver tasks. Says whether there was one."""
        try:
            with self._database.read() as connection:
                task = tasks.next_ready(connection)
            if task and task.step:  # left by workers that shared the job, and are gone
                self._database.transact(lambda connection: self._begin_again(connection, task))
                return True
        except SQLAlchemyError:
            return False
        return task is not None and self.perform(task) and not self._leaving

    def give_back(self) -> None:
        """Before exiting."""
        self._leaving = True
        if attempt := self._attempt:
            attempt.lease.give_back()

    def _begin(self, connection: Connection, wanted: Task) -> tuple[RowMapping, RowMapping] | None:
        if self._leaving or not (found := tasks.waiting(connection, wanted)):
            return None
        job, task = found
        if task["attempts"] < tasks.MAX_ATTEMPTS:
            return tasks.begin(connection, job, task, self._settings.lease_seconds)
        reason = (
            f"The worker died in each of {tasks.MAX_ATTEMPTS} attempts, last in stage"
            f" {job['stage']}. The usual cause is too little memory."
        )
        jobs.end(connection, job["key"], "failed", error=reason)
        return None

    def _begin_again(self, connection: Connection, task: Task) -> None:
        if found := tasks.waiting(connection, task):
            tasks.clear(connection, found[0]["key"])
            jobs.start(connection, found[0])

    def _promote(self) -> None:
        with suppress(SQLAlchemyError):  # the sweep tries again
            promoted = self._database.transact(tasks.promote)
            if self._publish:
                self._publish(promoted)

    def _warm(self) -> None:
        when_compiling(lambda: log.info("compiling for this machine, once"))
        with self._busy:
            warm()
            gc.collect()
            gc.freeze()
        log.info("worker ready")

    def _sweep(self) -> None:
        name, seconds = new_id(), self._settings.lease_seconds
        while True:
            idle = 0.0 if self._busy.locked() else time.monotonic() - self._idle_since
            if idle > _KEPT_SECONDS:
                self._runs.free_memory()
            try:
                self._database.end_frozen_sessions(seconds)
                with self._database.write() as connection:
                    tasks.report_alive(connection, name, seconds)
                    queues = self._takes if idle > _SWEEP_SECONDS else ()
                    lost = tasks.overdue(connection, seconds, queues) if self._publish else []
                if lost and self._publish:
                    self._publish(lost)
                self._promote()
                self._database.transact(tasks.clear_ended)
                self._database.transact(self._runs.forget_ended)
                refresh_all(self._database, self._replicas)
            except SQLAlchemyError:
                log.warning("the database is down, or not migrated")
            time.sleep(_SWEEP_SECONDS)
