"""A rectangle of text cells, with no header known yet."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.tables.cells import text_column
from tuplelink.tables.source import Limits

CELL_BYTES = 32  # what a cell of the rectangle takes in memory, even if it is empty
_BATCH_CELLS = 200_000  # held as Python objects at a time
_NOT_RECORDS = 100  # rows; titles, headers and footers do not count towards the limit


class Merge(NamedTuple):
    """A cell that is merged downward. Rows and columns count from 0."""

    row: int
    column: int
    last_row: int


@dataclass(frozen=True)
class Grid:
    cells: pl.DataFrame
    merges: Sequence[Merge] = ()
    warnings: Sequence[str] = ()
    # If cells have types: the columns whose numbers or dates are mostly held as text.
    textual: Collection[int] | None = None
    sheets: tuple[str, ...] = ()  # of its workbook
    formats: Mapping[int, str] = field(default_factory=dict)  # of currency and percent, by column


def grid_of(rows: Iterable[Sequence[str | None]], limits: Limits) -> pl.DataFrame:
    """Rows of any lengths. The limits are checked as they come."""
    frames: list[pl.DataFrame] = []
    batch: list[Sequence[str | None]] = []
    height = width = filled = 0
    for row in rows:
        batch.append(row)
        if len(row) > width:
            limits.check("max_columns", width := len(row))
        if len(batch) * (width + 1) > _BATCH_CELLS:
            height, filled = height + len(batch), filled + sum(map(any, batch))
            limits.check("max_rows", filled - _NOT_RECORDS)
            limits.check("max_unpacked_bytes", height * max(width, 1) * CELL_BYTES // 2)
            frames.append(_columns(batch))
            batch = []
    return pl.concat([*frames, _columns(batch)], how="diagonal")


def _columns(rows: Sequence[Sequence[str | None]]) -> pl.DataFrame:
    columns = list(zip_longest(*rows)) or [(None,) * len(rows)]
    return pl.DataFrame([text_column(str(at), cells) for at, cells in enumerate(columns)])


def filled_down(grid: Grid) -> tuple[pl.DataFrame, list[str]]:
    """With each merged cell's value in all the rows that it covers, and a warning if any does."""
    cells, columns = grid.cells, grid.cells.get_columns()
    origins: dict[int, list[Merge]] = {}
    for merge in grid.merges:
        if merge.row < min(merge.last_row, cells.height - 1) and merge.column < cells.width:
            origins.setdefault(merge.column, []).append(merge)
    for column, merges in origins.items():
        first, _, last = np.array(sorted(merges), np.int64).T
        rows = np.arange(cells.height)
        above = first.searchsorted(rows, "right") - 1
        columns[column] = columns[column].gather(
            np.where((above >= 0) & (rows <= last[above]), first[above], rows)
        )
    count = sum(map(len, origins.values()))
    warning = f"{count:,} cell(s) merged over several rows gave their value to each of those."
    return pl.DataFrame(columns), [warning] * bool(count)
