"""Many jobs from one dataset, so that the prior cannot learn a dataset in place of a rule."""

import numpy as np

from benchmarks.prior.examples import sources_of
from benchmarks.tables import Labelled
from tuplelink.alignment import align

_MOST_RECORDS = 8_000  # of a variant; more add time, and little that is new


def variant(whole: Labelled, seed: int) -> Labelled:
    """With fewer records, sources or columns, and less overlap."""
    rng = np.random.default_rng(seed)
    job = _split(whole, rng) if len(whole.tables) == 1 else whole
    labels, source, count = job.labels, job.source, len(job.tables)
    chosen = rng.random(len(labels)) < rng.choice([1, 1, 1, 0.7, 0.5, 0.3], count)[source]
    if count > 2 and rng.random() < 0.5:
        chosen &= np.isin(source, rng.choice(count, 2, replace=False))
    disjoint = rng.random() < 0.1
    looked_up = not disjoint and rng.random() < 0.3
    if disjoint:
        chosen &= rng.choice(np.unique(source), labels.max() + 1)[labels] == source
    elif looked_up:  # a short list, nearly all of which is in a long one
        short = source == np.argmin(np.bincount(source))
        found = np.isin(labels, labels[~short]) | (rng.random(len(labels)) < 0.05)
        chosen = ~short | (found & (rng.random(len(labels)) < rng.uniform(0.1, 0.6)))
    records = rng.choice([_MOST_RECORDS] * 3 + [_MOST_RECORDS / 4, _MOST_RECORDS / 20])
    chosen &= (rng.random(labels.max() + 1) < records / max(chosen.sum(), 1))[labels]
    job = job.keep(chosen)
    return _with_fewer_columns(job, rng) if rng.random() < (0.7 if looked_up else 0.35) else job


def repeat_variant(whole: Labelled, seed: int) -> Labelled:
    """One table with smaller groups, or several sources, as they are or joined into one."""
    rng = np.random.default_rng(seed)
    if len(whole.tables) > 1:
        job = variant(whole, seed)
        alike = len({tuple(table.columns) for table in job.tables.values()}) == 1
        return job.as_one_table() if alike and rng.random() < 0.5 else job
    labels = whole.labels
    chosen = rng.random(len(labels)) < rng.choice([1, 1, 1, 0.6, 0.3, 0.15])
    records = rng.choice([_MOST_RECORDS] * 3 + [_MOST_RECORDS / 4, _MOST_RECORDS / 20])
    job = whole.keep(chosen & (rng.random(labels.max() + 1) < records / chosen.sum())[labels])
    return _with_fewer_columns(job, rng) if rng.random() < 0.2 else job


def _split(whole: Labelled, rng: np.random.Generator) -> Labelled:
    """One table as two sources, each of which may be cut down to a record for each entity."""
    [table], [entities] = whole.tables.values(), whole.entities.values()
    side, tables, labels = rng.random(len(table)) < 0.5, {}, {}
    for name, own in (("one", side), ("other", ~side)):
        kept = entities.filter(own).is_first_distinct() | bool(rng.random() < 0.25)
        tables[name], labels[name] = (
            table.filter(own).filter(kept),
            entities.filter(own).filter(kept),
        )
    return Labelled(tables, labels)


def _with_fewer_columns(job: Labelled, rng: np.random.Generator) -> Labelled:
    """Keeps the subject, and some or none of the other fields."""
    fields = align(sources_of(job)).fields
    share = rng.choice([0, 0.6])
    kept = [field for field in fields if field.role == "subject" or rng.random() < share]
    return Labelled(
        {
            name: table.select(
                "id", *dict.fromkeys(c for f in kept for c in f.columns.get(name, ()))
            )
            for name, table in job.tables.items()
        },
        job.entities,
    )
