"""A worker process: performs the tasks that it is given, and sweeps up after any fault."""

import gc
import logging
import os
import threading
import time
from collections.abc import Collection

from sqlalchemy import Connection, RowMapping
from sqlalchemy.exc import SQLAlchemyError

from app.caching import Cache
from app.settings import Settings
from app.storage import jobs, tasks
from app.storage.database import Database, new_id
from app.storage.registries.replica import refresh_all
from app.storage.tasks import Task
from tuplelink.compute import release_memory, use_one_heap, when_compiling
from tuplelink.warming import warm
from workers.attempt import Attempt
from workers.lease import Lease
from workers.shards import Publish
from workers.stepping import Held

_RACES = 3  # that are lost to other workers for a task, before it is left to the sweep
_SWEEP_SECONDS = 1.0
_KEPT_SECONDS = 30  # that an idle worker holds a job's values, as another may do a step alone

log = logging.getLogger(__name__)


class Worker:
    """Without `publish` it is the only worker. `takes` has True for starts and False for shards."""

    def __init__(
        self, settings: Settings, publish: Publish | None, takes: Collection[bool] = ()
    ) -> None:
        self._settings, self._publish, self._takes = settings, publish, takes
        self._database, self._held = Database(settings.database), Held()
        self._busy, self._idle_since = threading.Lock(), time.monotonic()
        self._replicas = Cache(settings.cache_bytes)
        self._attempt: Attempt | None = None
        self._step: tuple[str, int] | None = None
        self._leaving = False

    def start(self) -> None:
        use_one_heap()
        gc.freeze()
        if hasattr(os, "nice"):
            os.nice(10)  # an API or a database on the same machine goes first
        threading.Thread(target=self._sweep, daemon=True).start()
        threading.Thread(target=self._warm, daemon=True).start()

    def perform(self, task: Task) -> bool:
        """False if the database was away. A task that is done or held is no work."""
        with self._busy:
            try:
                if not (begun := self._database.transact(lambda own: self._begin(own, task))):
                    return True
            except SQLAlchemyError:
                return False
            if self._step != (step := (begun[0]["id"], begun[1]["step"])):
                self._step = step
                self._held.begin_step()
            self._attempt = Attempt(
                Lease(self._database, self._settings, *begun),
                self._held,
                self._replicas,
                self._publish,
            )
            try:
                return self._attempt.run()
            finally:
                self._attempt, self._idle_since = None, time.monotonic()
                gc.collect()  # the replay's closures form cycles, which hold what it fetched
                release_memory()

    def perform_next(self) -> bool:
        """With no broker to deliver tasks. Says whether there was one."""
        try:
            with self._database.read() as connection:
                task = tasks.next_free(connection)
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
        for _ in range(_RACES):
            if self._leaving or not (chosen := tasks.next_free(connection, wanted)):
                return None
            if found := tasks.waiting(connection, chosen):
                break
        else:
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
                self._held.values.trim(-1)
            try:
                self._database.end_frozen_sessions(seconds)
                with self._database.write() as connection:
                    tasks.report_alive(connection, name, seconds)
                    queues = self._takes if idle > _SWEEP_SECONDS else ()
                    lost = tasks.overdue(connection, seconds, queues) if self._publish else []
                if lost and self._publish:
                    self._publish(lost)
                self._database.transact(tasks.clear_ended)
                self._database.transact(self._held.forget_ended)
                refresh_all(self._database, self._replicas)
            except SQLAlchemyError:
                log.warning("the database is down, or not migrated")
            time.sleep(_SWEEP_SECONDS)
