"""Review decisions: that two records are the same, or are not."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, Field
from scipy.cluster.hierarchy import DisjointSet

from tuplelink.candidates import Pairs, among
from tuplelink.compute import Bools, Ints, storable
from tuplelink.errors import InputError, validated
from tuplelink.records import RuleValues, SharedValues
from tuplelink.tables import Table, read_table


class RecordKey(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    source: str = Field(pattern=r"^[^\x00]*$")
    id: str = Field(pattern=r"^[^\x00]*$")

    def __str__(self) -> str:
        return f"{self.source} {self.id!r}"


class Decision(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    left: RecordKey
    right: RecordKey
    same: bool


@storable
@dataclass(frozen=True)
class Constraints:
    """Decisions with all that follows from them, as pairs of record numbers, and the rules.

    A decision overrules every rule, and a rule that forbids a pair overrules one that joins it.
    """

    same: Pairs
    apart: Pairs
    warnings: tuple[str, ...] = ()
    rules: RuleValues | None = None
    same_if: SharedValues | None = None

    def any(self) -> bool:
        return bool(self.same or self.apart or (self.rules and len(self.rules.allowed)))

    def forbids(self, keys: Ints) -> Bools:
        """Which pairs may not share a tuple."""
        forbidden = among(keys, self.apart.keys)
        if self.rules and len(self.rules.allowed):
            forbidden |= self.rules.forbid(keys) & ~among(keys, self.same.keys)
        return forbidden

    def joins(self, keys: Ints) -> Bools:
        """Which pairs a rule would have share a tuple."""
        return self.same_if.join(keys) if self.same_if else np.zeros(len(keys), np.bool_)

    def ruled_pairs(self, source: Ints, *, across: bool) -> Pairs:
        """Those that `same_if` proposes, across sources or within them, and nothing forbids."""
        if not self.same_if:
            return Pairs(np.empty(0, np.int64))
        keys = Pairs.of(*self.same_if.pairs(source, across=across)).keys
        return Pairs(keys[~self.forbids(keys)])

    def relabelled(self, labels: Ints, source: Ints | None = None) -> "Constraints":
        """Between the records' labels. With the labels' `source`, only across sources."""

        def moved(pairs: Pairs) -> Pairs:
            left, right = labels[pairs.left], labels[pairs.right]
            kept = left != right if source is None else source[left] != source[right]
            return Pairs.of(left[kept], right[kept])

        same_if = self.same_if.relabelled(labels) if self.same_if else None
        return replace(self, same=moved(self.same), apart=moved(self.apart), same_if=same_if)


def parse_decisions(decisions: Iterable[object]) -> list[Decision]:
    return [validated(Decision, decision, "decisions: ") for decision in decisions]


def read_decisions(table: object) -> list[dict[str, Any]]:
    """From a table with the columns left.source, left.id, right.source, right.id and same.

    The JSON that the service lists a job's decisions in reads as such a table.
    """
    frame = read_table(table).frame
    wanted = ("left.source", "left.id", "right.source", "right.id", "same")
    if not set(wanted) <= set(frame.columns):
        raise InputError(
            f"decisions need the columns {', '.join(wanted)}, but have {frame.columns}"
        )
    return [
        {"left": {"source": a, "id": a_id}, "right": {"source": b, "id": b_id}, "same": same}
        for a, a_id, b, b_id, same in frame.select(wanted).iter_rows()
    ]


def check_decisions(decisions: Sequence[Decision], may_repeat: Collection[str] = ()) -> DisjointSet:
    """The groups of records said to be the same. Raises InputError if not all can hold.

    `may_repeat` names the sources of which a profile can hold several records.
    """
    groups = DisjointSet(key for decision in decisions for key in (decision.left, decision.right))
    for decision in (decision for decision in decisions if decision.same):
        groups.merge(decision.left, decision.right)
    for decision in decisions:
        left, right = decision.left, decision.right
        if left == right:
            raise InputError(f"a decision needs two records, but both are {left}")
        if not decision.same and groups.connected(left, right):
            raise InputError(f"decisions would make {left} and {right} both the same and not")
    for group in groups.subsets():
        by_source: dict[str, RecordKey] = {}
        for key in sorted(group, key=str):
            if (
                other := by_source.setdefault(key.source, key)
            ) != key and key.source not in may_repeat:
                raise InputError(
                    f"decisions would make {other} and {key} the same,"
                    " but a profile holds one record of each source. Set duplicates to allow more"
                )
    return groups


def constrain(
    decisions: Sequence[Decision], sources: Sequence[Table], may_repeat: Collection[str]
) -> Constraints:
    groups, number, first = check_decisions(decisions, may_repeat), {}, 0
    for source in sources:
        if wanted := [key.id for key in groups if key.source == source.name]:
            ids = source.column(None)
            for row in ids.is_in(pl.Series(wanted).implode()).arg_true():
                number[RecordKey(source=source.name, id=ids[row])] = first + row
        first += len(source)

    def pairs(keys: Iterable[tuple[RecordKey, RecordKey]]) -> Pairs:
        known = [(a, b) for a, b in keys if a in number and b in number]
        ends: Ints = np.array([(number[a], number[b]) for a, b in known], np.int64).reshape(-1, 2)
        return Pairs.of(ends[:, 0], ends[:, 1])

    apart = (
        product(groups.subset(d.left), groups.subset(d.right)) for d in decisions if not d.same
    )
    gone = sorted(str(key) for key in groups if key not in number)
    return Constraints(
        pairs(pair for group in groups.subsets() for pair in combinations(group, 2)),
        pairs(pair for pairs_ in apart for pair in pairs_),
        (f"Decisions name {len(gone)} record(s) that are not here, such as {gone[0]}.",)
        if gone
        else (),
    )
