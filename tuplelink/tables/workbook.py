"""A result as an Excel workbook. A zip can be sent only whole, so it is built on disk."""

import itertools
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, time
from functools import cache, partial
from pathlib import Path
from typing import Any

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.column_types import DATE, TEXT, ColumnType, as_type, dtype_of
from tuplelink.tables.sheet_numbers import SheetNumbers
from tuplelink.tables.typed_rows import TypedRows
from tuplelink.tables.views import Rows, Writable, set_aside

SHEET_ROWS = 1_048_576  # Excel's limit, as are the next two
_SHEET_COLUMNS = 16_384
_CELL_CHARS = 32_767
_FIRST_DAY = date(1900, 3, 1)  # Excel counts earlier days wrongly, or not at all
_WIDTHS = (8, 50)  # in characters
_SLICE_ROWS = 2_000  # that are written between two chances to stop: a fraction of a second
_DATE_FORMATS = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss", time: "hh:mm:ss"}


def write_workbook(view: Writable) -> Iterator[bytes]:
    import xlsxwriter  # slow to import

    with (
        TypedRows(view, partial(_choices, typed=view.typed), _fits) as rows,
        tempfile.TemporaryDirectory(prefix="tuplelink-") as folder,
    ):
        count, dropped_count = 0, 0
        numbers, dropped_files = dict[str, SheetNumbers](), list[Path]()
        for seen in rows.survey():
            _check_size(seen.frame)
            numbers = numbers or _may_hold_numbers(seen, view.typed)
            for name, column in numbers.items():
                column.see(seen.frame[name])
            count += len(seen.frame)
            if seen.dropped is not None and len(seen.dropped):
                _check_size(seen.dropped)
                dropped_files.append(Path(folder, f"dropped-{len(dropped_files)}"))
                set_aside(seen.dropped, dropped_files[-1])
                dropped_count += len(seen.dropped)
            yield b""
        numbers = {name: column for name, column in numbers.items() if column.holds_numbers}
        path = Path(folder, "profiles.xlsx")
        settings = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        book = xlsxwriter.Workbook(path, settings)
        profiles, dropped = _Sheets(book, view.title), _Sheets(book, "Dropped values")
        try:
            for text in _sliced(rows.texts()):
                profiles.add(rows.typed(text), numbers)
                yield b""
            for text in _sliced(pl.read_ipc(file.read_bytes()) for file in dropped_files):
                dropped.add(text, {})
                yield b""
            summary = book.add_worksheet("Summary")
            summary.set_column(0, 0, 2 * _WIDTHS[1])
            for line, sentence in enumerate(view.sentences(count, dropped_count)):
                summary.write_string(line, 0, _literal(sentence))
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:  # closing the workbook would finish building it
            for sheet in book.worksheets():
                sheet.row_data_fh.close()
        with path.open("rb") as file:
            yield from iter(lambda: file.read(2**20), b"")


def _sliced(frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    for frame in frames:
        yield from list(frame.iter_slices(_SLICE_ROWS)) or [frame]


def _may_hold_numbers(rows: Rows, typed: bool) -> dict[str, SheetNumbers]:
    found = {}
    for column, given, is_code in zip(rows.frame, rows.types, rows.codes, strict=True):
        kind = given if typed or given != TEXT else None
        if column.dtype == pl.String and (kind is None or dtype_of(kind).is_numeric()):
            found[column.name] = SheetNumbers(kind, is_code)
    return found


def _choices(kind: ColumnType | None, is_code: bool, *, typed: bool) -> list[ColumnType]:
    """For a whole column. Numbers are settled cell by cell instead."""
    if kind and (typed or kind != TEXT):
        dtype = dtype_of(kind)
        # Excel has no time zones, so only text keeps a moment's offset.
        return [] if dtype.is_numeric() or getattr(dtype, "time_zone", None) else [kind]
    return [] if is_code else [DATE]


def _fits(text: pl.Series, kind: ColumnType) -> bool:
    if (typed := as_type(text, kind)) is None:
        return False
    return typed.dtype not in (pl.Date, pl.Datetime) or not (typed.dt.date() < _FIRST_DAY).any()


def _check_size(frame: pl.DataFrame) -> None:
    if frame.width > _SHEET_COLUMNS:
        raise InputError(f"Excel holds {_SHEET_COLUMNS:,} columns; choose another format")
    for column in frame.select(pl.col(pl.String)):
        long = column.filter(column.str.len_bytes() > _CELL_CHARS)
        # Excel counts in UTF-16, where an emoji is two.
        if (long.str.len_chars() + long.str.count_matches(r"[^\x00-\uffff]") > _CELL_CHARS).any():
            raise InputError(
                f"Excel holds {_CELL_CHARS:,} characters a cell, and a value of {column.name!r} has"
                " more; choose another format"
            )


class _Sheets:
    """Rows that go on to a new sheet when one is full."""

    def __init__(self, book: Any, title: str) -> None:
        self._book, self._line = book, 0
        self._titles = (f"{title} {number}" for number in itertools.count(1))
        self._format = cache(lambda code: book.add_format({"num_format": code}))

    def add(self, frame: pl.DataFrame, numbers: Mapping[str, SheetNumbers]) -> None:
        if not self._line:
            self._begin(frame)
        columns = [_cells(column, numbers.get(column.name)) for column in frame]
        for cells in zip(*columns, strict=True):
            if self._line == SHEET_ROWS:
                self._begin(frame)
            for at, (cell, code) in enumerate(cells):
                if cell is not None:
                    self._write(at, cell, code)
            self._line += 1

    def _begin(self, frame: pl.DataFrame) -> None:
        self._sheet = self._book.add_worksheet(next(self._titles))
        self._sheet.freeze_panes(1, 1)
        self._sheet.autofilter(0, 0, 0, frame.width - 1)  # Excel extends it over the rows below
        bold, self._line = self._book.add_format({"bold": True}), 1
        for at, column in enumerate(frame):
            usual = column.cast(pl.String).str.len_chars().quantile(0.95) or 0
            width = max(usual + 2, len(column.name) + 4, _WIDTHS[0])  # with room for the filter
            self._sheet.set_column(at, at, min(width, _WIDTHS[1]))
            self._sheet.write_string(0, at, _literal(column.name), bold)

    def _write(self, at: int, cell: Any, code: str | None) -> None:
        if isinstance(cell, str):
            self._sheet.write_string(self._line, at, _literal(cell))
        elif isinstance(cell, bool):
            self._sheet.write_boolean(self._line, at, cell)
        elif date_code := _DATE_FORMATS.get(type(cell)):
            self._sheet.write_datetime(self._line, at, cell, self._format(date_code))
        else:
            self._sheet.write_number(self._line, at, cell, code and self._format(code))


def _cells(column: pl.Series, numbers: SheetNumbers | None) -> list[tuple[Any, str | None]]:
    """Each with its number format."""
    if numbers is None:
        return [(cell, None) for cell in column.to_list()]
    cells = zip(column.to_list(), numbers.cells(column).iter_rows(), strict=True)
    return [(text, None) if number is None else (number, code) for text, (number, code) in cells]


def _literal(text: str) -> str:
    """XlsxWriter takes text within <r> and </r> for its own markup. A space stops that."""
    return text + " " if text.startswith("<r>") and text.endswith("</r>") else text
