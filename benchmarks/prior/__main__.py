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
from pathlib import Path

from benchmarks.prior.examples import Examples
from benchmarks.prior.fitting import fit_prior
from benchmarks.prior.held_out import family_of
from benchmarks.prior.tasks import make_examples, make_repeat_examples, tasks_of
from tuplelink.compute import thread_count
from tuplelink.scoring.prior import PRIOR_FILE

_CREDIT = (
    "Fitted on generated tables, and on the datasets under `families`. Tuplelink's docs/accuracy.md"
    " credits their makers. These numbers hold none of their records."
)
_FOLDS = 4  # of families, each of which is left out of one further fit


def write(path: Path, jobs: Sequence[Examples], repeating: Sequence[Examples]) -> None:
    families = sorted({job.family for job in jobs})
    numbers = {"credit": _CREDIT, "families": families} | fit_prior(jobs, repeating)
    path.write_text(json.dumps(numbers, separators=(",", ":")) + "\n")
    print(f"{path.name}: {len(jobs)} jobs of {', '.join(families)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*")
    parser.add_argument("--generated", type=int, default=512, help="how many jobs to invent")
    parser.add_argument("--held-out", type=Path, help="also write a prior without each family here")
    parser.add_argument("--output", type=Path, default=PRIOR_FILE)
    args = parser.parse_args()
    cores, os.environ["TUPLELINK_THREADS"] = thread_count(), "1"
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        tasks = tasks_of(args.folders, args.generated)
        both = [
            list(filter(None, pool.map(make, tasks)))
            for make in (make_examples, make_repeat_examples)
        ]
    write(args.output, *both)
    if args.held_out:
        args.held_out.mkdir(parents=True, exist_ok=True)
        families = sorted(set(map(family_of, args.folders)))
        for fold in range(min(_FOLDS, len(families))):
            kept = ([j for j in jobs if j.family not in families[fold::_FOLDS]] for jobs in both)
            write(args.held_out / f"{fold}.json", *kept)


if __name__ == "__main__":
    main()
