"""Text without the differences that mean nothing: case, accents, script and HTML entities."""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable

import polars as pl
from anyascii import anyascii

from tuplelink.tables import PLACEHOLDERS, UNLESS_RARE

MAX_CELL_CHARS = 1_000  # compared; the rest of a longer value is kept but not read

_BLANKS = [*PLACEHOLDERS, *UNLESS_RARE]
_FEW_VALUES = 100  # which Python folds sooner than polars can start its several passes
_UNUSUAL = re.compile(r"[^ -~]|&#?\w+;")
_HAN = re.compile("([\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003134f])")


def fold(column: pl.Series) -> pl.Series:
    """Lower-case ASCII, with nulls for placeholders. Chinese characters stay, each as a word."""
    return _fold_each(column) if len(column) <= _FEW_VALUES else _fold_all(column)


def _fold_each(column: pl.Series) -> pl.Series:
    cut = [value and value[:MAX_CELL_CHARS] for value in column.to_list()]
    values = [own and (_plain(own) if _UNUSUAL.search(own) else own).lower() for own in cut]
    blanks = _blanks(Counter(own for own in values if own in _BLANKS).items(), len(values))
    return pl.Series(column.name, [None if own in blanks else own for own in values], pl.String)


def _fold_all(column: pl.Series) -> pl.Series:
    if (column.str.len_bytes() > MAX_CELL_CHARS).any():
        column = column.str.slice(0, MAX_CELL_CHARS)
    if column.str.join("").str.contains("[^ -%'-~]").any():  # quicker than asking each value
        unusual = column.str.contains(_UNUSUAL.pattern).fill_null(False)
        plain = on_distinct(
            column.filter(unusual),
            lambda values: pl.Series(list(map(_plain, values)), dtype=pl.String),
        )
        column = column.clone().scatter(unusual.arg_true(), plain)
    column = column.str.to_lowercase()
    found = column.filter(column.is_in(_BLANKS))
    if not len(found):
        return column
    return without(column, _blanks(found.alias("value").value_counts().rows(), len(column)))


def _blanks(counts: Iterable[tuple[str, int]], rows: int) -> list[str]:
    """A word that may be a name is a placeholder only if it is commoner than names are."""
    return [own for own, count in counts if count >= max(3, rows / 300) or own in PLACEHOLDERS]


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


def squash(column: pl.Series) -> pl.Series:
    """Each folded value as one word."""
    return column.str.replace_all(r"[\x00-\x7f&&[^a-z0-9]]+", "")


def _plain(value: str) -> str:
    pieces = _HAN.split(unicodedata.normalize("NFKC", html.unescape(html.unescape(value))))
    text = " ".join(piece if at % 2 else anyascii(piece) for at, piece in enumerate(pieces))
    return re.sub(r"[\x00-\x1f]", " ", text).strip()
