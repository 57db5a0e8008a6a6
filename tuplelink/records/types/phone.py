"""Phone numbers, by their last digits, which country and trunk prefixes leave alone."""

import re

import polars as pl

from tuplelink.records.folding import matches
from tuplelink.records.types.base import Columns, Convention, FieldType, share

_DIGITS = (6, 9)  # compared: at least a local number, and at most what tells any two apart
_LOCAL_DIGITS = 7  # which columns are aligned by, before it is known how many to compare
_SHAPE = r"[+(]*(?:\d[ ()./-]*){6,15}"
_SHORTEST = 0.1  # the quantile of lengths taken for a source's shortest, below which lie typos
_FILLERS = "|".join([*(f"{digit}+" for digit in range(10)), "0?1?23456789?0?", "3456789?0?"])
_EXTENSION = r"\s*(?:x|ext\.?)\s*(\d+)\b"


def _detect(sample: pl.Series, header: str) -> bool:
    sample = sample.str.replace(f"{_EXTENSION}|[,;].*", "")
    if re.search(r"phone|\btel|mobil|\bcell|fax|handy", header):
        return share(sample, _SHAPE) > 0.6
    if re.search(r"isbn|\bid\b|code|ean|upc|sku|account", header):
        return False
    return share(sample, r"\+(?:[ ()./-]*\d){8,15}|\(?(?:\d[ ()/-]*){10,11}") > 0.6


def _digits(column: pl.Series) -> pl.Series:
    return column.str.replace_all(_EXTENSION + r"|[^\d,;]+", "")


def _settle(columns: Columns) -> list[Convention]:
    """As many last digits as the shortest way of writing a number has, in any source."""
    lengths = (_digits(column).str.strip_chars_start("0").str.len_bytes() for column in columns)
    shortest = (length.filter(length >= _DIGITS[0]).quantile(_SHORTEST) for length in lengths)
    return [{"digits": int(min([_DIGITS[1], *filter(None, shortest)]))}] * len(columns)


def _write(column: pl.Series, convention: Convention) -> pl.Series:
    """An extension is a further word, as it tells apart the people behind one switchboard."""
    digits, kept = _digits(column), convention["digits"]
    if matches(digits, "[,;]").any():
        digits = digits.str.replace_all(rf"\d*(\d{{{kept}}})\b", "$1")
    else:
        digits = digits.str.slice(-kept)
    if not matches(column, "x").any():
        return digits
    return digits + (" x" + column.str.extract(_EXTENSION)).fill_null("")


def _local(column: pl.Series) -> pl.Series:
    return column.str.replace_all(r"\D+", "").str.slice(-_LOCAL_DIGITS)


def _holds_phones(sample: pl.Series, _header: str, others: pl.Series) -> bool:
    """Digits that end as the other sources' phone numbers do, which chance never has them do."""
    known = _local(sample).is_in(_local(others).implode())
    return share(sample, _SHAPE) > 0.6 and known.sum() > 0.05 * len(sample)


TYPE = FieldType(
    "phone",
    _detect,
    _write,
    settle=_settle,
    family="contact",
    fillers=_FILLERS,
    several=True,
    identifies=True,
    coarser=lambda folded, _: _local(folded),
    claims=_holds_phones,
)
