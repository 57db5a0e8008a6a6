"""Accuracy with default options, on folders that hold a CSV for each source and truth.csv."""

import argparse
import math
import random
from collections.abc import Iterable, Mapping
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import numpy as np
import polars as pl

import tuplelink
from benchmarks.datasets import datasets_at
from benchmarks.measuring import SPLINK_HELP, header, metrics_of, row, run_splink
from benchmarks.people import Population, with_copies
from benchmarks.prior.held_out import prior_without
from benchmarks.sealed import SEALED
from benchmarks.tables import Labelled

Tables = Mapping[str, pl.DataFrame]

_SURE = 0.95  # the confidence from which a profile is accepted unseen


def f1(tables: Tables, truth: pl.DataFrame, **options: Any) -> float:
    return f1_and_precision(tuplelink.link(tables, truth=truth, **options))[0]


def f1_and_precision(result: tuplelink.Result) -> tuple[float, float]:
    """Over the pairs across sources, or with one source, over all pairs."""
    figures = metrics_of(result)
    return figures["f1"], figures["precision"]


def judged_profiles(result: tuplelink.Result, truth: pl.DataFrame) -> pl.DataFrame:
    """Each profile's `len` and `confidence`, and whether it is `mixed` or wholly `right`."""
    outline = result._linkage.profiles.outline  # noqa: SLF001
    confidences = pl.DataFrame({"entity": outline.entities, "confidence": outline.confidence})
    mixed = pl.col("entity_true").n_unique() > 1
    return (
        result.crosswalk()
        .join(
            truth.with_columns(true_size=pl.len().over("entity")), ["source", "id"], suffix="_true"
        )
        .group_by("entity")
        .agg(pl.len(), mixed=mixed, right=~mixed & (pl.col("true_size").first() == pl.len()))
        .join(confidences, "entity")
    )


def sure_errors(profiles: pl.DataFrame) -> tuple[float, float]:
    """Of sure profiles: the linked ones with a wrong record, and the lone ones with a partner."""
    sure, linked = profiles.filter(pl.col("confidence") >= _SURE), pl.col("len") > 1
    wrong, missed = sure.filter(linked)["mixed"], ~sure.filter(~linked)["right"]
    return float(wrong.sum()) / max(len(wrong), 1), float(missed.sum()) / max(len(missed), 1)


def calibration_error(profiles: pl.DataFrame) -> float:
    """The worst gap between confidence and being right, in tenths with 200 linked profiles."""
    profiles = profiles.filter(pl.col("len") > 1)
    tenths = profiles.group_by(tenth=(pl.col("confidence") * 10).floor().clip(0, 9))
    gaps = tenths.agg(pl.len(), gap=(pl.col("confidence").mean() - pl.col("right").mean()).abs())
    found = gaps.filter(pl.col("len") >= 200)["gap"].to_numpy()
    return float(np.max(found)) if len(found) else math.nan


def shuffled(tables: Tables, seed: int) -> Tables:
    rng = random.Random(seed)
    return {
        name: table.sample(fraction=1, shuffle=True, seed=seed).select(
            rng.sample(table.columns, table.width)
        )
        for name, table in rng.sample(list(tables.items()), len(tables))
    }


def rearranged(tables: Tables) -> tuple[Tables, Tables]:
    """With the columns in reverse order, and with headers that say nothing."""
    columns = {name: table.drop("id").columns for name, table in tables.items()}
    return (
        {name: table.select("id", *columns[name][::-1]) for name, table in tables.items()},
        {
            name: table.rename(dict(zip(columns[name], ascii_lowercase, strict=False)))
            for name, table in tables.items()
        },
    )


