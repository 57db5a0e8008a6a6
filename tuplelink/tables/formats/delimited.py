"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import polars as pl

from tuplelink.compute import Ints
from tuplelink.errors import InputError
from tuplelink.tables.cells import without_guards, without_text_formulas
from tuplelink.tables.layout import Grid, find_table, grid_of
from tuplelink.tables.layout.cues import is_header
from tuplelink.tables.source import Limits, Parsed, ReadOptions

DELIMITERS = "\t;|,"  # on a tie the comma loses, as it also occurs in names and decimals
NO_DELIMITER = "\x1f"
_UNUSUAL = "~^¦§¬þ\x01\x1e#!:"
_SUFFIX = re.compile(
    r"(?i)\s*(?:co|ltd|inc|llc|llp|lp|corp|plc|limited|gmbh|s\.?a|jr|sr|the)\.?\s*"
)
_ESCAPES = {b"N": b"", b"n": b"\\\n", b"r": b"\\\r", b"t": b"\\\t", b"0": b"\0"}
# An apostrophe before a formula's sign, and not within a word. Full-width signs begin with 0xEF.
_MAY_BE_GUARD = re.compile(rb"'(?<!\w')[\s=+\-@\xef]")
_WRAPPED_ROWS = 200  # in which a row that is quoted as a whole is looked for

csv.field_size_limit(2**31 - 1)  # max_cell_chars is the limit that applies


def parse(data: bytes, options: ReadOptions, limits: Limits) -> Parsed:
    delimiter, quote = options.delimiter, '"' if options.quote is None else options.quote
    if declared := re.match(rb'(?i)"?sep=([^\r\n\x80-\xff])"?[\r\n]\n?', data):
        data, delimiter = data[declared.end() :], delimiter or declared[1].decode()
    data = data.removesuffix(b"\x1a")  # the end mark of DOS programs
    escaped = _has_escapes(data, quote) if options.escape is None else bool(options.escape)
    delimiter = delimiter or sniff(data, quote, escaped)
    if (
        delimiter in ("\r", "\n", quote)
        or quote in ("\r", "\n", " ")
        or (escaped and "\\" in (delimiter, quote))
    ):
        raise InputError("delimiter, quote and escape must differ, and none can be a line break")
    warnings = []
    try:
        if escaped:
            cells = grid_of(_escaped_rows(data, delimiter, quote), limits)
            warnings += [
                "Backslashes were read as escapes. Set escape to empty if they are text."
            ] * (options.escape is None)
        elif (tidy := _tidy_grid(data, delimiter, quote, limits)) is not None:
            cells = tidy
        else:
            cells = grid_of(_rows(data, delimiter, quote), limits)
    except _QuoteError as error:
        if options.quote is not None or not _quotes_are_text(data, delimiter):
            raise
        quote, cells = "", grid_of(_rows(data, delimiter, ""), limits)
        warnings.append(f"Quotation marks were read as text, as line {error.line} has a stray one.")
    if quote and not options.keep_rows and (unwrapped := _unwrap(cells, delimiter, quote, limits)):
        cells = unwrapped[0]
        warnings.append(
            f"{unwrapped[1]:,} row(s) were each in quotes as a whole, and were split."
            " Set keep_rows if not so."
        )
    if b"=" in data and b'="' in data:  # the first test is much the quicker
        cells = without_text_formulas(cells)
    if b"'" in data and _MAY_BE_GUARD.search(data):
        cells = without_guards(cells)
    return find_table(
        Grid(cells, warnings=warnings),
        options,
        limits,
        format="csv",
        delimiter=None if delimiter == NO_DELIMITER else delimiter,
        quote=quote,
        escape="\\" if escaped else options.escape,
    )


def _has_escapes(data: bytes, quote: str) -> bool:
    """Whether backslashes are escapes in this file.

    Every one must start a known escape. There must also be MySQL's null, or an escaped quote that
    cannot be the end of a cell.
    """
    if b"\\" not in data:
        return False
    mark = re.escape(quote.encode() or b'"')
    others = re.sub(rb"(?s)\\[\\N0nrtbZ,;|'\t\r\n]|\\" + mark, b"", data)
    null = re.search(rb"(?m)(?:^|[,;|\t])\\N(?:[,;|\t]|\r?$)", data)
    inner = quote and re.search(
        rb"\\%s(?:[^,;|\t\r\n%s]|%s(?:[,;|\t\r\n]|$))" % (mark, mark, mark), data
    )
    return b"\\" not in others and bool(null or inner)


