"""Parquet files."""

import io

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.frames import as_text
from tuplelink.tables.source import Limits, Parsed, ReadOptions


def parse(data: bytes, _options: ReadOptions, limits: Limits) -> Parsed:
    import pyarrow as pa  # slow to import
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        meta = file.metadata
        limits.check("max_rows", meta.num_rows)
        limits.check("max_columns", meta.num_columns)
        declared = sum(meta.row_group(at).total_byte_size for at in range(meta.num_row_groups))
        limits.check("max_unpacked_bytes", declared)
        # A dictionary page can repeat one long value without end, so measure before keeping.
        unpacked = 0
        for batch in file.iter_batches(batch_size=1_000):
            unpacked += batch.nbytes
            limits.check("max_unpacked_bytes", unpacked)
        table = file.read()
        table.validate(full=True)
        frame = as_text(pl.DataFrame(table), limits)
    except InputError:
        raise
    except (
        pa.ArrowException, pl.exceptions.PolarsError, pl.exceptions.PanicException,
        OSError, ValueError, OverflowError,
    ):  # fmt: skip
        raise InputError("the Parquet file is damaged or cut short") from None
    return Parsed(frame, ReadOptions(format="parquet"))
