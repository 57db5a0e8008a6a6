"""What is asked of a finished job, as shares of the time that the job took, on Postgres and Celery.

The first match, the first question and a registry's first write each have to prepare something from
all the records. The API is restarted before each, so that none profits from an earlier one. Each is
timed from the moment at which the API listens.
"""

import argparse
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import polars as pl

from benchmarks.measuring import header, processor_seconds, row, timed
from benchmarks.people import source_files
from benchmarks.registry_client import RegistryClient
from benchmarks.servers import Postgres
from benchmarks.stack import Stack, kill


def measure(stack: Stack, files: list[Path]) -> None:
    def cost(action: Callable[[], object]) -> tuple[float, float]:
        """Seconds, and the processor seconds of the API and the worker."""
        processes = [stack.api.pid, *(worker.pid for worker in stack.workers)]
        before = processor_seconds(processes)
        return timed(action)[0], processor_seconds(processes) - before

    def report(name: str, action: Callable[[], object]) -> None:
        kill(stack.api)
        stack.start_api()
        seconds, processor = cost(action)
        shares = f"{seconds / job_seconds:.3f}", f"{processor / job_processor:.3f}"
        row(name, f"{seconds:.1f}", f"{processor:.1f}", *shares)

    def get(path: str, **params: str) -> None:
        with stack.http.stream("GET", f"/v1/jobs/{job}/{path}", params=params) as answer:
            for _ in answer.raise_for_status().iter_raw():
                pass

    job = stack.submit(files)
    job_seconds, job_processor = cost(lambda: stack.job(job, wait=3_600))
    row("The job", f"{job_seconds:.1f}", f"{job_processor:.1f}", 1, 1)
    source, record = files[0].stem, pl.read_csv(files[0], infer_schema=False, n_rows=1)
    asked = {"source": source, "records": record.drop("id").to_dicts()}
    match = f"/v1/jobs/{job}/match"
    report("The first match", lambda: stack.http.post(match, json=asked).raise_for_status())
    report("The first question", lambda: get("questions", limit="1"))
    report("Every profile as CSV", lambda: get("download", format="csv"))
    report("The merged values alone as CSV", lambda: get("download", format="csv", merged="true"))
    registry, added = RegistryClient(stack.http, job), record.with_columns(id=pl.lit("new"))
    report("A registry's first write", lambda: registry.write(source, added.to_dicts()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="CSVs that each have the column id")
    args = parser.parse_args()
    header("Work", "Seconds", "Processor seconds", "Seconds ÷ the job's", "Processor ÷ the job's")
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(Postgres()) as postgres,
        Stack(Path(scratch), postgres) as stack,
    ):
        stack.start().await_workers()
        measure(stack, source_files(args.folder))


if __name__ == "__main__":
    main()
