"""The Celery worker. Tasks run in a child process, which the pool replaces if it dies."""

import logging
import os
import socket
from collections.abc import Sequence

from kombu.transport.redis import Channel

from app.broker import Broker
from app.settings import Settings

log = logging.getLogger(__name__)


def run_worker(settings: Settings, broker: Broker, queues: Sequence[str]) -> int:
    """Serves until SIGTERM, finishes the task in hand, and returns an exit code."""
    if not (remote_control := broker.allows_channels()):
        log.warning("the broker's user may use no channels, so `celery inspect` will see nothing")
    broker.celery.conf.update(
        imports=["workers.celery_tasks"],
        tuplelink_queues=list(queues),
        worker_enable_remote_control=remote_control,
        worker_pool_start_method=settings.start_method,
        worker_proc_alive_timeout=120,  # the child imports the engine first
    )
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
        without_heartbeat=True,  # which is sent on a channel; ours are in the database
    )
    worker.start()
    return int(worker.exitcode or 0)
