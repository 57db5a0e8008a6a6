"""Fits the scorer's prior on benchmark folders and generated jobs, and writes it into the package.

A folder holds a CSV for each source and truth.csv, or holds such folders. Folders whose names begin
with the same letters, as febrl3 and febrl4 do, are one family.
"""

import argparse
import json
import multiprocessing
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.prior.examples import Examples
from benchmarks.prior.fingerprint import fingerprint
from benchmarks.prior.fitting import fit_first, fit_later
from benchmarks.prior.held_out import family_of
from benchmarks.prior.tasks import Task, tasks_of
from tuplelink.compute import thread_count
from tuplelink.scoring.judging.prior import PRIOR_FILE, Prior
from tuplelink.scoring.judging.trees import Trees

_CREDIT = (
    "Fitted on generated tables, and on the datasets under `families`. Tuplelink's docs/accuracy.md"
    " credits their makers. These numbers hold none of their records."
)
_FOLDS = 4  # of families, each of which is left out of one further fit


def write(path: Path, first: dict[str, Any], jobs: Sequence[Examples]) -> None:
    families = sorted({job.family for job in jobs})
    numbers = {"credit": _CREDIT, "families": families, "first": first} | fit_later(jobs)
    numbers["fingerprint"] = fingerprint(Prior.parse(numbers, ""))
    path.write_text(json.dumps(numbers, separators=(",", ":")) + "\n")
    print(f"{path.name}: {len(jobs)} jobs of {', '.join(families)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*")
    parser.add_argument("--generated", type=int, default=1_530, help="how many jobs to invent")
    parser.add_argument("--held-out", type=Path, help="also write a prior without each family here")
    parser.add_argument("--output", type=Path, default=PRIOR_FILE)
    args = parser.parse_args()
    cores, os.environ["TUPLELINK_THREADS"] = thread_count(), "1"
    tasks = tasks_of(args.folders, args.generated)
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        # Every job learns from the first trees. They see no real data, so one set serves all folds.
        drawn = pool.map(Task.drawn_for_first, [task for task in tasks if not task.folder])
        first = fit_first(list(filter(None, drawn)))
        jobs = list(filter(None, pool.map(partial(Task.examples, first=Trees.parse(first)), tasks)))
    write(args.output, first, jobs)
    if args.held_out:
        args.held_out.mkdir(parents=True, exist_ok=True)
        families = sorted(set(map(family_of, args.folders)))
        for fold in range(min(_FOLDS, len(families))):
            kept = [job for job in jobs if job.family not in families[fold::_FOLDS]]
            write(args.held_out / f"{fold}.json", first, kept)


if __name__ == "__main__":
    main()
