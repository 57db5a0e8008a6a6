"""Publishes tasks through Celery. Postgres says what is complete, so a message may be lost."""

import logging
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

if TYPE_CHECKING:
    from app.storage.tasks import Task

# A job starts on the first queue, and a small one ends there. Workers take from the two in turn.
JOB_QUEUE, SHARD_QUEUE = "tuplelink", "tuplelink-shards"
# A task is named after its stage. A worker must know these before it may import the engine.
TASK_STAGES = ("start", "align", "repeats", "candidates", "score", "assign", "profiles")

_PUBLISH_SECONDS = 2  # a request waits for this at most
_CONSUME_SECONDS = 5  # of silence, after which a worker connects anew; Redis answers every second

log = logging.getLogger(__name__)


def task_name(stage: str) -> str:
    return f"tuplelink.{stage}"


def _timeouts(seconds: int) -> dict[str, Any]:
    return {"socket_timeout": seconds, "socket_connect_timeout": seconds, "socket_keepalive": True}


class Broker:
    def __init__(self, url: str) -> None:
        self.celery = Celery("tuplelink", broker=url, set_as_current=False, fixups=[])
        self.celery.conf.update(
            task_default_queue=JOB_QUEUE,
            task_queues={JOB_QUEUE: {}, SHARD_QUEUE: {}},
            accept_content=["json"],
            task_ignore_result=True,
            task_acks_late=True,  # with a prefetch of one, a busy worker then holds no other task
            worker_prefetch_multiplier=1,
            worker_hijack_root_logger=False,
            worker_redirect_stdouts=False,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            worker_enable_prefetch_count_reduction=False,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_channel_error_retry=True,
            broker_transport_options={
                **_timeouts(_CONSUME_SECONDS),
                "health_check_interval": _CONSUME_SECONDS,
                # When this is on, an acknowledgement that fails to reach Redis keeps its prefetch
                # slot, and the worker takes no further task. The sweep redelivers in its place.
                "ack_emulation": False,
            },
        )

    def publish(self, tasks: Iterable["Task"]) -> None:
        try:
            with self._connect() as connection:
                for task in tasks:
                    self.celery.send_task(
                        task_name(task.stage),
                        kwargs={
                            "job": task.job,
                            "step": task.step,
                            "name": task.name,
                            "shard": task.shard,
                        },
                        queue=SHARD_QUEUE if task.step else JOB_QUEUE,
                        connection=connection,
                        retry=False,
                    )
        except (OperationalError, RedisError, OSError):
            log.warning("the broker is down; its tasks will be published when it is back")

    def is_up(self) -> bool:
        try:
            with self._connect() as connection:
                connection.connect()
        except (OperationalError, RedisError, OSError):
            return False
        return True

    def _connect(self) -> Any:
        quick = {"max_retries": 0, **_timeouts(_PUBLISH_SECONDS)}
        return self.celery.connection_for_write(transport_options=quick)
