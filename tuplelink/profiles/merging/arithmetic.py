"""Adds and orders amounts. What cannot be done exactly gives no value, and is a fault."""

from decimal import MAX_PREC, Decimal, localcontext

import numpy as np
import polars as pl

from tuplelink.errors import InputError
from tuplelink.profiles.merging.columns import MergedColumn
from tuplelink.profiles.merging.members import Members
from tuplelink.records import fold, unit_size
from tuplelink.tables import MOST_DIGITS, Source, has_decimal_comma, read_amounts

_DECIMALS = 18  # which leave room for a float's
_EXACT = pl.Decimal(MOST_DIGITS, _DECIMALS)
# With 12 of the 20 whole digits, a hundred million such numbers add up without overflow.
_ORDINARY = rf"^-?\d{{1,12}}(?:\.\d{{1,{_DECIMALS}}})?$"
_SHOWN_CHARS = 80  # of a value in an error


def _unit_of(amounts: pl.DataFrame, beside: pl.Series | None) -> pl.Series:
    """What the cell says, and then what the column `beside` it says. Empty if neither does."""
    unit = fold((amounts["before"] + amounts["after"]).str.strip_chars(), []).fill_null("")
    return unit if beside is None else unit + fold(beside, []).fill_null("")


def amounts_of(members: Members, column: MergedColumn) -> pl.DataFrame:
    """A row for each cell with a real value, as `read_amounts` gives it.

    It also has its `member`, `profile`, `column`, `value` and `unit`, the `size` of that unit in
    its `base` unit, and whether it `is_fault`.
    """
    frames, remaining = [], pl.Series(members.place).arg_sort()
    for rows, scale in zip(members.rows, column.scales or (), strict=True):
        of_source, remaining = remaining[: len(rows)], remaining[len(rows) :]
        for at, name in enumerate(scale.columns if scale else ()):
            assert scale is not None
            amounts = read_amounts(rows.column(name), scale.convention["comma"])
            unit = _unit_of(amounts, rows.column(scale.unit) if scale.unit else None)
            unit = unit.replace("", scale.currency or "")
            frame = amounts.with_columns(
                member=of_source,
                column=pl.lit(name),
                value=rows.column(name),
                unit=unit,
                is_usual_currency=unit == (scale.currency or ""),
                is_convertible=scale.unit is None,  # or else the unit's column would be wrong
                comma=scale.convention["comma"],
                is_debit=len(scale.columns) == 2 and not at,
            )
            frames.append(frame.drop_nulls("value"))
    cells = pl.concat(frames).sort("member", maintain_order=True)
    member = cells["member"].to_numpy()
    unread = cells["number"].is_null().arg_true().to_numpy()
    keys, _ = column._replace(type="text").keys(
        members.source[member[unread]], cells["value"][unread]
    )
    is_real = np.ones(len(cells), np.bool_)
    is_real[unread] = keys.is_not_null()
    return _with_faults(cells.with_columns(profile=members.profile[member]).filter(is_real), column)


def _with_faults(cells: pl.DataFrame, column: MergedColumn) -> pl.DataFrame:
    sizes = {unit: size for unit in cells["unit"].unique() if (size := unit_size(unit))}
    unit, is_number = pl.when("is_convertible").then("unit"), pl.col("number").is_not_null()
    bases = {name: base for name, (base, _) in sizes.items()}
    factors = {name: str(factor) for name, (_, factor) in sizes.items()}
    cells = cells.with_columns(
        base=unit.replace(bases).fill_null(pl.col("unit")),
        size=unit.replace_strict(factors, default="1", return_dtype=pl.String).fill_null("1"),
    )
    base = pl.when(is_number).then("base")
    in_other_unit = (base != base.drop_nulls().first().over("profile")).fill_null(False)
    # A value that is not a number can be sorted last, but a sum that left it out would be wrong.
    return cells.with_columns(is_fault=in_other_unit | (~is_number & (column.rule == "sum")))


def check_amounts(members: Members, column: MergedColumn) -> None:
    """Raises InputError, naming the first cell that is a fault."""
    cells = amounts_of(members, column)
    if not cells["is_fault"].any():
        return

    def named(cell: dict[str, object]) -> str:
        record = members.names()[int(str(cell["member"]))]
        value = str(cell["value"])[:_SHOWN_CHARS]
        return f"{value!r} in {cell['column']!r} of {record['source']} record {record['id']!r}"

    fault = cells.filter("is_fault").row(0, named=True)
    if fault["number"] is None:
        cause = f"{named(fault)} is no number in that column's notation"
    else:
        first = cells.filter(profile=fault["profile"]).drop_nulls("number").row(0, named=True)
        cause = f"{named(fault)} is in another unit or currency than {named(first)}"
    raise InputError(f"cannot take the {column.rule} for {column.name!r}: {cause}")


