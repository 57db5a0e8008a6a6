"""Samples rows by the hashes of their values, so that the samples hold the same entities.

Random samples of two large tables would have almost no entity in common. But a value has the same
hash in every table, so the values with the lowest hashes are the same in all.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tuplelink.compute import HASH_RANGE, Ints, Step, derived, hash_texts
from tuplelink.tables import Source, Table, row_chunks

_SAMPLE_ROWS = 2_000  # per source, which hold some hundreds of sure matches
_RARE_VALUES = 20_000  # of a column, the lowest-hashing; ten times the sample, as few are shared
_WHOLE_ROW = -1  # in place of a column's number


def _sample_size(sources: Sequence[Table]) -> int:
    return max(_SAMPLE_ROWS * 4 // max(len(sources), 4), 500)


def _scan(part: int, sources: Sequence[Table]) -> pl.DataFrame:
    """The `source`, `column`, `row` and `hash` of a chunk's values and rows that hash lowest."""
    (s, first, stop), rows = row_chunks(sources)[part], _sample_size(sources)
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


def _choose(sources: Sequence[Table], scans: Sequence[pl.DataFrame]) -> list[Ints]:
    """The rows to sample from each source.

    Three quarters are rows with a rare value that another source has too. In a single table, that
    another row has too. The rest are the rows with the lowest hashes.
    """
    scanned, rows = pl.concat(scans), _sample_size(sources)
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


def _take(
    part: int, sources: Sequence[Table], sampled_rows: Sequence[Ints]
) -> tuple[pl.Series, pl.DataFrame]:
    sample = sources[part].take(sampled_rows[part])
    return sample.ids, sample.values


def _as_sources(
    sources: Sequence[Table], sampled_cells: Sequence[tuple[pl.Series, pl.DataFrame]]
) -> list[Source]:
    return [
        Source(source.name, ids, values, source.id_column)
        for source, (ids, values) in zip(sources, sampled_cells, strict=True)
    ]


SAMPLING_STEPS = [
    Step("scan", _scan, ["scans"], parts=lambda sources: len(row_chunks(sources))),
    Step("choose samples", _choose, ["sampled_rows"]),
    Step("take samples", _take, ["sampled_cells"], parts=lambda sources: len(sources)),
    derived("samples", _as_sources),
]
