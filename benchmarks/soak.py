"""Runs jobs while workers, Redis and the API are killed at random, and checks every result."""

import argparse
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import httpx
import psycopg

import tuplelink
from app.storage.tasks import MAX_ATTEMPTS
from benchmarks.measuring import header, row
from benchmarks.people import make_people, write_folder
from benchmarks.servers import Postgres
from benchmarks.stack import Stack, kill


def on_last_attempt(stack: Stack) -> bool:
    """A job that loses a third worker is meant to fail, as the likely killer of all three."""
    query = "SELECT 1 FROM jobs WHERE status = 'running' AND attempts >= %s"
    with psycopg.connect(stack.database_url) as connection:
        return bool(connection.execute(query, [MAX_ATTEMPTS]).fetchall())


def wreck(stack: Stack, stop: threading.Event, rng: random.Random, kills: Counter[str]) -> None:
    assert stack.redis is not None
    while not stop.wait(rng.uniform(3, 9)):
        victim = rng.choice(["worker", "worker", "Redis", "API"])
        if victim == "worker" and on_last_attempt(stack):
            kills["spared"] += 1
            continue
        kills[victim] += 1
        if victim == "worker":
            kill(stack.workers.pop(rng.randrange(len(stack.workers))))
            stack.workers.append(stack.spawn("worker"))
        elif victim == "Redis":
            stack.redis.kill()
            time.sleep(rng.random())
            stack.redis.start()
        else:
            kill(stack.api)
            stack.start_api()


def persist(action: Callable[[], Any], deadline: float) -> Any:
    """As a client would: the same request again, until it is answered."""
    while time.monotonic() < deadline:
        try:
            return action()
        except httpx.TransportError:
            time.sleep(0.3)
    raise TimeoutError


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    deadline, stop, kills = time.monotonic() + 60 + 6 * args.jobs, threading.Event(), Counter[str]()
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(Postgres()) as postgres,
        Stack(Path(scratch), postgres, lease_seconds=3, fan_out_records=2_000, threads=1) as stack,
    ):
        sizes = (20, 30, 40, 50, 60, 80, 100, 700)  # the last fans out
        inputs = [
            write_folder(Path(scratch, str(rows)), *make_people(rows, seed=rows)) for rows in sizes
        ]
        expected = [
            tuplelink.link({f.stem: f for f in files}).crosswalk().write_csv().encode()
            for files in inputs
        ]
        stack.start(workers=2)

        def one(number: int) -> bool:
            headers, at = {"Idempotency-Key": str(number)}, number % len(inputs)
            job = persist(lambda: stack.submit(inputs[at], headers=headers), deadline)
            return bool(persist(lambda: stack.result(job), deadline) == expected[at])

        with ThreadPoolExecutor(7) as pool:
            wrecking = pool.submit(wreck, stack, stop, random.Random(args.seed), kills)
            try:
                right = sum(pool.map(one, range(args.jobs)))
            finally:
                stop.set()
            wrecking.result()
        jobs = stack.http.get("/v1/jobs", params={"limit": 1_000}).json()["items"]
    header("Posted", "Stored", "Right", "Run more than once", "Kills")
    row(args.jobs, len(jobs), right, sum(job["attempts"] > 1 for job in jobs), dict(kills))
    sys.exit(not args.jobs == len(jobs) == right)


if __name__ == "__main__":
    main()
