"""Phone numbers, by their last digits, which country and trunk prefixes leave alone."""

import re
from collections import Counter

import polars as pl

from tuplelink.records.folding import blanked, matches
from tuplelink.records.types.base import Columns, Convention, FieldType, share

_DIGITS = (6, 9)  # the fewest and the most final digits that are compared
_LOCAL_DIGITS = 7  # which columns are aligned by, before it is known how many to compare
_SHAPE = r"[+(]*(?:\d[ ()./-]*){6,15}"
_SHORTEST = 0.1  # the quantile of lengths taken for a source's shortest, below which lie typos
_FILLERS = "|".join([*(f"{digit}+" for digit in range(10)), "0?1?23456789?0?", "3456789?0?"])
_EXTENSION = r"\s*(?:x|ext\.?)\s*(\d+)\b"
# The ITU's country codes have three digits, but for these shorter ones.
_COUNTRY = r"[17]|2[07]|3[0-469]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]|\d{3}"
_INTERNATIONAL = rf"^(?:\+|00)({_COUNTRY})"
_NATIONAL_DIGITS = 10  # any before these may be a country or trunk code that has no plus
_USUAL_COUNTRIES = 5  # of a job, any of which a number with no country code may be in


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
    digits = int(min([_DIGITS[1], *filter(None, shortest)]))
    countries = Counter(
        code for column in columns for code in _dialled(column).str.extract(_INTERNATIONAL) if code
    )
    implied = [code for code, _ in countries.most_common(_USUAL_COUNTRIES)]
    return [{"digits": digits, "implied": implied}] * len(columns)


def _dialled(column: pl.Series) -> pl.Series:
    return column.str.replace_all(_EXTENSION + r"|[^\d+]+", "")


def _exact(column: pl.Series, convention: Convention) -> Columns:
    """The last digits, qualified by the country, the area, and any extension or remark."""
    dialled, kept = _dialled(column), convention["digits"]
    national = dialled.str.replace(_INTERNATIONAL, "").str.strip_chars_start("0")
    area = national.str.slice(-_NATIONAL_DIGITS).str.head(-kept)
    remark = column.str.replace(_EXTENSION, "").str.replace_all(r"[^a-z]+", "")
    is_one_number = dialled.str.contains(r"^\+?\d{6,17}$")  # at most 15, after a leading 00
    return [
        blanked(national.str.slice(-kept), ~is_one_number),
        dialled.str.extract(_INTERNATIONAL),
        area,
        column.str.extract(_EXTENSION).fill_null("") + remark,
    ]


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
    """Whether these are phone numbers, as shown by some of them ending as the `others` do."""
    known = _local(sample).is_in(_local(others).implode())
    return share(sample, _SHAPE) > 0.6 and known.sum() > 0.05 * len(sample)


TYPE = FieldType(
    "phone",
    _detect,
    _write,
    settle=_settle,
    exact=_exact,
    qualifiers=3,
    family="contact",
    fillers=_FILLERS,
    several=True,
    identifies=True,
    coarser=lambda folded, _: _local(folded),
    claims=_holds_phones,
)
