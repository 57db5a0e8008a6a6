"""The Celery worker. Tasks run in a child process, which the pool replaces if it dies."""

import os
import signal
import socket
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from celery import signals
from kombu.transport.redis import Channel

from app.broker import JOB_QUEUE, TASK_STAGES, Broker, task_name
from app.settings import Settings

if TYPE_CHECKING:
    from workers.worker import Worker

_RETRY_SECONDS, _RETRIES = 2, 30  # while the database is away; after that, the sweep takes over


def run_worker(settings: Settings, broker: Broker, queues: Sequence[str]) -> int:
    """Serves until SIGTERM, finishes the task in hand, and returns an exit code."""
    workers: list[Worker] = []

    def start_child(**_: object) -> None:
        # Imported after the fork, which polars' threads and database connections do not survive.
        from workers.worker import Worker

        workers.append(Worker(settings, broker.publish, {queue == JOB_QUEUE for queue in queues}))
        workers[0].start()

    def perform(delivery: Any, job: str, step: int, name: str, shard: int) -> None:
        from app.storage.tasks import Task

        # Sent to the whole group, it is for the parent to act on. The pool sets its own handler
        # after `start_child`, so this cannot be done there.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        done = workers[0].perform(Task(job, step, shard, name=name))
        if not done and delivery.request.retries < _RETRIES:
            raise delivery.retry(countdown=_RETRY_SECONDS, max_retries=_RETRIES)

    def keep_our_logging(**_: object) -> None:
        """Celery leaves logging alone when this signal has a receiver."""

    signals.worker_process_init.connect(start_child, weak=False)
    signals.setup_logging.connect(keep_our_logging, weak=False)
    for stage in TASK_STAGES:
        broker.celery.task(name=task_name(stage), bind=True)(perform)
    broker.celery.conf.worker_proc_alive_timeout = 120  # the child imports the engine first
    # When Redis goes away, kombu tries to hand back the messages in hand, and dumps them to a
    # temporary file that nothing removes. The sweep publishes them again anyway.
    Channel.do_restore = False
    worker = broker.celery.Worker(
        hostname=f"tuplelink-{os.getpid()}@{socket.gethostname()}",
        queues=list(queues),
        concurrency=1,  # a task uses all cores by threads
        quiet=True,
        without_gossip=True,
        without_mingle=True,
    )
    worker.start()
    return int(worker.exitcode or 0)
