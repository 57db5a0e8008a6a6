"""One attempt at one task, and what becomes of the job if it goes wrong."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import polars as pl
from sqlalchemy import exc

from app.caching import Cache
from app.storage import results, tasks
from app.storage.database import TIMED_OUT, BusyError, ConflictError, NotFoundError, sqlstate
from app.storage.room import lacks_room
from app.storage.scratch import ScratchError
from app.storage.tasks import LeaseLostError
from tuplelink.compute import Progress
from tuplelink.errors import InputError
from workers.job import link_alone, request_of
from workers.lease import Lease
from workers.registries import RegistryWork
from workers.runs import Runs
from workers.shards import Publish, SharedTask

_RECOVERY_SECONDS = 120  # that a worker waits to give its task back, and so delays its own stopping
_SCRATCH_PAUSE_SECONDS = 3  # between tries, which so go on for the length of three leases
_OUTAGES = ("08", "57P")  # how a SQLSTATE begins if the connection broke, or the server ended it
_OF_THE_DATABASE = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.InternalError,
    exc.TimeoutError,
    BusyError,
)


@dataclass(frozen=True)
class Attempt:
    """Without `publish` there are no other workers, and every job is done in one task."""

    lease: Lease
    runs: Runs
    replicas: Cache  # of registries
    publish: Publish | None

    def run(self) -> bool:
        """False if the database or the scratch files were away, so it should be tried again."""
        lease = self.lease
        try:
            with lease.heartbeat:
                lease.check_time()
                self._work()
        except LeaseLostError:
            lease.log("task abandoned: its lease has gone")
        except (InputError, NotFoundError, ConflictError) as error:
            lease.fail(str(error))
        except _OF_THE_DATABASE as error:
            lease.log("task interrupted by the database", error)
            self._recover(error)
            return False
        except ScratchError as error:
            lease.log(f"task interrupted: {error}")
            self._set_back(str(error))
            return False
        except MemoryError:
            lease.fail(f"The worker ran out of memory in stage {lease.stage}.")
        except (Exception, pl.exceptions.PanicException) as error:
            lease.log("job crashed", error)
            lease.fail(
                f"Internal error in stage {lease.stage}: {type(error).__name__}; see the log."
            )
        return True

    def _work(self) -> None:
        lease, key = self.lease, self.lease.job["key"]
        if lease.job["registry"] is not None:
            RegistryWork(lease, self.replicas).run()
            lease.log("registry updated")
            return
        if not lease.task["step"]:
            lease.log("job started")
            lease.held(lambda connection: results.discard(connection, key, keep_given=True))
            request, progress = request_of(lease.database, lease.job), Progress(lease.listen)
            if not self.publish or sum(map(len, request.sources)) < lease.settings.fan_out_records:
                lease.succeed(link_alone(lease, request, progress), lambda _: progress.seconds())
                return
        assert self.publish is not None
        self._outlast_scratch_faults(SharedTask(lease, self.runs.of(lease.task), self.publish))

    def _outlast_scratch_faults(self, task: SharedTask) -> None:
        """Otherwise every shard would fail at once, and use up the job's setbacks in seconds."""
        for _ in range(math.ceil(self.lease.settings.lease_seconds)):
            with suppress(ScratchError):
                return task.perform()
            time.sleep(_SCRATCH_PAUSE_SECONDS)
            self.lease.heartbeat.check()
        return task.perform()

    def _recover(self, error: exc.SQLAlchemyError) -> None:
        """A lost connection is a setback. Anything else that the database refuses is an attempt."""
        lease = self.lease
        if refusal := self._refusal(error):
            if lease.task["attempts"] >= tasks.MAX_ATTEMPTS:
                lease.fail(
                    f"The job failed {tasks.MAX_ATTEMPTS} times in stage {lease.stage}: {refusal}."
                )
            return
        self._set_back("it lost its connection to the database")

    def _set_back(self, cause: str) -> None:
        lease, deadline = self.lease, time.monotonic() + _RECOVERY_SECONDS
        while time.monotonic() < deadline:
            with suppress(exc.SQLAlchemyError):
                with suppress(LeaseLostError):
                    lease.set_back(cause, partial(tasks.release, task=lease.task))
                return
            time.sleep(0.25)

    def _refusal(self, error: exc.SQLAlchemyError) -> str | None:
        if not isinstance(error, exc.DBAPIError):
            return None
        if (code := sqlstate(error)) == TIMED_OUT:
            return "the database cancelled a statement, as its statement_timeout does"
        if not self.lease.database.embedded and (not code or code.startswith(_OUTAGES)):
            return None
        return lacks_room(error) or f"the database refused it with {type(error.orig).__name__}"
