"""Which of a profile's spellings is kept, where nothing else decides between its values."""

import numpy as np
import polars as pl

from tuplelink.compute import Ints
from tuplelink.profiles.merging.columns import MergedColumn
from tuplelink.records import TYPES, fold, is_misdecoded

SPELLING_CRITERIA = 4  # the most `spelling_scores` that a column has


def spelling_scores(
    column: MergedColumn, values: pl.Series, profile: Ints, source: Ints
) -> list[Ints]:
    """Scores for each of the filled `values`, the most important first. Higher is better.

    The commonest spelling wins. Capitals and accents are ignored at first, so that "ACME LTD" is a
    vote for "Acme Ltd" against the slip "AcmeL td", although it is not kept itself.
    """
    if not TYPES[column.type].free_text:
        # Another way to write a phone or a date is no slip, so the first source keeps its own way.
        lower_case = values.str.contains("[a-z]").cast(pl.Int64).to_numpy()
        return [lower_case]  # "a@b.org" beats "A@B.ORG"
    return [
        _occurrences(fold(values, []), profile),
        _style(values),
        _occurrences(values, profile),
        _has_usual_form(column, values, source),
    ]


def best_spelled(cells: pl.DataFrame, column: MergedColumn, source: Ints) -> pl.DataFrame:
    """The best of the `cells` for each `profile` and `key`, in the place of the first of them.

    `source` is by member.
    """
    profile, member = cells["profile"].to_numpy(), cells["member"].to_numpy()
    if column.separator:  # a tag is no better written for having a capital
        scores = [_occurrences(cells["value"], profile)]
    else:
        scores = spelling_scores(column, cells["value"], profile, source[member])
    best_first = np.lexsort([-score for score in reversed(scores)])
    placed = cells.with_row_index("place").with_columns(pl.min("place").over("profile", "key"))
    best = placed[best_first].filter(pl.col("place").is_first_distinct())
    return best.sort("place").drop("place")


def _occurrences(values: pl.Series, profile: Ints) -> Ints:
    """How often each value occurs in its profile."""
    tokens = values.hash().to_numpy() + profile.astype(np.uint64)
    _, place, counts = np.unique(tokens, return_inverse=True, return_counts=True)
    return counts.take(place)


def _style(values: pl.Series) -> Ints:
    """ "Ana" beats "ANA", and "José" beats "Jose" and "JosÃ©"."""
    cased = values.str.contains(r"\p{Lu}\p{Ll}").cast(pl.Int64)
    accented = values.str.len_bytes() > values.str.len_chars()
    if not accented.any():
        return (2 * cased + 4).to_numpy()
    intact = (~is_misdecoded(values)).cast(pl.Int64)
    return (4 * intact + 2 * cased + accented.cast(pl.Int64)).to_numpy()


def _has_usual_form(column: MergedColumn, values: pl.Series, source: Ints) -> Ints:
    """ "Ana Ruiz" beats "Ruiz, Ana", unless most of the source's values have a comma."""
    usual = np.array([offer and offer.mostly_commas for offer in column.offers], object)
    is_usual: Ints = (values.str.contains(",").to_numpy() == usual[source]).astype(np.int64)
    return is_usual
