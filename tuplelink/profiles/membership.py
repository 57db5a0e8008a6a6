"""Which rows of which sources each profile holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Bools, Ints
from tuplelink.tables import Source, first_records, source_of


class Membership(NamedTuple):
    rows: Ints  # [profile, source]: the typical record's row, or -1 for a dummy
    repeats: Ints  # [3, repeat]: the profile, source and row of every other record, in that order

    @classmethod
    def of(cls, sources: Sequence[Source], profile: Ints, typical: Bools) -> "Membership":
        source = source_of(sources)
        row = np.arange(len(source), dtype=np.int32) - first_records(sources)[source]
        rows = np.full((profile.max() + 1, len(sources)), -1, np.int32)
        rows[profile[typical], source[typical]] = row[typical]
        rest = np.flatnonzero(~typical)
        rest = rest[np.argsort(profile[rest], kind="stable")]
        return cls(rows, np.array([profile[rest], source[rest], row[rest]], np.int32))

    def counts(self) -> Ints:
        """[profile, source]: how many records."""
        counts = (self.rows >= 0).astype(np.int32)
        np.add.at(counts, tuple(self.repeats[:2]), 1)
        return counts

    def span(self, first: int, stop: int) -> "Membership":
        """Of these profiles, numbered from 0."""
        begin, end = np.searchsorted(self.repeats[0], [first, stop])
        return Membership(self.rows[first:stop], self.repeats[:, begin:end] - [[first], [0], [0]])
