"""Profiles in batches of columns, the form in which every writer takes them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, NotRequired, TypedDict

import polars as pl

from tuplelink.compute import Ints
from tuplelink.tables.grid import distinct, framed
from tuplelink.tables.placeholders import PLACEHOLDERS


class MergedField(NamedTuple):
    columns: Mapping[str, Sequence[str]]  # by source
    separator: str  # between the columns of one source


class ProfileRecord(TypedDict):
    id: str
    values: dict[str, str | None]


class Profile(TypedDict):
    entity: str
    confidence: float
    records: dict[str, ProfileRecord | None]  # by source
    repeats: NotRequired[dict[str, list[ProfileRecord]]]  # in a job whose sources may repeat
    merged: dict[str, str | None]


@dataclass(frozen=True)
class Side:
    """One source's record in each profile of a batch, with nulls for a dummy."""

    ids: pl.Series
    values: pl.DataFrame

    def gather(self, at: pl.Series) -> "Side":
        """The records at these positions, and a dummy for a null."""
        return Side(
            self.ids.gather(at), pl.DataFrame([column.gather(at) for column in self.values])
        )


class Repeats(NamedTuple):
    """One source's further records in a batch, in the order of their profiles."""

    profile: Ints  # of each, counted from the batch's first
    side: Side


@dataclass(frozen=True)
class ProfileBatch:
    entities: pl.Series
    confidence: pl.Series
    sides: Mapping[str, Side]
    fields: Mapping[str, MergedField]
    chosen: Ints  # [profile, field]: the record whose value is merged; see `choose_values`
    repeats: Mapping[str, Repeats] | None = None

    def merged(self) -> pl.DataFrame:
        """The fields, and then the columns that were not compared."""
        columns: dict[str, list[pl.Expr]] = {field: [] for field in self.fields}
        rest: dict[str, list[pl.Expr]] = {}
        for position, (name, side) in enumerate(self.sides.items()):
            unused = dict.fromkeys(side.values.columns)
            for at, (field, (by_source, separator)) in enumerate(self.fields.items()):
                if own := by_source.get(name):
                    parts = [pl.lit(side.values.get_column(c, default=side.ids)) for c in own]
                    value = pl.concat_str(parts, separator=separator, ignore_nulls=True)
                    columns[field].append(
                        pl.when(pl.Series(self.chosen[:, at] == position)).then(value)
                    )
                    unused = {column: None for column in unused if column not in own}
            for column in unused:
                value = pl.lit(side.values[column])
                known = ~value.str.to_lowercase().is_in(PLACEHOLDERS)
                rest.setdefault(column, []).append(pl.when(known).then(value))
        choices = zip(distinct([*columns, *rest]), [*columns.values(), *rest.values()], strict=True)
        return pl.DataFrame({name: pl.select(pl.coalesce(of)).to_series() for name, of in choices})

    def dicts(self) -> Iterator[Profile]:
        records = [
            [
                None if id_ is None else {"id": id_, "values": values}
                for id_, values in zip(side.ids.to_list(), _rows(side.values), strict=True)
            ]
            for side in self.sides.values()
        ]
        columns = (
            self.entities.to_list(),
            self.confidence.to_list(),
            _rows(self.merged()),
            *records,
        )
        for entity, confidence, merged, *own in zip(*columns, strict=True):
            by_source = dict(zip(self.sides, own, strict=True))
            yield {
                "entity": entity,
                "confidence": confidence,
                "records": by_source,
                "merged": merged,
            }

    def flat(self) -> pl.DataFrame:
        """A row per profile: entity, confidence, merged values, then each source's record."""
        named = [("entity", self.entities), ("confidence", self.confidence)]
        named += [(column.name, column) for column in self.merged()]
        for source, side in self.sides.items():
            named += [(f"{source}.{c.name}", c) for c in (side.ids.alias("id"), *side.values)]
        names, columns = zip(*named, strict=True)
        return framed(names, columns)


def _rows(frame: pl.DataFrame) -> list[dict[str, Any]]:
    names = frame.columns
    return [
        dict(zip(names, row, strict=True))
        for row in zip(*(c.to_list() for c in frame), strict=True)
    ]
