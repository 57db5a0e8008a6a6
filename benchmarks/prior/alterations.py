"""Changes to a real job's values, after which its columns are worth something else.

With the same names in jobs whose other columns say all, little or nothing, the prior cannot tell
by the names how much a column is worth. It has to read that from the job's rates.
"""

from collections.abc import Callable, Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.random import Generator

from benchmarks.generated.chance import Chance
from benchmarks.tables import Labelled
from tuplelink.compute import Ints
from tuplelink.records import Field

_MOST_REPEATS = 300  # of one row


def altered(job: Labelled, fields: Sequence[Field], rng: Generator) -> Labelled:
    subject = {name for field in fields if field.role == "subject" for name in field.names}
    lasting = {name for field in fields if field.is_lasting for name in field.names} - subject
    present = {name for table in job.tables.values() for name in table.columns}
    if lasting & present and rng.random() < 0.45:
        job = _with_namesakes(job, subject, rng)
    elif rng.random() < 0.6:
        if rng.random() < 0.6:
            job = _repeated(job, subject, rng)
        job = _shuffled(job, present - subject - lasting - {"id"}, rng)
    if rng.random() < 0.6:
        job = with_further_columns(job, rng, rng.choice([0, 0.2, 0.5, 0.8]))
    return job


def with_common_names(job: Labelled, fields: Sequence[Field], rng: Generator) -> Labelled:
    """Either many entities share each common name, or one entity has many rows.

    No header says which column would tell them apart, so only the columns' agreement can show it.
    """
    subject = {name for field in fields if field.role == "subject" for name in field.names}
    others = {name for table in job.tables.values() for name in table.columns} - subject - {"id"}
    if rng.random() < 0.5:
        job = with_further_columns(job, rng, 0.95) if not others or rng.random() < 0.3 else job
        job = _with_namesakes(job, subject, rng)
        return _repeated(job, subject, rng) if rng.random() < 0.5 else job
    job = _shuffled(_repeated(job, subject, rng), others, rng)
    return with_further_columns(job, rng, rng.uniform(0.2, 0.8)) if rng.random() < 0.7 else job


def with_categories_alone(job: Labelled, subject: set[str], rng: Generator) -> Labelled:
    """Only the names are kept, beside a few categories that tell no entities apart."""
    tables = {
        name: table.select(column for column in table.columns if column in {"id", *subject})
        for name, table in job.tables.items()
    }
    job = Labelled(tables, job.entities)
    labels, chance, columns = job.labels, Chance(int(rng.integers(2**31))), {}
    for at in range(rng.integers(1, 4)):
        draw = chance.vocabulary(4, 80, 3)
        usual, stability = [draw() for _ in range(labels.max() + 1)], rng.uniform(0, 0.7)
        columns[f"category {chr(97 + at) * 4}"] = pl.Series(
            [usual[label] if chance.happens(stability) else draw() for label in labels]
        )
    return _with_columns(job, columns)


def _with_namesakes(job: Labelled, subject: set[str], rng: Generator) -> Labelled:
    """Some entities take the names of a few others, as the branches of a chain have."""
    labels, tables = job.labels, {}
    entities = rng.permutation(np.unique(labels))
    donors = entities[: max(int(len(entities) * rng.choice([0.02, 0.1, 0.3])), 1)]
    donor = np.arange(labels.max() + 1)
    takers = entities[len(donors) :][: int(len(entities) * rng.uniform(0.05, 0.6))]
    donor[takers] = donors[(len(donors) * rng.random(len(takers)) ** 2).astype(np.int64)]
    for s, (name, table) in enumerate(job.tables.items()):
        held = labels[job.source == s]
        order = np.lexsort((rng.random(len(held)), held))
        first, stop = (held[order].searchsorted(donor[held], side) for side in ("left", "right"))
        taken = order.take(
            first + (rng.random(len(held)) * (stop - first)).astype(np.int64), mode="clip"
        )
        rows = np.where((stop > first) & (donor[held] != held), taken, np.arange(len(held)))
        tables[name] = table.with_columns(table[c][rows] for c in table.columns if c in subject)
    return Labelled(tables, job.entities)


