"""A source, the options it is read with, and the limits it is read under."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, Field, PositiveInt

from tuplelink.compute import Ints, spans
from tuplelink.errors import LimitError
from tuplelink.tables.column_types import ColumnType

CHUNK_ROWS = 25_000  # a few megabytes, which fit the processor's cache
_SAMPLE_ROWS = 20_000  # of a source; any value that is common enough to do harm shows in these
_SAMPLED_CHUNKS = 12  # spread from the first to the last, lest a sorted file mislead

Format = Literal[
    "csv", "json", "jsonl", "excel", "parquet", "fixed", "html", "ods", "xml", "vcard", "ris",
    "medline", "bibtex",
]  # fmt: skip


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
    sheet: str | None = Field(
        default=None, description="A workbook's sheet, or an HTML table's number."
    )
    records_key: str | None = Field(
        default=None, description="The JSON key that holds the records."
    )
    member: str | None = Field(default=None, description="The file to read in a zip archive.")
    escape: Literal["", "\\"] | None = Field(
        default=None,
        description="A backslash if it escapes characters, or empty if it is only text.",
    )
    keep_rows: bool | None = Field(
        default=None,
        description="Keep every row under the header as it is: totals, notes and merged cells.",
    )


class Reading(ReadOptions):
    """How a file becomes a source."""

    id_column: str | None = Field(default=None, description="A column that is filled and unique.")
    find_id: bool = Field(
        default=False,
        description="Failing `id`, take a filled, unique column named like `customer_id`.",
    )
    leave_out: list[PositiveInt] = Field(default=[], description="Records to drop, counted from 1.")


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
    types: Mapping[str, ColumnType] = field(default_factory=dict)  # of those that came typed
    key: str | None = None  # the column that a database keeps unique
    sheets: tuple[str, ...] = ()  # of its workbook


class Table(Protocol):
    """A source whose rows may be in a database, and so are asked for a few at a time."""

    @property
    def name(self) -> str: ...

    @property
    def id_column(self) -> str | None: ...

    @property
    def columns(self) -> list[str]:
        """All of them, with the id column first."""

    @property
    def warnings(self) -> tuple[str, ...]: ...

    @property
    def types(self) -> Mapping[str, ColumnType]:
        """Of the columns that came in with one."""

    @property
    def id_place(self) -> int:
        """Where the id column stood in the file, from 0."""

    def __len__(self) -> int: ...

    def column(self, name: str | None) -> pl.Series:
        """None gives the ids."""

    def span(self, first: int, stop: int) -> "Source": ...

    def take(self, rows: Ints) -> "Source": ...


@dataclass(frozen=True)
class Source:
    """One table to link. Every cell is text as it was typed, or null if blank."""

    name: str
    ids: pl.Series
    values: pl.DataFrame  # without the id column
    id_column: str | None = None  # None when the ids are row numbers
    read_as: ReadOptions = field(default_factory=ReadOptions)
    warnings: tuple[str, ...] = ()
    types: Mapping[str, ColumnType] = field(default_factory=dict)
    id_place: int = 0
    sheets: tuple[str, ...] = ()  # of its workbook

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def columns(self) -> list[str]:
        """All of them, with the id column first."""
        ids = [] if self.id_column is None else [self.id_column]
        return ids + self.values.columns

    def column(self, name: str | None) -> pl.Series:
        return self.ids if name is None or name == self.id_column else self.values[name]

    def span(self, first: int, stop: int) -> "Source":
        return replace(self, ids=self.ids[first:stop], values=self.values[first:stop])

    def take(self, rows: Ints) -> "Source":
        at = pl.Series(rows)
        values = pl.DataFrame([column.gather(at) for column in self.values])
        return replace(self, ids=self.ids.gather(at), values=values)


class Selection:
    """Some rows of a table, as a table."""

    def __init__(self, whole: Table, rows: Ints) -> None:
        self._whole, self._rows = whole, rows
        self.name, self.id_column, self.id_place = whole.name, whole.id_column, whole.id_place
        self.columns, self.warnings, self.types = whole.columns, whole.warnings, whole.types

    def __len__(self) -> int:
        return len(self._rows)

    def column(self, name: str | None) -> pl.Series:
        return self._whole.column(name).gather(self._rows)

    def span(self, first: int, stop: int) -> Source:
        return self._whole.take(self._rows[first:stop])

    def take(self, rows: Ints) -> Source:
        return self._whole.take(self._rows[rows])


def value_columns(source: Table) -> list[str]:
    return source.columns[source.id_column is not None :]


def source_of(sources: Sequence[Table]) -> Ints:
    """The source of each record. Records are numbered through the sources in order."""
    return np.repeat(np.arange(len(sources), dtype=np.int8), list(map(len, sources)))


def first_records(sources: Sequence[Table]) -> Ints:
    """Each source's first record, and then the count of all."""
    return np.cumsum([0, *map(len, sources)], dtype=np.int32)


def take_records(sources: Sequence[Table], records: Ints) -> list[Table]:
    """The sources with only these records, which go source by source."""
    firsts = first_records(sources)
    by_source = np.split(records, np.searchsorted(records, firsts[1:-1]))
    return [
        source if len(chosen) == len(source) else Selection(source, chosen - first)
        for source, chosen, first in zip(sources, by_source, firsts[:-1], strict=True)
    ]


def sample_rows(count: int) -> Ints:
    """Row numbers to sample. They are from only a few chunks, since a chunk is read whole."""
    chunks = spans(count, CHUNK_ROWS)
    chosen = np.unique(np.linspace(0, len(chunks) - 1, _SAMPLED_CHUNKS).round().astype(np.int64))
    rows = np.concatenate([np.arange(*chunks[at]) for at in chosen])
    return rows[:: len(rows) // _SAMPLE_ROWS + 1]


def evenly_sampled(source: Table, most: int = _SAMPLE_ROWS) -> Source:
    """At most this many of the `sample_rows`, which a stored source may have cached."""
    rows = sample_rows(len(source))
    return source.take(rows[:: len(rows) // most + 1])


def row_chunks(sources: Sequence[Table]) -> list[tuple[int, int, int]]:
    """The source, first row and stop of each piece in which the sources are read."""
    return [
        (s, *span) for s, source in enumerate(sources) for span in spans(len(source), CHUNK_ROWS)
    ]
