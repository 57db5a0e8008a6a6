"""The rows that add up the records above them, or give their mean or their extremes."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import polars as pl

from tuplelink.compute import Floats
from tuplelink.tables.layout.cues import AMOUNT, NEAR_ROWS, Row, filled, label, last_filled, rows_of

SAMPLE_ROWS = 200  # at each end, whose sum rules out most last rows with no need to add up all
_MOST_TOTALS = 20_000  # rows that are each looked at
_TOTAL_WORDS = (
    r"(?:grand |sub[ -]?)?totals?|totaal|totale|sum|summe|gesamt\w*|zwischensumme"
    "|итого|合計|合计|总计"
)
TOTAL = re.compile(rf"(?i)(?:{_TOTAL_WORDS})(?: général| general)? ?(?:\(.*\))? ?:?")
NAMED_TOTAL = rf"(?i)^\s*(?:{_TOTAL_WORDS})\b|\b(?:{_TOTAL_WORDS})\s*:?\s*$"
_STATISTIC = re.compile(
    r"(?i)(?:average|avg|mean|median|min(?:imum)?|max(?:imum)?|count|std ?dev|moyenne|promedio"
    r"|m[eé]dia|mittelwert|durchschnitt|anzahl|gemiddelde)\.? ?:?"
)
_MOST_SUMMARY = 8  # rows, one for each statistic that a spreadsheet offers
_TELLING_SUM = 100  # a smaller whole number may equal a column's sum by chance


def total_rows(body: pl.DataFrame, anywhere: bool) -> list[int]:
    """The last rows, if they are totals, and then any subtotals above."""
    summary = _summary(body)
    above = body.head(summary[0]) if summary else body
    return [*_totals(above, anywhere or bool(summary)), *summary]


def may_end_in_totals(body: pl.DataFrame) -> bool:
    """It looks only at about `SAMPLE_ROWS` rows at each end."""
    last, sample = rows_of(body[last_filled(body)])[0], rows_of(body.head(NEAR_ROWS))
    return any(_possible_summaries(body)) or _may_be_total(last, sample)


def _possible_summaries(body: pl.DataFrame) -> Iterator[dict[int, tuple[bool, bool]]]:
    """Runs of last rows, by number, with whether each is named and whether it has gaps."""
    end, sample = last_filled(body) + 1, rows_of(body.head(NEAR_ROWS))
    first = max(end - _MOST_SUMMARY, 3)
    tail, some = rows_of(body[first:end]), body.head(first)
    if first > 2 * SAMPLE_ROWS:
        some = pl.concat([some.head(SAMPLE_ROWS), some.tail(SAMPLE_ROWS)])
    may_be_sum = cache(lambda at: _may_be_sum(tail[at - first], some))
    for start, rows in ((first + at, tail[at:]) for at in range(len(tail))):
        given = {at: row for at, row in enumerate(rows, start) if any(row)}
        signs = {at: (_is_named(row), _has_gaps(row, sample[:start])) for at, row in given.items()}
        if all(map(any, signs.values())) and any(
            _is_named(row) or may_be_sum(at) for at, row in given.items()
        ):
            yield signs


def _may_be_sum(row: Row, some: pl.DataFrame) -> bool:
    """Whether the row could be a total, judging by only `some` of the records.

    It cannot if the records' amounts are not negative, and already add up to more than each of its
    own.
    """
    for column, cell in zip(some, row, strict=True):
        if AMOUNT.fullmatch(cell[:100]):
            for amounts in _amounts(pl.concat([column, pl.Series([cell])])):
                if amounts.min() < 0 or amounts[-1] > max(amounts[:-1].sum() - 1, 0):
                    return True
    return False


def _summary(body: pl.DataFrame) -> list[int]:
    """The last rows, if they are statistics such as a sum or a mean.

    The signs of such a row are a statistic's name, blanks where records have words, and amounts
    that are right for the records above.
    """
    for given in _possible_summaries(body):
        start, signs = min(given), given.values()
        sums, means = zip(*(_arithmetic(body, start, at) for at in given), strict=True)
        if all(
            (named and gaps) or is_sum or (is_mean and (named or any(sums)))
            for (named, gaps), is_sum, is_mean in zip(signs, sums, means, strict=True)
        ) and (any(sums) or any(means) or len(given) > 1):
            return list(given)
    return []


def _is_named(row: Row) -> bool:
    return bool(TOTAL.fullmatch(label(row)) or _STATISTIC.fullmatch(label(row)))


def _arithmetic(body: pl.DataFrame, records: int, at: int) -> tuple[bool, bool]:
    """Whether a row holds a sum, and whether its amounts are means, of the first so many rows."""
    is_sum, means = False, []
    for column, cell in zip(body, rows_of(body[at])[0], strict=True):
        if AMOUNT.fullmatch(cell[:100]):
            count, rounding = (column.head(records) != "").sum() or 1, _rounding(cell)
            ways = [
                (amounts[at], amounts[:records].sum()) for amounts in _amounts(column.head(at + 1))
            ]
            is_sum |= any(
                abs(amount) >= _TELLING_SUM and abs(amount - total) <= 2 * min(rounding, 0.01)
                for amount, total in ways
            )
            means.append(
                any(amount and abs(amount - total / count) <= rounding for amount, total in ways)
            )
    return is_sum, bool(means) and all(means)


def _rounding(amount: str) -> float:
    decimals = re.search(r"[.,](\d+)\D*$", amount)
    return 0.51 * 0.1 ** (len(decimals[1]) if decimals else 0)


def _totals(body: pl.DataFrame, anywhere: bool) -> list[int]:
    """The rows that add up those since the total before, if the last row may be one."""
    end, sample = last_filled(body) + 1, rows_of(body.head(NEAR_ROWS))
    if end < 3 or not (anywhere or _may_be_total(rows_of(body[end - 1])[0], sample)):
        return []
    named = body.select(
        pl.coalesce(pl.all().str.strip_chars().replace("", None)).str.contains(NAMED_TOTAL)
    )
    rows = sorted({*named.to_series().arg_true().head(_MOST_TOTALS).to_list(), end - 1})
    candidates = [
        (at, row)
        for at, row in zip(rows, rows_of(body[rows]), strict=True)
        if _may_be_total(row, sample)
    ]
    columns = {
        n for _, row in candidates for n, cell in enumerate(row) if AMOUNT.fullmatch(cell[:100])
    }
    sums = {
        n: [np.append(0, np.cumsum(amounts)) for amounts in _amounts(body.to_series(n))]
        for n in columns
    }
    found: list[int] = []
    spent = {n: [0.0, 0.0] for n in columns}  # by the totals found so far
    for at, row in candidates:
        since, adds_up = found[-1] + 1 if found else 0, False
        for n in columns:
            for way, running in enumerate(sums[n]):
                amount = running[at + 1] - running[at]
                options = (running[at] - running[since], running[at] - spent[n][way])
                adds_up |= bool(amount) and any(
                    math.isclose(amount, s, rel_tol=1e-9, abs_tol=0.011) for s in options
                )
        bare, gaps = TOTAL.fullmatch(label(row)), _has_gaps(row, sample)
        if at >= 2 - bool(gaps) and (
            (adds_up and (bare or gaps)) or (bare and gaps and at == end - 1)
        ):
            found.append(at)
            for n in columns:
                spent[n] = [
                    s + run[at + 1] - run[at] for s, run in zip(spent[n], sums[n], strict=True)
                ]
    return found


def _may_be_total(row: Row, sample: Sequence[Row]) -> bool:
    """Whether it is amounts, with at most a label that speaks of a total."""
    words = [cell for cell in row if cell and not AMOUNT.fullmatch(cell[:100]) and cell != "-"]
    if len(words) == filled(row):
        return False
    return (
        len(words) == 1 and bool(re.search(NAMED_TOTAL, words[0][:100]))
        if words
        else _has_gaps(row, sample)
    )


def _has_gaps(row: Row, sample: Sequence[Row]) -> bool:
    """Whether it leaves blank a column of words that the records mostly fill."""
    blank = (at for at, cell in enumerate(row) if cell in ("", "-"))
    return any(
        2 * sum(bool(other[at]) and not AMOUNT.fullmatch(other[at][:100]) for other in sample)
        > len(sample)
        for at in blank
    )


def _amounts(column: pl.Series) -> list[Floats]:
    """Read with a decimal point, and with a decimal comma. What is no amount is zero."""
    bare = column.str.replace(r"^\s*\((.*)\)\s*$", "-$1").str.replace_all(r"[^0-9.,-]", "")
    ways = (bare.str.replace_all(",", ""), bare.str.replace_all(r"\.", "").str.replace(",", "."))
    return [
        way.cast(pl.Float64, strict=False).fill_null(0).clip(-1e30, 1e30).to_numpy() for way in ways
    ]
