"""The rows under a header that are not records: further headers, comments, totals and footers.

Losing a record does more harm than keeping a total, so each rule needs several signs.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from tuplelink.tables.layout.continuations import join_continuations
from tuplelink.tables.layout.cues import (
    AMOUNT,
    COMMENT,
    NEAR_ROWS,
    Row,
    filled,
    is_label,
    is_typed,
    label,
    last_filled,
    rows_of,
    typed_columns,
)
from tuplelink.tables.layout.groups import fill_groups
from tuplelink.tables.layout.totals import TOTAL, total_rows

_LISTED = 6  # rows that a warning names
_UNIT_CHARS = 15  # enough for "(EUR thousands)"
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
_NUMBERED = r"^\s*# ?\d{1,3}\b|^\s*#\d"  # a number sign, as in "#1 Auto Parts" or "#10234"
_SPACED_COMMENT = r"^\s*(?:#+|//+)(?:\s|$)"
_TAG = re.compile(r"#[a-z_]\w*(?: ?\+\w+)*")  # of the Humanitarian Exchange Language
_RULE = re.compile(r"[-=_+|─ ]{3,}|:?-+:?")


def set_aside(cells: pl.DataFrame, header_row: int) -> tuple[pl.DataFrame, list[str]]:
    """The records under the header, and a warning for each kind of other row that was removed."""
    above, body = (
        rows_of(cells[max(header_row - NEAR_ROWS, 0) : header_row]),
        cells.slice(header_row),
    )
    found = {
        "a further header": list(_subheaders(above[-1], rows_of(body.head(NEAR_ROWS))))
        if above
        else []
    }
    found["the header repeated"] = _repeated(above, body) if above else []
    last = last_filled(body)
    first = max(last + 1 - NEAR_ROWS, 0)
    tail = rows_of(body[first : last + 1])
    end = first + _footer_start(tail, rows_of(body.head(min(NEAR_ROWS, last + 1))))
    found["totals"] = total_rows(body.head(end), bool(found["the header repeated"]))
    found["a footer"] = [row for row in range(end, last + 1) if any(tail[row - first])]
    found["comments"] = sorted(set(_comments(above, body.head(end))) - {*found["a further header"]})
    warnings = [_warning(body, rows, header_row, kind) for kind, rows in found.items() if rows]
    if warnings:
        kept = np.ones(body.height, np.bool_)
        kept[[row for rows in found.values() for row in rows]] = False
        body = body.filter(kept)
    body, grouped = fill_groups(body)
    body, joined = join_continuations(body)
    return body, warnings + grouped + joined


def _comments(above: Sequence[Row], body: pl.DataFrame) -> list[int]:
    """Narrow rows that begin with a comment's mark.

    Names begin with one too, such as "#Hashtag Media". So unless comments also stand above the
    header, the row must be a single cell, with a space after the mark.
    """
    first = body.to_series()
    marked = first.str.contains(COMMENT).fill_null(False)
    if not marked.any():
        return []
    widths = body.select(pl.sum_horizontal(pl.all().fill_null("") != "")).to_series()
    usual = widths.filter(~marked).quantile(0.5) or 0
    narrow = marked & (widths < max(usual, 2)) & ~first.str.contains(_NUMBERED)
    if not any(re.match(COMMENT, row[0]) for row in above[:-1]):
        narrow &= (widths == 1) & first.str.contains(_SPACED_COMMENT) & (usual > 1)
    return narrow.arg_true().to_list() if 2 * narrow.sum() >= marked.sum() else []


def _warning(body: pl.DataFrame, rows: Sequence[int], header_row: int, kind: str) -> str:
    numbers = ", ".join(str(header_row + row + 1) for row in rows[:_LISTED])
    more = f" and {len(rows) - _LISTED:,} more" if len(rows) > _LISTED else ""
    example = next(filter(None, rows_of(body[rows[0]])[0]), "")[:60]
    return f"Row(s) {numbers}{more} were set aside as {kind}, beginning with {example!r}."


def _subheaders(header: Row, rows: Sequence[Row]) -> Iterator[int]:
    """A ruled line, a row of hashtags or of units, or a survey's questions and import ids."""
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
    tags = filled(first) > 1 and all(_TAG.fullmatch(cell[:100].lower()) for cell in first if cell)
    if tags and not any(cell.startswith("#") for cell in body[0]):
        yield 0
        return
    if _is_units(first, body):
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


def _is_units(row: Row, body: Sequence[Row]) -> bool:
    """Whether it has no name, and only words such as "kg" or "$" above columns of amounts."""
    typed = typed_columns(body)
    return not row[0] and all(
        at in typed
        and any(AMOUNT.fullmatch(other[at][:100]) for other in body)
        and len(cell) <= _UNIT_CHARS
        and not is_typed(cell)
        for at, cell in enumerate(row)
        if cell
    )


def _squashed(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell).casefold()


def _repeated(above: Sequence[Row], body: pl.DataFrame) -> list[int]:
    """The rows that repeat the header or its titles, as where exports were concatenated."""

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
        cut_at_comma = bool(row[0]) and not any(row[2:]) and width > 3 and " " in row[0]
        return filled(row) <= 1 or ((bool(marked) or cut_at_comma) and filled(row) < width)

    start = len(tail)
    while start and is_narrow(tail[start - 1]):
        start -= 1
    for at in range(max(start, 1), len(tail)):
        rest = [row for row in tail[at:] if any(row)]
        notes = [bool(_NOTE.match(_text(row))) for row in rest]
        if not any(tail[at]) or not any(map(any, tail[:at])):
            continue
        gap, after_total = not any(tail[at - 1]), bool(TOTAL.fullmatch(label(tail[at - 1])))
        if width == 1:
            if all(notes) and (gap or _text(tail[at]).startswith("(")):
                return at
        elif (
            notes[0]
            or (after_total and filled(tail[at - 1]) > 1)
            or (gap and (any(notes) or all(map(_is_prose, rest))))
            or _stand_out(rest, tail[:at], gap)
        ):
            return at
    return len(tail)


def _stand_out(lines: Sequence[Row], above: Sequence[Row], gap: bool) -> bool:
    """Whether several narrow lines are unlike every record, whatever their words."""
    records = [row for row in above if any(row)]
    if len(lines) < 2 or len(records) < 3 or min(map(filled, records)) <= max(map(filled, lines)):
        return False
    most_words = max(len(row[0].split()) for row in records)
    unlike = [
        len(row[0].split()) > most_words
        or bool(re.search(r"[:\d]", row[0]) and not any(re.search(r"\d", r[0]) for r in records))
        for row in lines
    ]
    return all(row[0] for row in lines) and (any(unlike) if gap else all(unlike))


def _text(row: Row) -> str:
    return " ".join(filter(None, row))[:300]


def _is_prose(row: Row) -> bool:
    """Whether it is a sentence: most of its words are in lower case, unlike those of a name."""
    words = _text(row).split()
    return len(words) >= 4 and 2 * sum(word.islower() for word in words) > len(words)
