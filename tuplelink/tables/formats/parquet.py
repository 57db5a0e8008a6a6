"""Parquet files."""

import io
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.column_types import ColumnType
from tuplelink.tables.frames import from_series, from_values, is_pandas_index, side_by_side
from tuplelink.tables.names import usable
from tuplelink.tables.source import Limits, Parsed, ReadOptions


def parse(data: bytes, _options: ReadOptions, limits: Limits) -> Parsed:
    import pyarrow as pa  # slow to import
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data), coerce_int96_timestamp_unit="us")  # ns overflow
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
        columns = [
            text
            for name, column in zip(table.column_names, table.columns, strict=True)
            if not is_pandas_index(name)
            for text in _text(name, column, limits)
        ]
    except InputError:
        raise
    except (
        pa.ArrowException, pl.exceptions.PolarsError, pl.exceptions.PanicException,
        OSError, ValueError, OverflowError,
    ):  # fmt: skip
        raise InputError("the Parquet file is damaged or cut short") from None
    return replace(side_by_side(columns), read_as=ReadOptions(format="parquet"))


def _text(name: str, column: Any, limits: Limits) -> list[tuple[pl.Series, ColumnType]]:
    """Types that polars lacks, such as UUIDs and very long decimals, go through Python's."""
    import pyarrow as pa

    if not re.search("extension<|decimal256|interval", str(column.type)):
        with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException, pa.ArrowException):
            return from_series(pl.Series(usable(name), column), limits)
    return from_values(name, column.to_pylist(), limits)
