"""Deletes old jobs and datasets in the background."""

import logging
import threading
import time

from sqlalchemy.exc import SQLAlchemyError

from app.storage.database import Database
from app.storage.deletion import expire_one

log = logging.getLogger(__name__)


def start_expiry(database: Database, days: float) -> None:
    def sweep() -> None:
        while True:
            try:
                with database.write() as connection:
                    expired = expire_one(connection, days)
                if expired:
                    database.scrub()
                    continue
            except SQLAlchemyError:
                log.warning("expiry postponed: the database is unavailable")
            time.sleep(min(60, days * 86_400))

    threading.Thread(target=sweep, daemon=True).start()
