"""Publishes tasks through Celery. Postgres says what is complete, so a message may be lost."""

import logging
import re
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from celery import Celery, Signature, chord
from kombu.exceptions import OperationalError
from redis import RedisError
from redis.exceptions import NoPermissionError

from tuplelink.errors import InputError
from tuplelink.stages import STAGES

if TYPE_CHECKING:
    from app.storage.tasks import Task

# A job starts on the first queue, and a small one ends there. Workers take from the two in turn.
JOB_QUEUE, SHARD_QUEUE = "tuplelink", "tuplelink-shards"
# A task is named after its stage, and reading is part of the start.
TASK_STAGES = ("start", "plan", *list(STAGES)[1:])

_SETTING = "TUPLELINK_BROKER_URL"
_PARAMETERS = {
    "rediss": (
        "ssl_cert_reqs",
        "ssl_check_hostname",
        "ssl_ca_certs",
        "ssl_certfile",
        "ssl_keyfile",
    ),
    "redis+socket": ("virtual_host",),
}
_PUBLISH_SECONDS = 2  # a request waits for this at most
_CONSUME_SECONDS = 5  # of silence, after which a worker connects anew; Redis answers every second

log = logging.getLogger(__name__)


def task_name(stage: str) -> str:
    return f"tuplelink.{stage}"


def _timeouts(seconds: int) -> dict[str, Any]:
    return {"socket_timeout": seconds, "socket_connect_timeout": seconds, "socket_keepalive": True}


def _checked(url: str) -> str:
    """With TLS verified, unless it says otherwise. An error never repeats any of the address."""
    try:
        parts = urlsplit(url)
        _ = parts.port
    except ValueError:
        parts = None
    if parts is None or "@" in parts.path + parts.query + parts.fragment:
        raise InputError(
            f"{_SETTING} cannot be read. Write any / ? or # in a password as %2F, %3F or %23"
        )
    if parts.scheme.startswith("sentinel"):
        raise InputError(f"{_SETTING} cannot name a Sentinel. Give the address of Redis itself")
    if not parts.scheme.startswith("redis"):
        raise InputError(f"{_SETTING} must be the address of a Redis, as redis://host:6379/0 is")
    given, known = dict(parse_qsl(parts.query)), _PARAMETERS.get(parts.scheme, ())
    if given.keys() - known:
        raise InputError(
            f"{_SETTING} may have no parameter but those for {parts.scheme}://,"
            f" which are {', '.join(known) or 'none'}"
        )
    if parts.scheme in ("redis", "rediss") and not re.fullmatch(r"/?\d*", parts.path):
        raise InputError(f"{_SETTING} must end in a database's number, as redis://host:6379/0 does")
    if parts.scheme != "rediss":
        return url
    wanted = given.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if wanted not in ("required", "optional", "none"):
        raise InputError(f"ssl_cert_reqs in {_SETTING} must be required, optional or none")
    verified = {"ssl_check_hostname": str(wanted != "none"), **given, "ssl_cert_reqs": wanted}
    return parts._replace(query=urlencode(verified)).geturl()


class Broker:
    def __init__(self, url: str) -> None:
        url = _checked(url)
        self.celery = Celery("tuplelink", broker=url, backend=url, set_as_current=False, fixups=[])
        self.celery.conf.update(
            task_default_queue=JOB_QUEUE,
            task_queues={JOB_QUEUE: {}, SHARD_QUEUE: {}},
            accept_content=["json"],
            task_ignore_result=True,  # the result backend only counts the tasks of a chord
            redis_socket_timeout=_PUBLISH_SECONDS,
            redis_socket_connect_timeout=_PUBLISH_SECONDS,
            result_backend_transport_options={"retry_policy": {"max_retries": 1}},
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

    def publish(self, tasks: Iterable["Task"], then: "Task | None" = None) -> None:
        """Celery publishes `then` once all these tasks have run."""
        signatures = list(map(self._signature, tasks))
        if not signatures:
            return
        try:
            if then:
                chord(signatures, self._signature(then), app=self.celery).apply_async()
                return
            with self._connect() as connection:
                for signature in signatures:
                    signature.apply_async(connection=connection, retry=False)
        except (OperationalError, RedisError, OSError):
            log.warning("the broker is down; its tasks will be published when it is back")

    def is_up(self) -> bool:
        try:
            with self._connect() as connection:
                connection.default_channel.queue_declare(JOB_QUEUE)  # which needs its keys
        except (OperationalError, RedisError, OSError):
            return False
        return True

    def allows_channels(self) -> bool:
        """Redis 7 gives a new user none. It waits until the broker can say."""
        while True:
            try:
                with self._connect() as connection:
                    if client := getattr(connection.default_channel, "client", None):
                        client.publish("/0.celery.pidbox.probe", "")
            except NoPermissionError:
                return False
            except (OperationalError, RedisError, OSError) as error:
                log.warning("waiting for the broker", exc_info=error)
                time.sleep(_PUBLISH_SECONDS)
            else:
                return True

    def _signature(self, task: "Task") -> Signature:
        return self.celery.signature(
            task_name(task.stage),
            kwargs={"job": task.job, "step": task.step, "name": task.name, "shard": task.shard},
            immutable=True,
            ignore_result=True,
            queue=SHARD_QUEUE if task.step else JOB_QUEUE,
            priority=task.priority,
        )

    def _connect(self) -> Any:
        quick = {"max_retries": 0, **_timeouts(_PUBLISH_SECONDS)}
        return self.celery.connection_for_write(transport_options=quick)
