"""A source as it is stored: each column in compressed chunks of `CHUNK_ROWS` rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np
import polars as pl

from app.storage.bulk import frame_bytes, read_frame, read_rows
from tuplelink.compute import Ints, in_threads
from tuplelink.tables import (
    ColumnType,
    Limits,
    NeedsWholeFileError,
    Reading,
    ReadOptions,
    Source,
    Table,
    read_again,
    read_blocks,
    read_source,
    value_columns,
)

CHUNK_ROWS = 25_000  # fixed by what is stored; the engine reads as many at a time


class Chunked(ABC):
    """A `Table` that decodes only the chunks that it is asked for. `row` describes it."""

    def __init__(self, row: Mapping[Any, Any], name: str) -> None:
        self._row, self.name, self.warnings = row, name, tuple[str, ...](row["warnings"])
        self.id_column: str | None = row["id_column"]
        self.columns: list[str] = row["columns"]
        self.types: dict[str, ColumnType] = row["types"]
        self.id_place: int = row["id_place"]

    def __len__(self) -> int:
        return int(self._row["rows"])

    def column(self, name: str | None) -> pl.Series:
        at = 0 if name is None or name == self.id_column else value_columns(self).index(name) + 1
        chunks = self._of_column(at)
        return pl.concat(map(read_frame, chunks))["cell"].alias(name if at and name else "id")

    def span(self, first: int, stop: int) -> Source:
        stop = min(stop, len(self))
        first = min(first, stop)
        begin = min(first, len(self) - 1) // CHUNK_ROWS
        chunks = in_threads(self._chunk, range(begin, max(stop - 1, 0) // CHUNK_ROWS + 1))
        return self._source(pl.concat(chunks).slice(first - begin * CHUNK_ROWS, stop - first))

    def take(self, rows: Ints) -> Source:
        return self._source(self.cells(rows)) if len(rows) else self.span(0, 0)

    def cells(self, rows: Ints) -> pl.DataFrame:
        """The ids, and then the values, of one row or more."""
        order = np.argsort(rows, kind="stable")
        rising = rows[order].astype(np.int64)
        runs = np.split(rising, np.flatnonzero(np.diff(rising // CHUNK_ROWS)) + 1)

        def taken(run: Ints) -> pl.DataFrame:
            return self._chunk(int(run[0]) // CHUNK_ROWS, partial(read_rows, rows=run % CHUNK_ROWS))

        return pl.concat(in_threads(taken, runs))[np.argsort(order)]

    def _chunk(
        self, number: int, decode: Callable[[bytes], pl.DataFrame] = read_frame
    ) -> pl.DataFrame:
        columns = self._of_chunk(number)
        return pl.DataFrame({str(at): decode(data)["cell"] for at, data in enumerate(columns)})

    @abstractmethod
    def _of_column(self, position: int) -> Sequence[bytes]:
        """The ids are the first column."""

    @abstractmethod
    def _of_chunk(self, number: int) -> Sequence[bytes]: ...

    def _source(self, frame: pl.DataFrame) -> Source:
        ids, *columns = frame
        values = pl.DataFrame(dict(zip(value_columns(self), columns, strict=True)))
        read_as = ReadOptions(**self._row["read_as"])
        return Source(
            self.name,
            ids.alias("id"),
            values,
            self.id_column,
            read_as,
            self.warnings,
            self.types,
            self.id_place,
        )


class Encoded(Chunked):
    """Ready to be stored, so that no transaction waits for the compressing."""

    def __init__(self, blocks: Iterable[Source]) -> None:
        """Takes one source's rows, in order."""
        self.chunks, rest = list[list[bytes]](), None
        for block in blocks:
            pending = block if rest is None else _joined(rest, block)
            full = range(0, len(pending) - CHUNK_ROWS + 1, CHUNK_ROWS)
            self.chunks += in_threads(
                _compressed, (pending.span(at, at + CHUNK_ROWS) for at in full)
            )
            rest = pending.span(len(full) * CHUNK_ROWS, len(pending))
        assert rest is not None
        self.sheets, self.row = (
            rest.sheets,
            {
                "name": rest.name,
                "rows": len(self.chunks) * CHUNK_ROWS + len(rest),
                "columns": rest.columns,
                "id_column": rest.id_column,
                "read_as": rest.read_as.model_dump(exclude_none=True),
                "warnings": rest.warnings,
                "types": dict(rest.types),
                "id_place": rest.id_place,
            },
        )
        self.chunks += [_compressed(rest)] if len(rest) or not self.chunks else []
        super().__init__(self.row, rest.name)

    @classmethod
    def read(
        cls, file: IO[bytes], name: str, reading: Reading, limits: Limits, earlier: Table | None
    ) -> "Encoded":
        """As the `earlier` copy of the source was read, if there is one."""
        if earlier is not None:
            before = replace(earlier.span(0, 0), name=name)
            return cls([read_again(file, before, reading, limits)])
        with suppress(NeedsWholeFileError):
            return cls(read_blocks(file, name, reading, limits))
        return cls([read_source(file, name, reading, limits)])

    def _of_column(self, position: int) -> Sequence[bytes]:
        return [chunk[position] for chunk in self.chunks]

    def _of_chunk(self, number: int) -> Sequence[bytes]:
        return self.chunks[number]


def _joined(first: Source, second: Source) -> Source:
    ids, values = pl.concat([first.ids, second.ids]), pl.concat([first.values, second.values])
    return replace(first, ids=ids, values=values)


def _compressed(rows: Source) -> list[bytes]:
    return [frame_bytes(column.to_frame("cell")) for column in (rows.ids, *rows.values)]