def duplicates_cost(tables: Tables, truth: pl.DataFrame) -> float:
    """The change in F1 on other entities when a tenth of one source is repeated with typos."""
    name, table = next(iter(tables.items()))
    repeated, typist = table.sample(fraction=0.1, seed=0), Population(0)
    copies = [
        {c: v and typist.mistype(c, v) for c, v in r.items()} | {"id": f"{r['id']}+"}
        for r in repeated.to_dicts()
    ]
    touched = truth.filter(source=name).join(repeated, "id", "semi")
    others = truth.join(touched, "entity", "anti")
    return f1(
        {**tables, name: pl.concat([table, pl.DataFrame(copies, table.schema)])}, others
    ) - f1(tables, others)


def measure(folder: Path, args: argparse.Namespace) -> list[float]:
    """A row of the table, with NaN for what does not apply."""
    job = Labelled.read(folder)
    job = job.as_one_table() if args.one_table else job
    tables, truth = job.tables, job.truth
    if args.copies:
        tables, truth = with_copies(tables, truth, args.copies)
    options = {name: getattr(args, name) for name in ("complete", "scorer", "duplicates")}
    result = tuplelink.link(tables, truth=truth, **options)
    figures, summary = metrics_of(result), result.report["summary"]
    profiles = judged_profiles(result, truth)
    cells = [
        *f1_and_precision(result),
        summary["estimated_precision"] or math.nan,
        figures["tuple_recall"],
        sum(source["linked"] for source in summary["sources"]) / summary["records"],
        calibration_error(profiles),
        *sure_errors(profiles),
    ]
    if args.splink:
        cells.append(run_splink(args.splink, folder).f1)
    if args.stress:
        moves = (f1(shuffled(tables, seed), truth, **options) - cells[0] for seed in range(3))
        cells += [max(moves, key=abs), duplicates_cost(tables, truth)]
    if args.columns:
        subject = [field for field in result.report["fields"] if field["role"] == "subject"]
        others = (f1(variant, truth, **options) for variant in rearranged(tables))
        cells += [
            variant_f1 - cells[0]
            for variant_f1 in (f1(tables, truth, fields=subject, **options), *others)
        ]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "paths", type=Path, nargs="+", help="a manifest or a folder of folders gives their mean too"
    )
    parser.add_argument("--held-out", type=Path, help="priors that each lack some of the families")
    parser.add_argument("--sealed", action="store_true", help="also run the sealed families")
    parser.add_argument("--complete", action="store_true")
    parser.add_argument("--scorer", default="auto")
    parser.add_argument("--duplicates", choices=("none", "auto"))
    parser.add_argument("--one-table", action="store_true", help="put the sources end to end")
    parser.add_argument("--copies", type=int, help="hold the first source's rows so many times")
    parser.add_argument("--stress", action="store_true", help="also shuffle, and add duplicates")
    parser.add_argument("--columns", action="store_true", help="also drop, reverse and rename them")
    parser.add_argument("--splink", help=SPLINK_HELP)
    args = parser.parse_args()
    extra = ["Sure and wrong", "Sure and alone"]
    extra += ["Splink's F1"] * bool(args.splink) + ["Shuffled", "With duplicates"] * args.stress
    extra += ["Subject alone", "Reversed", "Renamed"] * args.columns
    header(
        "Data",
        "Plain F1",
        "F1",
        "Precision",
        "Estimated",
        "Tuple recall",
        "Linked",
        "Calibration",
        *extra,
    )

    def show(name: str, cells: Iterable[float]) -> None:
        row(name, *("-" if math.isnan(cell) else f"{cell:.4f}" for cell in cells))

    for path in args.paths:
        rows = []
        for dataset in datasets_at(path):
            if args.sealed or dataset.family not in SEALED:
                with prior_without(dataset.family, args.held_out):
                    rows.append([dataset.baseline_f1 or math.nan, *measure(dataset.folder, args)])
                show(dataset.folder.name, rows[-1])
        if rows[1:]:
            show(f"{path.name}, mean", np.ma.masked_invalid(rows).mean(axis=0).filled(math.nan))


if __name__ == "__main__":
    main()
