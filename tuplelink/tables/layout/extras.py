"""The rows under a header that are no records: further headers, totals and footers.

A record that is lost does more harm than a total that is kept, so each rule needs several signs.
"""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from tuplelink.compute import Floats
from tuplelink.tables.layout.cues import (
    AMOUNT,
    Row,
    filled,
    is_label,
    is_typed,
    rows_of,
    typed_columns,
)

_NEAR_ROWS = 60  # at either end, in which these rows are looked for
_LISTED = 6  # rows that a warning names
_MOST_TOTALS = 20_000  # rows that are each looked at
_TOTAL_WORDS = (
    r"(?:grand |sub[ -]?)?totals?|totaal|totale|sum|summe|gesamt\w*|zwischensumme"
    "|итого|合計|合计|总计"
)
_TOTAL = re.compile(rf"(?i)(?:{_TOTAL_WORDS})(?: général| general)? ?(?:\(.*\))? ?:?")
_NAMED_TOTAL = rf"(?i)^\s*(?:{_TOTAL_WORDS})\b|\b(?:{_TOTAL_WORDS})\s*:?\s*$"
_NOTE = re.compile(
    r"(?i)(?:notes?|sources?|footnotes?|quelle|stand|filters?|report\w*|count"
    r"|total [a-z ]{1,20}) ?:"
    r"|(?:report )?(?:generated|printed|exported|created|prepared|run|downloaded)"
    r" ?(?:by|on|at|from|:|\d)\b"
    r"|(?:strictly |company )?confidential(?:$| information| [-–]|[.:,])|©|copyright (?:\(c\)|©|\d)"
    r"|\(?[\d,]+ (?:rows?|records?|results?|zeilen)\b(?:\(s\))?"
    r"(?: affected| selected| in set.*| found| exported)?\.?\)?$"
    r"|page \d+(?: of \d+)?$|[-*= ]*end of (?:report|file|data|list)"
    r"|[*†‡]+ ?\w+ \w+ \w+|time: [\d.]+ ms"
)
_RULE = re.compile(r"[-=_+|─ ]{3,}|:?-+:?")


def set_aside(cells: pl.DataFrame, header_row: int) -> tuple[pl.DataFrame, list[str]]:
    """The rows under the header without those, and a warning for each kind that was found."""
    above, body = (
        rows_of(cells[max(header_row - _NEAR_ROWS, 0) : header_row]),
        cells.slice(header_row),
    )
    found = {
        "a further header": list(_subheaders(above[-1], rows_of(body.head(_NEAR_ROWS))))
        if above
        else []
    }
    found["the header repeated"] = _repeated(above, body) if above else []
    last = _last_filled(body)
    first = max(last + 1 - _NEAR_ROWS, 0)
    tail = rows_of(body[first : last + 1])
    end = first + _footer_start(tail, rows_of(body.head(min(_NEAR_ROWS, last + 1))))
    found["totals"] = _totals(body.head(end), bool(found["the header repeated"]))
    found["a footer"] = [row for row in range(end, last + 1) if any(tail[row - first])]
    warnings = [_warning(body, rows, header_row, kind) for kind, rows in found.items() if rows]
    if not warnings:
        return body, []
    kept = np.ones(body.height, np.bool_)
    kept[[row for rows in found.values() for row in rows]] = False
    return body.filter(kept), warnings


def _warning(body: pl.DataFrame, rows: Sequence[int], header_row: int, kind: str) -> str:
    numbers = ", ".join(str(header_row + row + 1) for row in rows[:_LISTED])
    more = f" and {len(rows) - _LISTED:,} more" if len(rows) > _LISTED else ""
    example = next(filter(None, rows_of(body[rows[0]])[0]), "")[:60]
    return f"Row(s) {numbers}{more} were set aside as {kind}, beginning with {example!r}."


def _last_filled(body: pl.DataFrame) -> int:
    used = pl.any_horizontal(pl.all().str.strip_chars().fill_null("") != "")
    for tail in (body.tail(_NEAR_ROWS), body):
        if len(rows := tail.select(used).to_series().arg_true()):
            return int(body.height - tail.height + rows[-1])
    return -1


def _subheaders(header: Row, rows: Sequence[Row]) -> Iterator[int]:
    """A ruled line, or a survey's questions and import ids."""
    for at, row in enumerate(rows[:3]):
        if filled(row) > 1 and all(cell.startswith('{"ImportId"') for cell in row if cell):
            yield from range(at + 1)
            return
    if len(rows) < 2 or not any(rows[0]):
        return
    first, body = rows[0], rows[1:]
    if all(_RULE.fullmatch(cell) for cell in first if cell) and max(map(len, first)) > 2:
        yield 0
        return
    asks = sum(
        cell.endswith("?") and " " in cell and not any("?" in row[at] for row in body)
        for at, cell in enumerate(first)
    )
    restates = sum(
        bool(cell) and _squashed(cell) == _squashed(name)
        for cell, name in zip(first, header, strict=True)
    )
    answers = sum(cell in ("Response", "Open-Ended Response") for cell in first)
    contrasts = any(first[at] for at in typed_columns(body))
    if (
        first != header
        and not any(map(is_typed, first))
        and asks + restates + answers + contrasts >= 2
    ):
        yield 0


