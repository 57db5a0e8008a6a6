"""A registry of three tables of people, on Postgres and Celery, against a fresh job."""

import argparse
import random
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import psutil

from benchmarks.measuring import header, row, timed
from benchmarks.people import make_people, write_folder
from benchmarks.registry_client import (
    Crosswalk,
    Month,
    RegistryClient,
    as_crosswalk,
    replayed,
)
from benchmarks.servers import Postgres
from benchmarks.stack import Stack, kill
from tuplelink.profiles import metrics

_SINGLES = 300  # writes of one record, which give a 95th percentile to about a tenth
_LARGE_BATCH, _SMALL_BATCH = 2_000, 100


def f1_of(found: Crosswalk, truth: pl.DataFrame) -> float:
    truth = truth.filter(
        pl.Series([key in found for key in truth["source", "id"].iter_rows()])
    ).sort("source")
    entities = [found[key] for key in truth["source", "id"].iter_rows()]
    labels, true = (
        np.unique(column, return_inverse=True)[1] for column in (entities, truth["entity"])
    )
    sizes = truth.group_by("source", maintain_order=True).len()["len"].to_list()
    return metrics(true, sizes, labels, labels)["f1"]


def questions(stack: Stack, job: str) -> str:
    seconds = []
    for number in range(101):
        waited, asked = timed(lambda: stack.http.get(f"/v1/jobs/{job}/questions?limit=1").json())
        answer = asked["items"][0] | {"same": bool(number % 2)}
        stack.http.post(f"/v1/jobs/{job}/decisions", json=answer).raise_for_status()
        seconds.append(waited)
    return f"{seconds[0]:.1f}, {max(seconds[1:]):.3f}"


def measure(stack: Stack, rows: int, share: float) -> None:
    tables, truth = make_people(rows)
    copies = {name: Month.of(table, share, at) for at, (name, table) in enumerate(tables.items())}
    earlier = write_folder(
        stack.folder / "earlier", {name: month.earlier for name, month in copies.items()}, truth
    )
    stack.result(job := stack.submit(earlier), wait=3_000)
    began, registry = time.monotonic(), RegistryClient(stack.http, job)
    row("Building it, seconds", f"{time.monotonic() - began:.1f}")
    start = registry.crosswalk()
    kill(stack.api)
    began = time.monotonic()
    stack.start_api()
    registry.write(next(iter(tables)))
    row("From a restart to the first write, seconds", f"{time.monotonic() - began:.1f}")

    singles, batches = [], []
    for name, (_, _, upserts, deleted) in copies.items():
        changes = [*upserts, *deleted]
        random.Random(0).shuffle(changes)
        sizes = [1] * (_SINGLES // len(copies)) + [_LARGE_BATCH]
        while changes:
            size = sizes.pop(0) if sizes else _SMALL_BATCH
            batch, changes = changes[:size], changes[size:]
            began = time.monotonic()
            registry.write(
                name,
                [c for c in batch if isinstance(c, dict)],
                [c for c in batch if isinstance(c, str)],
            )
            seconds = time.monotonic() - began
            singles += [seconds] * (size == 1)
            batches += [len(batch) / seconds] * (size == _LARGE_BATCH)
    row(
        "One record: median and 95th percentile, ms",
        "{:.0f}, {:.0f}".format(*np.quantile(singles, (0.5, 0.95)) * 1e3),
    )
    row(f"Records a second, in batches of {_LARGE_BATCH:,}", f"{np.median(batches):,.0f}")
    row("The API's memory, GB", f"{psutil.Process(stack.api.pid).memory_info().rss / 2**30:.2f}")

    tables = {name: month.later for name, month in copies.items()}
    now, files = registry.crosswalk(), write_folder(stack.folder / "later", tables, truth)
    began, fresh = time.monotonic(), stack.submit(files)
    stack.job(fresh, wait=3_000)
    whole = time.monotonic() - began
    row(
        f"F1 after {share:.0%} changed, and a fresh job's",
        f"{f1_of(now, truth):.4f}, {f1_of(as_crosswalk(stack.result(fresh)), truth):.4f}",
    )
    row("The feed replays to the crosswalk", str(replayed(start, registry.feed()) == now))

    row("A job's first question, and the slowest of 100 more, seconds", questions(stack, fresh))

    name, table = next(iter(tables.items()))
    _, copy, upserts, deleted = Month.of(table, 0.01, 99, forwards=True)
    data = copy.write_csv().encode()
    seconds, later = timed(lambda: registry.sync(name, data))[0], registry.crosswalk()
    touched = {(name, id_) for id_ in (*deleted, *(record["id"] for record in upserts))}
    kept = np.mean([later[key] == entity for key, entity in now.items() if key not in touched])
    row("A copy with 1% changed, and a whole job, seconds", f"{seconds:.2f}, {whole:.1f}")
    row("Untouched records that keep their id", f"{kept:.3%}")
    seconds = timed(lambda: (stack.http.post(f"{registry.url}/refit"), registry.ready()))[0]
    refitted = registry.crosswalk()
    kept = np.mean([refitted[key] == entity for key, entity in later.items()])
    row("A refit: seconds, and records that keep their id", f"{seconds:.1f}, {kept:.3%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, help="of each table")
    parser.add_argument("--share", type=float, default=0.1, help="of the records that change")
    args, postgres = parser.parse_args(), Postgres()
    header("Measure", "Figure")
    try:
        with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), postgres) as stack:
            stack.start().await_workers()
            measure(stack, args.rows, args.share)
    finally:
        postgres.close()


if __name__ == "__main__":
    main()
