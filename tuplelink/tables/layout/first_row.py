"""Tells whether a table's first row is a record, by comparing each cell with its column.

Losing a record does more harm than keeping a header as a record. So the row is a header only if it
differs in some way from the rows below.
"""

import math
import re
from collections.abc import Callable, Sequence

from tuplelink.tables.layout.cues import DATA, YEAR, Row, is_header, is_header_word

_LEAST_ROWS = 3  # below the first; fewer do not show what is usual in a column
_USUAL_SHARE = 0.2  # of a column's cells; a trait that so many have is ordinary in a record
_RARE_SHARE = 0.02  # stands for a trait that none of the sixty or so rows in view has
# Rough shares of headers that have a trait, against which its share in the column is weighed.
_HEADERS_WITH_DIGITS = 0.05
_HEADERS_THAT_RECUR = 0.02


def is_record(row: Row, body: Sequence[Row]) -> bool:
    row, body = [cell[:100] for cell in row], [[cell[:100] for cell in other] for other in body]
    if _has_data_where_others_do(row, body):
        return True
    if len(body) < _LEAST_ROWS or is_header(row, body):
        return False
    columns = ([cell for cell in column if cell] for column in zip(*body, strict=True))
    odds = [_odds(cell, below) for cell, below in zip(row, columns, strict=True) if cell and below]
    return bool(odds) and sum(map(math.log, odds)) >= 0


def _has_data_where_others_do(row: Row, body: Sequence[Row]) -> bool:
    """Whether the row has dates, emails or long numbers just where the rows under it do."""
    typed = [
        at
        for at in range(len(row))
        if 2 * sum(bool(DATA.fullmatch(other[at])) for other in body) > len(body)
    ]
    return bool(typed) and all(DATA.fullmatch(row[at]) for at in typed)


def _odds(cell: str, below: Sequence[str]) -> float:
    """How many times likelier the cell is as a value of its column than as the column's name."""

    def share(is_alike: Callable[[str], bool]) -> float:
        return max(sum(map(is_alike, below)) / len(below), _RARE_SHARE)

    if cell in below:
        return share(cell.__eq__) / _HEADERS_THAT_RECUR
    same_pattern = share(lambda other: _pattern(other) == _pattern(cell))
    if re.search(r"\d", cell) and same_pattern >= _USUAL_SHARE:
        return same_pattern / _HEADERS_WITH_DIGITS
    shares = (
        share(lambda other: _style(other) == _style(cell)),
        share(lambda other: 2 * len(other) <= 3 * len(cell) and 2 * len(cell) <= 3 * len(other)),
        share(lambda other: is_header_word(other) or not is_header_word(cell)),
        # Where a column repeats a few values, a record seldom brings a new one.
        share(lambda other: below.count(other) == 1),
    )
    return math.prod(min(found / _USUAL_SHARE, 1) for found in shares)


def _pattern(cell: str) -> str:
    """Such as "a-9" for "INV-2040". Years stand apart, since they often head columns of amounts."""
    if YEAR.fullmatch(cell):
        return "year"
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+(?: [^\W\d]+)*", "a", cell))


def _style(cell: str) -> tuple[bool, ...]:
    has_digit = bool(re.search(r"\d", cell))
    return cell[:1].isupper(), cell.isupper(), "_" in cell, " " in cell, has_digit
