"""Review decisions: that two records are the same, or are not."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, Field, model_validator

from tuplelink.candidates import Pairs, among, pair_keys, unique
from tuplelink.compute import Bools, Ints, high_half, low_half, storable
from tuplelink.errors import InputError, validated
from tuplelink.records import RuleValues, SharedValues
from tuplelink.scoring import Answers
from tuplelink.tables import Limits, Table, first_records, read_table

if TYPE_CHECKING:
    from scipy.cluster.hierarchy import DisjointSet


class RecordKey(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    source: str = Field(pattern=r"^[^\x00]*$")
    id: str = Field(pattern=r"^[^\x00]*$")

    def __hash__(self) -> int:  # several times as fast as pydantic's
        return hash((self.source, self.id))

    def __str__(self) -> str:
        return f"{self.source} {self.id!r}"


class Decision(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    left: RecordKey
    right: RecordKey
    same: bool

    @model_validator(mode="before")
    @classmethod
    def _from_question(cls, given: object) -> object:
        """A question may be sent back whole, with its answer."""
        if not isinstance(given, dict):
            return given
        return {
            name: {k: v for k, v in side.items() if k != "values"}
            if isinstance(side, dict)
            else side
            for name, side in given.items()
            if name not in ("probability", "linked", "displaces")
        }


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
    answers: Answers = field(default_factory=Answers.none)  # the decisions as they were made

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
        keys = Pairs.of(*self.same_if.pairs(source, self.rules, across=across)).keys
        return Pairs(keys[~self.forbids(keys)])

    def to_score(self, source: Ints) -> Ints:
        """The keys of the pairs across sources that need a score, candidates or not."""
        ruled = self.ruled_pairs(source, across=True)
        return unique(np.concatenate([self.same.keys, self.apart.keys, ruled.keys]))

    def may_copy(self, may_repeat: Bools) -> Bools:
        """Which records may be collapsed into an exact copy.

        They are those that may repeat, except any that a decision names: it is about that record
        alone.
        """
        allowed = may_repeat.copy()
        for pairs in (self.same, self.apart):
            allowed[pairs.left] = allowed[pairs.right] = False
        return allowed

    def parting(self, keys: Ints) -> "Constraints":
        """With these pairs apart too, unless a rule joins them."""
        apart = np.append(self.apart.keys, keys[~self.joins(keys)])
        return replace(self, apart=Pairs(unique(apart)))

    def take(self, records: Ints) -> "Constraints":
        """The constraints among these sorted records, renumbered from 0. It has no `answers`."""

        def inside(pairs: Pairs) -> Pairs:
            ends = np.array([pairs.left, pairs.right])
            return Pairs.of(*records.searchsorted(ends[:, among(ends, records).all(axis=0)]))

        return Constraints(
            inside(self.same),
            inside(self.apart),
            rules=self.rules.take(records) if self.rules else None,
            same_if=self.same_if.take(records) if self.same_if else None,
        )

    def relabelled(self, labels: Ints, source: Ints | None = None) -> "Constraints":
        """The same constraints between labels, such as groups, instead of between records.

        If the labels' `source` is given, only constraints across sources are kept.
        """

        def moved(keys: Ints) -> tuple[Ints, Bools]:
            left, right = labels[high_half(keys)], labels[low_half(keys)]
            kept = left != right if source is None else source[left] != source[right]
            return pair_keys(left[kept], right[kept]), kept

        same, apart = (Pairs(unique(moved(pairs.keys)[0])) for pairs in (self.same, self.apart))
        keys, kept = moved(self.answers.keys)
        answers = Answers(keys, self.answers.same[kept])
        same_if = self.same_if.relabelled(labels) if self.same_if else None
        return replace(self, same=same, apart=apart, same_if=same_if, answers=answers)


def parse_decisions(decisions: Iterable[object]) -> list[Decision]:
    return [validated(Decision, decision, "decisions: ") for decision in decisions]


def read_decisions(table: object, limits: Limits | None = None) -> list[dict[str, Any]]:
    """From a table with the columns left.source, left.id, right.source, right.id and same.

    The JSON that the service lists a job's decisions in reads as such a table. Without `same`, all
    pairs are matches, and then each column may also be a source, with a match in each row.
    """
    frame = read_table(table, limits=limits).frame
    wanted = ("left.source", "left.id", "right.source", "right.id", "same")
    frame = frame.rename(lambda name: re.sub(r"^(left|right)[_ ]", r"\1.", name), strict=False)
    if set(wanted[:-1]) <= set(frame.columns):
        rows = frame.select(*wanted[:-1], "same" if "same" in frame else True).rows()
    elif frame.width > 1 and not any(
        name.startswith(("left.", "right.")) for name in frame.columns
    ):
        filled = ([cell for cell in row.items() if cell[1]] for row in frame.iter_rows(named=True))
        rows = [(*row[0], *other, True) for row in filled for other in row[1:]]
    else:
        raise InputError(
            f"decisions need the columns {', '.join(wanted)}, or a column of ids named after each"
            f" source, but have {', '.join(frame.columns)}"
        )
    return [
        {"left": {"source": a, "id": a_id}, "right": {"source": b, "id": b_id}, "same": same}
        for a, a_id, b, b_id, same in rows
    ]


def check_decisions(
    decisions: Sequence[Decision], may_repeat: Collection[str] = ()
) -> "DisjointSet":
    """The groups of records said to be the same. Raises InputError, with every conflict, if any.

    `may_repeat` names the sources of which a profile can hold several records.
    """
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    groups = DisjointSet(key for decision in decisions for key in (decision.left, decision.right))
    for decision in (decision for decision in decisions if decision.same):
        groups.merge(decision.left, decision.right)
    if found := list(dict.fromkeys(_conflicts(decisions, groups, may_repeat))):
        raise InputError(f"{len(found):,} conflicts: " * (len(found) > 1) + "; ".join(found))
    return groups


def _conflicts(
    decisions: Sequence[Decision], groups: "DisjointSet", may_repeat: Collection[str]
) -> Iterator[str]:
    for decision in decisions:
        left, right = decision.left, decision.right
        if (left.source, left.id) == (right.source, right.id):
            yield f"a decision needs two records, but both are {left}"
        elif not decision.same and groups.connected(left, right):
            yield f"decisions would make {left} and {right} both the same and not"
    for group in groups.subsets():
        by_source: dict[str, RecordKey] = {}
        for key in sorted((key for key in group if key.source not in may_repeat), key=str):
            if (other := by_source.setdefault(key.source, key)) is not key:
                yield (
                    f"decisions would make {other} and {key} the same,"
                    " but a profile holds one record of each source. Set duplicates to allow more"
                )


def constrain(
    decisions: Sequence[Decision], sources: Sequence[Table], may_repeat: Collection[str]
) -> Constraints:
    if not decisions:
        return Constraints(Pairs(np.empty(0, np.int64)), Pairs(np.empty(0, np.int64)))
    groups = check_decisions(decisions, may_repeat)
    number = number_records(groups, sources, lambda s: sources[s].column(None))
    return numbered_constraints(decisions, groups, number)


def number_records(
    keys: Collection[RecordKey], sources: Sequence[Table], ids_of: Callable[[int], pl.Series]
) -> dict[RecordKey, int]:
    """The record number of each key that the sources have."""
    number = {}
    for s, first in enumerate(first_records(sources)[:-1].tolist()):
        if wanted := {key.id: key for key in keys if key.source == sources[s].name}:
            rows = (ids := ids_of(s)).is_in(pl.Series(list(wanted)).implode()).arg_true()
            for id_, row in zip(ids.gather(rows), rows, strict=True):
                number[wanted[id_]] = first + row
    return number


def record_numbers(sources: Sequence[Table], *named: tuple[str, object]) -> list[int]:
    """Of records that are each given as its source and its id."""
    keys = [RecordKey(source=source, id=str(id_)) for source, id_ in named]
    number = number_records(keys, sources, lambda s: sources[s].column(None))
    for key in (key for key in keys if key not in number):
        raise InputError(f"there is no record {key}")
    return [number[key] for key in keys]


def numbered_constraints(
    decisions: Sequence[Decision], groups: "DisjointSet", number: Mapping[RecordKey, int]
) -> Constraints:
    """`groups` is what `check_decisions` gives, and `number` has the records that are present."""

    def keys(pairs: Iterable[tuple[RecordKey, RecordKey]]) -> Ints:
        known = [(number[a], number[b]) for a, b in pairs if a in number and b in number]
        return pair_keys(*np.array(known, np.int64).reshape(-1, 2).T)

    same = (pair for group in groups.subsets() for pair in combinations(group, 2))
    sides = {
        (groups[decision.left], groups[decision.right])
        for decision in decisions
        if not decision.same
    }
    apart = (pair for a, b in sides for pair in product(groups.subset(a), groups.subset(b)))
    present = [
        decision for decision in decisions if decision.left in number and decision.right in number
    ]
    answered = keys((decision.left, decision.right) for decision in present)
    first = np.sort(np.unique(answered, return_index=True)[1])
    gone = sorted(str(key) for key in groups if key not in number)
    warning = (
        f"Decisions name {len(gone)} record(s) that are not here, such as {key}."
        for key in gone[:1]
    )
    return Constraints(
        Pairs(unique(keys(same))),
        Pairs(unique(keys(apart))),
        tuple(warning),
        answers=Answers(
            answered[first], np.array([decision.same for decision in present], np.bool_)[first]
        ),
    )
