"""Cells as text, the way that their user sees them."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache

import polars as pl

from tuplelink.errors import InputError

# The start of text that a spreadsheet would run as a formula. Leading apostrophes are included, so
# that a value such as '=1 gets a second apostrophe when it is written, and loses only that one when
# it is read back.
FORMULA_START = r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r])"
BINARY_TEXT = r"^\\x(?:[0-9a-f]{2})*$"  # what `binary_text` gives
_SHOWN_DIGITS = 15  # of a number in a spreadsheet
_EXPONENT_FROM = 30  # beyond which a number is clearer with one
_PADDED = re.compile(r'(?:0|[-/() ]|\\[^0]|"[^"0]*")+')


def text_column(name: str, cells: Sequence[str | None]) -> pl.Series:
    try:
        return pl.Series(name, cells, pl.String)
    except (UnicodeError, TypeError):
        raise InputError("the text holds half of a UTF-16 surrogate pair") from None


def cell_text(value: object) -> str | None:
    if type(value) is str:
        return value
    if value is None or (isinstance(value, float | datetime) and value != value):  # NaN, NaT
        return None
    if type(value).__name__ == "NAType":  # of pandas
        return None
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return without_exponent(str(value).removesuffix(".0"))
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value).total_seconds(), 60)
        clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".rstrip("0").rstrip(
            "."
        )
        return f"-{clock}" if value < timedelta() else clock
    if isinstance(value, bytes):
        return value.decode() if is_readable(value) else binary_text(value)
    return str(value)


def is_readable(value: bytes) -> bool:
    """Whether the bytes are UTF-8 with no control characters but tabs and line breaks."""
    return not re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ufffd]", value.decode(errors="replace"))


def binary_text(value: bytes) -> str:
    """In hexadecimal, as Postgres writes it, so that the same key is the same text anywhere."""
    return f"\\x{value.hex()}"


def without_exponent(number: str) -> str:
    exponent = number.partition("e")[2]
    return f"{Decimal(number):f}" if exponent and abs(int(exponent)) < _EXPONENT_FROM else number


def spreadsheet_text(value: object) -> str | None:
    """A cell's value as a spreadsheet shows it, so 0.1 + 0.2 is 0.3 and not 0.30000000000000004."""
    if type(value) is str:
        return value
    if isinstance(value, float) and not value.is_integer():
        shown = f"{value:.{_SHOWN_DIGITS}g}"
        value = float(shown) if len(shown) < _SHOWN_DIGITS - 2 else value
    return cell_text(value)


@lru_cache(maxsize=1_024)
def padding(number_format: str) -> Callable[[str], str] | None:
    """A function that writes whole numbers in a format such as 000-00-0000.

    It is None unless the format consists only of zeros and fixed text.
    """
    code = re.sub(r"^\[[^\]]*\]", "", number_format.partition(";@")[0])
    if len(code) > 100 or not _PADDED.fullmatch(code) or code.count("0") < 2:
        return None
    first, *rest = re.sub(r'\\(.)|"', r"\1", code).split("0")

    def write(number: str) -> str:
        if not (number.isascii() and number.isdigit()):
            return number
        digits = number.zfill(len(rest))
        spare = len(digits) - len(rest)
        return first + digits[:spare] + "".join(map(str.__add__, digits[spare:], rest))

    return write


def without_text_formulas(cells: pl.DataFrame) -> pl.DataFrame:
    """Reads ="03489" as 03489. Exports write it so to stop a spreadsheet dropping the zero."""
    return cells.select(pl.all().str.replace(r'^\s*="([^"]*)"\s*$', "$1"))


def without_guards(cells: pl.DataFrame) -> pl.DataFrame:
    """Removes the apostrophe that stops a spreadsheet from running text like '+1 303 555 0110."""
    guarded = (column for column in cells if column.str.starts_with("'").any())  # a quick test
    return cells.with_columns(
        column.str.replace(f"^'({FORMULA_START})", "$1") for column in guarded
    )


def trimmed(column: pl.Series) -> pl.Series:
    """Strips spaces, and makes empty text null. A column that needs neither is not copied."""
    stripped = column.str.strip_chars()
    sizes = stripped.str.len_bytes()
    if (sizes != column.str.len_bytes()).any():
        column = stripped
    return column.replace("", None) if (sizes == 0).any() else column
