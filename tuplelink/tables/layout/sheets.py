"""Picks the sheet that holds the table, past any cover."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from tuplelink.errors import InputError, quoted, unknown
from tuplelink.tables.layout.cues import filled, is_header, is_label
from tuplelink.tables.layout.grid import Grid
from tuplelink.tables.layout.header import head_rows

_COVER_ROWS = 30  # filled; a longer sheet is a table, whatever it is called
_COVER_NAME = re.compile(
    r"(?i)\b(cover|title|read ?me|about|info\w*|intro\w*|notes?|summary|overview|contents|index"
    r"|instructions|legend|metadata|parameters|deckblatt)\b"
)


def pick_sheet(
    sheets: Mapping[str, Callable[[], Grid]],
    wanted: str | None,
    hidden: frozenset[str] = frozenset(),
) -> tuple[str, Grid]:
    """The one that is `wanted`, or else the first visible one that is neither empty nor a cover."""
    if wanted is not None:
        if wanted not in sheets:
            raise unknown("sheet: there is no sheet", wanted, sheets)
        return wanted, replace(sheets[wanted](), sheets=tuple(sheets))
    best: tuple[int, str, Grid] | None = None
    for name in (name for name in sheets if name not in hidden):
        grid = sheets[name]()
        numbers, rows = head_rows(grid.cells)
        if len(rows) < 2:
            continue
        size, cover = sum(map(filled, rows)), _is_cover(name, numbers, rows)
        if best is None or size > best[0] or (not cover and max(map(filled, rows)) > 1):
            best = size, name, grid
            if not cover:
                break
    if best is None:
        raise InputError("the table has no records")
    _, name, grid = best
    others = f"Sheet {name!r} was read, of {quoted(list(sheets)[:20])}. Set sheet for another."
    return name, replace(
        grid, sheets=tuple(sheets), warnings=[*grid.warnings, *[others] * (len(sheets) > 1)]
    )


def _is_cover(name: str, numbers: list[int], rows: list[list[str]]) -> bool:
    """A short sheet that is named like one, or is a few lines and labels with no header."""
    if len(rows) > _COVER_ROWS:
        return False
    widths = list(map(filled, rows))
    ragged = len(set(widths)) > 1 or numbers[-1] - numbers[0] >= len(rows) or is_label(rows[-1])
    if _COVER_NAME.search(name):
        return True
    if max(widths) == 1:
        return not is_header(rows[0], rows[1:])
    first = widths.index(max(widths))
    headed = not is_label(rows[first]) and is_header(rows[first], rows[first + 1 :])
    return max(widths) == 2 and ragged and not headed
