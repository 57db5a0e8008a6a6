"""Time and memory of the whole process, from CSV to crosswalk, beside Splink's in the same run."""

import argparse
import compileall
import json
import os
import subprocess
import tempfile
from itertools import chain
from pathlib import Path

import polars as pl

import app
import tuplelink
from benchmarks.measuring import SPLINK_HELP, Run, header, row, run_splink, run_tuplelink
from benchmarks.people import as_one_table, make_people, write_folder
from benchmarks.stack import TUPLELINK


def made(scratch: Path, kind: str, rows: int) -> Path:
    if kind == "one_table":
        tables, truth = as_one_table(*make_people(rows // 3))
    else:
        tables, truth = make_people(rows)
    if kind == "identical":
        first = tables["source1"].drop_nulls().drop("id").row(0, named=True)
        tables = {
            name: t.with_columns(**{c: pl.lit(v) for c, v in first.items()})
            for name, t in tables.items()
        }
    return write_folder(scratch / f"{kind}-{rows}", tables, truth)[0].parent


def middle(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def cells(run: Run) -> list[str]:
    return [
        f"{run.seconds:.1f}",
        f"{run.processor_seconds:.1f}",
        f"{run.gigabytes:.2f}",
        f"{run.f1:.4f}",
    ]


def compared(ours: Run, theirs: list[Run]) -> list[str]:
    if not theirs:
        return ["-"] * 6
    other = middle(theirs)
    ratios = ours.seconds / other.seconds, ours.processor_seconds / other.processor_seconds
    return [*cells(other), *(f"{ratio:.2f}" for ratio in ratios)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*", help="each with CSVs and truth.csv")
    parser.add_argument(
        "--people", type=int, nargs="*", default=[], help="make tables of so many rows"
    )
    parser.add_argument("--identical", type=int, nargs="*", default=[], help="the same, all alike")
    parser.add_argument("--one-table", type=int, nargs="*", default=[], help="with repeats in it")
    parser.add_argument("--first-run", action="store_true", help="with no kernel compiled yet")
    parser.add_argument("--splink", help=SPLINK_HELP)
    parser.add_argument("--against", help="another tuplelink program, such as an earlier release")
    parser.add_argument("--repeat", type=int, default=3, help="runs, of which the median is shown")
    args = parser.parse_args()
    subprocess.run([TUPLELINK, "warm"], check=True)
    for package in (app, tuplelink):  # as pip does for Splink, but not for an editable install
        compileall.compile_dir(package.__path__[0], quiet=1)
    peers = [name for name, given in (("Splink", args.splink), ("other", args.against)) if given]
    titles = "Processor", "GB", "F1", "Time ÷ that", "Processor ÷ that"
    theirs = [title for name in peers for title in (f"{name}: seconds", *titles)]
    header("Data", "Seconds", "Processor", "GB", "F1", *theirs, "Seconds by stage")
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "report.json")
        people, *ours_alone = (
            [made(Path(scratch), kind, rows) for rows in getattr(args, kind)]
            for kind in ("people", "identical", "one_table")
        )
        folders = [*args.folders, *people]
        for folder in chain(folders, *ours_alone):
            runs, others = [], {name: list[Run]() for name in peers}
            for _ in range(args.repeat):  # in turn, so that a slow spell falls on both
                if args.first_run:
                    os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=scratch)
                runs.append(run_tuplelink(folder, "--report", str(report)))
                if args.splink and folder in folders:
                    others["Splink"].append(run_splink(args.splink, folder))
                if args.against:
                    others["other"].append(run_tuplelink(folder, program=args.against))
            ours = middle(runs)
            beside = [cell for of_peer in others.values() for cell in compared(ours, of_peer)]
            stages = json.loads(report.read_text())["summary"]["seconds"]
            row(
                folder.name,
                *cells(ours),
                *beside,
                ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in stages.items()),
            )


if __name__ == "__main__":
    main()
