"""The Celery worker. Jobs run in a child process, which the pool replaces if it dies."""

from typing import TYPE_CHECKING

from celery import signals

from app.broker import WORK_TASK, Broker
from app.settings import Settings

if TYPE_CHECKING:
    from workers.worker import Worker


def run_worker(settings: Settings, broker: Broker) -> int:
    """Serves until SIGTERM, finishes the job in hand, and returns an exit code."""
    workers: list[Worker] = []

    def start_child(**_: object) -> None:
        # Imported after the fork, which polars' threads and database connections do not survive.
        from workers.worker import Worker

        workers.append(Worker(settings, broker.wake, fan_out=True))
        workers[0].start()

    def work() -> None:
        workers[0].work()

    def keep_our_logging(**_: object) -> None:
        """Celery leaves logging alone when this signal has a receiver."""

    signals.worker_process_init.connect(start_child, weak=False)
    signals.setup_logging.connect(keep_our_logging, weak=False)
    broker.celery.task(name=WORK_TASK)(work)
    broker.celery.conf.worker_proc_alive_timeout = 120
    # One child: a job uses all cores by threads.
    worker = broker.celery.Worker(
        concurrency=1, quiet=True, without_gossip=True, without_mingle=True, without_heartbeat=True
    )
    worker.start()
    return int(worker.exitcode or 0)
