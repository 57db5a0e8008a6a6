"""What each API process does in the background."""

import logging
import threading
import time
from collections.abc import Callable

from sqlalchemy.exc import SQLAlchemyError

from app.caching import Cache
from app.settings import Settings
from app.storage import jobs, tasks
from app.storage.database import Database
from app.storage.deletion import expire_one, expired
from app.storage.idempotency import forget_old_answers
from app.storage.registries.replica import refresh_all
from app.storage.scratch import Scratch, ScratchError, ScratchFiles, open_scratch

_SECONDS = 2.0  # between rounds, and so how long a deleted job may stay in memory

log = logging.getLogger(__name__)


def start_upkeep(database: Database, settings: Settings, cache: Cache) -> None:
    def forget_deleted() -> None:
        if held := cache.owners():
            with database.read() as connection:
                cache.forget(held - jobs.existing(connection, held))
            refresh_all(database, cache)

    def delete_old() -> None:
        database.transact(tasks.clear_ended)
        database.transact(forget_old_answers)
        days = settings.retention_days
        while days and _has_expired(database, days):
            if not database.erase(lambda connection: expire_one(connection, days)):
                break

    def unblock() -> None:
        database.end_frozen_sessions(settings.lease_seconds)

    for chore in (forget_deleted, delete_old, unblock):  # apart, as one may wait for another
        _in_background(chore)
    start_removing_files(open_scratch(settings, database))


def start_removing_files(scratch: Scratch) -> None:
    """Workers do so too, since the API need not be able to reach the files."""
    if isinstance(scratch, ScratchFiles):
        _in_background(scratch.remove_ended)


def _has_expired(database: Database, days: float) -> bool:
    with database.read() as connection:
        return any(connection.scalar(query.limit(1)) is not None for query in expired(days))


def _in_background(chore: Callable[[], None]) -> None:
    threading.Thread(target=_repeat, args=[chore], daemon=True).start()


def _repeat(chore: Callable[[], None]) -> None:
    while True:
        time.sleep(_SECONDS)
        try:
            chore()
        except SQLAlchemyError:
            log.warning("upkeep postponed: the database is unavailable")
        except ScratchError as error:
            log.warning("upkeep postponed: %s", error)
