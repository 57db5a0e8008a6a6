"""The service on Postgres, Redis and Celery, on loopback: throughput, fan-out and latency."""

import argparse
import json
import os
import random
import statistics
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import psutil
import psycopg

from benchmarks.matching import first_request
from benchmarks.measuring import header, row, run_tuplelink, timed
from benchmarks.people import make_people, source_files, write_folder
from benchmarks.servers import Postgres, until
from benchmarks.stack import Stack

EXAMPLE = [Path(__file__).parents[1] / "examples" / f"{n}.csv" for n in ("crm", "shop", "billing")]


def upload(stack: Stack, files: list[Path]) -> list[str]:
    def send(file: Path) -> str:
        response = stack.http.post(
            "/v1/datasets", params={"name": file.stem}, content=file.read_bytes()
        )
        return str(response.raise_for_status().json()["id"])

    return list(map(send, files))


def start_job(stack: Stack, datasets: list[str]) -> str:
    return str(
        stack.http.post("/v1/jobs", json={"datasets": datasets}).raise_for_status().json()["id"]
    )


def joined(stack: Stack, job: str, source: str) -> str:
    """Memory is how far the API grows while it streams the download."""
    api, lines, began = psutil.Process(stack.api.pid), 0, time.monotonic()
    idle = peak = api.memory_info().rss
    query = {"join": source, "format": "csv"}
    with stack.http.stream("GET", f"/v1/jobs/{job}/download", params=query) as response:
        for chunk in response.iter_bytes():
            lines, peak = lines + chunk.count(b"\n"), max(peak, api.memory_info().rss)
    return f"{lines - 1:,} rows, {time.monotonic() - began:.0f} s, {(peak - idle) / 1e6:.0f} MB"


def throughput(stack: Stack, folder: Path) -> None:
    stack.start().await_workers()
    example = [timed(lambda: stack.result(stack.submit(EXAMPLE), "json"))[0] for _ in range(5)]
    row("The example, POST to result, median of 5", f"{statistics.median(example):.2f} s")
    command = run_tuplelink(folder).seconds
    sending, job = timed(lambda: stack.submit(source_files(folder)))
    linking, _ = timed(lambda: stack.job(job, wait=3_600))
    fetching, crosswalk = timed(lambda: stack.result(job))
    total = sending + linking + fetching
    row("Upload + job + crosswalk", f"{sending:.1f} + {linking:.1f} + {fetching:.1f} s")
    row("That ÷ the command line's time", f"{total / command:.2f}")
    row("Every profile, merged, as CSV", f"{timed(lambda: stack.result(job, 'csv'))[0]:.1f} s")
    row("The worker's peak", f"{peak_gigabytes(stack.workers[0].pid):.2f} GB")
    row("A join", joined(stack, job, source_files(folder)[0].stem))
    records = [
        line.split(",") for line in random.Random(0).sample(crosswalk.decode().splitlines()[1:], 20)
    ]
    queries = {
        "A page of 100 profiles": [{"cursor": entity[1:]} for _, _, entity in records[:10]],
        "A page, least confident first": [{"order": "confidence", "min_size": "2"}] * 3,
        "A look-up by record": [{"source": source, "record": id_} for source, id_, _ in records],
        "The first search that reads all profiles": [{"q": "zzzz"}],
        "A later search": [{"q": word} for word in ("john", "12 road", "qqqq", "smith 1984-03")],
    }
    for name, tries in queries.items():
        seconds = [
            stack.http.get(f"/v1/jobs/{job}/profiles", params=query).raise_for_status().elapsed
            for query in tries
        ]
        row(f"{name}, slowest of {len(tries)}", f"{max(seconds).total_seconds() * 1_000:.0f} ms")
    row("The first match", first_request(stack, job))


def shared_seconds(stack: Stack) -> float:
    """Spent in the shards of steps that have several, by the log."""
    by_step = defaultdict[str, list[tuple[int, float]]](list)
    for line in map(json.loads, stack.log.read_text().splitlines()):
        if line["message"] == "shard done":
            by_step[line["step"]].append((line["shard"], line["seconds"]))
    return sum(seconds for shards in by_step.values() if max(shards)[0] for _, seconds in shards)


def peak_gigabytes(process: int) -> float:
    """Of the process's largest child, on Linux."""
    states = (Path(f"/proc/{child.pid}/status") for child in psutil.Process(process).children())
    return (
        max(int(status.read_text().split("VmHWM:")[1].split()[0]) for status in states) * 1024 / 1e9
    )


def settle(stack: Stack) -> None:
    """Lets Postgres finish with what came before, so that each job starts alike."""
    with psycopg.connect(stack.database_url, autocommit=True) as connection:
        until(lambda: not connection.execute("SELECT 1 FROM tasks").fetchall())
        connection.execute("VACUUM")
        connection.execute("CHECKPOINT")


