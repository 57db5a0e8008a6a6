"""A list of members, and the ways in which its next export may differ."""

import random
from datetime import date
from itertools import islice

import polars as pl

from benchmarks.people import Population


def members(count, seed=0):
    """Households are side by side. The email is unique, and tests know a person by it."""
    people = pl.DataFrame(islice(Population(seed).people(), count))
    return people.with_columns(email=pl.format("{}.{}", pl.int_range(pl.len()), "email"))


def numbered(table):
    return table.select((pl.row_index("id") + 1).cast(pl.String), pl.exclude("id"))


def with_visits(table, month):
    rng = random.Random(month)
    return table.with_columns(
        points=pl.Series([str(rng.randrange(900)) for _ in range(len(table))]),
        last_visit=pl.Series(
            [str(date(2025, month, rng.randint(1, 28))) for _ in range(len(table))]
        ),
    )


def edited(table, rows, **changes):
    chosen = pl.int_range(pl.len()).is_in(list(rows))
    return table.with_columns(
        pl.when(chosen).then(value).otherwise(name).alias(name) for name, value in changes.items()
    )


def _exports():
    everyone = members(64).with_columns(postcode="0" + pl.col("postcode").str.slice(1))
    before, after = everyone[:60], pl.concat([everyone[60:], everyone[:8], everyone[10:60]])
    mistyped = edited(after, [12, 40], surname=pl.col("surname") + "e")
    moved = edited(mistyped, [20], street=pl.lit("7 Quay Road"), city=pl.lit("Ely"))
    resaved = after.reverse().with_columns(
        pl.col("birth_date").str.to_date().dt.to_string("%-m/%-d/%Y"),
        pl.col("postcode").str.strip_chars_start("0"),
    )
    return {
        "edited": (before, moved),
        "renumbered": (numbered(before), numbered(mistyped)),
        "renumbered near the end": (
            numbered(with_visits(before, 3)),
            numbered(with_visits(pl.concat([before[:55], before[56:]]), 4)),
        ),
        "fresh ids": (numbered(before), numbered(after).with_columns(id="b" + pl.col("id"))),
        "moving columns": (with_visits(before, 3), with_visits(mistyped, 4)),
        "resaved": (before, resaved),
        "renamed columns": (before, moved.rename({"surname": "family_name", "city": "town"})),
    }


EXPORTS = _exports()
DECIDED = (38, 58)  # rows of each earlier export: two strangers, of whom the first is often edited
