"""Runs jobs and a registry's writes and files while the service is killed and frozen."""

import argparse
import itertools
import os
import random
import socket
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import httpx
import polars as pl
import psutil
import psycopg
import redis

import tuplelink
from app.storage.tasks import MAX_ATTEMPTS, MAX_SETBACKS
from benchmarks.measuring import header, row
from benchmarks.people import make_people, write_folder
from benchmarks.registry_client import RegistryClient, body_of, replayed
from benchmarks.servers import Postgres, filled, small_disk, until
from benchmarks.stack import Stack, kill

_Answer = TypeVar("_Answer")

_LEASE_SECONDS = 3
_LONG_FREEZES = 0.2  # the share that outlasts a lease; the others only upset the timing
_PATIENCE_SECONDS = 900  # of one job, after which it counts as lost
_ROWS = (20, 40, 60, 100, 700)  # of each source; the last job fans out
_CLIENTS = 3
_PEOPLE = 20  # of each writer; few, so that a file and a write often name the same one
# A task that loses its third worker is meant to fail, as the likely killer of all three. So is a
# job that keeps being set back, and one crash of Postgres can do that several times.
_ON_LAST_ATTEMPT = f"""
    SELECT count(*) FROM tasks JOIN jobs ON jobs.key = tasks.job
    WHERE finished IS NULL AND status = 'running' AND (
      setbacks >= {MAX_SETBACKS - 5} OR tasks.attempts
      + (lease_until < date_part('epoch', clock_timestamp()) + 2)::int >= {MAX_ATTEMPTS}
    )
"""
_LEFT_OVER = "SELECT (SELECT count(*) FROM tasks) + (SELECT count(*) FROM scratch)"


class Faults:
    """Each returns once its victim is running again, or is starting."""

    def __init__(self, stack: Stack, postgres: Postgres, seed: int, disks: Sequence[Path]) -> None:
        assert stack.redis is not None
        self._stack, self._postgres, self._redis = stack, postgres, stack.redis
        self._rng = random.Random(seed)
        self.kinds: dict[str, Callable[[], object]] = {
            "worker killed": self._kill_worker,
            "API killed": self._kill_api,
            "Redis killed": self._kill_redis,
            "Postgres killed": self._kill_postgres,
            "worker frozen": lambda: self._freeze(_family(self._rng.choice(stack.workers).pid)),
            "API frozen": lambda: self._freeze(_family(stack.api.pid)),
            "Redis frozen": lambda: self._freeze(_family(self._redis.process.pid)),
            "Postgres frozen": lambda: self._freeze(postgres.processes()),
            "Redis flushed": lambda: redis.Redis.from_url(self._redis.url).flushall(),
            "clients dropped": self._drop_clients,
        }
        if disks:
            self.kinds["disk full"] = lambda: self._fill(self._rng.choice(disks))

    def inflict(self, count: int) -> Counter[str]:
        done = Counter[str]()
        for kind in self._rng.choices(list(self.kinds), k=count):
            time.sleep(self._rng.uniform(0, 0.5))
            until(lambda: not count_of(self._stack, _ON_LAST_ATTEMPT), _PATIENCE_SECONDS)
            self.kinds[kind]()
            done[kind] += 1
        return done

    def _drop_clients(self) -> None:
        """In the middle of an upload, and of a workbook."""
        with psycopg.connect(self._stack.database_url) as connection:
            [(job,)] = connection.execute("SELECT max(id) FROM jobs WHERE status = 'succeeded'")
        for head in (
            f"GET /v1/jobs/{job}/download?format=xlsx HTTP/1.1\r\nHost: localhost\r\n\r\n",
            "POST /v1/datasets?name=a HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\na,b",
        ):
            with socket.create_connection(("127.0.0.1", self._stack.port)) as client:
                client.sendall(head.encode())
                time.sleep(self._rng.uniform(0, 0.1))
        until(lambda: not list(Path(self._stack.env["TMPDIR"]).glob("tuplelink-*")))

    def _fill(self, disk: Path) -> None:
        with filled(disk):
            time.sleep(self._rng.uniform(0, 1))

    def _kill_worker(self) -> None:
        workers = self._stack.workers
        kill(workers.pop(self._rng.randrange(len(workers))))
        workers.append(self._stack.spawn("worker"))

    def _kill_api(self) -> None:
        kill(self._stack.api)
        self._stack.start_api()

    def _kill_redis(self) -> None:
        self._redis.kill()
        time.sleep(self._rng.uniform(0, 0.5))
        self._redis.start()

    def _kill_postgres(self) -> None:
        self._postgres.stop()
        self._postgres.start()

    def _freeze(self, processes: Sequence[psutil.Process]) -> None:
        long = self._rng.random() < _LONG_FREEZES
        seconds = self._rng.uniform(1, 2) * _LEASE_SECONDS if long else self._rng.uniform(0, 0.5)
        for act in (psutil.Process.suspend, psutil.Process.resume):
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    act(process)
            time.sleep(seconds * (act is psutil.Process.suspend))


