"""Text whose columns are lined up: padded reports, and what a database's client prints."""

import re
from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.layout import Grid, find_table
from tuplelink.tables.layout.grid import CELL_BYTES
from tuplelink.tables.source import Limits, Parsed, ReadOptions

_BARS = "|│┃║"
_RULE = r"^[-=+|:─-╿ ]*[-=─━═]{3}[-=+|:─-╿ ]*$"
_HEAD_BYTES = 2**15  # from which the columns are found
_TITLE_LINES = 10  # that may stand above the header
_LINED_UP = 0.6  # of the filled lines, at least; the others are titles and footers
_LONGEST_LINE = 10_000  # characters; nobody lines up longer ones


def is_ruled(data: bytes) -> bool:
    """Whether a line of dashes near the top marks out columns."""
    lines = _head(data)[:_TITLE_LINES]
    rules = (line for line in lines if re.match(_RULE, line[:_LONGEST_LINE]))
    return any(re.search(r"[-=─━═][ :]*[^-=─━═\s:][ :]*[-=─━═]|[-=] +[-=]", line) for line in rules)


def is_lined_up(data: bytes) -> bool:
    return len(_padded_starts(_head(data))) > 1


def parse(data: bytes, options: ReadOptions, limits: Limits) -> Parsed:
    limits.check("max_rows", data.count(b"\n") // 2)
    head = _head(data)
    lines = (
        pl.Series([data]).cast(pl.String).str.replace_all(r"\r\n?", "\n").str.split("\n").explode()
    )
    lines = lines.set(
        lines.str.contains(_RULE), ""
    )  # and not dropped, so that rows keep their numbers
    ruled = [
        at for at, line in enumerate(head[:_TITLE_LINES]) if re.match(_RULE, line[:_LONGEST_LINE])
    ]
    beside = [head[at + side] for at in ruled for side in (-1, 1) if 0 <= at + side < len(head)]
    if header := next((line for line in beside if re.search(f"[{_BARS}]", line)), None):
        cells = _between_bars(lines, header, limits)
    else:
        runs = ([m.start() for m in re.finditer(r"[^ ]+", head[at])] for at in ruled)
        starts = next((run for run in runs if len(run) > 1), None) or _padded_starts(head)
        if not starts:
            raise InputError("the text has no columns that line up; set format to csv")
        cells = _at_positions(lines, starts, limits)
    return find_table(Grid(cells), options, limits, format="fixed")


def _head(data: bytes) -> list[str]:
    lines = re.split(r"\r\n?|\n", data[:_HEAD_BYTES].decode(errors="ignore"))
    return lines if len(data) <= _HEAD_BYTES else lines[:-1]


def _between_bars(lines: pl.Series, header: str, limits: Limits) -> pl.DataFrame:
    """A value may hold a bar itself. A line that has too many is cut where the header is."""
    bars = [m.start() for m in re.finditer(f"[{_BARS}]", header)]
    _check_size(lines, len(bars) + 1, limits)
    parts = lines.str.replace_all(f"[{_BARS}]", "|").str.splitn("|", len(bars) + 1).struct.unnest()
    aligned = lines.str.count_matches(f"[{_BARS}]") > len(bars)
    for at in bars:
        aligned &= lines.str.slice(at, 1).is_in(list(_BARS))
    cuts = [
        lines.str.slice(a + 1, b and b - a - 1)
        for a, b in zip([-1, *bars], [*bars, None], strict=True)
    ]
    columns = [cut.zip_with(aligned, part) for cut, part in zip(cuts, parts, strict=True)]
    return pl.DataFrame({str(at): column for at, column in enumerate(columns)})


def _at_positions(lines: pl.Series, starts: Sequence[int], limits: Limits) -> pl.DataFrame:
    """A line with a word across a column's edge, such as a title, stays whole in column one."""
    _check_size(lines, len(starts), limits)
    fits = lines.is_not_null()
    for start in starts[1:]:
        fits &= ~lines.str.slice(start - 1, 1).str.contains(r"\S")
    edges = zip([0, *starts[1:]], [*starts[1:], None], strict=True)
    cuts = [lines.str.slice(start, stop and stop - start) for start, stop in edges]
    whole = [lines, *[lines.clear(len(lines))] * (len(cuts) - 1)]
    return pl.DataFrame({str(at): cut.zip_with(fits, whole[at]) for at, cut in enumerate(cuts)})


def _check_size(lines: pl.Series, width: int, limits: Limits) -> None:
    limits.check("max_columns", width)
    limits.check("max_unpacked_bytes", len(lines) * width * CELL_BYTES)


def _padded_starts(lines: Sequence[str]) -> list[int]:
    """Where the columns start, under the header that has the most which all lines keep to."""
    lines = [
        line.rstrip()
        for line in lines
        if line.strip() and not re.match(_RULE, line[:_LONGEST_LINE])
    ]
    padded = [line for line in lines if re.search(r"\S  +\S", line)]
    if len(padded) < max(3, _LINED_UP * len(lines)) or max(map(len, lines)) > _LONGEST_LINE:
        return []
    best: list[int] = []
    for first in range(min(_TITLE_LINES, len(padded) - 2)):
        for stop in range(
            len(padded),
            max(len(padded) - 3, first + 2, int(first + _LINED_UP * len(padded)) - 1),
            -1,
        ):
            starts = _starts(padded[first], padded[first + 1 : stop])
            best = starts if len(starts) > len(best) else best
    return best


def _starts(header: str, body: Sequence[str]) -> list[int]:
    """A column is a run of places that some line fills, under a title and after a gap."""
    width = max(map(len, (header, *body)))
    used = [
        any(map(str.strip, characters))
        for characters in zip(*(line.ljust(width) for line in body), strict=True)
    ]
    mask = "".join(
        "x" if below or above != " " else " "
        for below, above in zip(used, header.ljust(width), strict=True)
    )
    runs = [m.span() for m in re.finditer("x+", mask)]
    starts = [runs[0][0]]
    for (_, end), (start, stop) in pairwise(runs):
        # One space may be within a title such as "First name", unless the header has a wider gap.
        apart = start - end > 1 or (any(used[start:stop]) and "  " in header[start - 2 : start + 1])
        if header[start:stop].strip() and apart:
            starts.append(start)
    return starts
