"""Many jobs from one dataset, so that the prior cannot learn a dataset in place of a rule."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.random import Generator

from benchmarks.prior.alterations import altered, with_categories_alone, with_common_names
from benchmarks.tables import Labelled
from tuplelink.records import Field

_RECORDS = (120, 5_000)  # of a variant, evenly on a log scale
_LARGE_RECORDS = 15_000  # of the first variant, which is the dataset as it is


def variant(whole: Labelled, fields: Sequence[Field], seed: int, rng: Generator) -> Labelled:
    """`fields` are those that the whole dataset aligns as. A negative seed keeps only names."""
    if seed == 0:
        return _cut(whole, _LARGE_RECORDS, rng)
    if seed < 0:
        return _bare_names(whole, fields, rng)
    job = _with_fewer_columns(whole, fields, rng) if rng.random() < 0.4 else whole
    job = _rearranged(job, fields, rng)
    if rng.random() < 0.3:
        job = job.keep(
            rng.random(len(job.labels)) < rng.uniform(0.2, 1, len(job.tables))[job.source]
        )
    if rng.random() < 0.3:
        job = _with_fewer_matches(job, rng.choice([0, 0, 0.03, 0.1, 0.1, 0.3]), rng)
    elif len(job.tables) > 1 and rng.random() < 0.15:
        job = _looked_up(job, rng)
    job = _cut(job, float(np.exp(rng.uniform(*np.log(_RECORDS)))), rng)
    if seed % 2:
        job = _cut(altered(_cut(job, 2_000, rng), fields, rng), 2_500, rng)
    if rng.random() < 0.1:
        job = _with_blanks(job, fields, rng)
    if rng.random() < 0.1:
        job = with_events(job, rng)
    return _with_other_headers(job) if rng.random() < 0.2 else job


def crowded_variant(whole: Labelled, fields: Sequence[Field], rng: Generator) -> Labelled:
    """Some of its names are very common."""
    job = _with_fewer_columns(whole, fields, rng) if rng.random() < 0.3 else whole
    job = _stacked(job, fields, list(job.tables)) if rng.random() < 0.7 else job
    job = _with_fewer_matches(job, 0.1, rng) if rng.random() < 0.2 else job
    job = with_common_names(_cut(job, rng.uniform(300, 1_500), rng), fields, rng)
    return _with_other_headers(_cut(job, 2_500, rng))


def _bare_names(whole: Labelled, fields: Sequence[Field], rng: Generator) -> Labelled:
    job = _stacked(whole, fields, list(whole.tables)) if rng.random() < 0.7 else whole
    job = _with_fewer_matches(job, rng.choice([0.03, 0.1]), rng) if rng.random() < 0.6 else job
    subject = {name for field in fields if field.role == "subject" for name in field.names}
    return with_categories_alone(_cut(job, rng.uniform(300, 2_500), rng), subject, rng)


def _cut(job: Labelled, records: float, rng: Generator) -> Labelled:
    """Whole entities: either any, or a run in the order of a column, which keeps look-alikes."""
    labels = job.labels
    order = rng.random(labels.max() + 1)
    if rng.random() < 0.5:
        s = int(rng.integers(len(job.tables)))
        table = list(job.tables.values())[s].drop("id")
        column = table.to_series(int(rng.integers(min(table.width, 3)))).str.to_lowercase()
        rank = column.fill_null("").rank("ordinal").to_numpy() / len(column)
        order[labels[job.source == s]] = (rank + rng.random()) % 1
    return job.keep(order[labels] <= np.quantile(order[labels], min(records / len(labels), 1)))


def _rearranged(job: Labelled, fields: Sequence[Field], rng: Generator) -> Labelled:
    """One table as two, or several sources as fewer."""
    count, draw = len(job.tables), rng.random()
    if count == 1:
        return _split(job, rng) if draw < 0.3 else job
    if draw < 0.2:
        return _stacked(job, fields, list(job.tables))
    if count > 2 and draw < 0.4:
        return _stacked(job, fields, rng.choice(list(job.tables), 2, replace=False).tolist())
    if count > 2 and draw < 0.7:
        return job.keep(np.isin(job.source, rng.choice(count, 2, replace=False)))
    return job


def _split(whole: Labelled, rng: Generator) -> Labelled:
    """Each of the two may be cut down to a record for each entity."""
    [table], [entities] = whole.tables.values(), whole.entities.values()
    side, tables, labels = rng.random(len(table)) < 0.5, {}, {}
    for name, rows in (("one", side), ("other", ~side)):
        kept = entities.filter(rows).is_first_distinct() | bool(rng.random() < 0.35)
        tables[name] = table.filter(rows).filter(kept)
        labels[name] = entities.filter(rows).filter(kept)
    return Labelled(tables, labels)


def _stacked(job: Labelled, fields: Sequence[Field], names: Sequence[str]) -> Labelled:
    """These sources end to end, under the first one's headers. The subject must fit those."""

    def renamed(name: str) -> pl.DataFrame | None:
        table, columns = job.tables[name], dict[str, str]()
        for field in fields:
            ours, theirs = field.columns.get(names[0], []), field.columns.get(name, [])
            paired = len(ours) == len(theirs) == 1 and theirs[0] in table
            if paired and columns.setdefault(ours[0], theirs[0]) != theirs[0]:
                return None
        if len(set(columns.values())) < len(columns) or not columns:
            return None
        return table.select(
            id=name + pl.col("id"), **{new: pl.col(old) for new, old in columns.items()}
        )

    parts = [part for part in map(renamed, names) if part is not None]
    if len(parts) < len(names):
        return job
    rest = [name for name in job.tables if name not in names]
    return Labelled(
        {"stacked": pl.concat(parts, how="diagonal")} | {name: job.tables[name] for name in rest},
        {"stacked": pl.concat(job.entities[name] for name in names)}
        | {name: job.entities[name] for name in rest},
    )