def _escaped_rows(data: bytes, delimiter: str, quote: str) -> Iterator[list[str]]:
    """The csv module drops a backslash and keeps what follows, so letters are translated first."""
    meant = re.sub(rb"(?s)\\(.)", lambda found: _ESCAPES.get(found[1], found[0]), data)
    return _rows(meant, delimiter, quote, escaped=True)


def _unwrap(
    cells: pl.DataFrame, delimiter: str, quote: str, limits: Limits
) -> tuple[pl.DataFrame, int] | None:
    """Splits rows that are quoted as a whole. Returns the cells and the number of such rows.

    A spreadsheet writes those when it has read a CSV with the wrong delimiter, and saved it again.
    """
    first = cells.to_series()
    if not first.head(_WRAPPED_ROWS).str.contains(f"[{''.join(DELIMITERS)}]").any():
        return None
    header = first.drop_nulls()[0] or ""
    alone = cells.select(pl.sum_horizontal(pl.all().fill_null("") != "") == 1).to_series()
    if alone.head(_WRAPPED_ROWS).sum() == (first.head(_WRAPPED_ROWS).fill_null("") != "").sum():
        delimiter = sniff(first.head(_WRAPPED_ROWS).str.join("\n").item().encode(), quote, False)
        width = len(next(_rows(header.encode(), delimiter, quote, strict=False), []))
        if width < 2 or (width == 2 and f"{delimiter} " in header):  # as in "Surname, first name"
            return None
    elif (width := cells.width) < 3:
        return None
    wrapped = (alone & (first.str.count_matches(delimiter, literal=True) >= width - 1)).arg_true()
    parsed = (
        (at, list(_rows(first[at].encode(), delimiter, quote, strict=False))) for at in wrapped
    )
    split = {at: rows[0] for at, rows in parsed if len(rows) == 1 and len(rows[0]) == width}
    if not split:
        return None
    return grid_of((split.get(at, row) for at, row in enumerate(cells.iter_rows())), limits), len(
        split
    )


class _QuoteError(InputError):
    line: int


