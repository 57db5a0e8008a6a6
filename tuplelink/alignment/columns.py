"""What each column of a sample is like: its type, its words, and whether it is a key."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
import polars as pl

from tuplelink.records import (
    PROSE_WORDS,
    FieldType,
    debit_and_credit,
    detect_type,
    fold,
    header_words,
    words,
)
from tuplelink.tables import Table

_MAX_COLUMNS = 100  # per source: the most varied are aligned, as the work grows with their square
TYPED_VALUES = 500  # a type is detected from this many values, which give a share to a few percent
_KEY_ROWS = 5_000  # a column that is not a key almost surely repeats a value in this many rows
LEAST_SEEN = 3  # an abbreviation must occur in this many values, as two may be chance
_MOST_INITIALS = 4  # letters; the scorer finds longer acronyms by itself
# This share of rows must use exactly one of a debit and a credit column. The rest may be balances
# and notices, which have no amount.
_ONE_SIDED = 0.9
_KEY_HEADER = re.compile(r"(^| )(id|key|uuid|guid|pk|index|idx|row|rownum|unnamed|ref)( \d+)?$|^#$")


@dataclass(frozen=True, eq=False)
class Column:
    source: int
    names: tuple[str, ...]  # one, a latitude and a longitude, or a debit and a credit
    header: str  # in lower-case words
    kind: FieldType
    folded: pl.Series  # of each sampled row
    words: pl.Series
    is_key: bool  # looks like a row number or a private key, unless its values prove otherwise

    @property
    def is_named_as_key(self) -> bool:
        return bool(_KEY_HEADER.search(self.header))

    @cached_property
    def length(self) -> float:
        """The mean number of characters in a value."""
        return float(self.folded.str.len_chars().sum()) / self.folded.count()

    @cached_property
    def is_unique(self) -> bool:
        """Whether it holds codes or numbers, with a different one in every sampled row."""
        firsts = self.words.list.first().drop_nulls()
        return self.kind.identifies and firsts.n_unique() == len(self.words)


def describe_columns(number: int, sample: pl.DataFrame, source: Table) -> list[Column]:
    folded = [fold(column) for column in sample]
    folded = [column for column in folded if column.null_count() < len(column)]
    kept = sorted(folded, key=lambda column: -column.n_unique())[:_MAX_COLUMNS]
    columns, head = [], source.span(0, _KEY_ROWS).values
    for column in (column for column in folded if any(column is other for other in kept)):
        header = header_words(column.name)
        kind = detect_type(column.drop_nulls().head(TYPED_VALUES), header)
        is_key = _is_key(source, head[column.name], header, kind)
        column_words = _words(column, kind, is_key)
        columns.append(Column(number, (column.name,), header, kind, column, column_words, is_key))
    if all(column.is_key for column in columns):
        return [replace(column, is_key=False) for column in columns]
    return columns


def with_claimed_types(columns: list[Column]) -> list[Column]:
    """Corrects a column's type, if another source's column shows that it is of another.

    For example, numbers such as 43831 are a spreadsheet's dates if another source has those dates.
    """
    for kind in dict.fromkeys(column.kind for column in columns if column.kind.claims):
        of_kind = [column for column in columns if column.kind is kind]
        known = [(column.source, kind.canonical([column.folded])[0]) for column in of_kind]
        for at, column in enumerate(columns):
            others = [values for source, values in known if source != column.source]
            digits = column.kind.identifies and column.kind is not kind
            if kind.claims and others and digits and not column.is_key:
                sample = column.folded.drop_nulls().head(TYPED_VALUES)
                if kind.claims(sample, column.header, pl.concat(others)):
                    columns[at] = replace(
                        column, kind=kind, words=_words(column.folded, kind, False)
                    )
    return columns


def _words(column: pl.Series, kind: FieldType, is_key: bool) -> pl.Series:
    """Each value's words, and coarser ones that still agree if the unit or precision differs."""
    [text] = kind.canonical([column])
    if kind.coarser and not (is_key and kind.counts):
        text += (" " + kind.coarser(column, text)).fill_null("")
    return words(text)


