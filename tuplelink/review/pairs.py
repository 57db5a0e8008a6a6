"""The pairs that a finished linkage considered, and how one is shown to a reviewer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from typing_extensions import TypedDict

from tuplelink.candidates import Pairs, pair_keys
from tuplelink.compute import Bools, Floats, Ints, high_half, low_half
from tuplelink.profiles import Links
from tuplelink.tables import Table, first_records


class ShownRecord(TypedDict):
    source: str
    id: str
    values: dict[str, str | None]


class ShownPair(TypedDict):
    left: ShownRecord
    right: ShownRecord


class Reviewable(NamedTuple):
    """Each profile's own pairs and its runners-up."""

    sources: Sequence[Table]
    profile: Ints  # of each record
    pairs: Pairs
    scores: Floats  # in log-odds

    @classmethod
    def of(cls, sources: Sequence[Table], profile: Ints, links: Links) -> "Reviewable":
        ends = first_records(sources)[links["source"]] + links["row"]
        keys, at = np.unique(pair_keys(*ends.T), return_index=True)
        return cls(sources, profile, Pairs(keys), links["log_odds"][at].clip(-30, 30))

    @property
    def linked(self) -> Bools:
        together: Bools = self.profile[self.pairs.left] == self.profile[self.pairs.right]
        return together


def shown_records(sources: Sequence[Table], records: Ints) -> list[ShownRecord]:
    firsts, shown = first_records(sources), dict[int, ShownRecord]()
    for source, first in zip(sources, firsts, strict=False):
        if len(numbers := np.unique(records[(records >= first) & (records < first + len(source))])):
            rows = source.take(numbers - first)
            for record, id_, values in zip(
                numbers.tolist(), rows.ids, rows.values.iter_rows(named=True), strict=True
            ):
                shown[record] = {"source": source.name, "id": id_, "values": values}
    return [shown[record] for record in records.tolist()]


def shown_pairs(sources: Sequence[Table], keys: Ints) -> list[ShownPair]:
    shown = shown_records(sources, np.append(high_half(keys), low_half(keys)))
    return [
        {"left": a, "right": b} for a, b in zip(shown[: len(keys)], shown[len(keys) :], strict=True)
    ]
