"""Fits the scorer's prior on real datasets and generated jobs, and writes it into the package.

Each path is a manifest, a dataset's folder, or a folder of those. The jobs' measures are kept in
the cache, which must be emptied after any change to a stage before `judging`.
"""

import argparse
import json
import multiprocessing
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.datasets import datasets_at
from benchmarks.prior.fingerprint import fingerprint
from benchmarks.prior.fitting import (
    ON_ALL,
    ON_GENERATED,
    Prepared,
    first_model,
    fit,
    prepare,
)
from benchmarks.prior.tasks import GENERATED, Task, tasks_of
from tuplelink.compute import thread_count
from tuplelink.scoring.judging.prior import PRIOR_FILE, Prior

_CREDIT = (
    "Fitted on generated tables, and on the datasets under `families`. Tuplelink's docs/accuracy.md"
    " credits their makers. These numbers hold none of their records."
)
_ONE_THREAD = ("TUPLELINK_THREADS", "POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS")


def fit_first(tasks: Sequence[Task], cache: Path) -> dict[str, Any]:
    if not (path := cache / "first.json").exists():
        generated = (task.load(cache) for task in tasks[::2] if task.family == GENERATED)
        path.write_text(json.dumps(first_model(filter(None, generated))))
    numbers: dict[str, Any] = json.loads(path.read_bytes())
    return numbers


def prepare_task(task: Task, cache: Path, first: dict[str, Any]) -> None:
    if not (path := cache / f"{task.name}.prepared").exists():
        job = task.load(cache)
        data = pickle.dumps(job and prepare(job, Prior.parse(first, "")))
        path.write_bytes(data)


def loader(tasks: Sequence[Task], cache: Path) -> Callable[[], Iterator[Prepared]]:
    paths = [cache / f"{task.name}.prepared" for task in tasks]
    return lambda: filter(None, (pickle.loads(path.read_bytes()) for path in paths))


def fit_generated(tasks: Sequence[Task], cache: Path) -> dict[str, Any]:
    """Where every prior starts from, whichever families it leaves out."""
    if not (path := cache / "generated.json").exists():
        generated = [task for task in tasks if task.family == GENERATED]
        path.write_text(json.dumps(fit(loader(generated, cache), ON_GENERATED)))
    numbers: dict[str, Any] = json.loads(path.read_bytes())
    return numbers


def write(path: Path, tasks: Sequence[Task], cache: Path, start: dict[str, Any]) -> None:
    families = sorted({task.family for task in tasks})
    numbers: dict[str, Any] = {"credit": _CREDIT, "families": families}
    numbers |= fit(loader(tasks, cache), ON_ALL, Prior.parse(start, ""))
    numbers["fingerprint"] = fingerprint(Prior.parse(numbers, ""))
    path.write_text(json.dumps(numbers, separators=(",", ":")) + "\n")
    print(f"{path.name}: {len(tasks)} jobs of {len(families)} families", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", type=Path, nargs="*")
    parser.add_argument("--cache", type=Path, required=True, help="a folder with room for 40 GB")
    parser.add_argument("--held-out", type=Path, help="also write priors that lack some families")
    parser.add_argument("--folds", type=int, default=3, help="how many of those")
    parser.add_argument("--output", type=Path, default=PRIOR_FILE)
    args = parser.parse_args()
    cores = thread_count()
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))
    datasets = [dataset for path in args.paths for dataset in datasets_at(path)]
    tasks, cache = tasks_of(datasets), args.cache
    outputs, families = {args.output: tasks}, sorted({dataset.family for dataset in datasets})
    for fold in range(min(args.folds, len(families)) if args.held_out else 0):
        kept = [task for task in tasks if task.family not in families[fold :: args.folds]]
        outputs[args.held_out / f"{fold}.json"] = kept
    for folder in (cache, *(path.parent for path in outputs)):
        folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(partial(Task.measure, cache=cache), tasks, chunksize=20))
        first = pool.submit(fit_first, tasks, cache).result()
        list(pool.map(partial(prepare_task, cache=cache, first=first), tasks, chunksize=20))
        start = pool.submit(fit_generated, tasks, cache).result()
        list(pool.map(partial(write, cache=cache, start=start), outputs, outputs.values()))
