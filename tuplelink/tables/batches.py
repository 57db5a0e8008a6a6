"""Profiles in batches of columns: the form in which they are stored, and given to writers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, NotRequired, cast

import numpy as np
import polars as pl
from typing_extensions import TypedDict

from tuplelink.compute import Bools, Ints
from tuplelink.tables.column_types import ColumnType
from tuplelink.tables.names import framed


class Record(TypedDict):
    id: str
    values: dict[str, str | None]


class RecordName(TypedDict):
    source: str
    id: str


class Profile(TypedDict):
    """`confidence` is the chance that it is wholly right. `records` are the most typical ones."""

    entity: str
    confidence: float
    records: dict[str, Record | None]  # by source
    repeats: NotRequired[dict[str, list[Record]]]  # in a job whose sources may repeat
    merged: dict[str, str | None]
    origins: NotRequired[dict[str, list[RecordName]]]  # the records that gave each merged value
    conflicts: NotRequired[list[str]]  # the merged columns in which its records differ


class Layout(NamedTuple):
    """What all of a result's batches have in common."""

    id_columns: Mapping[str, str | None]  # by source, in order
    id_places: Sequence[int]  # where each of those stood among its file's columns
    repeats: bool  # whether any source was allowed to repeat
    types: Mapping[str, ColumnType]  # of the batch's columns that have one
    codes: frozenset[str]  # those that are text even if they hold only digits
    subject: Sequence[str] = ()  # the merged columns that name an entity


def merged_column(name: str) -> str:
    return f"merged.{name}"


def origin_column(name: str) -> str:
    return f"origin.{name}"


def value_column(source: int, name: str) -> str:
    return f"{source}.value.{name}"


@dataclass(frozen=True)
class ProfileBatch:
    """A profile has a line for its typical records, and one more for each further repeat.

    Every line has the profile's `number`, `entity`, `confidence` and merged columns, and its own
    number as `line`. For source n it has `n.row`, `n.id` and the value columns, or else nulls.
    Where they were asked for, there are also the origin columns, `conflicts` and `dropped`. The
    service stores these frames without the merged columns, so their layout is fixed.
    """

    layout: Layout
    lines: pl.DataFrame

    @classmethod
    def join(cls, batches: Iterable["ProfileBatch"]) -> "ProfileBatch":
        """Concatenates one or more batches."""
        batches = list(batches)
        return cls(batches[0].layout, pl.concat(batch.lines for batch in batches))

    def only(self, chosen: Bools | None) -> "ProfileBatch":
        """Keeps the profiles whose numbers are true in `chosen`, or all if that is None."""
        if chosen is None:
            return self
        return replace(self, lines=self.lines.filter(chosen[self.lines["number"].to_numpy()]))

    def ordered(self, numbers: Ints) -> "ProfileBatch":
        """The profiles with these numbers, in this order."""
        wanted = pl.DataFrame({"number": np.asarray(numbers, np.int32)})
        return replace(self, lines=wanted.join(self.lines, "number", maintain_order="left_right"))

    def columns(self, prefix: str) -> dict[str, pl.Series]:
        named = (column for column in self.lines if column.name.startswith(prefix))
        return {column.name.removeprefix(prefix): column for column in named}

    def values(self, source: int) -> dict[str, pl.Series]:
        return self.columns(value_column(source, ""))

    @property
    def is_merged(self) -> bool:
        return bool(self.columns(merged_column("")))

    def heads(self) -> "ProfileBatch":
        """Only the first line of each profile, which has its most typical records."""
        return replace(self, lines=self.lines.filter(line=0)) if self.layout.repeats else self

    def dicts(self) -> list[Profile]:
        return cast(list[Profile], self.documents().to_dicts())

    def documents(self) -> pl.DataFrame:
        """A row for each profile, nested as a `Profile` is."""
        names = list(self.layout.id_columns)
        records = [self._records(s).alias(str(s)) for s in range(len(names))]
        merged = _struct(self.columns(merged_column("")))
        described = [merged.alias("merged")]
        if origins := self.columns(origin_column("")):
            described.append(_struct(origins).alias("origins"))
        described += [pl.col("conflicts")] * ("conflicts" in self.lines)
        last = [expression.meta.output_name() for expression in described]
        whole = self.lines.select("number", "line", "entity", "confidence", *records, *described)
        by_source = pl.struct(pl.col(str(s)).alias(name) for s, name in enumerate(names))
        heads = whole.filter(line=0).select(
            "number", "entity", "confidence", *last, records=by_source
        )
        if not self.layout.repeats:
            return heads.select("entity", "confidence", "records", *last)
        further = whole.filter(pl.col("line") > 0).group_by("number")
        lists = further.agg(pl.col(str(s)).drop_nulls() for s in range(len(names)))
        repeats = pl.struct(
            pl.col(str(s)).fill_null([]).alias(name) for s, name in enumerate(names)
        )
        return heads.join(lists, "number", "left", maintain_order="left").select(
            "entity", "confidence", "records", repeats.alias("repeats"), *last
        )

    def named(self, sources: Iterable[int], *, merged: bool = True) -> list[tuple[str, pl.Series]]:
        """Entity, confidence, the merged values, and then those of the sources."""
        named = [(name, self.lines[name]) for name in ("entity", "confidence")]
        named += self.columns(merged_column("")).items() if merged else ()
        for s in sources:
            source = list(self.layout.id_columns)[s]
            columns = [("id", self.lines[f"{s}.id"]), *self.values(s).items()]
            named += [(f"{source}.{name}", column) for name, column in columns]
        return named + (self.named_conflicts() if merged else [])

    def named_conflicts(self) -> list[tuple[str, pl.Series]]:
        if "conflicts" not in self.lines:
            return []
        return [("conflicts", self.lines["conflicts"].list.join("; ").replace("", None))]

    def dropped(self) -> pl.DataFrame | None:
        """The `entity`, `column`, `value`, `source` and `id` of each value that merging dropped."""
        if "dropped" not in self.lines:
            return None
        heads = self.lines.filter(line=0).select("entity", "dropped").drop_nulls()
        return heads.explode("dropped").unnest("dropped")

    def _records(self, source: int) -> pl.Expr:
        id_ = pl.col(f"{source}.id")
        record = pl.struct(id=id_, values=_struct(self.values(source)))
        return pl.when(id_.is_not_null()).then(record)


def flat(named: Sequence[tuple[str, pl.Series]]) -> pl.DataFrame:
    return framed(*zip(*named, strict=True))


def _struct(columns: Mapping[str, pl.Series]) -> pl.Expr:
    return pl.struct(pl.col(column.name).alias(name) for name, column in columns.items())
