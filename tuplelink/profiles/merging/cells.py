"""A column's values one by one, and which of them a merged row does not hold."""

import numpy as np
import polars as pl

from tuplelink.compute import Bools
from tuplelink.profiles.merging.columns import MergedColumn
from tuplelink.profiles.merging.members import Members
from tuplelink.records import TYPES, key_part

_CONTACT = r"[^,;]*[@\d][^,;]*"  # an email or a phone, in a list of them


def cells_of(
    members: Members, column: MergedColumn, values: pl.Series, wanted: Bools
) -> pl.DataFrame:
    """The `member`, `profile`, `value` and `key` of each filled value, and whether it `is_filler`.

    `values` and `wanted` are by member. A list of emails, phones or tags gives a row for each.
    """
    at = np.flatnonzero(wanted)
    cells = pl.DataFrame({"member": at, "value": values.gather(at)}).drop_nulls()
    value = pl.col("value")
    if TYPES[column.type].several:
        is_list = value.str.contains(f"^{_CONTACT}(?:[,;]{_CONTACT})+$")
        items = (
            pl.when(is_list).then(value.str.extract_all("[^,;]+")).otherwise(pl.concat_list(value))
        )
        cells = cells.with_columns(items).explode("value")
    elif column.separator:
        cells = cells.with_columns(value.str.split(column.separator)).explode("value")
    cells = cells.with_columns(value.str.strip_chars()).filter(value != "")
    member = cells["member"].to_numpy()
    keys, is_filler = column.keys(members.source[member], cells["value"])
    return cells.with_columns(profile=members.profile[member], key=keys, is_filler=is_filler)


def lacking(cells: pl.DataFrame, kept: pl.DataFrame, column: MergedColumn) -> pl.DataFrame:
    """The dropped cells: those with a real value that equals no `kept` cell of their profile."""
    return _unless(cells.drop_nulls("key"), kept, column, pl.lit(True))


def fullest(cells: pl.DataFrame, column: MergedColumn) -> pl.DataFrame:
    """The cells that no fuller one covers, as "555 0100 x12" covers "555 0100"."""
    return _unless(cells, cells, column, pl.col("key") != pl.col("key_kept"))


def _unless(
    cells: pl.DataFrame, kept: pl.DataFrame, column: MergedColumn, condition: pl.Expr
) -> pl.DataFrame:
    """Removes each cell that a kept cell of its profile covers, if `condition` also holds.

    A kept cell covers it if it has the same core, and each qualifier that the cell has.
    """
    qualifiers = [str(part + 1) for part in range(TYPES[column.type].qualifiers)]

    def in_parts(frame: pl.DataFrame) -> pl.DataFrame:
        keys = frame.select("profile", "key").drop_nulls().unique()
        parts = enumerate(["core", *qualifiers])
        return keys.with_columns(key_part(keys["key"], at).alias(name) for at, name in parts)

    pairs = in_parts(cells).join(in_parts(kept), ["profile", "core"], suffix="_kept")
    agreeing = (pl.col(n).is_null() | (pl.col(n) == pl.col(f"{n}_kept")) for n in qualifiers)
    held = pairs.filter(condition, *agreeing)
    return cells.join(held, ["profile", "key"], "anti", maintain_order="left")
