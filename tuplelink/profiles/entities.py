"""Entity ids, which last from one linkage to the next."""

from hashlib import blake2b
from typing import Literal, get_args

import numpy as np
import polars as pl
from typing_extensions import TypedDict

from tuplelink.compute import Ints

ChangeKind = Literal["new", "merged", "split", "gone", "updated"]
CHANGES: tuple[ChangeKind, ...] = get_args(ChangeKind)


class Change(TypedDict):
    change: ChangeKind
    entity: str
    related: list[str]  # the old ids that its records had, or the new ids that they have


def first_ids(count: int) -> pl.Series:
    return "e" + pl.int_range(1, count + 1, eager=True).cast(pl.String).alias("entity")


def inherit_ids(
    records: pl.DataFrame, profile: Ints, previous: pl.DataFrame
) -> tuple[pl.Series, pl.DataFrame]:
    """Each profile's id, and the changes as rows of `change`, `entity` and `related` ids.

    An old id goes to the profile that holds the most of its surviving records, if that is
    at least half. A new id carries a digest of the old linkage, so no retired id comes back.
    """
    fresh = first_ids(int(profile.max()) + 1)
    listing = previous.select(pl.concat_str(pl.all(), separator="\0").sort().str.join("\n")).item()
    fresh += "-" + blake2b(listing.encode(), digest_size=4).hexdigest()
    flows = (
        records.with_columns(profile=pl.lit(pl.Series(profile)))
        .join(previous.rename({"entity": "old"}), ["source", "id"])
        .group_by("old", "profile")
        .len()
        .sort("len", "profile", "old", descending=[True, False, False])
    )
    heirs = flows.filter(2 * pl.col("len") >= pl.col("len").sum().over("old"))
    heirs = heirs.unique("old", keep="first", maintain_order=True)
    heirs = heirs.unique("profile", keep="first", maintain_order=True)
    ids = fresh.clone().scatter(heirs["profile"], heirs["old"])
    flows = flows.with_columns(now=ids.gather(flows["profile"]))

    origins = flows.group_by(entity="now").agg(related=pl.col("old").sort())
    fates = flows.group_by(entity="old").agg(related=pl.col("now").sort())
    several, old = pl.col("related").list.len() > 1, previous["entity"].unique()

    def missing(candidates: pl.Series, present: pl.Series, related: pl.DataFrame) -> pl.DataFrame:
        found = candidates.filter(~candidates.is_in(present.implode())).to_frame("entity")
        return found.join(related, "entity", "left").with_columns(pl.col("related").fill_null([]))

    # It has the same records as before if its one flow is all that it had, and all that it has.
    had = previous.group_by(old="entity").len("had")
    kept = flows.filter(pl.col("old") == pl.col("now")).join(had, "old")
    has = pl.Series(np.bincount(profile)).gather(kept["profile"])
    updated = kept.filter((pl.col("len") != pl.col("had")) | (pl.col("len") != has))
    others = pl.concat([origins.filter(several), fates.filter(several)])
    updated = updated.select(entity="old").join(others, "entity", "anti")
    tables = (
        missing(ids, old, origins),
        origins.filter(several),
        fates.filter(several),
        missing(old, ids, fates),
        updated.with_columns(related=pl.lit([], pl.List(pl.String))),
    )
    return ids, pl.concat(
        table.sort("entity").select(pl.lit(change).alias("change"), "entity", "related")
        for change, table in zip(CHANGES, tables, strict=True)
    )
