"""Reads a large delimited file a block at a time, so that it is never whole in memory.

Each block is given to the ordinary reader, with the first block's header put above it. If the
blocks are not all read in the same way, or if any row is set aside, the file is read whole instead.
"""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np
import polars as pl

from tuplelink.errors import InputError, LimitError
from tuplelink.tables.encoding import to_utf8
from tuplelink.tables.layout import SAMPLE_ROWS, may_end_in_totals
from tuplelink.tables.reader import read_source
from tuplelink.tables.source import Limits, Reading, Source

_BLOCK_BYTES = 4 * 2**20  # which take about six times that while they are read
_LEAST_BLOCKS = 3  # a smaller file is read whole
_QUOTED_LINES = 1_000  # that a block may run on, to the end of a quoted cell


class NeedsWholeFileError(Exception):
    """The file cannot be read in blocks. Discard those that were given so far."""


def read_blocks(file: IO[bytes], name: str, reading: Reading, limits: Limits) -> Iterator[Source]:
    """The rows that `read_source` gives, in order. The first block has the warnings."""
    size = file.seek(0, io.SEEK_END)
    if not _LEAST_BLOCKS * _BLOCK_BYTES < size <= limits.max_unpacked_bytes or reading.leave_out:
        raise NeedsWholeFileError
    file.seek(0)
    try:
        yield from _identified(_read_alike(file, name, reading, limits), limits)
    except LimitError:
        raise
    except InputError:  # which may be the cut's doing, and would count the lines wrongly
        raise NeedsWholeFileError from None


def _read_alike(file: IO[bytes], name: str, reading: Reading, limits: Limits) -> Iterator[Source]:
    data = _block(file)
    if data.startswith((b"\x1f\x8b", b"PK")) or b"\0" in data[:4096]:  # an archive, or UTF-16
        raise NeedsWholeFileError
    last = first = read_source(io.BytesIO(data), name, reading, limits)
    found = first.read_as
    if found.format != "csv" or found.header_row != 1:
        raise NeedsWholeFileError
    header, guessed = data[: data.find(b"\n") + 1], to_utf8(data, reading.encoding)[2]
    settled = {"format": "csv", "delimiter": found.delimiter, "header_row": 1}
    if guessed:  # a code page is told from the first letters that need one, as in a whole file
        settled["encoding"] = found.encoding
    fixed = reading.model_copy(update=settled | {"id_column": first.id_column, "find_id": False})
    while data:
        before, last = last, read_source(io.BytesIO(data), name, fixed, limits)
        is_alike = (last.read_as, last.columns, last.id_column) == (
            found,
            first.columns,
            first.id_column,
        )
        if not is_alike or any(map(_is_of_rows, last.warnings)):
            raise NeedsWholeFileError
        yield replace(last, warnings=first.warnings)
        data = (rest := _block(file)) and header + rest
    ends = first.span(0, SAMPLE_ROWS), before.span(-SAMPLE_ROWS, len(before)), last
    if not reading.keep_rows and may_end_in_totals(pl.concat(map(_cells, ends))):
        raise NeedsWholeFileError


def _is_of_rows(warning: str) -> bool:
    """Whether a warning is about particular rows. Only that about the id column is not."""
    return not warning.endswith("known by row number.")


def _cells(source: Source) -> pl.DataFrame:
    """The columns in the file's order."""
    columns = source.values.get_columns()
    if source.id_column is not None:
        columns.insert(source.id_place, source.ids.alias(source.id_column))
    return pl.DataFrame(columns)


def _block(file: IO[bytes]) -> bytes:
    """The next block, ending at a line's end, and where possible outside any quoted cell."""
    lines = [file.read(_BLOCK_BYTES), file.readline(_BLOCK_BYTES)]
    quotes = sum(line.count(b'"') for line in lines)
    while quotes % 2 and len(lines) < _QUOTED_LINES:
        lines.append(file.readline(_BLOCK_BYTES))
        quotes += lines[-1].count(b'"')
    if any(len(line) == _BLOCK_BYTES for line in lines[1:]):
        raise NeedsWholeFileError
    return b"".join(lines)


def _identified(blocks: Iterator[Source], limits: Limits) -> Iterator[Source]:
    """The blocks, with row numbers that continue across them, or with ids checked to be unique."""
    rows, hashes = 0, []
    for block in blocks:
        first, rows = rows + 1, rows + len(block)
        try:
            limits.check("max_rows", rows)
        except LimitError as error:
            raise LimitError(f"{block.name}: {error}") from None
        if block.id_column is None:
            numbers = pl.int_range(first, rows + 1, eager=True).cast(pl.String).alias("id")
            yield replace(block, ids=numbers)
        else:
            hashes.append(block.ids.hash().to_numpy())
            yield block
    every = np.concatenate([np.empty(0, np.uint64), *hashes])
    every.sort()
    if (every[1:] == every[:-1]).any():
        raise NeedsWholeFileError
