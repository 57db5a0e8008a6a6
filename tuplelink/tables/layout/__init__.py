"""Finds the table in a grid of cells, whatever kind of file the grid came from.

`grid` is what a format's parser gives. `sheets` picks one sheet of several. `header` finds the
column names, and `first_row` says whether there are any. `extras` sets aside the rows that are not
records, with help from `totals`, `groups` and `continuations`. `cues` has the tests of cells and
rows that they all use.
"""

from dataclasses import replace

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.cells import trimmed
from tuplelink.tables.column_types import TEXT, fitting_type, with_format
from tuplelink.tables.layout.extras import set_aside
from tuplelink.tables.layout.grid import Grid, Merge, filled_down, grid_of
from tuplelink.tables.layout.header import column_titles, find_header
from tuplelink.tables.layout.sheets import pick_sheet
from tuplelink.tables.layout.totals import SAMPLE_ROWS, may_end_in_totals
from tuplelink.tables.names import framed
from tuplelink.tables.source import Limits, Parsed, ReadOptions

__all__ = [
    "SAMPLE_ROWS",
    "Grid",
    "Merge",
    "find_table",
    "grid_of",
    "may_end_in_totals",
    "pick_sheet",
]


def find_table(grid: Grid, options: ReadOptions, limits: Limits, **read_as: object) -> Parsed:
    """`read_as` is what the format has worked out, to which the header's row is added."""
    limits.check("max_columns", grid.cells.width)
    header_row, warnings = options.header_row, list(grid.warnings)
    if header_row is None:
        header_row, guessed = find_header(grid.cells)
        warnings += guessed
    if header_row > grid.cells.height:
        raise InputError(f"header_row is {header_row}, but there are {grid.cells.height} rows")
    titles, body = column_titles(grid.cells, header_row), grid.cells.slice(header_row)
    if not options.keep_rows:
        merges = [merge for merge in grid.merges if merge.row >= header_row]
        filled, repeated = filled_down(replace(grid, merges=merges))
        body, aside = set_aside(filled, header_row)
        warnings += [
            f"{note} Set keep_rows to read the rows as they stand." for note in (*repeated, *aside)
        ]
    names, columns, types = [], [], []
    for position, (title, column) in enumerate(zip(titles, body, strict=True), 1):
        if not title:
            if not len(used := (column.str.strip_chars() != "").arg_true()):
                continue
            if header_row and not any(titles[position:]):
                warnings.append(
                    f"Row {header_row + used[0] + 1} has a value past the last header, kept as"
                    f" column_{position}. Check it for a delimiter that is not quoted."
                )
        names.append(title or f"column_{position}")
        columns.append(column)
        if grid.textual is not None:
            kind = TEXT if position - 1 in grid.textual else fitting_type(trimmed(column))
            types.append(with_format(kind, grid.formats.get(position - 1)))
    found = ReadOptions.model_validate(
        read_as | {"header_row": header_row, "keep_rows": options.keep_rows}
    )
    frame = framed(names, columns) if names else pl.DataFrame()
    typed = dict(zip(frame.columns, types, strict=False))
    return Parsed(frame, found, tuple(warnings), typed, sheets=grid.sheets)
