"""Reports in which a group's name stands alone on a row, above the records that belong to it."""

import polars as pl

from tuplelink.tables.layout.cues import NEAR_ROWS, filled, rows_of, typed_columns
from tuplelink.tables.layout.totals import NAMED_TOTAL


def fill_groups(body: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Moves each heading into the first column of the records under it.

    The first column must hold only totals and headings, each heading with records under it, and
    those must have dates or amounts. So a list in which some records have only a name stays.
    """
    head = [row for row in rows_of(body.head(NEAR_ROWS)) if any(row)]
    if len(head) < 2 or not head[0][0] or filled(head[0]) > 1 or head[1][0]:
        return body, []
    if not any(at > 0 for at in typed_columns(head)):
        return body, []
    is_filled = pl.all().str.strip_chars().fill_null("") != ""
    rows = body.filter(pl.any_horizontal(is_filled))
    used = rows.select(is_filled)
    is_named, is_alone = used.to_series(), used.sum_horizontal() == 1
    is_total = is_named & ~is_alone & rows.to_series().str.contains(NAMED_TOTAL).fill_null(False)
    is_heading = is_named & is_alone & ~is_named.shift(-1, fill_value=True)
    if (is_named & ~is_heading & ~is_total).any():
        return body, []
    group = pl.when(is_heading).then(pl.nth(0)).forward_fill()
    warning = (
        f"{is_heading.sum():,} row(s) with only a name were taken as group headings, and gave it to"
        " the rows under them. The groups' totals, if any, were set aside."
    )
    return rows.with_columns(group).filter(~is_named), [warning]