def first_unread(source: Source, name: str) -> str:
    """For an error: the first cell of the column that is no amount, if there is one."""
    values = source.column(name)
    numbers = read_amounts(values, has_decimal_comma(values))["number"]
    unread = numbers.is_null() & fold(values).is_not_null()
    if not unread.any():
        return ""
    at = unread.arg_true()[0]
    return f", as in {values[at][:_SHOWN_CHARS]!r} of {source.name} record {source.ids[at]!r}"


def magnitudes(members: Members, cells: pl.DataFrame) -> pl.Series:
    """By member: a rank that sorts as the amounts do, or null."""
    size = pl.col("number").cast(pl.Float64) * pl.col("size").cast(pl.Float64)
    signed = pl.when("is_debit").then(-size.abs()).otherwise(size)
    # The exact number settles those that a float cannot tell apart.
    exact = pl.col("number").cast(pl.Decimal(MOST_DIGITS, 0), strict=False)
    by_member = (
        cells.drop_nulls("number").group_by("member").agg(size=signed.sum(), exact=exact.first())
    )
    ranks = by_member.select(pl.struct("size", "exact").rank("dense")).to_series()
    return ranks.clear(len(members.profile)).scatter(by_member["member"], ranks)


def sums(cells: pl.DataFrame, column: MergedColumn, *, as_typed: bool) -> pl.DataFrame:
    """The `profile` and the `value` of those that have no fault.

    With `as_typed`, a sum has its column's currency and decimal mark. Otherwise it has a point, and
    a currency only if the column has several.
    """
    cells = cells.filter(~pl.col("is_fault").any().over("profile"))
    is_ordinary = pl.col("number").str.contains(_ORDINARY)
    number = pl.when(is_ordinary).then("number").cast(_EXACT)
    totals = cells.group_by("profile").agg(
        pl.col("comma", "is_usual_currency", "value").first(),
        # A bare number may stand beside one with the column's currency.
        pl.col("before", "after").sort_by(pl.col("before") + pl.col("after") == "").first(),
        total=pl.when("is_debit").then(-number.abs()).otherwise(number).sum().cast(pl.String),
        decimals=pl.col("number").str.extract(r"\.(\d+)$").str.len_bytes().max().fill_null(0),
        is_converted=pl.col("size").n_unique() > 1,
        is_ordinary=is_ordinary.all(),
        is_alone=pl.len() == 1,
    )
    whole, fraction = (pl.col("total").str.split(".").list.get(at) for at in (0, 1))
    fraction = fraction.str.strip_chars_end("0").str.pad_end(pl.col("decimals"), "0")
    totals = totals.with_columns(total=(whole + "." + fraction).str.strip_suffix("."))
    unusual = totals.filter(pl.col("is_converted") | ~pl.col("is_ordinary"))
    if len(unusual):
        totals = totals.update(_long_sums(cells, unusual), on="profile")
    if any(scale and scale.is_float for scale in column.scales or ()):  # which has no more digits
        rounded = pl.col("total").cast(pl.Float64).cast(pl.String).str.strip_suffix(".0")
        totals = totals.with_columns(total=rounded)
    return totals.select("profile", value=_written(as_typed))


def _long_sums(cells: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """For the few profiles with very long numbers, or with units that must be converted."""
    unusual = cells.join(totals, "profile", "semi")
    terms, found = unusual.group_by("profile").agg("number", "size", "is_debit", "after"), []
    with localcontext(prec=MAX_PREC):
        for profile, numbers, sizes, debits, units in terms.iter_rows():
            # The sum is in the smallest of the units, of which the others are whole multiples.
            smallest = min(sizes, key=Decimal)
            total = Decimal()
            for number, size, is_debit in zip(numbers, sizes, debits, strict=True):
                term = Decimal(number) * (Decimal(size) // Decimal(smallest))
                total += -abs(term) if is_debit else term
            unit = units[sizes.index(smallest)] if len(set(sizes)) > 1 else None
            found.append((profile, f"{total:f}", unit))
    return pl.DataFrame(found, totals["profile", "total", "after"].schema, orient="row")


def _written(as_typed: bool) -> pl.Expr:
    total = pl.col("total")
    size = total.str.strip_prefix("-")
    if as_typed:
        size = pl.when("comma").then(size.str.replace(".", ",", literal=True)).otherwise(size)
    with_unit = total.str.extract("^(-?)") + pl.col("before") + size + pl.col("after")
    if as_typed:
        return pl.when("is_alone").then("value").otherwise(with_unit)
    return pl.when("is_usual_currency").then(total).otherwise(with_unit)
