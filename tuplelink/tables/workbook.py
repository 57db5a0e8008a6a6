"""A result as an Excel workbook. A zip can be sent only whole, so it is built on disk."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.views import Rows, View

SHEET_ROWS = 1_048_576  # Excel's limit, as are the next three
_SHEET_COLUMNS = 16_384
_CELL_CHARS = 32_767
_DIGITS = 15
_FIRST_DAY = date(1900, 3, 1)  # Excel counts earlier days wrongly, or not at all
_WIDTHS = (8, 50)  # in characters
_NUMBER = re.compile(r"(?!-0\.?0*$)-?(?:0|[1-9][0-9]*)(?:\.([0-9]+))?")
_MONEY = re.compile(r"-?[0-9]+\.[0-9]{2}")  # an amount even in a column that was not compared
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def write_workbook(view: View) -> Iterator[bytes]:
    import xlsxwriter  # slow to import

    with tempfile.TemporaryDirectory(prefix="tuplelink-") as folder:
        path = Path(folder, "profiles.xlsx")
        settings = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        with xlsxwriter.Workbook(path, settings) as book:
            sheets = _Sheets(book)
            for rows in view.rows():
                sheets.add(rows)
            summary = book.add_worksheet("Summary")
            summary.set_column(0, 0, 2 * _WIDTHS[1])
            for line, sentence in enumerate(view.linked.sentences()):
                summary.write_string(line, 0, _literal(sentence))
        with path.open("rb") as file:
            yield from iter(lambda: file.read(2**20), b"")


class _Sheets:
    """Rows that go on to a new sheet when one is full."""

    def __init__(self, book: Any) -> None:
        self._book, self._line = book, 0
        self._format = cache(lambda code: book.add_format({"num_format": code}))

    def add(self, rows: Rows) -> None:
        frame = rows.frame
        lengths = (column.str.len_chars() for column in frame if column.dtype == pl.String)
        if frame.width > _SHEET_COLUMNS or any((own > _CELL_CHARS).any() for own in lengths):
            raise InputError(
                f"Excel holds {_SHEET_COLUMNS:,} columns and {_CELL_CHARS:,} characters a cell,"
                " and this result has more; choose another format"
            )
        if not self._line:
            self._begin(frame)
        for cells in frame.iter_rows():
            if self._line == SHEET_ROWS:
                self._begin(frame)
            for at, cell in enumerate(cells):
                if isinstance(cell, float):
                    self._sheet.write_number(self._line, at, cell)
                elif cell is not None:
                    amount = rows.quantities[at] or _MONEY.fullmatch(cell)
                    if not (amount and self._quantity(at, cell)):
                        self._sheet.write_string(self._line, at, _literal(cell))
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

    def _quantity(self, at: int, text: str) -> bool:
        """Writes a number or a date as one, if it will then show exactly as it was typed."""
        if (number := _NUMBER.fullmatch(text)) and len(text) <= _DIGITS:
            decimals = "." + "0" * len(number[1]) if number[1] else ""
            self._sheet.write_number(self._line, at, float(text), self._format("0" + decimals))
            return True
        with suppress(ValueError):
            if _DATE.fullmatch(text) and (day := date.fromisoformat(text)) >= _FIRST_DAY:
                self._sheet.write_datetime(self._line, at, day, self._format("yyyy-mm-dd"))
                return True
        return False


def _literal(text: str) -> str:
    """XlsxWriter takes text within <r> and </r> for its own markup. A space stops that."""
    return text + " " if text.endswith("</r>") else text