def with_initials(columns: list[Column]) -> list[Column]:
    """Adds a common phrase's initials to its words, if those initials are a common word too.

    A row with "general hospital" then shares a word with one that has "gh". That helps the two to
    become a sure match, from which the abbreviation is learned.
    """
    texts = [
        at
        for at, candidate in enumerate(columns)
        if candidate.kind.free_text
        and 2 < candidate.words.list.len().sum() / candidate.folded.count() < PROSE_WORDS
    ]
    if not texts:
        return columns
    every = pl.concat(
        columns[at].words.to_frame("word").with_row_index("row").with_columns(column=at)
        for at in texts
    ).explode("word")
    word, row = pl.col("word"), pl.col("row")
    runs = pl.concat(
        every.select(
            "column",
            "row",
            phrase=pl.concat_str((word.shift(-n) for n in range(size)), separator=" "),
            initials=pl.concat_str(word.shift(-n).str.head(1) for n in range(size)),
            whole=row == row.shift(1 - size),
        )
        for size in range(2, _MOST_INITIALS + 1)
    )
    usual = every.filter(pl.len().over("word") >= LEAST_SEEN, ~word.str.contains(r"\d"))["word"]
    runs = runs.filter("whole", pl.col("initials").is_in(usual.unique().implode()))
    runs = runs.filter(pl.len().over("phrase") >= LEAST_SEEN)
    columns = columns.copy()
    for (at,), found in runs.group_by("column"):
        rows = columns[at].words.to_frame("word").with_row_index("row")
        rows = rows.join(
            found.group_by("row").agg("initials"), "row", "left", maintain_order="left"
        )
        longer = rows["word"].list.concat(rows["initials"].fill_null([]))
        columns[at] = replace(columns[at], words=longer)
    return columns


def with_points(columns: list[Column]) -> list[Column]:
    """Joins a latitude and a longitude column, if another source holds both in one column."""
    places = [column for column in columns if column.kind.name == "coordinates"]
    by_source = [list(in_source) for _, in_source in groupby(places, lambda column: column.source)]
    if all(len(axes) != 1 for axes in by_source):
        return columns
    for axes in (axes for axes in by_source if len(axes) == 2):
        north, east = sorted(axes, key=lambda column: not re.search("lat|breite", column.header))
        point = replace(
            north, names=north.names + east.names, words=north.words.list.concat(east.words)
        )
        columns = [point if column is north else column for column in columns if column is not east]
    return columns


def with_balances(columns: list[Column]) -> list[Column]:
    """Joins a debit and a credit column: adjacent amounts, of which each row fills only one."""

    def used(column: Column) -> pl.Series:
        return column.folded.str.contains("[1-9]").fill_null(False)

    for debit, credit in pairwise(columns.copy()):
        amounts = debit.kind.name == credit.kind.name == "number"
        if not (amounts and debit.source == credit.source and debit in columns):
            continue
        both_used = used(debit).any() and used(credit).any()
        if both_used and (used(debit) ^ used(credit)).sum() >= _ONE_SIDED * len(debit.folded):
            folded = debit_and_credit(debit.folded, credit.folded)
            balance = replace(
                debit,
                names=debit.names + credit.names,
                folded=folded,
                words=_words(folded, debit.kind, False),
            )
            columns = [
                balance if column is debit else column for column in columns if column is not credit
            ]
    return columns


def _is_key(source: Table, head: pl.Series, header: str, kind: FieldType) -> bool:
    if head.null_count() or head.n_unique() < len(head) or len(head) < 2:
        return False
    if _KEY_HEADER.search(header):
        return True
    if not kind.counts:
        return False

    def counts_up(column: pl.Series) -> bool:
        digits = column.str.extract(r"^\D*([0-9]{1,15})$")  # \d is of any script
        return bool(np.ptp(digits.cast(pl.Int64).to_numpy()) < 1.2 * len(source))  # not with a NaN

    return counts_up(head) and counts_up(source.column(head.name))
