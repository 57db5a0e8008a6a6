"""What `link` returns."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from tuplelink.compiled import Floats, Ints
from tuplelink.decisions import Decision
from tuplelink.errors import InputError
from tuplelink.evaluation import record_keys
from tuplelink.evidence import Links, explain
from tuplelink.options import Options
from tuplelink.tables import Source
from tuplelink.tables.profiles import ProfileBatch, Side
from tuplelink.tables.writers import pick_writer

_BATCH_PROFILES = 10_000


@dataclass(frozen=True)
class Linkage:
    """A result as arrays. Profiles are in the order of their first records."""

    sources: Sequence[Source]
    options: Options
    decisions: Sequence[Decision]
    report: dict[str, Any]
    rows: Ints  # [profile, source]: the record's row, or -1 for a dummy
    profile: Ints  # of each record
    greedy: Ints  # a label for each record's tuple in the Greedy start
    entities: pl.Series
    confidence: Floats
    chosen: Ints  # see choose_values
    links: Links
    changes: pl.DataFrame | None

    def batches(self, first: int = 0, stop: int | None = None) -> Iterator[ProfileBatch]:
        fields = {field["name"]: field["columns"] for field in self.report["fields"]}
        stop = len(self.rows) if stop is None else stop
        for start in range(first, stop, _BATCH_PROFILES):
            span, sides = slice(start, min(start + _BATCH_PROFILES, stop)), {}
            for source, rows in zip(self.sources, self.rows[span].T, strict=True):
                at = pl.Series(rows).replace(-1, None)
                sides[source.name] = Side(source.ids, source.values).gather(at)
            confidence = pl.Series(self.confidence[span])
            yield ProfileBatch(self.entities[span], confidence, sides, fields, self.chosen[span])

    def crosswalk_batches(self) -> Iterator[pl.DataFrame]:
        records = record_keys({source.name: source.ids for source in self.sources})
        return records.with_columns(entity=self.entities.gather(self.profile)).iter_slices(200_000)


class Result:
    """Linked profiles. Every record is in exactly one."""

    def __init__(self, linkage: Linkage) -> None:
        self._linkage = linkage

    def __repr__(self) -> str:
        return "<Result: {records:,} records in {profiles:,} profiles>".format(
            **self.report["summary"]
        )

    @property
    def report(self) -> dict[str, Any]:
        """The `summary`, `fields`, `solver`, `metrics`, `changes` and `warnings` of a job."""
        return self._linkage.report

    def profiles(self) -> list[dict[str, Any]]:
        """Each profile's `entity`, `confidence`, `records` by source and `merged` record."""
        return [profile for batch in self._linkage.batches() for profile in batch.dicts()]

    def crosswalk(self) -> pl.DataFrame:
        """The `source`, `id` and `entity` of every record."""
        return pl.concat(self._linkage.crosswalk_batches())

    def explain(self, entity: str) -> dict[str, Any]:
        """One profile, with the evidence for its `pairs` and its `runners_up`."""
        linkage = self._linkage
        if (number := linkage.entities.index_of(entity)) is None:
            raise InputError(f"there is no entity {entity!r}")
        starts = np.cumsum([0, *map(len, linkage.sources)])

        def record(position: int, row: int) -> dict[str, Any]:
            source = linkage.sources[position]
            return {
                "source": source.name,
                "id": source.ids[row],
                "entity": linkage.entities[int(linkage.profile[starts[position] + row])],
                "values": source.values.row(row, named=True),
            }

        [profile] = next(linkage.batches(number, number + 1)).dicts()
        names = [field["name"] for field in self.report["fields"]]
        return profile | explain(linkage.links[linkage.links["profile"] == number], names, record)

    def changes(self) -> list[dict[str, Any]]:
        """The entities that are `new`, `merged`, `split` or `gone` since the previous result."""
        return [] if self._linkage.changes is None else self._linkage.changes.to_dicts()

    def write(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write `json`, `jsonl`, `csv`, `xlsx`, `parquet` or `crosswalk`; by default, by suffix.

        An existing file is replaced only once the new one is whole.
        """
        target = Path(path)
        chunks = pick_writer(format, target).write(self._linkage)
        special = target.is_symlink() or (target.exists() and not target.is_file())
        partial = target if special else target.with_name(f".{target.name[:200]}.partial")
        try:
            with partial.open("wb") as file:
                file.writelines(chunks)
            partial.replace(target)
        finally:
            if not special:
                partial.unlink(missing_ok=True)
