"""Rows chosen by their content, so that large tables are sampled for the same entities.

Random samples of two large tables would have almost no entity in common.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tuplelink.compute import HASH_RANGE, Ints, Later, Runner, hash_texts
from tuplelink.tables import Source, Table, row_chunks

_SAMPLE_ROWS = 2_000  # per source, which hold some hundreds of sure matches
_RARE_VALUES = 20_000  # of a column, the lowest-hashing; ten times the sample, as few are shared
_WHOLE_ROW = -1  # in place of a column's number


def overlapping_samples(sources: Sequence[Table], runner: Runner) -> Later[list[Source]]:
    chunks, rows = row_chunks(sources), max(_SAMPLE_ROWS * 4 // max(len(sources), 4), 500)
    scans = runner.map("scan", lambda at: _scan(sources, *chunks[at], rows), len(chunks))
    chosen = runner.once(
        "choose samples", lambda: _choose(sources, pl.concat(scan() for scan in scans), rows)
    )

    def take(s: int) -> tuple[pl.Series, pl.DataFrame]:
        sample = sources[s].take(chosen()[s])
        return sample.ids, sample.values

    taken = runner.map("take samples", take, len(sources))
    return lambda: [
        Source(source.name, *fetch_sample(), source.id_column)
        for source, fetch_sample in zip(sources, taken, strict=True)
    ]


def _scan(sources: Sequence[Table], s: int, first: int, stop: int, rows: int) -> pl.DataFrame:
    """The `source`, `column`, `row` and `hash` of the values and the rows that hash lowest."""
    table, count = sources[s].span(first, stop).values, len(sources[s])
    found, whole = [], np.zeros(len(table), np.int64)
    for at, column in enumerate(table):
        hashes = hash_texts(column.str.to_lowercase())
        whole += hashes // table.width
        low = hashes <= HASH_RANGE * min(_RARE_VALUES, count) // count
        low_rows = np.flatnonzero(low & column.is_not_null().to_numpy())
        found.append((at, low_rows, hashes[low_rows]))
    lowest = np.argsort(whole, kind="stable")[:rows]
    found.append((_WHOLE_ROW, lowest, whole[lowest]))
    return pl.concat(
        pl.DataFrame({"row": row_numbers + first, "hash": hashes}).with_columns(source=s, column=at)
        for at, row_numbers, hashes in found
    )


def _choose(sources: Sequence[Table], scanned: pl.DataFrame, rows: int) -> list[Ints]:
    """Mostly rows with a rare value that another source has too, or if alone, another row."""
    whole = pl.col("column") == _WHOLE_ROW
    rare = scanned.filter(~whole).filter(pl.len().over("source", "column", "hash") <= 2)
    holders = pl.col("source" if sources[1:] else "row").n_unique().over("hash")
    shared = rare.filter(holders > 1)
    samples = []
    for s in range(len(sources)):
        wanted, spare = (
            frame.filter(source=s).sort("hash", "row")["row"]
            for frame in (shared, scanned.filter(whole))
        )
        chosen = pl.concat([wanted.head(rows * 3 // 4), spare.head(rows)])
        samples.append(chosen.unique(maintain_order=True)[:rows].to_numpy())
    return samples
