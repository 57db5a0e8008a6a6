"""The rules that make one value of all the records' values: `all`, `count` and `sum`."""

import polars as pl

from tuplelink.profiles.merging.columns import MergedColumn
from tuplelink.profiles.merging.members import Members
from tuplelink.records import TYPES, exact_number

_EXACT = pl.Decimal(38, 18)  # the most digits that a decimal has, with room for a float's
_CURRENCY = r"^(?:[A-Z]{0,2}\p{Sc}|[A-Z]{3})?$"


def combine(members: Members, column: MergedColumn, *, as_typed: bool) -> pl.DataFrame:
    """By profile: the `value`, the `members` that gave it, and whether the rule `failed`.

    With `as_typed`, a sum has its column's unit and decimal mark. Otherwise money has neither.
    """
    cells = _cells(members, column)
    real, value = pl.col("key").is_not_null(), pl.col("value")
    cells = cells.filter(real | (~real.any().over("profile") & (column.rule != "count")))
    combined = cells.group_by("profile").agg(
        value=value.filter(pl.col("key").is_first_distinct()).str.join("; "),
        members=pl.col("member").unique(maintain_order=True),
        failed=pl.lit(False),
    )
    if column.rule == "count":
        combined = combined.with_columns(value=pl.col("members").list.len().cast(pl.String))
    elif column.rule == "sum":
        combined = combined.update(_sums(cells.filter(real), as_typed), on="profile")
    profiles = pl.DataFrame({"profile": members.profile[members.starts]})
    return profiles.join(combined, "profile", "left", maintain_order="left").with_columns(
        value.fill_null("0") if column.rule == "count" else value,
        pl.col("members").fill_null([]),
        pl.col("failed").fill_null(False),
    )


def _cells(members: Members, column: MergedColumn) -> pl.DataFrame:
    """A row for each filled cell. A record has several, if it has two columns of emails."""
    frames, number = [], pl.Series(members.place).arg_sort()
    for s, rows in enumerate(members.rows):
        member, number = number[: len(rows)], number[len(rows) :]
        offer, scale = column.offers[s], column.scales and column.scales[s]
        apart = offer and offer.patterns is None and (scale or TYPES[column.type].several)
        names = offer.cell.columns if offer and apart else []
        for at, values in enumerate(
            [rows.column(own) for own in names] or [column.values(s, rows)]
        ):
            keys = column._replace(type="text").keys(s, values) if scale else column.keys(s, values)
            frame = pl.DataFrame({"member": member, "value": values, "key": keys})
            if column.scales:
                comma = bool(scale and scale.convention["comma"])
                frame = frame.hstack(exact_number(values, comma)).with_columns(
                    comma=comma,
                    sign=-1 if len(names) == 2 and not at else 1,  # a debit
                )
            frames.append(frame.drop_nulls("value"))
    cells = pl.concat(frames).sort("member", maintain_order=True)
    return cells.with_columns(profile=members.profile[cells["member"].to_numpy()])


def _sums(cells: pl.DataFrame, as_typed: bool) -> pl.DataFrame:
    """Values that are no numbers, or are in different units, are listed and not added."""
    number = pl.col("number").cast(_EXACT, strict=False)
    unit = (pl.col("before") + pl.col("after")).str.strip_chars()
    # A currency may go without saying. Any other unit, such as k or %, is a part of the number.
    is_measure = ~unit.str.contains(_CURRENCY)
    sums = cells.group_by("profile").agg(
        pl.col("before", "after", "comma").first(),
        listed=pl.col("value").str.join("; "),
        total=(number.filter(sign=1).sum() - number.filter(sign=-1).abs().sum()).cast(pl.String),
        decimals=pl.col("number").str.extract(r"\.(\d+)").str.len_bytes().max().fill_null(0),
        failed=number.is_null().any()
        | (unit.filter((unit != "") | is_measure.any()).n_unique() > 1),
        is_measure=is_measure.any(),
        alone=pl.len() == 1,
    )
    whole, fraction = (pl.col("total").str.split(".").list.get(at) for at in (0, 1))
    fraction = fraction.str.strip_chars_end("0").str.pad_end(pl.col("decimals"), "0")
    total, with_unit = (
        (whole + "." + fraction).str.strip_suffix("."),
        pl.col("is_measure") | as_typed,
    )
    marked = pl.when("comma").then(total.str.replace(".", ",", literal=True)).otherwise(total)
    value = (
        pl.when(pl.col("failed") | (with_unit & pl.col("alone")))
        .then("listed")
        .when(with_unit)
        .then(pl.col("before") + marked + pl.col("after"))
    )
    return sums.select("profile", "failed", value=value.otherwise(total))
