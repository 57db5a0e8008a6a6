"""How a shared job grows: two sizes, and what their steps foretell of 100 million records.

A step's processor time is taken to grow with the records. Some steps also look at every partition
for each of their parts, or at a piece of every part of the step before. Whatever those take beyond
proportion is taken to grow with the square of the records.
"""

import argparse
import json
import tempfile
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from pyarrow import fs

from benchmarks.measuring import header, row
from benchmarks.people import source_files
from benchmarks.servers import Postgres, until
from benchmarks.service import peak_gigabytes, processor_seconds, start_job, upload
from benchmarks.stack import Stack

_RECORDS, _WORKERS = 100_000_000, (8, 64)
_LOOK_AT_ALL = ("blocks", "search", "screen", "measure", "rank rivals", "judge", "solve", "write")


class Job(NamedTuple):
    records: int
    gigabytes: float  # the larger of the workers' peaks
    shared: Counter[str]  # processor seconds, by step
    unshared: Counter[str]
    postgres_seconds: float  # of processor time
    scratch_gigabytes: float


def scratch_gigabytes(url: str) -> float:
    files, path = fs.FileSystem.from_uri(url)
    with suppress(OSError):  # they are being removed
        found = files.get_file_info(fs.FileSelector(path, recursive=True))
        return float(sum(file.size or 0 for file in found) / 1e9)
    return 0.0


def measure(folder: Path, scratch_url: str) -> Job:
    with (
        tempfile.TemporaryDirectory() as temporary,
        closing(Postgres()) as postgres,
        Stack(Path(temporary), postgres, scratch_url=scratch_url, threads=1) as stack,
    ):
        stack.start(workers=2).await_workers(2)
        datasets = upload(stack, source_files(folder))
        before, job, stored = processor_seconds(stack, postgres), start_job(stack, datasets), 0.0
        while (state := stack.job(job, wait=3))["status"] in ("queued", "running"):
            if state["stage"] == "profiles":  # whose last step stores nothing more
                stored = max(stored, scratch_gigabytes(scratch_url))
        if state["status"] != "succeeded":
            raise RuntimeError(state["error"])
        until(lambda: not scratch_gigabytes(scratch_url))
        seconds, shards = Counter[str](), Counter[str]()
        for line in map(json.loads, stack.log.read_text().splitlines()):
            if line["message"] == "shard done":
                seconds[line["step"]] += line["processor_seconds"]
                shards[line["step"]] += 1
        unshared = Counter({step: spent for step, spent in seconds.items() if shards[step] == 1})
        return Job(
            state["summary"]["records"],
            max(peak_gigabytes(worker.pid) for worker in stack.workers),
            seconds - unshared,
            unshared,
            (processor_seconds(stack, postgres) - before)["Postgres"],
            stored,
        )


def foretell(small: Job, large: Job) -> None:
    step_up, times = large.records / small.records, _RECORDS / large.records

    def grown(at_small: float, at_large: float) -> float:
        excess = max(at_large - step_up * at_small, 0)
        return (at_large - excess) * times + excess * times**2

    def looking_at_all(job: Job) -> float:
        return sum(spent for step, spent in job.shared.items() if step.endswith(_LOOK_AT_ALL))

    linear = large.shared.total() - looking_at_all(large)
    shared = linear * times + grown(looking_at_all(small), looking_at_all(large))
    unshared = large.unshared.total() * times
    header(f"At {_RECORDS:,} records", "Estimate")
    row("Shared steps, core hours", f"{shared / 3_600:.1f}")
    row("Unshared steps, minutes", f"{unshared / 60:.0f}")
    for workers in _WORKERS:
        row(
            f"On {workers} workers of one core, minutes",
            f"{(shared / workers + unshared) / 60:.0f}",
        )
    row("Postgres, core hours", f"{large.postgres_seconds * times / 3_600:.1f}")
    row("Scratch data, GB", f"{large.scratch_gigabytes * times:,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs=2, help="of CSVs: the smaller, and the larger")
    parser.add_argument("scratch_url", help="a folder or an s3:// address that holds nothing else")
    args = parser.parse_args()
    header(
        "Records",
        "Shared steps, processor seconds",
        "Unshared",
        "Postgres",
        "A worker's peak, GB",
        "Scratch data, GB",
        "The longest unshared steps",
    )
    jobs = []
    for folder in args.folders:
        jobs.append(job := measure(folder, args.scratch_url))
        seconds = job.shared.total(), job.unshared.total(), job.postgres_seconds
        figures = (f"{figure:.2f}" for figure in (*seconds, job.gigabytes, job.scratch_gigabytes))
        longest = ", ".join(f"{step} {spent:.1f}" for step, spent in job.unshared.most_common(3))
        row(f"{job.records:,}", *figures, longest)
    foretell(*jobs)


if __name__ == "__main__":
    main()
