"""Keeps a lease alive while work runs, and stops the work once it is lost."""

import logging
import os
import threading
from collections.abc import Callable
from types import TracebackType
from typing import Self

from sqlalchemy.exc import SQLAlchemyError

from app.storage.tasks import LeaseLostError

_BEAT_SECONDS = 0.5  # also how soon progress shows, and a cancel is noticed
_GRACE_SECONDS = 4.0  # longer than a part takes, so that most work stops by itself

log = logging.getLogger(__name__)


class Heartbeat:
    """`renew` raises LeaseLostError when the work should stop.

    Work that does not then stop by itself is inside compiled code, which nothing can
    interrupt. So the process exits, and the pool or the server starts another.
    """

    def __init__(self, renew: Callable[[], None]) -> None:
        self._renew = renew
        self._lost, self._done = threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._beat, daemon=True).start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._done.set()

    def check(self) -> None:
        if self._lost.is_set():
            raise LeaseLostError

    def _beat(self) -> None:
        while not self._done.wait(_BEAT_SECONDS):
            try:
                self._renew()
            except SQLAlchemyError:
                continue  # the database is restarting; the lease may well outlast that
            except LeaseLostError:
                self._lost.set()
                if not self._done.wait(_GRACE_SECONDS):
                    log.warning("restarting to abandon work that is no longer wanted")
                    os._exit(1)
                return
