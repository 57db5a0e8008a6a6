"""What each column of a sample is like: its type, its words, and whether it is a key."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np
import polars as pl

from tuplelink.records import FieldType, detect_type, fold, header_words, words
from tuplelink.tables import Table

_MAX_COLUMNS = 100  # per source: the most varied are aligned, as the work grows with their square
TYPED_VALUES = 500  # that a type is told from, which gives a share to within a few percent
_KEY_ROWS = 5_000  # in which a column that is no key almost surely repeats a value
_KEY_HEADER = re.compile(r"(^| )(id|key|uuid|guid|pk|index|idx|row|rownum|unnamed|ref)( \d+)?$|^#$")


@dataclass(frozen=True, eq=False)
class Column:
    source: int
    names: tuple[str, ...]  # one, or a latitude and a longitude
    header: str  # in lower-case words
    kind: FieldType
    folded: pl.Series  # of each sampled row
    words: pl.Series
    is_key: bool  # looks like a row number or a private key, unless its values prove otherwise

    @cached_property
    def is_unique(self) -> bool:
        """Whether it is a code or number that every sampled row has to itself."""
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
        own = _words(column, kind, is_key)
        columns.append(Column(number, (column.name,), header, kind, column, own, is_key))
    if all(column.is_key for column in columns):
        return [replace(column, is_key=False) for column in columns]
    return columns


def with_claimed_types(columns: list[Column]) -> list[Column]:
    """Lets a type that other sources have claim a column, as dates do a spreadsheet's numbers."""
    for kind in dict.fromkeys(column.kind for column in columns if column.kind.claims):
        own = [column for column in columns if column.kind is kind]
        known = [(column.source, kind.canonical([column.folded])[0]) for column in own]
        for at, column in enumerate(columns):
            others = [values for source, values in known if source != column.source]
            if kind.claims and others and column.kind.counts and not column.is_key:
                sample = column.folded.drop_nulls().head(TYPED_VALUES)
                if kind.claims(sample, column.header, pl.concat(others)):
                    columns[at] = replace(
                        column, kind=kind, words=_words(column.folded, kind, False)
                    )
    return columns


def _words(column: pl.Series, kind: FieldType, is_key: bool) -> pl.Series:
    """Its words, and coarser ones by which it can meet a column in another unit or precision."""
    [text] = kind.canonical([column])
    if kind.coarser and not (is_key and kind.counts):
        text += (" " + kind.coarser(column, text)).fill_null("")
    return words(text)


def with_points(columns: list[Column]) -> list[Column]:
    """Where one source has a point in one column, joins another's latitude and longitude."""
    places = [column for column in columns if column.kind.name == "coordinates"]
    by_source = [list(own) for _, own in groupby(places, lambda column: column.source)]
    if all(len(own) != 1 for own in by_source):
        return columns
    for own in (own for own in by_source if len(own) == 2):
        north, east = sorted(own, key=lambda column: not re.search("lat|breite", column.header))
        point = replace(
            north, names=north.names + east.names, words=north.words.list.concat(east.words)
        )
        columns = [point if column is north else column for column in columns if column is not east]
    return columns


def _is_key(source: Table, head: pl.Series, header: str, kind: FieldType) -> bool:
    if head.null_count() or head.n_unique() < len(head) or len(head) < 2:
        return False
    if _KEY_HEADER.search(header):
        return True
    if not kind.counts:
        return False
    digits = source.column(head.name).str.extract(r"^\D*([0-9]{1,15})$")  # \d is of any script
    numbers = digits.cast(pl.Int64).to_numpy()
    return bool(np.ptp(numbers) < 1.2 * len(source))  # counts up; False if any is not a number
