"""The broker only wakes workers. The work itself is in the database, so a message may be lost."""

import logging
from typing import Any

from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

WORK_TASK = "tuplelink.work"

log = logging.getLogger(__name__)


class Broker:
    def __init__(self, url: str) -> None:
        self.celery = Celery("tuplelink", broker=url, set_as_current=False)
        self.celery.conf.update(
            task_default_queue="tuplelink",
            accept_content=["json"],
            task_ignore_result=True,
            task_acks_late=True,  # with a prefetch of one, a busy worker then holds no wake-up
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
            worker_hijack_root_logger=False,
            worker_redirect_stdouts=False,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
        )

    def wake(self, workers: int = 1) -> None:
        try:
            with self._connect() as connection:
                for _ in range(workers):
                    self.celery.send_task(WORK_TASK, connection=connection, retry=False)
        except (OperationalError, RedisError, OSError):
            log.warning("the broker is down; workers will find the job when it is back")

    def is_up(self) -> bool:
        try:
            with self._connect() as connection:
                connection.connect()
        except (OperationalError, RedisError, OSError):
            return False
        return True

    def _connect(self) -> Any:
        quick = {"max_retries": 0, "socket_timeout": 2, "socket_connect_timeout": 2}
        return self.celery.connection_for_write(transport_options=quick)
