"""Results as files. Each writer yields bytes as it goes, holding one batch at a time."""

import codecs
import io
import json
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.batches import ProfileBatch
from tuplelink.tables.grid import framed

OutputFormat = Literal["json", "jsonl", "csv", "xlsx", "parquet", "crosswalk"]

SHEET_ROWS = 1_048_576  # Excel's limit, as are the next two
_SHEET_COLUMNS = 16_384
_CELL_CHARS = 32_767
# What a spreadsheet would run. A plain number, even a signed one, is harmless.
_FORMULA, _NUMBER = r"^[\s]*[=+\-@＝＋－＠]|^[\t\r]", r"^[+-]?\d+(?:[.,]\d+)?$"


class Linked(Protocol):
    """A result, in memory or in a database. Each method yields at least one batch."""

    def batches(self) -> Iterable[ProfileBatch]: ...

    def crosswalk_batches(self) -> Iterable[pl.DataFrame]: ...


def _json_lines(result: Linked) -> Iterator[list[str]]:
    encode = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode
    return ([encode(profile) for profile in batch.dicts()] for batch in result.batches())


def _jsonl(result: Linked) -> Iterator[bytes]:
    return (("\n".join(lines) + "\n").encode() for lines in _json_lines(result))


def _json(result: Linked) -> Iterator[bytes]:
    for number, lines in enumerate(_json_lines(result)):
        yield (",\n" if number else "[\n").encode() + ",\n".join(lines).encode()
    yield b"\n]\n"


def _crosswalk(result: Linked) -> Iterator[bytes]:
    for number, frame in enumerate(result.crosswalk_batches()):
        yield frame.write_csv(include_header=not number).encode()


def _csv(result: Linked) -> Iterator[bytes]:
    yield codecs.BOM_UTF8  # without it, Excel guesses a code page
    for number, batch in enumerate(result.batches()):
        flat = batch.flat()
        names = _inert(pl.Series([re.sub(r"[\x00-\x1f]+", " ", name) for name in flat.columns]))
        columns = (_inert(column) if column.dtype == pl.String else column for column in flat)
        frame = framed(names, columns)
        yield frame.write_csv(include_header=not number, line_terminator="\r\n").encode()


def _inert(column: pl.Series) -> pl.Series:
    risky = (column.str.contains(_FORMULA) & ~column.str.contains(_NUMBER)).fill_null(False)
    return ("'" + column).zip_with(risky, column) if risky.any() else column


def _parquet(result: Linked) -> Iterator[bytes]:
    import pyarrow.parquet as pq  # slow to import

    sink, writer = _Tap(), None
    for batch in result.batches():
        table = batch.flat().to_arrow()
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


def _xlsx(result: Linked) -> Iterator[bytes]:
    """A workbook is a zip that can be sent only when whole, so it is built on disk."""
    import xlsxwriter

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "profiles.xlsx")
        settings = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        with xlsxwriter.Workbook(path, settings) as book:
            bold, line = book.add_format({"bold": True}), SHEET_ROWS
            for flat in map(_fitted, result.batches()):
                for entity, confidence, *cells in flat.iter_rows():
                    if line == SHEET_ROWS:
                        sheet = book.add_worksheet(f"Profiles {len(book.worksheets()) + 1}")
                        line = 1
                        sheet.freeze_panes(1, 1)
                        for at, name in enumerate(flat.columns):
                            sheet.write_string(0, at, _literal(name), bold)
                    sheet.write_string(line, 0, _literal(entity))
                    sheet.write_number(line, 1, confidence)
                    for at, cell in enumerate(cells, 2):
                        if cell is not None:
                            sheet.write_string(line, at, _literal(cell))
                    line += 1
        with path.open("rb") as file:
            yield from iter(lambda: file.read(2**20), b"")


def _literal(text: str) -> str:
    """XlsxWriter takes text within <r> and </r> for its own markup. A space stops that."""
    return text + " " if text.endswith("</r>") else text


def _fitted(batch: ProfileBatch) -> pl.DataFrame:
    flat = batch.flat()
    texts = (column.str.len_chars() for column in flat if column.dtype == pl.String)
    if flat.width > _SHEET_COLUMNS or any((lengths > _CELL_CHARS).any() for lengths in texts):
        raise InputError(
            f"Excel holds {_SHEET_COLUMNS:,} columns and {_CELL_CHARS:,} characters a cell,"
            " and this result has more; choose another format"
        )
    return flat


@dataclass(frozen=True)
class Writer:
    suffix: str
    media_type: str
    write: Callable[[Linked], Iterator[bytes]]


WRITERS: dict[OutputFormat, Writer] = {
    "json": Writer(".json", "application/json", _json),
    "jsonl": Writer(".jsonl", "application/x-ndjson", _jsonl),
    "csv": Writer(".csv", "text/csv", _csv),
    "xlsx": Writer(
        ".xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", _xlsx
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
        )
    return WRITERS["json"]
