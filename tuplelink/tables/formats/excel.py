"""Excel workbooks."""

import io
import re
import zipfile
import zlib

import fastexcel
import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.grid import name_columns
from tuplelink.tables.source import Limits, Parsed, ReadOptions

_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]{1,7})(\d{1,10})["'][^>/]*>""")
_CELL_BYTES = 32  # what the parser allocates for each cell of a sheet's rectangle, even if empty


def parse(data: bytes, options: ReadOptions, limits: Limits) -> Parsed:
    try:
        if data.startswith(b"PK"):
            _measure(data, limits)
        book = fastexcel.read_excel(data)
        name, grid = _sheet(book, options.sheet)
    except InputError:
        raise
    except (
        fastexcel.FastExcelError, pl.exceptions.PanicException, zipfile.BadZipFile, zlib.error,
        EOFError, OSError, RuntimeError, ValueError,
    ):  # fmt: skip
        raise InputError(
            "the file is not a readable Excel workbook: it is damaged, locked, or another archive"
        ) from None
    limits.check("max_columns", grid.width)
    dates = pl.all().str.replace(r"^(\d{4}-\d\d-\d\d) 00:00:00$", "$1")
    frame, header_row, warnings = name_columns(grid.select(dates), options.header_row)
    if options.sheet is None and len(book.sheet_names) > 1:
        warnings.append(f"Sheet {name!r} was read, of {book.sheet_names}. Set sheet for another.")
    read_as = ReadOptions(format="excel", sheet=name, header_row=header_row)
    return Parsed(frame, read_as, tuple(warnings))


def _sheet(book: fastexcel.ExcelReader, wanted: str | None) -> tuple[str, pl.DataFrame]:
    """The sheet asked for, or else the first visible one that holds a table."""
    if wanted is not None and wanted not in book.sheet_names:
        raise InputError(f"sheet {wanted!r} is not among {book.sheet_names}")
    for name in book.sheet_names if wanted is None else [wanted]:
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if sheet.height > 1 and (wanted is not None or sheet.visible == "visible"):
            return name, sheet.to_polars()
    raise InputError("the table has no records")


def _measure(data: bytes, limits: Limits) -> None:
    """Refuses what would exhaust memory: a zip bomb, or a stray cell far from the rest."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check("max_unpacked_bytes", sum(part.file_size for part in archive.infolist()))
        for part in archive.infolist():
            rows = columns = 0
            with archive.open(part) as stream:
                tail = b""
                while block := stream.read(2**22):
                    if cells := _CELL.findall(tail + block):
                        rows = max(rows, *(int(row) for _, row in cells))
                        columns = max(columns, *map(_column_number, {name for name, _ in cells}))
                    tail = block[-256:]
            limits.check("max_columns", columns)
            limits.check("max_unpacked_bytes", rows * columns * _CELL_BYTES)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
