"""Text without the differences that mean nothing: case, accents, script and wrong decoding."""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import TypeVar

import polars as pl
from anyascii import anyascii

from tuplelink.compute import hash_texts
from tuplelink.tables import PLACEHOLDERS, UNLESS_RARE

_Texts = TypeVar("_Texts", pl.Series, pl.Expr)

MAX_CELL_CHARS = 1_000  # compared; the rest of a longer value is kept but not read

_FEW_VALUES = 100  # for up to this many values, a Python loop is quicker than starting polars
_UNUSUAL = re.compile(r"[^ -~]|&#?\w+;")
# What UTF-8's first bytes look like in a code page, before another letter that is not ASCII.
_MISDECODED = re.compile(r"[Â-ßâ-ðĂĹĐŃÎРС√][^\x00-\x7f]|Ã(?: |$)")
# A spreadsheet shows 12 digits or more as 8.73973E+12, and saves them so. The rest are then lost.
_ROUNDED = r"^\d(?:[.,]\d{1,9})?e\+(?:1[1-9]|2\d)$"
# A currency sign before an amount. It is spelled in letters, and "gbp25" would pass for a code.
_CURRENCY = re.compile(r"[£¥฿\u20a0-\u20c0](?=\d)")
_HAN = re.compile("[\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003134f]")
_HAN_DIGITS = "一二三四五六七八九"  # which addresses write either way


def fold(column: pl.Series, common: list[str] | None = None) -> pl.Series:
    """Lower-case ASCII, with nulls for placeholders. Chinese characters stay, each as a word.

    `common` is what `common_placeholders` gave for a sample. Without it, this column decides.
    """
    folded = _fold_each(column) if len(column) <= _FEW_VALUES else _fold_all(column)
    return without(folded, common_placeholders(folded) if common is None else common)


def common_placeholders(lower_case: pl.Series) -> list[str]:
    """Which of the words that can be either a name or a placeholder are placeholders here.

    They are those that occur more often in this column than a name would.
    """
    few = len(lower_case) <= _FEW_VALUES
    counts = Counter(
        (lower_case if few else lower_case.filter(lower_case.is_in(UNLESS_RARE))).to_list()
    )
    return [word for word in UNLESS_RARE if counts[word] >= max(3, len(lower_case) / 300)]


def matches(folded: pl.Series, pattern: str) -> pl.Series:
    """Whether each value contains the pattern, and False for a blank.

    The pattern must mean the same to polars and to Python's `re`, as either may be used.
    """
    if len(folded) > _FEW_VALUES:
        quicker = pattern.replace(r"\b", r"(?-u:\b)")  # and the same in folded text
        return folded.str.contains(quicker).fill_null(False)
    search = re.compile(pattern).search
    return pl.Series(
        [bool(value and search(value)) for value in folded.to_list()], dtype=pl.Boolean
    )


def is_misdecoded(column: pl.Series) -> pl.Series:
    return column.str.contains(_MISDECODED.pattern)


def repaired(value: str) -> str:
    """The text as it was before any program decoded it wrongly."""
    if not _MISDECODED.search(value):
        return value
    from ftfy import fix_encoding  # slow to import, and seldom needed

    return fix_encoding(value)


def _fold_each(column: pl.Series) -> pl.Series:
    cut = [value and value[:MAX_CELL_CHARS] for value in column.to_list()]
    values = [
        value and (_respelled(value) if _UNUSUAL.search(value) else value).lower() for value in cut
    ]
    blanks = [
        value for value in values if value and (value in PLACEHOLDERS or re.match(_ROUNDED, value))
    ]
    return pl.Series(
        column.name, [None if value in blanks else value for value in values], pl.String
    )


def _fold_all(column: pl.Series) -> pl.Series:
    if (column.str.len_bytes() > MAX_CELL_CHARS).any():
        column = column.str.slice(0, MAX_CELL_CHARS)
    whole = column.str.join("")  # which is quicker to ask than each value is
    if has_unusual := whole.str.contains("[^ -%'-~]").any():
        unusual = column.str.contains(_UNUSUAL.pattern).fill_null(False)
        respelled = pl.Series(
            list(map(cache(_respelled), column.filter(unusual).to_list())), dtype=pl.String
        )
        column = column.clone().scatter(unusual.arg_true(), respelled)
    if has_unusual or whole.str.contains("[A-Z]").any():
        column = column.str.to_lowercase()
    if has_unusual or whole.str.contains(r"[eE]\+").any():
        column = blanked(column, column.str.contains(_ROUNDED))
    return without(column, PLACEHOLDERS)


def without(column: pl.Series, values: list[str]) -> pl.Series:
    return blanked(column, column.is_in(values)) if values else column


def blanked(column: pl.Series, where: pl.Series) -> pl.Series:
    return column.set(where.fill_null(False), None) if where.any() else column


def on_distinct(column: pl.Series, convert: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """`convert(column)`, at the cost of converting each distinct value once."""
    values = column.drop_nulls().unique()
    if len(values) == len(column):  # as in one record, where the join would be most of the work
        return convert(column)
    table = pl.DataFrame({"value": values, "converted": convert(values)})
    return column.to_frame("value").join(table, "value", "left", maintain_order="left")["converted"]


def words(column: pl.Series) -> pl.Series:
    """The words of each folded value, as a list."""
    return column.str.replace_all("'", "", literal=True).str.extract_all(r"[a-z0-9[^\x00-\x7f]]+")


def hashed_words(column: pl.Series) -> pl.Series:
    """Replaces each word by the digits of its hash, so that only equal words look alike."""
    exploded = words(column).to_frame("word").with_row_index().explode("word")
    hashed = pl.Series(hash_texts(exploded["word"]) % 10**12).cast(pl.String)
    by_row = exploded.select("index", word=pl.when(pl.col("word").is_not_null()).then(hashed))
    return by_row.group_by("index", maintain_order=True).agg(pl.col("word").str.join(" "))["word"]


def squash(column: _Texts) -> _Texts:
    """Each folded value as one word."""
    return column.str.replace_all(r"[\x00-\x7f&&[^a-z0-9]]+", "")


class _Spellings(dict[int, str]):
    """For `str.translate`: each character in ASCII, worked out when it is first met."""

    def __missing__(self, code: int) -> str:
        letter = chr(code)
        spelled = anyascii(letter)
        if _HAN.match(letter):
            spelled = f" {_HAN_DIGITS.index(letter) + 1 if letter in _HAN_DIGITS else letter} "
        return self.setdefault(code, re.sub(r"[\x00-\x1f]", " ", spelled))


_SPELLINGS = _Spellings()


def _respelled(value: str) -> str:
    value = repaired(html.unescape(html.unescape(value)) if "&" in value else value)
    value = _CURRENCY.sub(r"\g<0> ", unicodedata.normalize("NFKC", value))
    return value.translate(_SPELLINGS).strip()
