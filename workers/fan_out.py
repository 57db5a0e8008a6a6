"""Spreads a large job's shards over the workers, through the database.

The job's own worker publishes the shards and takes them too, so the job ends even if no
helper comes. A shard whose helper dies is claimed again when its lease runs out.
"""

import logging
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from sqlalchemy import RowMapping

from app.storage import leases, shards
from app.storage.bulk import get_bytes, put_bytes
from app.storage.database import Database, new_id
from app.storage.jobs import clear_shards
from app.storage.leases import LeaseLostError
from app.storage.schema import shard_data
from tuplelink.compute import STEPS, Output, Part, Runner, Shared, in_threads, thread_count
from workers.codec import decode, encode
from workers.heartbeat import Heartbeat

log = logging.getLogger(__name__)


class FanOutRunner(Runner):
    def __init__(
        self,
        listener: Callable[[str, float], None],
        database: Database,
        job: RowMapping,
        lease_seconds: float,
        wake: Callable[[int], None],
    ) -> None:
        super().__init__(listener)
        self._database, self._job = database, job
        self._lease_seconds, self._wake = lease_seconds, wake

    def map(
        self,
        step: Callable[[Shared], Callable[[Part], Output]],
        shared: Shared,
        parts: Sequence[Part],
    ) -> list[Output]:
        with self._database.read() as connection:
            helpers = min(leases.workers_alive(connection) - 1, len(parts) - thread_count())
        if helpers < 1:
            return super().map(step, shared, parts)
        job, batch, kept = self._job["key"], new_id(), len(parts) // 8

        def publish() -> None:
            with self._database.write() as connection:
                put_bytes(connection, shard_data, job, batch, encode(shared))
                for number in range(kept, len(parts)):
                    put_bytes(
                        connection, shard_data, job, f"{batch}/in/{number}", encode(parts[number])
                    )
                shards.create(connection, job, batch, step.__name__, range(kept, len(parts)))
                leases.renew(connection, self._job, self._lease_seconds)
            self._wake(helpers)

        # The first few are done here while the rest are written out.
        with ThreadPoolExecutor(1) as publisher:
            publishing = publisher.submit(publish)
            run = self._reporting(step(shared), parts)
            outputs = dict(enumerate(in_threads(run, range(kept))))
            publishing.result()
        self._finish(batch, run, outputs, len(parts))
        with self._database.write() as connection:
            leases.renew(connection, self._job, self._lease_seconds)
            clear_shards(connection, job)
        return [outputs[number] for number in range(len(parts))]

    def _finish(
        self, batch: str, run: Callable[[int], Output], outputs: dict[int, Output], count: int
    ) -> None:
        """Takes shards as any helper would, and collects the helpers' outputs."""
        job = self._job["key"]

        def work(_thread: int) -> None:
            # Its own shards need no lease to run out: they end with the job's.
            while shard := _claim(self._database, batch, math.inf, helper=False):
                outputs[shard["number"]] = run(shard["number"])

        while len(outputs) < count:
            in_threads(work, range(thread_count()))
            missing = [number for number in range(count) if number not in outputs]
            with self._database.read() as connection:
                done = shards.done_by_number(connection, job, batch)
            self.advance(0)
            if not done:  # a Postgres that crashes empties the tables of shards
                outputs.update(zip(missing, in_threads(run, missing), strict=True))
            for number in filter(done.get, missing):
                outputs[number] = _load(self._database, job, f"{batch}/out/{number}")
            time.sleep(0.02 * (len(outputs) < count))


def help_with(database: Database, wanted: RowMapping, lease_seconds: float) -> None:
    """Takes shards of another worker's job until none is left.

    It gets ready before it claims any, so that the job never waits for that.
    """
    job, batch, step = wanted["job"], wanted["batch"], wanted["step"]

    def renew(shard: RowMapping) -> None:
        with database.write() as connection:
            shards.renew(connection, shard, lease_seconds)

    def work(_thread: int) -> None:
        while shard := _claim(database, batch, lease_seconds, helper=True):
            number = shard["number"]
            with Heartbeat(partial(renew, shard)):
                output = run(_load(database, job, f"{batch}/in/{number}"))
                with database.write() as connection:
                    shards.renew(connection, shard, lease_seconds, done=True)
                    put_bytes(connection, shard_data, job, f"{batch}/out/{number}", encode(output))
            log.info("shard done", extra={"step": step, "shard": number})

    with suppress(LeaseLostError):
        run = STEPS[step](_load(database, job, batch))
        in_threads(work, range(thread_count()))


def _claim(database: Database, batch: str, seconds: float, *, helper: bool) -> RowMapping | None:
    with database.write() as connection:
        return shards.claim(connection, batch, seconds, helper=helper)


def _load(database: Database, job: int, name: str) -> Any:
    with database.read() as connection:
        data = get_bytes(connection, shard_data, job, name)
    if not data:  # cleared, as the job has ended or begun again
        raise LeaseLostError
    return decode(data)
