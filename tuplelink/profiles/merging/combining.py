"""The rules that make one value of all the records' values: `all`, `count` and `sum`."""

import numpy as np
import polars as pl

from tuplelink.profiles.merging.arithmetic import amounts_of, sums
from tuplelink.profiles.merging.cells import cells_of, fullest, lacking
from tuplelink.profiles.merging.columns import MergedColumn
from tuplelink.profiles.merging.members import Members, Merged
from tuplelink.profiles.merging.spelling import best_spelled

_GIVERS = pl.col("member").unique(maintain_order=True).alias("members")


def combine(members: Members, column: MergedColumn, *, as_typed: bool) -> Merged:
    """With `as_typed`, a value is written as its source would write it."""
    every = np.ones(len(members.profile), np.bool_)
    if column.rule == "records":
        cells = pl.DataFrame({"member": np.flatnonzero(every), "profile": members.profile})
        return _counted(members, cells)
    values = members.each(column.values)
    if column.rule == "sum":
        return _added(members, column, values, as_typed)
    cells = cells_of(members, column, values, every)
    is_real = pl.col("key").is_not_null() & ~pl.col("is_filler")
    if column.rule == "count":
        return _counted(members, cells.filter(is_real))
    listed = cells.filter(is_real | ~is_real.any().over("profile"))
    different = fullest(best_spelled(listed, column, members.source), column)
    separator = (column.separator or ";") + " " * (column.separator != "|")
    joined = different.group_by("profile").agg(
        pl.col("value").str.join(separator),
        only_giver=pl.when(pl.col("member").n_unique() == 1).then(pl.col("member").first()),
    )
    found = _by_profile(members, joined, listed.group_by("profile").agg(_GIVERS))
    value = values.gather(found["only_giver"]).fill_null(found["value"])  # one cell stays as it is
    return Merged(value, found["members"], lacking(cells.filter("is_filler"), different, column))


def _counted(members: Members, cells: pl.DataFrame) -> Merged:
    givers = _by_profile(members, cells.group_by("profile").agg(_GIVERS))["members"]
    return Merged(givers.list.len().cast(pl.String), givers)


def _added(members: Members, column: MergedColumn, values: pl.Series, as_typed: bool) -> Merged:
    cells = amounts_of(members, column)
    givers = cells.group_by("profile").agg(_GIVERS)
    found = _by_profile(members, sums(cells, column, as_typed=as_typed), givers)
    value = found["value"]
    if as_typed:  # a row with no amount keeps its placeholder
        value = value.zip_with(found["members"].list.len() > 0, values.gather(members.starts))
    return Merged(value, found["members"], cells.filter(pl.col("is_fault").any().over("profile")))


def _by_profile(members: Members, *frames: pl.DataFrame) -> pl.DataFrame:
    found = pl.DataFrame({"profile": members.profile[members.starts]})
    for frame in frames:
        found = found.join(frame, "profile", "left", maintain_order="left")
    return found.with_columns(pl.col("members").fill_null([]))
