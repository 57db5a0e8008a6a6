"""Time and memory of the whole process, from CSV to crosswalk, beside Splink's in the same run."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import polars as pl

from benchmarks.measuring import SPLINK_HELP, header, row, run_splink, run_tuplelink
from benchmarks.people import make_people, write_folder
from benchmarks.stack import TUPLELINK


def made(scratch: Path, rows: int, identical: bool) -> Path:
    tables, truth = make_people(rows)
    if identical:
        first = tables["source1"].drop_nulls().drop("id").row(0, named=True)
        tables = {
            name: t.with_columns(**{c: pl.lit(v) for c, v in first.items()})
            for name, t in tables.items()
        }
    return write_folder(
        scratch / f"{'identical' if identical else 'people'}-{rows}", tables, truth
    )[0].parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*", help="each with CSVs and truth.csv")
    parser.add_argument(
        "--people", type=int, nargs="*", default=[], help="make tables of so many rows"
    )
    parser.add_argument("--identical", type=int, nargs="*", default=[], help="the same, all alike")
    parser.add_argument("--splink", help=SPLINK_HELP)
    args = parser.parse_args()
    subprocess.run([TUPLELINK, "warm"], check=True)
    theirs = ["Splink's seconds", "GB", "F1", "Time ÷ Splink's"] * bool(args.splink)
    header("Data", "Seconds", "GB", "F1", *theirs, "Seconds by stage")
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "report.json")
        folders = [*args.folders, *(made(Path(scratch), rows, False) for rows in args.people)]
        for folder in [*folders, *(made(Path(scratch), rows, True) for rows in args.identical)]:
            ours = run_tuplelink(folder, "--report", str(report))
            cells = [f"{ours.seconds:.1f}", f"{ours.gigabytes:.2f}", f"{ours.f1:.4f}"]
            if args.splink and folder in folders:
                other = run_splink(args.splink, folder)
                cells += [
                    f"{other.seconds:.1f}",
                    f"{other.gigabytes:.2f}",
                    f"{other.f1:.4f}",
                    f"{ours.seconds / other.seconds:.2f}",
                ]
            elif args.splink:
                cells += ["-"] * len(theirs)
            stages = json.loads(report.read_text())["summary"]["seconds"]
            row(
                folder.name,
                *cells,
                ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in stages.items()),
            )


if __name__ == "__main__":
    main()