def _rows(
    data: bytes, delimiter: str, quote: str, *, strict: bool = True, escaped: bool = False
) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", "ignore", newline="")
    # The csv module refuses spaces between a closing quote and the delimiter.
    edge = rf"(?=(?:{re.escape(delimiter)}|[\r\n]|$))"
    padding = re.compile(rf"{re.escape(quote)} +{edge}") if quote and delimiter != " " else None
    if padding and strict and not escaped and _needs_trimming(data, delimiter, quote):
        lines = (padding.sub(quote.replace("\\", r"\\"), line) for line in lines)  # type: ignore[assignment]
    reader = csv.reader(
        lines,
        delimiter=delimiter,
        quotechar=quote or None,
        quoting=csv.QUOTE_MINIMAL if quote else csv.QUOTE_NONE,
        skipinitialspace=delimiter != " ",
        strict=strict,
        escapechar="\\" if escaped else None,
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


def sniff(data: bytes, quote: str, escaped: bool) -> str:
    """The delimiter that splits the most rows into the same number of cells."""
    head = data[: 2**18]
    best, best_fit = NO_DELIMITER, (0.0, 0)
    header = None  # the table's first row, if a usual delimiter splits most rows evenly
    for delimiter in (*DELIMITERS, *_UNUSUAL):
        if delimiter == quote or quote in ("\r", "\n", " ", "\\") or delimiter.encode() not in head:
            continue
        rows = list(
            islice(filter(None, _rows(head, delimiter, quote, strict=False, escaped=escaped)), 200)
        )
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # Under a one-word header, "Ruiz, Ana" and "1,50" are each one value rather than two.
        tight = (
            rb"(?<!\d),\S|,[^\s\d]|,\d+,"
            if delimiter == ","
            else re.escape(delimiter.encode()) + rb"\S"
        )
        if not widths or (
            len(rows[0]) == 1 and (not re.search(tight, head) or _is_one_column(rows, delimiter))
        ):
            continue
        width, count = widths.most_common(1)[0]
        fit = (round(count / len(rows) + (len(rows[0]) >= width) / 2, 1), width)
        if delimiter in _UNUSUAL:  # which must split nearly every row, and beat the usual ones
            # The colon of a link or a time is in every record, but not in the header.
            splits_header = header is None or delimiter in header
            if fit[0] > best_fit[0] and 5 * count >= 4 * len(rows) and splits_header:
                best, best_fit = delimiter, fit
        elif fit[0] > best_fit[0] or (fit[0] == best_fit[0] and width > 2 * best_fit[1]):
            best, best_fit = delimiter, fit
            first_even = next(row for row in rows if len(row) == width)
            header = "".join(first_even) if 2 * count > len(rows) else None
    return best


def is_delimited(head: bytes) -> bool:
    """Whether a delimiter splits most rows, and leaves no padding within their cells."""
    rows = list(islice(filter(None, _rows(head, sniff(head, '"', False), '"', strict=False)), 50))
    split = sum(len(row) > 1 and not any("  " in cell.strip() for cell in row) for row in rows)
    return 2 * split > len(rows) or (len(rows) > 1 and len(rows[0]) == len(rows[1]) > 1)


def _is_one_column(rows: list[list[str]], delimiter: str) -> bool:
    """Whether a first row of one cell is the header, over values such as "Optics Co.,Ltd."."""
    split = [at for at, row in enumerate(rows) if len(row) > 1]
    within = rows[split[0] : split[-1] + 1]
    if 2 * len(split) < len(rows) or 5 * len(split) < 4 * len(within) or delimiter in _UNUSUAL:
        return not is_header([cell.strip() for cell in rows[split[0]]], [])
    return 2 * sum(bool(_SUFFIX.fullmatch(rows[at][-1])) for at in split) > len(split)


def _tidy_grid(data: bytes, delimiter: str, quote: str, limits: Limits) -> pl.DataFrame | None:
    """Reads the file with polars, which is much faster than the csv module.

    It returns None if the file has anything that the two might read differently.
    """
    if not (delimiter + quote).isascii() or data[:1] in b"\r\n":
        return None
    first_line = data[: data.find(b"\n") % (len(data) + 1)]
    lines, width = data.count(b"\n"), first_line.count(delimiter.encode()) + 1
    if (
        not _is_tidy(data, delimiter, quote)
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


def _is_tidy(data: bytes, delimiter: str, quote: str) -> bool:
    """Whether quotes only wrap whole cells, and any return outside them comes before a newline."""
    text = np.frombuffer(data, np.uint8)

    def places(symbol: str) -> Ints:
        found = symbol and symbol.encode() in data
        return np.flatnonzero(text == ord(symbol)) if found else np.empty(0, np.int64)

    quotes, returns = places(quote), places("\r")
    opening, closing, edges = quotes[::2], quotes[1::2], f"{delimiter}{quote}\n".encode()
    lone = returns[text.take(returns + 1, mode="clip") != ord("\n")]
    return bool(
        len(opening) == len(closing)
        and np.isin(text.take(opening - 1, mode="clip"), list(edges)).all()
        and np.isin(text.take(closing + 1, mode="clip"), list(edges + b"\r")).all()
        and (quotes.searchsorted(lone) % 2).all()
    )


def _quotes_are_text(data: bytes, delimiter: str) -> bool:
    """True if no cell is wrapped in quotes, and every row is as wide as the next without them.

    Some programs end each record with a delimiter, but not the header.
    """
    rows = filter(None, _rows(data, delimiter, ""))
    header = next(rows, [])
    for row in chain([header], rows):
        if len(row) < len(header) or any(row[len(header) :]):
            return False
        if any(len(cell) > 1 and cell[0] == cell[-1] == '"' for cell in row):
            return False
    return True
