"""Teaching and auditing, with a simulated reviewer who answers from the truth."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import tuplelink
from benchmarks.accuracy import f1, f1_and_precision
from benchmarks.datasets import datasets_at
from benchmarks.measuring import header, row
from benchmarks.prior.held_out import prior_without
from benchmarks.tables import Labelled
from tuplelink.review import blocks_of

_ANSWERS = (20, 50, 100)
_SLIPS = 20  # one answer in so many is wrong, where that is tried
_KNOWN = 300
_AUDITS = 100


class Reviewed:
    def __init__(self, job: Labelled, duplicates: str | None) -> None:
        self.job, self.options = job, dict[str, Any](duplicates=duplicates)
        self.result = self.link(job.truth)
        self.entity = {
            (s, id_): entity for s, id_, entity in job.truth["source", "id", "entity"].rows()
        }

    def link(self, truth: pl.DataFrame, decisions: Sequence[Any] = ()) -> tuplelink.Result:
        return tuplelink.link(self.job.tables, truth=truth, decisions=decisions, **self.options)

    def is_same(self, pair: Any) -> bool:
        left, right = (
            self.entity[pair[end]["source"], pair[end]["id"]] for end in ("left", "right")
        )
        return bool(left == right)

    def answers(self, count: int, *, slips: bool = False) -> list[Any]:
        given: list[Any] = []
        while len(given) < count and (asked := self.result.questions(1, given)):
            slip = slips and len(given) % _SLIPS == _SLIPS // 4
            given.append({**asked[0], "same": self.is_same(asked[0]) != slip})
        return given

    def f1(self, decisions: Sequence[Any]) -> float:
        return f1(self.job.tables, self.job.truth, decisions=decisions, **self.options)

    def teaching(self) -> list[float]:
        given = self.answers(max(_ANSWERS))
        taught = [given[:count] for count in _ANSWERS] + [self.answers(_ANSWERS[1], slips=True)]
        return [f1_and_precision(self.result)[0], *map(self.f1, taught)]

    def known_matches(self) -> list[float]:
        """Among the other entities' records: the share of wrong links, before and after."""
        truth, known = self.job.truth, list[Any]()
        pairs = truth.join(truth, "entity").filter(
            pl.col("source") < pl.col("source_right")
            if len(self.job.tables) > 1
            else pl.col("id") < pl.col("id_right")
        )
        pairs = pairs.sort(pl.all()).sample(fraction=1, shuffle=True, seed=0)
        pairs = pairs.unique("entity", keep="first", maintain_order=True)
        pairs = pairs.head(min(_KNOWN, len(pairs) // 2))
        for pair in pairs.iter_rows(named=True):
            left, right = (
                {"source": pair[f"source{end}"], "id": pair[f"id{end}"]} for end in ("", "_right")
            )
            known.append({"left": left, "right": right, "same": True})
        others = truth.join(pairs, "entity", "anti")
        return [1 - f1_and_precision(self.link(others, given))[1] for given in ([], known)]

    def auditing(self) -> list[float]:
        """For precision and for recall: the share of intervals that hold it, and their width."""
        blocks = blocks_of(self.result._reviewable)  # noqa: SLF001
        block = np.repeat(np.arange(len(blocks.sizes)), blocks.sizes)
        keys = blocks.keys(block, np.arange(len(block)) - block.searchsorted(block))
        records = self.result.crosswalk()["source", "id"].rows()
        entity = np.unique([self.entity[record] for record in records], return_inverse=True)[1]
        same, linked = entity[keys >> 32] == entity[keys & 0xFFFFFFFF], blocks.linked[block]
        true = {"precision": same[linked].mean(), "recall": linked[same].mean()}
        audits = (self.result.audit(200, seed) for seed in range(_AUDITS))
        found: list[Any] = [
            audit.estimate(list(map(self.is_same, audit.pairs))) for audit in audits
        ]
        cells = []
        for name, value in true.items():
            low, high = (
                np.array([estimate[name][end] for estimate in found]) for end in ("low", "high")
            )
            cells += [
                value,
                ((low <= value + 1e-6) & (value - 1e-6 <= high)).mean(),
                (high - low).mean(),
            ]
        return cells


_PARTS = {
    "teaching": ["F1", *(f"{count} answers" for count in _ANSWERS), "50, some wrong"],
    "known_matches": ["Wrong links", "With known matches"],
    "auditing": ["Precision", "Held", "Width", "Recall", "Held", "Width"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folders", type=Path, nargs="+", help="a folder of folders gives their mean"
    )
    parser.add_argument("--held-out", type=Path, help="priors that each lack some of the families")
    parser.add_argument("--duplicates", choices=("none", "auto"))
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=list(_PARTS))
    args = parser.parse_args()
    header("Data", *(title for part in args.parts for title in _PARTS[part]))
    for folder in args.folders:
        rows = []
        for dataset in datasets_at(folder):
            with prior_without(dataset.family, args.held_out):
                reviewed = Reviewed(Labelled.read(dataset.folder), args.duplicates)
                rows.append([cell for part in args.parts for cell in getattr(reviewed, part)()])
        row(folder.name, *(f"{cell:.4f}" for cell in np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
