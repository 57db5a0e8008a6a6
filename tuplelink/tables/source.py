"""A source, the options it is read with, and the limits it is read under."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, Field

from tuplelink.compute import Ints
from tuplelink.errors import LimitError

Format = Literal["csv", "json", "jsonl", "excel", "parquet"]


class ReadOptions(BaseModel):
    """How a file is read. Whatever is left out is worked out from its content."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Format | None = None
    encoding: str | None = Field(
        default=None, max_length=40, description="A codec name, such as cp1252."
    )
    delimiter: str | None = Field(default=None, min_length=1, max_length=1)
    quote: str | None = Field(
        default=None, max_length=1, description="Empty if cells are never quoted."
    )
    header_row: int | None = Field(
        default=None, ge=0, description="From 1; 0 if there is no header."
    )
    sheet: str | None = Field(default=None, description="The Excel sheet.")
    records_key: str | None = Field(
        default=None, description="The JSON key that holds the records."
    )


class Reading(ReadOptions):
    """How a file becomes a source."""

    id_column: str | None = Field(default=None, description="A column that is filled and unique.")


@dataclass(frozen=True)
class Limits:
    """The largest table that will be read."""

    max_rows: int = 20_000_000
    max_columns: int = 2_000
    max_cell_chars: int = 1_000_000
    max_json_depth: int = 32
    max_unpacked_bytes: int = 4 * 2**30

    def check(self, limit: str, found: int) -> None:
        """Raise LimitError if `found` is past the limit of that name."""
        allowed = getattr(self, limit)
        if found > allowed:
            unit = limit.removeprefix("max_").replace("_", " ")
            raise LimitError(f"{unit} over the limit of {allowed:,} ({limit})")


@dataclass(frozen=True)
class Parsed:
    """What a format makes of a file: text columns, and the guesses behind them."""

    frame: pl.DataFrame
    read_as: ReadOptions = field(default_factory=ReadOptions)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Source:
    """One table to link. Every cell is text as it was typed, or null if blank."""

    name: str
    ids: pl.Series
    values: pl.DataFrame  # without the id column
    id_column: str | None = None  # None when the ids are row numbers
    read_as: ReadOptions = field(default_factory=ReadOptions)
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Ints) -> "Source":
        at = pl.Series(rows)
        values = pl.DataFrame([column.gather(at) for column in self.values])
        return replace(self, ids=self.ids.gather(at), values=values)

    @property
    def columns(self) -> list[str]:
        """All of them, with the id column first."""
        ids = [] if self.id_column is None else [self.id_column]
        return ids + self.values.columns


def source_of(sources: Sequence[Source]) -> Ints:
    """Of each record. Records are numbered source by source."""
    return np.repeat(np.arange(len(sources), dtype=np.int8), list(map(len, sources)))


def first_records(sources: Sequence[Source]) -> Ints:
    """Each source's first record, and then the count of all."""
    return np.cumsum([0, *map(len, sources)], dtype=np.int32)


def take_records(sources: Sequence[Source], records: Ints) -> list[Source]:
    """The sources with only these records, in this order."""
    firsts, own = first_records(sources), source_of(sources)[records]
    if np.array_equal(records, np.arange(firsts[-1])):
        return list(sources)
    return [source.take(records[own == s] - firsts[s]) for s, source in enumerate(sources)]
