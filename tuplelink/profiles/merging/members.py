"""The records of a batch of profiles, in the order in which they are merged."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Ints
from tuplelink.profiles.merging.columns import MergedColumn
from tuplelink.tables import ProfileBatch, Source


class Merged(NamedTuple):
    """One merged column. The series are by profile."""

    value: pl.Series
    members: pl.Series  # lists of those that gave it
    dropped: pl.DataFrame | None = None  # the `profile`, `member` and `value` of what it left out


@dataclass(frozen=True)
class Members:
    """Profile by profile, then source by source, and then as in the file."""

    rows: list[Source]  # by source
    place: Ints  # of each member among all the `rows`
    source: Ints
    profile: Ints  # from 0
    starts: Ints  # of each profile

    @classmethod
    def of(cls, batch: ProfileBatch, sources: Collection[int]) -> "Members":
        """Every profile must hold a record of one of the `sources`."""
        lines, rows, keys = batch.lines, [], []
        owner = np.cumsum(lines["line"].to_numpy() == 0) - 1
        for s, (name, id_column) in enumerate(batch.layout.id_columns.items()):
            at = (lines[f"{s}.id"].is_not_null() & (s in sources)).arg_true()
            values = pl.DataFrame({header: c.gather(at) for header, c in batch.values(s).items()})
            rows.append(Source(name, lines[f"{s}.id"].gather(at), values, id_column))
            row = lines[f"{s}.row"].gather(at).to_numpy()
            keys.append((owner[at.to_numpy()] << 8 | s) << 32 | row)
        every = np.concatenate(keys)
        place = np.argsort(every, kind="stable")
        profile = every[place] >> 40
        starts = np.flatnonzero(np.diff(profile, prepend=-1))
        return cls(rows, place, every[place] >> 32 & 0xFF, profile, starts)

    def each(self, of: Callable[[int, Source], pl.Series]) -> pl.Series:
        """By member, from a series for each source."""
        by_source = [of(s, rows) for s, rows in enumerate(self.rows)]
        return pl.concat(by_source, rechunk=True).gather(self.place)

    def keys(self, column: MergedColumn, values: pl.Series, wanted: Bools) -> pl.Series:
        """Each value's exact key, or null for a filler.

        A value that is not `wanted` is its own key.
        """
        at = np.flatnonzero(wanted & values.is_not_null().to_numpy())
        keys, is_filler = column.keys(self.source[at], values.gather(at))
        return values.clone().scatter(at, keys).scatter(at[is_filler], None)

    def most(self, numbers: Ints) -> Ints:
        """By member: the greatest in its profile."""
        numbers = numbers.astype(np.int64, copy=False)
        greatest = numbers.take(self.starts)
        np.maximum.at(greatest, self.profile, numbers)  # over short runs, `reduceat` is far slower
        return greatest.take(self.profile)

    def differ(self, values: pl.Series) -> Bools:
        """By member: whether its profile has two different values."""
        filled = values.is_not_null().to_numpy()
        hashes = (values.hash().to_numpy() >> 1).astype(np.int64) * filled
        return self.most(filled & (hashes != self.most(hashes))) > 0

    def names(self) -> pl.Series:
        """By member: its `source` and `id`."""
        sources = pl.Series([rows.name for rows in self.rows]).gather(self.source)
        return pl.DataFrame(
            {"source": sources, "id": self.each(lambda _, rows: rows.ids)}
        ).to_struct()
