"""Takes the chosen records' values into the merged row, and finds the values that are dropped."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from tuplelink.compute import Ints
from tuplelink.profiles.merging.arithmetic import amounts_of
from tuplelink.profiles.merging.cells import cells_of, lacking
from tuplelink.profiles.merging.choosing import Offered
from tuplelink.profiles.merging.members import Members, Merged
from tuplelink.records import header_words


def keep(
    members: Members, offers: Sequence[Offered], chosen: Mapping[str, Ints], *, conflicts: bool
) -> dict[str, Merged]:
    """`chosen` has each column's member by profile. `conflicts` asks for all that is dropped."""
    pools = dict[tuple[str, str], list[Offered]]()
    for offered in offers:
        pools.setdefault(offered.column.pool, []).append(offered)
    merged = dict[str, Merged]()
    for offered_together in pools.values():
        merged |= _keep_pool(members, offered_together, chosen, conflicts)
    return merged


def _keep_pool(
    members: Members, pool: Sequence[Offered], chosen: Mapping[str, Ints], conflicts: bool
) -> dict[str, Merged]:
    columns = {offered.column.name: offered.column for offered in pool}
    values = {column.name: offered.gather(chosen[column.name]) for column, offered, *_ in pool}
    givers = {name: pl.Series(chosen[name]) for name in columns}
    runs = _numbered_runs(pool)
    may_blank = any(column.is_event or column.is_arithmetic for column in columns.values())
    if not (conflicts or runs or may_blank):
        return {name: _merged(values[name], givers[name]) for name in columns}

    # Nothing is dropped in a profile whose records all have the merged value or none.
    others = [offered != values[column.name][members.profile] for column, offered, *_ in pool]
    unequal = [
        other.fill_null(offered.values.is_not_null()).to_numpy()
        for other, offered in zip(others, pool, strict=True)
    ]
    wanted = members.most(np.any(unequal, axis=0)) > 0
    cells = {
        column.name: cells_of(members, column, offered, wanted) for column, offered, *_ in pool
    }
    kept = {
        name: found.filter(found["member"] == givers[name].gather(found["profile"]))
        for name, found in cells.items()
    }

    def dropped(name: str) -> pl.DataFrame:
        return lacking(cells[name], pl.concat(kept.values()), columns[name])

    for name, column in columns.items():
        unsettled = pl.Series(dtype=pl.Int64)
        if column.is_event:  # no one row's date or amount is the entity's
            unsettled = dropped(name)["profile"]
        elif column.is_arithmetic:
            unsettled = amounts_of(members, column).filter("is_fault")["profile"]
        values[name] = values[name].scatter(unsettled.unique(), None)
        kept[name] = kept[name].filter(~pl.col("profile").is_in(unsettled.implode()))
    for run in runs:
        for at, name in enumerate(run):
            # A column is free if it is empty, or only repeats an earlier one.
            earlier = pl.concat([kept[name].clear(), *(kept[other] for other in run[:at])])
            taken = lacking(kept[name], earlier, columns[name])
            spare = pl.concat(map(dropped, run)).filter(~pl.col("is_filler"))
            moved = spare.join(taken, "profile", "anti", maintain_order="left")
            moved = moved.filter(pl.col("profile").is_first_distinct())
            values[name] = values[name].scatter(moved["profile"], moved["value"])
            givers[name] = givers[name].scatter(moved["profile"], moved["member"])
            kept[name] = pl.concat([kept[name].join(moved, "profile", "anti"), moved])
    return {name: _merged(values[name], givers[name], dropped(name)) for name in columns}


def _numbered_runs(pool: Sequence[Offered]) -> list[list[str]]:
    """Columns such as phone_1 and phone_2, between which a value can move and mean the same."""
    runs = dict[str, list[str]]()
    for column, *_ in pool:
        if column.rule == "common" and column.group is None and not column.is_event:
            runs.setdefault(re.sub(r"[\d ]", "", header_words(column.name)), []).append(column.name)
    return [run for stem, run in runs.items() if stem and run[1:]]


def _merged(value: pl.Series, giver: pl.Series, dropped: pl.DataFrame | None = None) -> Merged:
    givers = giver.set(value.is_null(), None).reshape((len(giver), 1)).arr.to_list()
    return Merged(value, givers, dropped)
