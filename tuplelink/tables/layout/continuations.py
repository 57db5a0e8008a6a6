"""Rows that only carry on the text of the record above, as a bank statement's do."""

import polars as pl

from tuplelink.tables.layout.cues import NEAR_ROWS, rows_of, typed_columns

_LEAST_SHARE = 0.15  # of the first rows; fewer may be records that lack their figures


def join_continuations(body: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Appends each continuation row's text to the record above it.

    This applies to a table with two or more columns of dates or amounts. A row that has none of
    those filled is a continuation.
    """
    head = [row for row in rows_of(body.head(NEAR_ROWS)) if any(row)]
    typed = typed_columns(head)
    if len(typed) < 2 or typed[0] > 0 or not head[0][0]:
        return body, []
    if sum(not any(row[at] for at in typed) for row in head) < max(_LEAST_SHARE * len(head), 2):
        return body, []
    used = body.select(pl.all().str.strip_chars().fill_null("") != "")
    figures, cells = (
        used.select(pl.sum_horizontal(columns)).to_series() for columns in (pl.nth(typed), pl.all())
    )
    carried = (figures == 0) & (cells > 0)
    if (figures == 1).any() or (cells.filter(carried) > 2).any():
        return body, []
    kept = cells > 0
    text = pl.all().str.strip_chars().replace("", None).str.join(" ")
    records = body.filter(kept).group_by(
        (~carried.filter(kept)).cum_sum().alias(""), maintain_order=True
    )
    warning = (
        f"{carried.sum():,} row(s) with no date or amount were taken to carry on the text of the"
        " row above, and were joined to it."
    )
    return records.agg(text).drop(""), [warning]