def _family(pid: int) -> list[psutil.Process]:
    return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]


def count_of(stack: Stack, query: str) -> int:
    with psycopg.connect(stack.database_url) as connection:
        return int(connection.execute(query).fetchall()[0][0])


def files_left(stack: Stack) -> list[str]:
    """The names of those in the temporary folder and in the scratch folder."""
    folders = filter(None, map(stack.env.get, ("TMPDIR", "TUPLELINK_SCRATCH_URL")))
    return [name for folder in folders for _, _, names in os.walk(folder) for name in names]


def persist(action: Callable[[], _Answer]) -> _Answer:
    """As a client would: the same request again, until it is answered."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        try:
            return action()
        except httpx.HTTPStatusError as error:
            if error.response.status_code not in (503, 507):
                raise
        except httpx.TransportError:
            pass
        time.sleep(0.3)
    raise TimeoutError


class Writers:
    """Each adds people to a registry, renames them and deletes some, and keeps what it was told.

    Meanwhile, whole files of the same source rename and delete those people too.
    """

    def __init__(self, registry: RegistryClient, over: threading.Event, base: pl.DataFrame) -> None:
        self._registry, self._over, self._start = registry, over, registry.crosswalk()
        self._base, self._surnames = base, dict[str, str | None]()
        people = make_people(_CLIENTS * _PEOPLE, seed=1)[0]["source1"].to_dicts()
        self._people = [person | {"id": f"w{person['id']}"} for person in people]
        # No write is sent during a file's upload, so that the order of their answers is known.
        self._turns = [threading.Lock() for _ in range(_CLIENTS)]
        self.answers: list[Any] = []
        self.files, self.overtaking = 0, 0  # the latter are writes made while a file waited
        self.wrong_states = 0

    def write(self, number: int) -> None:
        people, rng = self._people[number::_CLIENTS], random.Random(number)
        for turn in itertools.takewhile(lambda _: not self._over.wait(0.5), itertools.count()):
            person = rng.choice(people)
            surname = None if rng.random() < 0.2 else f"{person['surname']}{turn}"
            rows = [person | {"surname": surname}] if surname else []
            body = body_of("source1", rows, [] if surname else [person["id"]])
            with self._turns[number]:
                send = partial(self._send, "POST", "/records", f"write-{number}-{turn}", json=body)
                self.answers.append(persist(send))
                self._surnames[person["id"]] = surname
                self.overtaking += persist(self._registry.get)["status"] == "building"

    def send_files(self) -> None:
        """Each file's outcome is checked, since the next file would hide a write that it undid."""
        rng = random.Random(0)
        while not self._over.wait(0.5):
            rows = [
                person | {"surname": f"{person['surname']}f{self.files}"}
                for person in self._people
                if rng.random() < 0.8
            ]
            file = pl.concat([self._base, pl.DataFrame(rows, self._base.schema)]).write_csv()
            path = f"/sources/source1?allow_deleting={len(self._people)}"
            with self._no_writes():
                persist(partial(self._send, "PUT", path, f"file-{self.files}", content=file))
                self._surnames = {person["id"]: person["surname"] for person in rows}
            self.files += 1
            persist(self._registry.ready)
            with self._no_writes():
                self.wrong_states += not persist(self._holds_what_was_sent)

    def are_applied_once(self) -> bool:
        """The feed has what the answers said and no other write, and no write was undone."""
        feed = list(self._registry.feed())
        told = sorted(
            (change for answer in self.answers for change in answer["changes"]),
            key=lambda change: change["sequence"],
        )
        return (
            told == [change for change in feed if change["cause"] == "write"]
            and not self.wrong_states
            and self._holds_what_was_sent()
            and replayed(self._start, feed) == self._registry.crosswalk()
        )

    @contextmanager
    def _no_writes(self) -> Iterator[None]:
        with ExitStack() as held:
            for turn in self._turns:
                held.enter_context(turn)
            yield

    def _holds_what_was_sent(self) -> bool:
        held = self._registry.get("/download", format="json", join="source1")
        stored = {row["id"]: row["surname"] for row in held if row["id"].startswith("w")}
        return stored == {id_: surname for id_, surname in self._surnames.items() if surname}

    def _send(self, method: str, path: str, key: str, **body: Any) -> Any:
        url, headers = self._registry.url + path, {"Idempotency-Key": key}
        answer = self._registry.http.request(method, url, headers=headers, **body)
        return answer.raise_for_status().json()


