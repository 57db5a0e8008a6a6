"""What `link` returns."""

import os
from pathlib import Path
from typing import BinaryIO, cast

import polars as pl

from tuplelink.pipeline import Request
from tuplelink.profiles import Change, ExplainedProfile, Linkage, Report
from tuplelink.tables import Profile, pick_writer


class Result:
    """Linked profiles. Every record is in exactly one."""

    def __init__(self, linkage: Linkage, request: Request) -> None:
        self._linkage, self._request = linkage, request

    def __repr__(self) -> str:
        return "<Result: {records:,} records in {profiles:,} profiles>".format(
            **self.report["summary"]
        )

    @property
    def report(self) -> Report:
        """The `summary`, `fields`, `solver`, `metrics`, `changes` and `warnings` of a job."""
        return self._linkage.report

    def profiles(self) -> list[Profile]:
        """Each profile's `entity`, `confidence`, `records` by source and `merged` record."""
        return [profile for batch in self._linkage.batches() for profile in batch.dicts()]

    def crosswalk(self) -> pl.DataFrame:
        """The `source`, `id` and `entity` of every record."""
        return pl.concat(self._linkage.crosswalk_batches())

    def explain(self, entity: str) -> ExplainedProfile:
        """One profile, with the evidence for its `pairs` and its `runners_up`."""
        return self._linkage.explain(entity)

    def changes(self) -> list[Change]:
        """The entities that are `new`, `merged`, `split` or `gone` since the previous result."""
        changes = self._linkage.changes
        return [] if changes is None else cast(list[Change], changes.to_dicts())

    def write(self, path: str | os.PathLike[str] | BinaryIO, format: str | None = None) -> None:
        """Write `json`, `jsonl`, `csv`, `xlsx`, `parquet` or `crosswalk`; by default, by suffix.

        An existing file is replaced only once the new one is whole. `path` may also be a file
        that is open for writing bytes.
        """
        if not isinstance(path, str | os.PathLike):
            path.writelines(pick_writer(format, None).write(self._linkage))
            return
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
