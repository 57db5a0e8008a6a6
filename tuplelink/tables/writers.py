"""Results as files. Each writer yields bytes as it goes, holding one batch at a time.

While it has nothing to give yet, it yields empty bytes, so that its caller can still cancel it.
"""

import io
import os
import re
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import polars as pl

from tuplelink.errors import InputError, did_you_mean
from tuplelink.tables.cells import FORMULA_START
from tuplelink.tables.names import framed
from tuplelink.tables.typed_rows import frames_of
from tuplelink.tables.views import Writable, json_lines
from tuplelink.tables.workbook import write_workbook

OutputFormat = Literal["json", "jsonl", "csv", "xlsx", "parquet", "crosswalk"]

# What a spreadsheet would run. A plain number, even a signed one, is harmless.
_FORMULA, _NUMBER = f"^{FORMULA_START}", r"^[+-]?\d+(?:[.,]\d+)?$"


def _json_lines(view: Writable) -> Iterator[bytes]:
    flat = (b"" if frame is None else json_lines(frame) for frame in frames_of(view))
    yield from view.nested() or flat


def _json(view: Writable) -> Iterator[bytes]:
    before = b"[\n"
    for lines in _json_lines(view):
        yield lines and before + lines[:-1].replace(b"\n", b",\n")
        before = b",\n" if lines else before
    yield b"\n]\n" if before == b",\n" else b"[]\n"


def _crosswalk(view: Writable) -> Iterator[bytes]:
    """Programs load it, so by default it has no byte order mark. It runs no formula either."""
    for number, frame in enumerate(view.crosswalk()):
        cells = pl.DataFrame(list(map(_inert, frame))) if view.guard is None else frame
        yield csv_bytes(cells, not number, guard=bool(view.guard))


def _csv(view: Writable) -> Iterator[bytes]:
    for number, rows in enumerate(view.rows()):
        yield csv_bytes(rows.frame, not number, guard=view.guard is not False)


def csv_bytes(frame: pl.DataFrame, first: bool, *, guard: bool = True) -> bytes:
    """The `first` rows come with the header. With `guard` it is for a spreadsheet, else exact."""
    if not guard:
        frame.write_csv(text := io.BytesIO(), include_header=first)
        return text.getvalue()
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
    if not (like_formula := column.str.contains(_FORMULA)).any():
        return column
    risky = (like_formula & ~column.str.contains(_NUMBER)).fill_null(False)
    return column.zip_with(~risky, "'" + column)


def _parquet(view: Writable) -> Iterator[bytes]:
    import pyarrow.parquet as pq  # slow to import

    sink, writer = _Tap(), None
    for frame in frames_of(view):
        if frame is not None and (len(frame) or not writer):
            table = frame.to_arrow()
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
    write: Callable[[Writable], Iterator[bytes]]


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


@contextmanager
def replacing(target: Path) -> Iterator[BinaryIO]:
    """A file that takes the target's place once it is whole, with its owner and permissions.

    A symbolic link stays, and the file that it points to is replaced. A device is written to.
    """
    # /dev/stdout is a link to a file that the shell has already opened, perhaps to append to it.
    is_descriptor = target.absolute().parent in (Path("/dev"), Path("/dev/fd"))
    if is_descriptor or (target.exists() and not target.is_file()):
        with target.open("ab") as file:
            yield file
        return
    target = target.resolve()
    partial = target.with_name(f".{target.name[:200]}.partial")
    try:
        with partial.open("wb") as file:
            if target.exists():  # before any data is in it
                _copy_access(target.stat(), partial)
            yield file
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _copy_access(original: os.stat_result, path: Path) -> None:
    path.chmod(stat.S_IMODE(original.st_mode))
    if hasattr(os, "chown"):
        with suppress(OSError):  # a user may change the group, and only root the owner
            os.chown(path, -1, original.st_gid)
            os.chown(path, original.st_uid, -1)