def _repeated(job: Labelled, subject: set[str], rng: Generator) -> Labelled:
    """Rows of some sources recur, a few of them very often, and their names may be written anew."""
    chance, skew = Chance(int(rng.integers(2**31))), rng.uniform(0.8, 2.5)
    slips, tables, entities = rng.choice([0, 0.03, 0.1, 0.3]), {}, {}
    filler = chance.vocabulary(3, 40)

    def rewritten(value: str | None) -> str | None:
        if value and chance.happens(slips):
            return chance.mistype(value, digits=False, replacing=True)
        if value and chance.happens(slips):
            return chance.reword(value, filler, replacing=False)
        return value

    repeating = rng.random(len(job.tables)) < 0.6 + 0.4 * (len(job.tables) == 1)
    for repeats, (name, table) in zip(repeating, job.tables.items(), strict=True):
        times = np.minimum(1 + rng.pareto(skew, len(table)) * repeats, _MOST_REPEATS).astype(
            np.int64
        )
        rows = np.repeat(np.arange(len(table)), times)
        table, entities[name] = table[rows], job.entities[name][rows]
        tables[name] = table.with_columns(
            pl.Series(column, list(map(rewritten, table[column])), pl.String)
            for column in table.columns
            if column in subject and repeats
        )
    return Labelled(tables, entities)


def _shuffled(job: Labelled, columns: set[str], rng: Generator) -> Labelled:
    """In each of these columns, some share of the rows have another row's value."""
    shares = {column: rng.choice([0, 0.3, 0.6, 0.8, 0.95]) for column in sorted(columns)}

    def shuffled(column: pl.Series) -> pl.Series:
        moved = rng.random(len(column)) < shares.get(column.name, 0)
        return column[np.where(moved, rng.permutation(len(column)), np.arange(len(column)))]

    tables = {name: pl.DataFrame(map(shuffled, table)) for name, table in job.tables.items()}
    return Labelled(tables, job.entities)


def with_further_columns(job: Labelled, rng: Generator, usual: float) -> Labelled:
    """Each agrees in some share of the matches, often the `usual` one, and otherwise by chance."""
    labels, chance, columns = job.labels, Chance(int(rng.integers(2**31))), {}
    for at in range(rng.integers(1, 6)):
        share = rng.choice([usual, usual, 0, 0.4, 0.95])
        stable = rng.random(len(labels)) < share**0.5  # as a pair needs it in both its rows
        identity = np.where(stable, labels, labels.max() + 1 + np.arange(len(labels)))
        columns[f"further {chr(97 + at) * 4}"] = _values(identity, chance, rng)
    return _with_columns(job, columns)


def _with_columns(job: Labelled, columns: dict[str, pl.Series]) -> Labelled:
    """Each has a value for every record of the job."""
    tables = {
        name: table.with_columns(
            values.filter(job.source == s).alias(c) for c, values in columns.items()
        )
        for s, (name, table) in enumerate(job.tables.items())
    }
    return Labelled(tables, job.entities)


def _values(identity: Ints, chance: Chance, rng: Generator) -> pl.Series:
    """Of any one type. Rows with one `identity` have equal values, or perhaps near numbers."""
    distinct, place = np.unique(identity, return_inverse=True)
    if rng.random() < 0.35:
        noise = rng.choice([0, 0.02, 0.2, 0.6]) * rng.normal(size=len(place))
        amounts = np.exp(rng.normal(4, 1.5, len(distinct))[place] + noise)
        return pl.Series(amounts.round(rng.choice([0, 2]))).cast(pl.String)
    days, word = int(rng.integers(30, 3_000)), chance.vocabulary(100, 3_000)
    writers: list[Callable[[], str]] = [
        lambda: str(date(2019, 1, 1) + timedelta(chance.randrange(days))),
        lambda: f"R-{chance.digits(6)}",
        chance.vocabulary(3, 30, 2),
        chance.vocabulary(30, 1_000, 2),
        lambda: " ".join(word() for _ in range(chance.randint(2, 14))),
    ]
    write = chance.choice(writers)
    return pl.Series([write() for _ in distinct])[place]