def _with_fewer_matches(job: Labelled, share: float, rng: Generator) -> Labelled:
    """All but this share of the entities keep one record."""
    labels = job.labels
    chosen, order = np.empty(labels.max() + 1, np.int64), rng.permutation(len(labels))
    chosen[labels[order]] = order
    whole = rng.random(len(chosen)) < share
    return job.keep(whole[labels] | (chosen[labels] == np.arange(len(labels))))


def _looked_up(job: Labelled, rng: Generator) -> Labelled:
    """A short list, nearly all of which is in the long ones."""
    labels, source = job.labels, job.source
    short = source == np.argmin(np.bincount(source))
    found = np.isin(labels, labels[~short]) | (rng.random(len(labels)) < 0.05)
    return job.keep(~short | (found & (rng.random(len(labels)) < rng.uniform(0.1, 0.6))))


def _with_fewer_columns(job: Labelled, fields: Sequence[Field], rng: Generator) -> Labelled:
    """Keeps the subject, and some or none of the other fields."""
    share = rng.choice([0, 0.3, 0.6, 0.8])
    kept = [field for field in fields if field.role == "subject" or rng.random() < share]
    tables = {}
    for name, table in job.tables.items():
        wanted = {"id", *(column for field in kept for column in field.columns.get(name, ()))}
        tables[name] = table.select(column for column in table.columns if column in wanted)
    return Labelled(tables, job.entities)


def _with_blanks(job: Labelled, fields: Sequence[Field], rng: Generator) -> Labelled:
    subject = {name for field in fields if field.role == "subject" for name in field.names}
    share = rng.uniform(0.1, 0.5)

    def blanked(column: pl.Series) -> pl.Series:
        if column.name in {"id", *subject}:
            return column
        return column.set(pl.Series(rng.random(len(column)) < share), None)

    tables = {name: pl.DataFrame(map(blanked, table)) for name, table in job.tables.items()}
    return Labelled(tables, job.entities)


def with_events(job: Labelled, rng: Generator) -> Labelled:
    """Each row may be booked several times, and gains some columns that are drawn by chance."""
    most, days, memos = (
        rng.choice([1, 1, 3]),
        int(rng.integers(30, 3_000)),
        int(rng.integers(4, 400)),
    )
    writers = {
        "entered": lambda: str(date(2019, 1, 1) + timedelta(int(rng.integers(days)))),
        "total": lambda: f"{rng.lognormal(4, 1.2):.2f}",
        "quantity": lambda: str(rng.geometric(0.2)),
        "receipt": lambda: f"R-{rng.integers(10**6):06}",
        "clerk": lambda: "".join(
            chr(97 + int(digit)) * 2 for digit in str(rng.integers(memos) * 7919)
        ),
    }
    chosen = rng.choice(list(writers), rng.integers(1, 5), replace=False).tolist()
    tables, entities = {}, {}
    for name, table in job.tables.items():
        rows = np.repeat(np.arange(len(table)), rng.integers(1, most + 1, len(table)))
        columns = (pl.Series(column, [writers[column]() for _ in rows]) for column in chosen)
        tables[name] = table[rows].with_columns(*columns, id=pl.row_index().cast(pl.String))
        entities[name] = job.entities[name][rows]
    return Labelled(tables, entities)


def _with_other_headers(job: Labelled) -> Labelled:
    """As in a language whose words for a name or an address are not known."""
    headers = dict.fromkeys(
        name for table in job.tables.values() for name in table.drop("id").columns
    )
    other = {name: chr(97 + at % 26) * 3 + chr(97 + at // 26) for at, name in enumerate(headers)}
    tables = {name: table.rename(other, strict=False) for name, table in job.tables.items()}
    return Labelled(tables, job.entities)
