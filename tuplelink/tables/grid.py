"""From a grid of cells, as CSV and Excel hold them, to named columns."""

import re
from collections.abc import Iterable

import polars as pl

from tuplelink.errors import InputError

_HEAD_ROWS = 60  # filled rows in which the header is looked for; titles are shorter
_DATA = re.compile(r"\S+@\S+\.\w+|\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|[-+]?\d+\.\d+|\d{5,}")
_NUMBER = re.compile(r"[-+]?\d[\d.,]*")


def usable(name: str) -> str:
    """Arrow cannot carry a NUL in a column's name, and polars reads ^name$ as a pattern."""
    name = name.replace("\0", "")
    return f"{name}_" if name.startswith("^") and name.endswith("$") else name


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with `_2`, `_3`, ... after each repeat."""
    wanted = [usable(name) for name in names]
    taken, result = set(wanted), dict[str, None]()
    for name in wanted:
        label, count = name, 1
        while label in result or (count > 1 and label in taken):
            count += 1
            label = f"{name}_{count}"
        result[label] = None
    return list(result)


def framed(names: Iterable[str], columns: Iterable[pl.Series]) -> pl.DataFrame:
    """The columns under these names, made distinct."""
    return pl.DataFrame(dict(zip(distinct(names), columns, strict=True)))


def name_columns(grid: pl.DataFrame, header_row: int | None) -> tuple[pl.DataFrame, int, list[str]]:
    """The table under the header, the header's row number, and warnings."""
    warnings: list[str] = []
    if header_row is None:
        header_row, warnings = _find_header(grid)
    if header_row > grid.height:
        raise InputError(f"header_row is {header_row}, but there are {grid.height} rows")
    header = grid.row(header_row - 1) if header_row else [None] * grid.width
    titles, columns = [], []
    for position, (cell, column) in enumerate(zip(header, grid.slice(header_row), strict=True), 1):
        title = (cell or "").strip()
        if not title:
            used = (column.str.strip_chars() != "").arg_true()
            if not len(used):
                continue
            if header_row and not any(header[position:]):
                warnings.append(
                    f"Row {header_row + used[0] + 1} has a value past the last header, kept as"
                    f" column_{position}. Check it for a delimiter that is not quoted."
                )
        titles.append(title or f"column_{position}")
        columns.append(column)
    return framed(titles, columns), header_row, warnings


def _find_header(grid: pl.DataFrame) -> tuple[int, list[str]]:
    filled = pl.any_horizontal(pl.all().str.strip_chars().fill_null("") != "")
    for top in (grid.head(10 * _HEAD_ROWS), grid):  # all of it only if the top is mostly blank
        numbers = top.select(filled).to_series().arg_true().head(_HEAD_ROWS).to_list()
        if len(numbers) == _HEAD_ROWS or top.height == grid.height:
            break
    if not numbers:
        raise InputError("the table has no records")
    rows = [[(cell or "").strip() for cell in grid.row(number)] for number in numbers]
    at = _first_table_row(rows, numbers)
    if _is_data(rows[at], rows[at + 1 :]):
        return 0, ["The first row looks like a record, not a header. Set header_row if it is one."]
    warnings = []
    if at:
        warnings.append(
            f"Row {numbers[at] + 1} was taken as the header, and the {at} filled row(s) above it"
            " as a title. Set header_row if that is wrong."
        )
    return numbers[at] + 1, warnings


def _first_table_row(rows: list[list[str]], numbers: list[int]) -> int:
    """Skips titles: rows much narrower than the table, above a row that reads as its header."""
    filled = [sum(map(bool, row)) for row in rows]
    width = sorted(filled)[len(filled) * 3 // 4]
    for at, row in enumerate(rows[:-1]):
        set_apart = numbers[at + 1] > numbers[at] + 1
        narrow = filled[at] * 2 <= width or (set_apart and filled[at] < width)
        only_first_unnamed = not row[0] and all(row[1:]) and bool(rows[at + 1][0])
        if only_first_unnamed or not narrow:
            reads_as_header = not any(
                _DATA.fullmatch(cell) for cell in row
            ) and not _NUMBER.fullmatch(row[0])
            return at if reads_as_header else 0
    return 0


def _is_data(row: list[str], body: list[list[str]]) -> bool:
    """Whether the row has dates, emails or long numbers just where the rows under it do."""
    typed = [
        at
        for at in range(len(row))
        if body and 2 * sum(bool(_DATA.fullmatch(other[at])) for other in body) > len(body)
    ]
    return bool(typed) and all(_DATA.fullmatch(row[at]) for at in typed)