def soak(stack: Stack, faults: Faults, count: int) -> bool:
    inputs = [write_folder(stack.folder / str(n), *make_people(n, seed=n)) for n in _ROWS]
    expected = [tuplelink.link(files).crosswalk().write_csv().encode() for files in inputs]
    numbers, over, outcomes = itertools.count(), threading.Event(), list[bool]()

    def is_right(number: int) -> bool:
        headers, at = {"Idempotency-Key": str(number)}, number % len(inputs)
        job = persist(lambda: stack.submit(inputs[at], headers=headers))
        try:
            return persist(lambda: stack.result(job, wait=_PATIENCE_SECONDS)) == expected[at]
        except RuntimeError as failure:
            print(failure, file=sys.stderr)
            return False

    def client() -> None:
        while not over.is_set():
            outcomes.append(is_right(next(numbers)))

    stack.start(workers=2).await_workers(2)
    stack.result(job := stack.submit(inputs[-2]))
    base = pl.read_csv(inputs[-2][0], infer_schema=False)
    writers = Writers(RegistryClient(stack.http, job), over, base)
    with ThreadPoolExecutor(2 * _CLIENTS + 1) as pool:
        clients = [pool.submit(client) for _ in range(_CLIENTS)]
        clients += [pool.submit(writers.write, number) for number in range(_CLIENTS)]
        clients.append(pool.submit(writers.send_files))
        try:
            done = faults.inflict(count)
        finally:
            over.set()
    for running in clients:
        running.result()
    with suppress(TimeoutError):
        until(lambda: not count_of(stack, _LEFT_OVER) and not files_left(stack), 30)
    stored, left = (
        count_of(stack, query) for query in ("SELECT count(*) - 1 FROM jobs", _LEFT_OVER)
    )
    files = files_left(stack)
    header(
        "Posted",
        "Stored",
        "Right",
        "Rows and files left over",
        "Writes (while a file waited)",
        "Files",
        "Once each",
        "Faults",
    )
    once = persist(writers.are_applied_once)
    row(
        len(outcomes),
        stored,
        sum(outcomes),
        f"{left}, {files}",
        f"{len(writers.answers)} ({writers.overtaking})",
        writers.files,
        once,
        dict(done),
    )
    return len(outcomes) == stored == sum(outcomes) and not left and not files and once


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--files", action="store_true", help="keep the scratch data in a folder")
    args = parser.parse_args()
    settings = {"lease_seconds": _LEASE_SECONDS, "fan_out_records": 2_000, "threads": 1}
    with (
        tempfile.TemporaryDirectory() as scratch,
        small_disk(Path(scratch, "temporary"), 100) as temporary,
        small_disk(Path(scratch, "tables"), 800) as tables,
        small_disk(Path(scratch, "files"), 100) as files,
        closing(Postgres()) as postgres,
        Stack(Path(scratch, "stack"), postgres, **settings) as stack,
    ):
        stack.env["TMPDIR"] = str(Path(scratch, "temporary"))
        if args.files:
            stack.env["TUPLELINK_SCRATCH_URL"] = str(Path(scratch, "files"))
        if tables:
            Path(scratch).chmod(0o755)
            postgres.move(stack.database_url, tables / "space")
        used = (temporary, tables, files) if args.files else (temporary, tables)
        disks = list(filter(None, used))  # only root can mount them
        sys.exit(not soak(stack, Faults(stack, postgres, args.seed, disks), args.faults))


if __name__ == "__main__":
    main()
