"""A table that is not made of profiles, such as a list of matches, for the same writers."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.column_types import TEXT, ColumnType
from tuplelink.tables.views import Rows


@dataclass(frozen=True)
class FrameView:
    """A `Writable`. A column of text stays text, unless `types` gives it another type."""

    title: str
    frame: pl.DataFrame
    each_row: str  # in words, as in "a row for each record"
    provenance: Sequence[str]
    types: Mapping[str, ColumnType] | None = None
    documents: Sequence[Mapping[str, object]] | None = None  # which JSON has in place of the rows
    entities: pl.DataFrame | None = None  # the `source`, `id` and `entity` of its records
    guard: bool | None = None
    typed: bool = True

    def rows(self) -> Iterator[Rows]:
        types = [(self.types or {}).get(name, TEXT) for name in self.frame.columns]
        yield Rows(self.frame, list(types), [False] * self.frame.width)

    def nested(self) -> Iterator[bytes] | None:
        if self.documents is None:
            return None
        return (json.dumps(document).encode() + b"\n" for document in self.documents)

    def crosswalk(self) -> Iterator[pl.DataFrame]:
        if self.entities is None:
            raise InputError(f"a crosswalk cannot hold {self.each_row}; choose another format")
        yield self.entities

    def sentences(self, rows: int, dropped: int) -> list[str]:
        return [f"This workbook holds {rows:,} rows: {self.each_row}.", *self.provenance]
