"""Entity ids, which last from one linkage to the next."""

from hashlib import blake2b
from typing import Literal, get_args

import numpy as np
import polars as pl
from typing_extensions import TypedDict

from tuplelink.compute import Ints, high_half, key_of, low_half

ChangeKind = Literal["new", "merged", "split", "gone", "updated"]
CHANGES: tuple[ChangeKind, ...] = get_args(ChangeKind)


class Change(TypedDict):
    change: ChangeKind
    entity: str
    related: list[str]  # the old ids that its records had, or the new ids that they have


def first_ids(count: int) -> pl.Series:
    return "e" + pl.int_range(1, count + 1, eager=True).cast(pl.String).alias("entity")


def heirs(old: Ints, new: Ints) -> tuple[Ints, Ints]:
    """From each record's old entity and new profile: the entities, and where each one's id goes.

    An id goes to the profile with the most of its records, or of equal parts, with the first. If
    several go to one profile, it keeps the lowest, and the others are retired in its favour.
    """
    flows, first, sizes = np.unique(key_of(old, new), return_index=True, return_counts=True)
    flows = flows[np.lexsort((first, -sizes, high_half(flows)))]
    largest = flows[np.unique(high_half(flows), return_index=True)[1]]
    return high_half(largest), low_half(largest)


def inherit_ids(
    records: pl.DataFrame, profile: Ints, previous: pl.DataFrame
) -> tuple[pl.Series, pl.DataFrame]:
    """Each profile's id, and the changes as rows of `change`, `entity` and `related` ids.

    In a merge, the largest entity's id survives, since a result does not record which is older. A
    new id ends in a digest of the previous linkage, so it cannot equal a retired id.
    """
    fresh = first_ids(int(profile.max()) + 1)
    listing = previous.select(pl.concat_str(pl.all(), separator="\0").sort().str.join("\n")).item()
    fresh += "-" + blake2b(listing.encode(), digest_size=4).hexdigest()
    surviving = records.with_columns(profile=pl.lit(pl.Series(profile))).join(
        previous.rename({"entity": "old"}), ["source", "id"], maintain_order="left"
    )
    by_size = surviving.group_by("old").len().sort("len", "old", descending=[True, False])["old"]
    rank = surviving["old"].replace_strict(by_size, np.arange(len(by_size)), return_dtype=pl.Int32)
    ranks, profiles = heirs(rank.to_numpy(), surviving["profile"].to_numpy())
    profiles, first = np.unique(profiles, return_index=True)
    ids = fresh.clone().scatter(profiles, by_size.gather(ranks[first]))
    flows = surviving.group_by("old", "profile").len()
    flows = flows.with_columns(now=ids.gather(flows["profile"]))

    origins = flows.group_by(entity="now").agg(related=pl.col("old").sort())
    fates = flows.group_by(entity="old").agg(related=pl.col("now").sort())
    several, old = pl.col("related").list.len() > 1, previous["entity"].unique()

    def missing(candidates: pl.Series, present: pl.Series, related: pl.DataFrame) -> pl.DataFrame:
        found = candidates.filter(~candidates.is_in(present.implode())).to_frame("entity")
        return found.join(related, "entity", "left").with_columns(pl.col("related").fill_null([]))

    # An entity is unchanged if the records that stayed in it are all that it had, and all that it
    # has now.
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
