"""A worker process: finds work in the database, and says that it is alive."""

import gc
import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from sqlalchemy import RowMapping
from sqlalchemy.exc import SQLAlchemyError

from app.settings import Settings
from app.storage import leases, shards
from app.storage.database import Database, new_id
from app.storage.leases import LeaseLostError
from tuplelink.warming import warm
from workers.fan_out import help_with
from workers.job import JobRun

_WATCH_SECONDS = 1.0  # the longest that a lost message delays a job

log = logging.getLogger(__name__)


class Worker:
    """`wake(n)` has n workers call `work`. With `fan_out`, these can be other workers."""

    def __init__(self, settings: Settings, wake: Callable[[int], None], *, fan_out: bool) -> None:
        self._settings, self._wake, self._fan_out = settings, wake, fan_out
        self._database = Database(settings.database, idle_seconds=settings.lease_seconds)
        self._busy = threading.Lock()
        self._job: RowMapping | None = None
        self._leaving = False

    def start(self) -> None:
        gc.freeze()
        if hasattr(os, "nice"):
            os.nice(10)  # an API or a database on the same machine goes first
        threading.Thread(target=self._watch, daemon=True).start()
        threading.Thread(target=self._warm, daemon=True).start()

    def work(self) -> None:
        """Runs one job, or helps with one, if there is any. Any number of calls is harmless."""
        with self._busy:
            try:
                worked = self._work()
            except Exception:
                log.exception("work interrupted")
                return
        if worked:
            self._wake(1)

    def give_back(self) -> None:
        """Before exiting: puts the job in hand back in the queue, at the cost of no attempt."""
        self._leaving = True
        if job := self._job:
            with suppress(LeaseLostError), self._database.write() as connection:
                leases.release(connection, job)

    def _work(self) -> bool:
        seconds = self._settings.lease_seconds
        with self._database.write() as connection:
            self._job = job = None if self._leaving else leases.claim(connection, seconds)
            batch = None if job else shards.batch_to_help(connection)
        if job:
            JobRun(self._database, self._settings, job, self._wake if self._fan_out else None).run()
        elif batch:
            help_with(self._database, batch, seconds)
        return bool(job or batch)

    def _warm(self) -> None:
        with self._busy:
            warm()
        log.info("worker ready")
        self._wake(1)

    def _watch(self) -> None:
        """An idle worker wakes itself if work waits, which makes up for any lost message."""
        name = new_id()
        while True:
            try:
                with self._database.write() as connection:
                    leases.report_alive(connection, name, self._settings.lease_seconds)
                    waiting = leases.any_claimable(connection) or shards.batch_to_help(connection)
                if waiting and not self._busy.locked():
                    self._wake(1)
            except SQLAlchemyError:
                log.warning("the database is down, or not migrated")
            time.sleep(_WATCH_SECONDS)