def _squashed(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell).casefold()


def _repeated(above: Sequence[Row], body: pl.DataFrame) -> list[int]:
    """Where exports were joined, or pages printed. Any titles are repeated with the header."""

    def copies(wanted: Row) -> list[int]:
        at = next(at for at, cell in enumerate(wanted) if cell)
        rows = body.to_series(at).str.contains(wanted[at], literal=True).arg_true()
        alike = body[rows].select(
            pl.all_horizontal(
                pl.nth(n).str.strip_chars(' \t\ufeff"').fill_null("") == cell.strip('"')
                for n, cell in enumerate(wanted)
            )
        )
        return rows.filter(alike.to_series()).to_list()

    if not any(above[-1]) or not (found := copies(above[-1])):
        return []
    return sorted({*found, *(row for title in above[:-1] if any(title) for row in copies(title))})


def _footer_start(tail: Sequence[Row], head: Sequence[Row]) -> int:
    """Where the narrow last rows begin, if a gap, a total or their own words mark them out."""
    width = max(map(filled, head), default=0)

    def is_narrow(row: Row) -> bool:
        marked = is_label(row) or _NOTE.match(_text(row))
        return filled(row) <= 1 or (bool(marked) and filled(row) < width)

    start = len(tail)
    while start and is_narrow(tail[start - 1]):
        start -= 1
    for at in range(max(start, 1), len(tail)):
        rest = [row for row in tail[at:] if any(row)]
        notes = [bool(_NOTE.match(_text(row))) for row in rest]
        if not any(tail[at]) or not any(map(any, tail[:at])):
            continue
        gap, after_total = not any(tail[at - 1]), bool(_TOTAL.fullmatch(_label(tail[at - 1])))
        if width == 1:
            if all(notes) and (gap or _text(tail[at]).startswith("(")):
                return at
        elif (
            notes[0]
            or (after_total and filled(tail[at - 1]) > 1)
            or (gap and (any(notes) or all(map(_is_prose, rest))))
        ):
            return at
    return len(tail)


def _text(row: Row) -> str:
    return " ".join(filter(None, row))[:300]


def _label(row: Row) -> str:
    return next(filter(None, row), "")[:100]


def _is_prose(row: Row) -> bool:
    """Whether it is a sentence: most of its words are in lower case, unlike those of a name."""
    words = _text(row).split()
    return len(words) >= 4 and 2 * sum(word.islower() for word in words) > len(words)


def _totals(body: pl.DataFrame, anywhere: bool) -> list[int]:
    """The last rows, if they are totals, and then any subtotals above."""
    end, sample = _last_filled(body) + 1, rows_of(body.head(_NEAR_ROWS))
    if end < 3 or not (anywhere or _may_be_total(rows_of(body[end - 1])[0], sample)):
        return []
    named = body.select(
        pl.coalesce(pl.all().str.strip_chars().replace("", None)).str.contains(_NAMED_TOTAL)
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
        n: [np.append(0, np.cumsum(own)) for own in _amounts(body.to_series(n))] for n in columns
    }
    found: list[int] = []
    spent = {n: [0.0, 0.0] for n in columns}  # by the totals found so far
    for at, row in candidates:
        since, adds_up = found[-1] + 1 if found else 0, False
        for n in columns:
            for way, running in enumerate(sums[n]):
                own = running[at + 1] - running[at]
                options = (running[at] - running[since], running[at] - spent[n][way])
                adds_up |= bool(own) and any(
                    math.isclose(own, s, rel_tol=1e-9, abs_tol=0.011) for s in options
                )
        bare, gaps = _TOTAL.fullmatch(_label(row)), _has_gaps(row, sample)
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
        len(words) == 1 and bool(re.search(_NAMED_TOTAL, words[0][:100]))
        if words
        else _has_gaps(row, sample)
    )


def _has_gaps(row: Row, sample: Sequence[Row]) -> bool:
    """Whether it leaves blank a column of words that the records mostly fill."""
    blank = (at for at, cell in enumerate(row) if cell in ("", "-"))
    return any(
        2 * sum(bool(own[at]) and not AMOUNT.fullmatch(own[at][:100]) for own in sample)
        > len(sample)
        for at in blank
    )


def _amounts(column: pl.Series) -> list[Floats]:
    """Read with a decimal point, and with a decimal comma. What is no amount is zero."""
    plain = column.str.replace(r"^\s*\((.*)\)\s*$", "-$1").str.replace_all(r"[^0-9.,-]", "")
    ways = (plain.str.replace_all(",", ""), plain.str.replace_all(r"\.", "").str.replace(",", "."))
    return [
        own.cast(pl.Float64, strict=False).fill_null(0).clip(-1e30, 1e30).to_numpy() for own in ways
    ]
