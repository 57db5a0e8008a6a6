"""Which records each profile holds."""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Bools, Ints, key_of, storable


@storable
class Membership(NamedTuple):
    starts: Ints  # of each profile in the next two, and then their length
    records: Ints  # in each profile, the typical ones first
    lines: Ints  # 0 for a typical record, and k for the k-th repeat of its source

    @classmethod
    def of(cls, profile: Ints, typical: Bools, source: Ints) -> "Membership":
        keys = key_of(profile * 2 + ~typical, np.arange(len(profile), dtype=np.int32))
        keys.sort()
        records, lines = keys.astype(np.int32), np.zeros(len(profile), np.int32)
        repeats = np.flatnonzero(~typical[records])
        group = keys[repeats] >> 32 << 8 | source[records[repeats]]
        lines[repeats] = np.arange(len(repeats)) - group.searchsorted(group) + 1
        return cls(np.append(0, np.cumsum(np.bincount(profile))).astype(np.int32), records, lines)

    def span(self, first: int, stop: int) -> "Membership":
        members = slice(self.starts[first], self.starts[stop])
        starts = self.starts[first : stop + 1] - self.starts[first]
        return Membership(starts, self.records[members], self.lines[members])