def processor_seconds(stack: Stack, postgres: Postgres) -> Counter[str]:
    """Used so far by each part of the service, with its children."""
    assert stack.redis is not None
    roots = {
        "workers": [worker.pid for worker in stack.workers],
        "Postgres": [postgres.processes()[0].pid],
        "the API and Redis": [stack.api.pid, stack.redis.process.pid],
    }
    seconds = Counter[str]()
    for name, pids in roots.items():
        for root in map(psutil.Process, pids):
            for process in (root, *root.children(recursive=True)):
                with suppress(psutil.NoSuchProcess):
                    seconds[name] += sum(process.cpu_times()[:4])
    return seconds


def fan_out(stack: Stack, folder: Path) -> None:
    """The command line has one thread too."""
    os.environ["TUPLELINK_THREADS"] = os.environ["POLARS_MAX_THREADS"] = "1"
    stack.env["TUPLELINK_THREADS"] = stack.env["POLARS_MAX_THREADS"] = "1"
    before = sum(os.times()[2:4])
    run_tuplelink(folder)
    command = sum(os.times()[2:4]) - before
    del os.environ["TUPLELINK_THREADS"], os.environ["POLARS_MAX_THREADS"]
    row("The command line's processor time", f"{command:.1f} s")
    stack.start(workers=0)
    assert stack.postgres is not None
    datasets, seconds, results = upload(stack, source_files(folder)), [], set()
    for workers in (1, 2):
        stack.workers.append(stack.spawn("worker"))
        stack.await_workers(workers)
        settle(stack)
        earlier, job = processor_seconds(stack, stack.postgres), start_job(stack, datasets)
        took, ended = timed(lambda job=job: stack.job(job, wait=3_600))  # type: ignore[misc]
        settle(stack)
        used = processor_seconds(stack, stack.postgres) - earlier
        seconds.append(took)
        results.add(stack.result(job))
        if workers == 1:
            row("The share of it that is serial", f"{1 - shared_seconds(stack) / took:.2f}")
        row(
            f"{workers} one-thread worker(s)",
            f"{took:.1f} s: {json.dumps(ended['summary']['seconds'])}",
        )
        shares = ", ".join(f"{name} {spent / command:.2f}" for name, spent in used.items())
        row("Its processor time ÷ the command line's", f"{used.total() / command:.2f}: {shares}")
    row(
        "Speed-up",
        f"{seconds[0] / seconds[1]:.2f}; identical tuples: {len(results) == 1}",
    )


def polling(stack: Stack, folder: Path) -> None:
    stack.start().await_workers()
    job = start_job(stack, upload(stack, source_files(folder)))

    def poll(number: int) -> list[tuple[float, bool]]:
        rng, seen, status = random.Random(number), [], "queued"
        # A light client, as the 50 share the machine with the service.
        with closing(HTTPConnection("127.0.0.1", stack.port)) as client:
            while status in ("queued", "running"):
                time.sleep(rng.random())
                began = time.monotonic()
                client.request("GET", f"/v1/jobs/{job}")
                response = client.getresponse()
                body = json.load(response)
                seen.append((time.monotonic() - began, response.status == 200))
                status = body["status"] if response.status == 200 else status
        return seen

    with ThreadPoolExecutor(50) as pool:
        seconds, fine = zip(
            *(sample for seen in pool.map(poll, range(50)) for sample in seen), strict=True
        )
    slowest = statistics.quantiles(seconds, n=100)[-1] * 1_000
    row(
        "50 clients polling twice a second",
        f"{len(fine):,} requests, {fine.count(False)} errors, p99 {slowest:.0f} ms",
    )


def uploads(stack: Stack, folder: Path) -> None:
    """One file's first tenth and then all of it. Memory is the API's peak, beyond its idle size."""
    stack.start(workers=0)
    api, whole = psutil.Process(stack.api.pid), source_files(folder)[0]
    lines, tenth = whole.read_bytes().splitlines(keepends=True), stack.folder / "tenth.csv"
    tenth.write_bytes(b"".join(lines[: len(lines) // 10]))
    upload(stack, EXAMPLE)
    idle = api.memory_info().rss
    for name, file in (("a tenth of a file", tenth), ("the whole file", whole)):
        with ThreadPoolExecutor(1) as pool:
            sending, peak = pool.submit(timed, lambda file=file: upload(stack, [file])), idle
            while not sending.done():
                peak = max(peak, api.memory_info().rss)
                time.sleep(0.01)
        row(f"Upload of {name}", f"{sending.result()[0]:.2f} s, {(peak - idle) / 1e6:.0f} MB")


PARTS = {part.__name__: part for part in (throughput, fan_out, polling, uploads)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=100_000, help="make tables of so many rows")
    parser.add_argument("--sources", type=int, default=3, help="and so many tables")
    parser.add_argument("--folder", type=Path, help="or use these CSVs and truth.csv")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--scratch-url", default="", help="as TUPLELINK_SCRATCH_URL")
    args = parser.parse_args()
    header("Measure", "Result")
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.folder or Path(scratch, "data")
        if not args.folder:
            write_folder(folder, *make_people(args.people, args.sources))
        for name in args.only:
            with (
                closing(Postgres()) as postgres,
                Stack(Path(scratch, name), postgres, scratch_url=args.scratch_url) as stack,
            ):
                PARTS[name](stack, folder)


if __name__ == "__main__":
    main()
