"""Text without the differences that mean nothing: case, accents, script and HTML entities."""

import html
import re
import unicodedata
from collections.abc import Callable

import polars as pl
from anyascii import anyascii

from tuplelink.tables import PLACEHOLDERS, UNLESS_RARE

MAX_CELL_CHARS = 1_000  # compared; the rest of a longer value is kept but not read

_BLANKS = [*PLACEHOLDERS, *UNLESS_RARE]
_HAN = re.compile("([\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003134f])")


def fold(column: pl.Series) -> pl.Series:
    """Lower-case ASCII, with nulls for placeholders. Chinese characters stay, each as a word."""
    if (column.str.len_bytes() > MAX_CELL_CHARS).any():
        column = column.str.slice(0, MAX_CELL_CHARS)
    if column.str.join("").str.contains("[^ -%'-~]").any():  # quicker than asking each value
        unusual = column.str.contains(r"[^ -~]|&#?\w+;").fill_null(False)
        plain = on_distinct(
            column.filter(unusual),
            lambda values: pl.Series(list(map(_plain, values)), dtype=pl.String),
        )
        column = column.clone().scatter(unusual.arg_true(), plain)
    column = column.str.to_lowercase()
    found = column.filter(column.is_in(_BLANKS))
    if not len(found):
        return column
    counts, least = found.alias("value").value_counts(), max(3, len(column) / 300)
    return without(
        column, [own for own, count in counts.rows() if count >= least or own in PLACEHOLDERS]
    )


def without(column: pl.Series, values: list[str]) -> pl.Series:
    return column.set(column.is_in(values).fill_null(False), None) if values else column


def on_distinct(column: pl.Series, convert: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """`convert(column)`, at the cost of converting each distinct value once."""
    values = column.drop_nulls().unique()
    if len(values) == len(
        column
    ):  # as in a single record, where the join would be most of the work
        return convert(column)
    table = pl.DataFrame({"value": values, "converted": convert(values)})
    return column.to_frame("value").join(table, "value", "left", maintain_order="left")["converted"]


def words(column: pl.Series) -> pl.Series:
    """The words of each folded value, as a list."""
    return column.str.replace_all("'", "", literal=True).str.extract_all(r"[a-z0-9[^\x00-\x7f]]+")


def squash(column: pl.Series) -> pl.Series:
    """Each folded value as one word."""
    return column.str.replace_all(r"[\x00-\x7f&&[^a-z0-9]]+", "")


def _plain(value: str) -> str:
    pieces = _HAN.split(unicodedata.normalize("NFKC", html.unescape(html.unescape(value))))
    text = " ".join(piece if at % 2 else anyascii(piece) for at, piece in enumerate(pieces))
    return re.sub(r"[\x00-\x1f]", " ", text).strip()
