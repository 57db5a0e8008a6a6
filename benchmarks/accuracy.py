"""Accuracy with default options, on folders that hold a CSV for each source and truth.csv."""

import argparse
import random
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

import tuplelink
from benchmarks.measuring import SPLINK_HELP, header, metrics_of, row, run_splink
from benchmarks.people import Population, source_files

Tables = Mapping[str, pl.DataFrame]


def f1(tables: Tables, truth: pl.DataFrame) -> float:
    return metrics_of(tuplelink.link(tables, truth=truth))["f1"]


def calibration_error(result: tuplelink.Result, truth: pl.DataFrame) -> str:
    """The worst gap between confidence and being right, in tenths with 200 linked profiles."""
    profiles = (
        result.crosswalk()
        .join(
            truth.with_columns(true_size=pl.len().over("entity")), ["source", "id"], suffix="_true"
        )
        .group_by("entity")
        .agg(
            pl.len(),
            right=(pl.col("entity_true").n_unique() == 1)
            & (pl.col("true_size").first() == pl.len()),
        )
        .join(
            pl.DataFrame(
                [(p["entity"], p["confidence"]) for p in result.profiles()],
                ["entity", "confidence"],
                orient="row",
            ),
            "entity",
        )
        .filter(pl.col("len") > 1)
    )
    tenths = profiles.group_by(tenth=(pl.col("confidence") * 10).floor().clip(0, 9))
    gaps = tenths.agg(pl.len(), gap=(pl.col("confidence").mean() - pl.col("right").mean()).abs())
    found = gaps.filter(pl.col("len") >= 200)["gap"].to_numpy()
    return f"{np.max(found):.3f}" if len(found) else "-"


def shuffled(tables: Tables, seed: int) -> Tables:
    rng = random.Random(seed)
    return {
        name: table.sample(fraction=1, shuffle=True, seed=seed).select(
            rng.sample(table.columns, table.width)
        )
        for name, table in rng.sample(list(tables.items()), len(tables))
    }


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--complete", action="store_true")
    parser.add_argument("--scorer", default="auto")
    parser.add_argument("--stress", action="store_true", help="also shuffle, and add duplicates")
    parser.add_argument("--splink", help=SPLINK_HELP)
    args = parser.parse_args()
    extra = ["Splink's F1"] * bool(args.splink) + ["Shuffled", "With duplicates"] * args.stress
    header(
        "Data",
        "F1",
        "Precision",
        "Estimated",
        "Tuple recall",
        "Greedy's",
        "Linked",
        "Calibration",
        "Gap",
        *extra,
    )
    for folder in args.folders:
        tables = {file.stem: pl.read_csv(file, infer_schema=False) for file in source_files(folder)}
        truth = pl.read_csv(folder / "truth.csv", infer_schema=False)
        result = tuplelink.link(tables, truth=truth, complete=args.complete, scorer=args.scorer)
        figures, summary = metrics_of(result), result.report["summary"]
        shares = (
            figures["f1"],
            figures["precision"],
            summary["estimated_precision"] or 0,
            figures["tuple_recall"],
            figures["greedy"]["tuple_recall"],
        )
        linked = sum(source["linked"] for source in summary["sources"]) / summary["records"]
        cells = [
            *(f"{share:.4f}" for share in shares),
            f"{linked:.1%}",
            calibration_error(result, truth),
        ]
        cells.append(f"{result.report['solver']['gap'] or 0:.3%}")
        if args.splink:
            cells.append(f"{run_splink(args.splink, folder).f1:.4f}")
        if args.stress:
            moves = (f1(shuffled(tables, seed), truth) - figures["f1"] for seed in range(3))
            cells += [f"{max(moves, key=abs):+.4f}", f"{duplicates_cost(tables, truth):+.4f}"]
        row(folder.name, *cells)


if __name__ == "__main__":
    main()
