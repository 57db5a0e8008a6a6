"""What the pool's child process runs. A child that is spawned, and not forked, imports it anew."""

import signal
from functools import cache
from typing import TYPE_CHECKING, Any

from celery import current_app, shared_task, signals

from app.broker import JOB_QUEUE, TASK_STAGES, Broker, task_name
from app.logs import configure_logs
from app.settings import Settings

if TYPE_CHECKING:
    from workers.worker import Worker

_RETRY_SECONDS, _RETRIES = 2, 30  # while the storage is away; after that, the sweep takes over


@cache
def _worker() -> "Worker":
    # Imported after any fork, which polars' threads and database connections do not survive.
    from workers.worker import Worker

    settings, queues = Settings(), current_app.conf.tuplelink_queues
    return Worker(settings, Broker(settings.broker).publish, {name == JOB_QUEUE for name in queues})


def perform(delivery: Any, job: str, step: int, name: str, shard: int) -> None:
    from app.storage.tasks import Task

    # Sent to the whole group, it is for the parent to act on. The pool sets its own handler
    # after `_start_child`, so this cannot be done there.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    done = _worker().perform(Task(job, step, shard, name=name))
    if not done and delivery.request.retries < _RETRIES:
        raise delivery.retry(countdown=_RETRY_SECONDS, max_retries=_RETRIES)


def _start_child(**_: object) -> None:
    _worker().start()


def _set_up_logging(**_: object) -> None:
    """Celery leaves logging alone when this signal has a receiver."""
    configure_logs()


signals.worker_process_init.connect(_start_child)
signals.setup_logging.connect(_set_up_logging)
for _stage in TASK_STAGES:
    shared_task(name=task_name(_stage), bind=True)(perform)
