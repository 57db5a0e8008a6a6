"""Results as files. Each writer yields bytes as it goes, holding one batch at a time."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl

from tuplelink.errors import InputError, did_you_mean
from tuplelink.tables.names import framed
from tuplelink.tables.views import View
from tuplelink.tables.workbook import write_workbook

OutputFormat = Literal["json", "jsonl", "csv", "xlsx", "parquet", "crosswalk"]

# What a spreadsheet would run. A plain number, even a signed one, is harmless.
_FORMULA, _NUMBER = r"^[\s]*[=+\-@＝＋－＠]|^[\t\r]", r"^[+-]?\d+(?:[.,]\d+)?$"


def _json_lines(view: View) -> Iterator[bytes]:
    for frame in view.documents():
        frame.write_ndjson(text := io.BytesIO())
        yield text.getvalue()


def _json(view: View) -> Iterator[bytes]:
    before = b"[\n"
    for lines in filter(None, _json_lines(view)):
        yield before + lines[:-1].replace(b"\n", b",\n")
        before = b",\n"
    yield b"\n]\n" if before == b",\n" else b"[]\n"


def _crosswalk(view: View) -> Iterator[bytes]:
    for number, frame in enumerate(view.crosswalk()):
        frame.write_csv(text := io.BytesIO(), include_header=not number)
        yield text.getvalue()


def _csv(view: View) -> Iterator[bytes]:
    return (csv_bytes(rows.frame, not number) for number, rows in enumerate(view.rows()))


def csv_bytes(frame: pl.DataFrame, first: bool) -> bytes:
    """For spreadsheets. The `first` rows come with the header."""
    names = _inert(pl.Series([re.sub(r"[\x00-\x1f]+", " ", name) for name in frame.columns]))
    columns = (_inert(column) if column.dtype == pl.String else column for column in frame)
    framed(names, columns).write_csv(
        text := io.BytesIO(),
        include_bom=first,  # without it, Excel guesses a code page
        include_header=first,
        line_terminator="\r\n",
    )
    return text.getvalue()


def _inert(column: pl.Series) -> pl.Series:
    risky = (column.str.contains(_FORMULA) & ~column.str.contains(_NUMBER)).fill_null(False)
    return ("'" + column).zip_with(risky, column) if risky.any() else column


def _parquet(view: View) -> Iterator[bytes]:
    import pyarrow.parquet as pq  # slow to import

    sink, writer = _Tap(), None
    for rows in view.rows():
        table = rows.frame.to_arrow()
        writer = writer or pq.ParquetWriter(sink, table.schema, compression="zstd")
        writer.write_table(table)
        yield sink.drain()
    assert writer is not None
    writer.close()
    yield sink.drain()


class _Tap(io.BytesIO):
    """A file that hands over what has been written to it so far."""

    def drain(self) -> bytes:
        data = self.getvalue()
        self.seek(0)
        self.truncate()
        return data


@dataclass(frozen=True)
class Writer:
    suffix: str
    media_type: str
    write: Callable[[View], Iterator[bytes]]


WRITERS: dict[OutputFormat, Writer] = {
    "json": Writer(".json", "application/json", _json),
    "jsonl": Writer(".jsonl", "application/x-ndjson", _json_lines),
    "csv": Writer(".csv", "text/csv", _csv),
    "xlsx": Writer(
        ".xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", write_workbook
    ),
    "parquet": Writer(".parquet", "application/vnd.apache.parquet", _parquet),
    "crosswalk": Writer(".crosswalk.csv", "text/csv", _crosswalk),
}


def pick_writer(name: str | None, path: Path | None) -> Writer:
    """By the format's name, or else by the path's suffix. JSON when there is neither."""
    for known, writer in reversed(WRITERS.items()):
        if known == name or (not name and path and path.name.lower().endswith(writer.suffix)):
            return writer
    if name or path:
        raise InputError(
            f"format must be one of {', '.join(WRITERS)}; cannot tell it from {name or path}"
            + did_you_mean(name or "", WRITERS)
        )
    return WRITERS["json"]
