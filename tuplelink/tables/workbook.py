"""A result as an Excel workbook. A zip can be sent only whole, so it is built on disk."""

import tempfile
from collections.abc import Iterator
from datetime import date, datetime, time
from functools import cache, partial
from pathlib import Path
from typing import Any

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.column_types import DATE, MOST_DIGITS, TEXT, ColumnType, as_type
from tuplelink.tables.typed_rows import TypedRows
from tuplelink.tables.views import View

SHEET_ROWS = 1_048_576  # Excel's limit, as are the next three
_SHEET_COLUMNS = 16_384
_CELL_CHARS = 32_767
_DIGITS = 15
_FIRST_DAY = date(1900, 3, 1)  # Excel counts earlier days wrongly, or not at all
_WIDTHS = (8, 50)  # in characters
_SLICE_ROWS = 2_000  # that are written between two chances to stop: a fraction of a second
_PLAIN_NUMBER = ["Decimal", MOST_DIGITS, _DIGITS]
_DATE_FORMATS = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss", time: "hh:mm:ss"}


def write_workbook(view: View) -> Iterator[bytes]:
    import xlsxwriter  # slow to import

    with (
        TypedRows(view, partial(_choices, typed=view.typed), _fits) as rows,
        tempfile.TemporaryDirectory(prefix="tuplelink-") as folder,
    ):
        count = 0
        for frame in rows.survey():
            _check_size(frame)
            count += len(frame)
            yield b""
        path = Path(folder, "profiles.xlsx")
        settings = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        book = xlsxwriter.Workbook(path, settings | {"remove_timezone": True})
        sheets = _Sheets(book)
        try:
            for frame in rows.texts():
                for text in list(frame.iter_slices(_SLICE_ROWS)) or [frame]:
                    sheets.add(text, rows.typed(text))
                    yield b""
            summary = book.add_worksheet("Summary")
            summary.set_column(0, 0, 2 * _WIDTHS[1])
            for line, sentence in enumerate(view.sentences(count)):
                summary.write_string(line, 0, _literal(sentence))
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:  # closing the workbook would finish building it
            for sheet in book.worksheets():
                sheet.row_data_fh.close()
        with path.open("rb") as file:
            yield from iter(lambda: file.read(2**20), b"")


def _choices(kind: ColumnType | None, is_code: bool, *, typed: bool) -> list[ColumnType]:
    """A column that came from text becomes numbers or dates, if all of it then shows as typed."""
    if kind and (typed or kind != TEXT):
        return [kind]
    return [] if is_code else [_PLAIN_NUMBER, DATE]


def _fits(text: pl.Series, kind: ColumnType) -> bool:
    if (typed := as_type(text, kind)) is None:
        return False
    if typed.dtype in (pl.Date, pl.Datetime):
        return not (typed.dt.date() < _FIRST_DAY).any()
    if not typed.dtype.is_numeric():
        return True
    if typed.dtype.is_float():
        return bool(typed.is_finite().all())
    plain = text.str.contains(r"^-?[0-9]+(?:\.[0-9]+)?$") & ~text.str.contains(r"^-0\.?0*$")
    return bool((plain & (text.str.count_matches("[0-9]") <= _DIGITS)).all())


def _check_size(frame: pl.DataFrame) -> None:
    if frame.width > _SHEET_COLUMNS:
        raise InputError(f"Excel holds {_SHEET_COLUMNS:,} columns; choose another format")
    for own in frame.select(pl.col(pl.String)):
        long = own.filter(own.str.len_bytes() > _CELL_CHARS)
        # Excel counts in UTF-16, where an emoji is two.
        if (long.str.len_chars() + long.str.count_matches(r"[^\x00-\uffff]") > _CELL_CHARS).any():
            raise InputError(
                f"Excel holds {_CELL_CHARS:,} characters a cell, and a value of {own.name!r} has"
                " more; choose another format"
            )


class _Sheets:
    """Rows that go on to a new sheet when one is full."""

    def __init__(self, book: Any) -> None:
        self._book, self._line = book, 0
        self._format = cache(lambda code: book.add_format({"num_format": code}))

    def add(self, text: pl.DataFrame, typed: pl.DataFrame) -> None:
        if not self._line:
            self._begin(text)
        for texts, cells in zip(text.iter_rows(), typed.iter_rows(), strict=True):
            if self._line == SHEET_ROWS:
                self._begin(text)
            for at, cell in enumerate(cells):
                if cell is not None:
                    self._write(at, cell, texts[at])
            self._line += 1

    def _begin(self, frame: pl.DataFrame) -> None:
        self._sheet = self._book.add_worksheet(f"Profiles {len(self._book.worksheets()) + 1}")
        self._sheet.freeze_panes(1, 1)
        self._sheet.autofilter(0, 0, 0, frame.width - 1)  # Excel extends it over the rows below
        bold, self._line = self._book.add_format({"bold": True}), 1
        for at, column in enumerate(frame):
            usual = column.cast(pl.String).str.len_chars().quantile(0.95) or 0
            width = max(usual + 2, len(column.name) + 4, _WIDTHS[0])  # with room for the filter
            self._sheet.set_column(at, at, min(width, _WIDTHS[1]))
            self._sheet.write_string(0, at, _literal(column.name), bold)

    def _write(self, at: int, cell: Any, text: object) -> None:
        if isinstance(cell, str):
            self._sheet.write_string(self._line, at, _literal(cell))
        elif isinstance(cell, bool):
            self._sheet.write_boolean(self._line, at, cell)
        elif code := _DATE_FORMATS.get(type(cell)):
            self._sheet.write_datetime(self._line, at, cell, self._format(code))
        elif isinstance(text, str) and "e" not in text and len(text) <= _DIGITS + 2:
            decimals = len(text.partition(".")[2])
            shown = self._format("0." + "0" * decimals if decimals else "0")
            self._sheet.write_number(self._line, at, float(text), shown)
        else:
            self._sheet.write_number(self._line, at, float(cell))


def _literal(text: str) -> str:
    """XlsxWriter takes text within <r> and </r> for its own markup. A space stops that."""
    return text + " " if text.startswith("<r>") and text.endswith("</r>") else text
