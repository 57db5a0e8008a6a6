"""How a shared job grows: one worker at two sizes, and what its task times foretell of 100 million.

A step's time is taken to grow with the records. Some steps also look at every partition for each of
their parts, and whatever they take beyond that is taken to grow with the square of the records.
One worker never fetches the values that it gave itself. Each further worker fetches a value once at
most, so it adds no more than the whole of one worker's traffic.
"""

import argparse
import json
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.measuring import header, row, timed
from benchmarks.people import source_files
from benchmarks.servers import Postgres
from benchmarks.service import peak_gigabytes, start_job, upload
from benchmarks.stack import Stack

_RECORDS, _WORKERS = 100_000_000, (8, 64)
_READ_EVERY_PARTITION = ("search", "screen", "measure", "judge", "close triangles")


class Job(NamedTuple):
    records: int
    seconds: float
    gigabytes: float  # the worker's peak
    shared: Counter[str]  # seconds, by step
    serial: Counter[str]
    postgres_seconds: float  # of processor time
    traffic: float  # gigabytes to and from Postgres


def measure(folder: Path) -> Job:
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(Postgres()) as postgres,
        Stack(Path(scratch), postgres) as stack,
    ):

        def used() -> tuple[float, float]:
            seconds = sum(sum(own.cpu_times()[:4]) for own in postgres.processes())
            return seconds, psutil.net_io_counters(pernic=True)["lo"].bytes_sent / 1e9

        stack.start().await_workers()
        datasets, before = upload(stack, source_files(folder)), used()
        took, ended = timed(lambda: stack.job(start_job(stack, datasets), wait=3_600))
        seconds, shards = Counter[str](), Counter[str]()
        for line in map(json.loads, stack.log.read_text().splitlines()):
            if line["message"] == "shard done":
                step = line["step"]
                seconds[step], shards[step] = seconds[step] + line["seconds"], shards[step] + 1
        serial = Counter({step: own for step, own in seconds.items() if shards[step] == 1})
        peak, (processor, traffic) = peak_gigabytes(stack.workers[0].pid), used()
        spent = processor - before[0], traffic - before[1]
        return Job(ended["summary"]["records"], took, peak, seconds - serial, serial, *spent)


def foretell(small: Job, large: Job) -> None:
    step_up, times = large.records / small.records, _RECORDS / large.records

    def grown(at_small: float, at_large: float) -> float:
        excess = max(at_large - step_up * at_small, 0)
        return (at_large - excess) * times + excess * times**2

    def reading_all(job: Job) -> float:
        return sum(own for step, own in job.shared.items() if step.endswith(_READ_EVERY_PARTITION))

    linear = sum(large.shared.values()) - reading_all(large)
    shared = linear * times + grown(reading_all(small), reading_all(large))
    serial, traffic = sum(large.serial.values()) * times, grown(small.traffic, large.traffic)
    header(f"At {_RECORDS:,} records", "Estimate")
    row("Shared steps, worker hours", f"{shared / 3_600:.1f}")
    row("Unshared steps, hours", f"{serial / 3_600:.2f}")
    for workers in _WORKERS:
        row(f"On {workers} workers, hours", f"{(shared / workers + serial) / 3_600:.2f}")
    row(
        "Postgres, core hours",
        f"{grown(small.postgres_seconds, large.postgres_seconds) / 3_600:.1f}",
    )
    row("Traffic of one worker, GB", f"{traffic:,.0f}")
    for workers in _WORKERS:
        row(f"Traffic of {workers} workers, at most, GB", f"{traffic * workers:,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs=2, help="of CSVs: the smaller, and the larger")
    jobs = list(map(measure, parser.parse_args().folders))
    header(
        "Records", "Seconds", "Worker's peak, GB", "Postgres, seconds", "Traffic, GB", "Unshared"
    )
    for job in jobs:
        figures = job.seconds, job.gigabytes, job.postgres_seconds, job.traffic
        unshared = ", ".join(f"{step} {own:.1f}" for step, own in job.serial.most_common(5))
        row(f"{job.records:,}", *(f"{own:.2f}" for own in figures), unshared)
    foretell(*jobs)


if __name__ == "__main__":
    main()
