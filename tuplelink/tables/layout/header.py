"""Finds a grid's header, under any titles and group headings."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.layout.cues import (
    AMOUNT,
    COMMENT,
    DATA,
    Row,
    filled,
    is_header,
    is_header_word,
    is_label,
    rows_of,
)
from tuplelink.tables.layout.first_row import is_record

_HEAD_ROWS = 60  # filled rows in which the header is looked for; titles are shorter
_TITLE_ROWS = 15  # of those, that may stand above it though they are not narrow


def head_rows(cells: pl.DataFrame) -> tuple[list[int], list[Row]]:
    """The first filled rows, and their numbers from 0."""
    used = pl.any_horizontal(pl.all().str.strip_chars().fill_null("") != "")
    numbers: list[int] = []
    for top in (cells.head(10 * _HEAD_ROWS), cells) if cells.width else ():
        numbers = top.select(used).to_series().arg_true().head(_HEAD_ROWS).to_list()
        if len(numbers) == _HEAD_ROWS or top.height == cells.height:
            break  # so all of it is looked at only if the top is mostly blank
    return numbers, rows_of(cells[numbers]) if numbers else []


def find_header(cells: pl.DataFrame) -> tuple[int, list[str]]:
    """Its row from 1, or 0 if there is none, and warnings."""
    numbers, rows = head_rows(cells)
    if not rows:
        raise InputError("the table has no records")
    at = max(_under_narrow_rows(rows, numbers), _under_headings(rows))
    at = max(at, _under_preamble(rows, numbers))
    if is_record(rows[at], rows[at + 1 :]):
        return 0, ["The first row looks like a record, not a header. Set header_row if it is one."]
    if at:
        return numbers[at] + 1, [
            f"Row {numbers[at] + 1} was taken as the header, and the {at} filled row(s) above it"
            " as titles or group headings. Set header_row if that is wrong."
        ]
    return numbers[0] + 1, []


def _cell_or_left(left: str, cell: str) -> str:
    return cell or left


def column_titles(cells: pl.DataFrame, header_row: int) -> Row:
    """A group heading names a column that has no name, and tells apart those that share one."""
    if not header_row:
        return [""] * cells.width
    *above, titles = rows_of(cells[max(header_row - 2, 0) : header_row])
    if not above or filled(above[0]) < 2 or is_label(above[0]) or _holds_data(above[0]):
        return titles
    groups, counts = accumulate(above[0], _cell_or_left), Counter(titles)
    return [
        f"{group} {title}".strip() if title and counts[title] > 1 else title or upper
        for title, upper, group in zip(titles, above[0], groups, strict=True)
    ]


def _holds_data(row: Row) -> bool:
    """Headings may be years, but a statement's details have dates among their numbers."""
    dated = any(DATA.fullmatch(cell[:100]) for cell in row)
    return bool(DATA.fullmatch(row[0]) or (dated and AMOUNT.fullmatch(row[0][:100])))


def _usual_width(rows: Sequence[Row]) -> int:
    return sorted(map(filled, rows))[len(rows) * 3 // 4]


def _under_narrow_rows(rows: Sequence[Row], numbers: Sequence[int]) -> int:
    """Skips titles: rows much narrower than the table, above a row that could be its header."""
    width = _usual_width(rows)
    for at, row in enumerate(rows[:-1]):
        set_apart = numbers[at + 1] > numbers[at] + 1
        narrow = filled(row) * 2 <= width or (set_apart and filled(row) < width)
        only_first_unnamed = not row[0] and all(row[1:]) and bool(rows[at + 1][0])
        if only_first_unnamed or not narrow:
            typed = any(DATA.fullmatch(cell[:100]) for cell in row) or AMOUNT.fullmatch(
                row[0][:100]
            )
            return 0 if typed else at
    return 0


def _under_headings(rows: Sequence[Row]) -> int:
    """Skips labels and group headings: rows that name fewer columns than the header below."""
    most = 0
    for at, row in enumerate(rows[: min(_TITLE_ROWS, len(rows) - 1)]):
        if (
            is_label(row)
            and not all(cell.endswith(":") for cell in row[1:2])
            and not is_label(rows[-1])
        ):
            continue
        above = rows[at - 1] if at else row
        # A name that is merged over both rows stands in the upper one.
        named = filled([cell or upper for cell, upper in zip(row, above, strict=True)])
        if named > most and named >= _usual_width(rows) and is_header(row, rows[at + 1 :]):
            below = rows[at + 1]
            grouped = len(set(row) - {""}) < len(row) and _completes(row, below, rows[at + 2 :])
            return at + grouped
        most = max(most, len(set(row) - {""}))
        if most >= _usual_width(rows):
            break
    return 0


def _under_preamble(rows: Sequence[Row], numbers: Sequence[int]) -> int:
    """Skips wide rows that plainly are not the table's, such as an account's details."""
    width = _usual_width(rows)
    for at, row in enumerate(rows[: min(_TITLE_ROWS, len(rows) // 2)]):
        body = rows[at + 1 :]
        if filled(row) < width or not is_header(row, body):
            continue
        if re.match(COMMENT, row[0]) and is_header(body[0], body[1:]):
            continue
        set_apart = at and numbers[at] > numbers[at - 1] + 1
        foreign = (
            re.match(COMMENT, earlier[0])
            or (filled(earlier) != filled(row) and not is_header(earlier, body))
            for earlier in rows[:at]
        )
        signs = (set_apart, all(foreign), any(map(is_header_word, row)))
        return at if sum(map(bool, signs)) >= 2 else 0
    return 0


def _completes(upper: Row, lower: Row, body: Sequence[Row]) -> bool:
    """Whether the lower row has the names that the upper one's groups lack."""
    lacking = [
        at
        for at, heading in enumerate(upper)
        if at and heading in ("", upper[at - 1]) and lower[at]
    ]
    return bool(lacking and body) and is_header(lower, body) and filled(lower) > 1
