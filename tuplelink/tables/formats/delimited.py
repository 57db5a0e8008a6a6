"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.grid import name_columns
from tuplelink.tables.source import Limits, Parsed, ReadOptions

_DELIMITERS = "\t;|,"  # on a tie the comma loses, as it also occurs in names and decimals
_NO_DELIMITER = "\x1f"
_BATCH_CELLS = 200_000  # held as Python objects at a time

csv.field_size_limit(2**31 - 1)  # max_cell_chars is the limit that applies


def parse(data: bytes, options: ReadOptions, limits: Limits) -> Parsed:
    delimiter, quote = options.delimiter, '"' if options.quote is None else options.quote
    if declared := re.match(rb'(?i)"?sep=([^\r\n\x80-\xff])"?[\r\n]\n?', data):
        data, delimiter = data[declared.end() :], delimiter or declared[1].decode()
    data = data.removesuffix(b"\x1a")  # the end mark of DOS programs
    delimiter = delimiter or _sniff(data, quote)
    if delimiter in ("\r", "\n", quote) or quote in ("\r", "\n", " "):
        raise InputError("delimiter and quote must differ, and neither can be a line break")
    warnings = []
    try:
        grid = _tidy_grid(data, delimiter, quote, limits)
        if grid is None:
            grid = _grid(_rows(data, delimiter, quote), limits)
    except _QuoteError as error:
        if options.quote is not None or not _quotes_are_text(data, delimiter):
            raise
        quote, grid = "", _grid(_rows(data, delimiter, ""), limits)
        warnings.append(f"Quotation marks were read as text, as line {error.line} has a stray one.")
    frame, header_row, notes = name_columns(grid, options.header_row)
    read_as = ReadOptions(
        format="csv",
        delimiter=None if delimiter == _NO_DELIMITER else delimiter,
        quote=quote,
        header_row=header_row,
    )
    return Parsed(frame, read_as, (*warnings, *notes))


class _QuoteError(InputError):
    line: int


def _rows(data: bytes, delimiter: str, quote: str, *, strict: bool = True) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", "ignore", newline="")
    # The csv module refuses spaces between a closing quote and the delimiter.
    edge = rf"(?=(?:{re.escape(delimiter)}|[\r\n]|$))"
    padding = re.compile(rf"{re.escape(quote)} +{edge}") if quote and delimiter != " " else None
    if padding and strict and _needs_trimming(data, delimiter, quote):
        lines = (padding.sub(quote.replace("\\", r"\\"), line) for line in lines)  # type: ignore[assignment]
    reader = csv.reader(
        lines,
        delimiter=delimiter,
        quotechar=quote or None,
        quoting=csv.QUOTE_MINIMAL if quote else csv.QUOTE_NONE,
        skipinitialspace=delimiter != " ",
        strict=strict,
    )
    start = 1
    try:
        for row in reader:
            yield row
            start = reader.line_num + 1
    except csv.Error:
        error = _QuoteError(
            f"a quoted cell in the row at line {start} does not close properly;"
            " mend it, or set quote to empty if quotation marks are only text"
        )
        error.line = start
        raise error from None


def _needs_trimming(data: bytes, delimiter: str, quote: str) -> bool:
    """Whether any quote that is not doubled has spaces between it and the end of its cell."""
    mark, gap = re.escape(quote.encode()), re.escape(delimiter.encode())
    return bool(re.search(rb"%s(?<!%s%s) +(?:%s|[\r\n]|$)" % (mark, mark, mark, gap), data))


def _sniff(data: bytes, quote: str) -> str:
    """The delimiter that splits the most rows into the same number of cells."""
    head = data[: 2**18]
    best, best_fit = _NO_DELIMITER, (0.0, 0)
    for delimiter in _DELIMITERS:
        if delimiter == quote or quote in ("\r", "\n", " "):
            continue
        rows = list(islice(filter(None, _rows(head, delimiter, quote, strict=False)), 200))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            continue
        width, count = widths.most_common(1)[0]
        headed = len(rows[0]) >= width
        # Under a one-word header, "Ruiz, Ana" and "1,50" are each one value rather than two.
        tight = (
            rb"(?<!\d),\S|,[^\s\d]|,\d+,"
            if delimiter == ","
            else re.escape(delimiter).encode() + rb"\S"
        )
        prose = len(rows[0]) == 1 and not re.search(tight, head)
        if prose or (len(rows[0]) == 1 and widths.total() * 2 < len(rows)):
            continue
        fit = (round(count / len(rows) + headed / 2, 1), width)
        if fit[0] > best_fit[0] or (fit[0] == best_fit[0] and width > 2 * best_fit[1]):
            best, best_fit = delimiter, fit
    return best


def _tidy_grid(data: bytes, delimiter: str, quote: str, limits: Limits) -> pl.DataFrame | None:
    """Polars' much faster parser, for files with nothing that it could read differently."""
    if not (delimiter + quote).isascii() or data[:1] in b"\r\n":
        return None
    gap, mark = (f"\\x{ord(symbol):02x}" for symbol in (delimiter, quote or "\n"))
    cell = rf"[^{gap}{mark}\r\n]*" + (f"|{mark}(?:[^{mark}]|{mark}{mark})*{mark}" if quote else "")
    tidy = pl.Series([data]).cast(pl.String).str.contains(rf"\A(?:(?:{cell})(?:{gap}|\r?\n|\z))*\z")
    first_line = data[: data.find(b"\n") % (len(data) + 1)]
    lines, width = data.count(b"\n"), first_line.count(delimiter.encode()) + 1
    if (
        not tidy[0]
        or lines > limits.max_rows
        or width > limits.max_columns
        or lines * width > 2 * len(data)
    ):
        return None
    try:
        return pl.read_csv(
            data,
            has_header=False,
            separator=delimiter,
            quote_char=quote or None,
            infer_schema=False,
        )
    except (pl.exceptions.PolarsError, OSError):  # a row longer than the first
        return None


def _grid(rows: Iterator[list[str]], limits: Limits) -> pl.DataFrame:
    frames, batch, cells, filled = [], [], 0, 0
    for row in rows:
        batch.append(row)
        cells += len(row) + 1
        if cells > _BATCH_CELLS:
            filled += sum(map(any, batch))
            limits.check("max_rows", filled - 100)  # titles and the header are not records
            frames.append(_columns(batch, limits))
            batch, cells = [], 0
    return pl.concat([*frames, _columns(batch, limits)], how="diagonal")


def _columns(rows: list[list[str]], limits: Limits) -> pl.DataFrame:
    limits.check("max_columns", max(map(len, rows), default=0))
    columns = list(zip_longest(*rows)) or [(None,) * len(rows)]
    return pl.DataFrame([pl.Series(str(at), cells, pl.String) for at, cells in enumerate(columns)])


def _quotes_are_text(data: bytes, delimiter: str) -> bool:
    """True if no cell is wrapped in quotes, and every row is as wide as the next without them."""
    widths = set()
    for row in filter(None, _rows(data, delimiter, "")):
        widths.add(len(row))
        if len(widths) > 1 or any(len(cell) > 1 and cell[0] == cell[-1] == '"' for cell in row):
            return False
    return True
