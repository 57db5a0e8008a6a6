"""The generated jobs. They show the prior the look-alikes that real datasets seldom label."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.random import Generator

from benchmarks.generated.jobs import generate
from benchmarks.people import make_people
from benchmarks.prior.alterations import with_categories_alone
from benchmarks.prior.planted import (
    by_reference,
    planted,
    with_changes,
    with_near_numbers,
    with_variants,
)
from benchmarks.prior.variants import with_events
from benchmarks.tables import Labelled


def invented(seed: int, rng: Generator) -> Labelled:
    return _kind(seed).make(seed, rng)


def weight_of(seed: int) -> float:
    return _kind(seed).weight


def _kind(seed: int) -> "_Kind":
    return _KINDS[bisect_right(list(accumulate(kind.jobs for kind in _KINDS)), seed)]


def _usual(seed: int, rng: Generator) -> Labelled:
    tidy = seed % 7 > 1
    job = generate(seed, repeats=rng.choice([0.1, 0.1, 0.5, 1]) * (not tidy), tidy=tidy)
    job = job.as_one_table() if rng.random() < 0.3 else job
    return with_events(job, rng) if rng.random() < 0.05 else job


def _special(seed: int, rng: Generator) -> Labelled:
    kinds = (*[_households] * 2, *[_siblings] * 3, _tiny, _tiny, _crowds, _one_crowd)
    return kinds[seed % len(kinds)](seed, rng)


def _clear(seed: int, rng: Generator) -> Labelled:
    return (_exact if seed % 13 else _one_crowd)(seed, rng)


def _exact(seed: int, rng: Generator) -> Labelled:
    """Clean lists that mostly overlap, in which one differing fact makes another entity."""
    job = generate(
        seed,
        sources=2,
        repeats=0,
        tidy=True,
        most_words=int(np.exp(rng.uniform(2.5, 6))),
        exact=True,
        entities=np.exp(rng.uniform(1.3, 3) if rng.random() < 0.12 else rng.uniform(4, 5.8)),
        presence=[rng.uniform(0.75, 0.97)] * 2,
        alike=rng.uniform(0.04, 0.15)
        if (unrivalled := rng.random() < 0.65)
        else rng.uniform(0.2, 0.6),
        unrivalled=unrivalled,
    )
    return job.as_one_table() if rng.random() < 0.35 else job


def _bare_names(seed: int, rng: Generator) -> Labelled:
    job = generate(seed, repeats=0, sources=2, entities=rng.uniform(200, 800), alike=0.05)
    name = next(iter(job.tables.values())).columns[0]
    job = job.as_one_table()
    [table], [entities] = job.tables.values(), job.entities.values()
    # Namesakes would be one entity, for all that is left to tell.
    subject = {name, "last_name"} & set(table.columns)
    first = table.with_columns(entity=entities).select(pl.first("entity").over(*sorted(subject)))
    return with_categories_alone(job.keep((first["entity"] == entities).to_numpy()), subject, rng)


def _households(seed: int, rng: Generator) -> Labelled:
    """Relatives share a surname, an address and often a phone, and any of those may change."""
    tables, truth = make_people(int(rng.integers(60, 700)), int(rng.choice([2, 3, 3])), seed)
    optional = ("birth_date", "street", "city", "postcode", "email", "phone")
    lacking = rng.choice(optional, rng.choice([0, 0, 1, 2, 3]), replace=False).tolist()
    small = rng.uniform(0.05, 0.5) if rng.random() < 0.2 else 1
    job = Labelled(
        {name: table.drop(lacking) for name, table in tables.items()},
        {name: truth.filter(source=name)["entity"] for name in tables},
    )
    job = job.keep((job.source > 0) | (rng.random(len(job.labels)) < small))
    return job.as_one_table() if rng.random() < 0.35 else job


def _siblings(seed: int, rng: Generator) -> Labelled:
    """Most entities have look-alikes in their own source, and each has a partner of its own."""
    job = generate(seed, repeats=0, tidy=True, unrivalled=False, alike=rng.uniform(0.25, 0.6))
    return job.as_one_table() if rng.random() < 0.2 else job


def _tiny(seed: int, rng: Generator) -> Labelled:
    return generate(seed, repeats=0, tidy=True, entities=np.exp(rng.uniform(1.2, 3.2)))


def _crowds(seed: int, rng: Generator) -> Labelled:
    """One table, in which a few entities have most of the records."""
    return generate(
        seed, sources=1, repeats=1, skew=rng.uniform(0.6, 1.6), entities=rng.uniform(50, 300)
    )


def _one_crowd(seed: int, rng: Generator) -> Labelled:
    """One table, in which a single entity is repeated often and the others seldom or never."""
    copies, crowd = [rng.choice([0, 0, 0.1, 0.3])], int(np.exp(rng.uniform(3, 6)))
    return generate(
        seed, sources=1, copies=copies, presence=[1], crowd=crowd, entities=rng.uniform(200, 700)
    )


class _Kind(NamedTuple):
    make: Callable[[int, Generator], Labelled]
    jobs: int
    weight: float  # of each; a job that leaves no doubt excuses no error


_KINDS = (
    _Kind(_usual, 2_000, 1),
    _Kind(_special, 1_000, 1),
    _Kind(_clear, 1_500, 2.5),
    _Kind(_bare_names, 200, 1),
    _Kind(planted, 720, 2.5),
    _Kind(by_reference, 80, 2.5),
    _Kind(_households, 200, 3),
    _Kind(with_near_numbers, 240, 2.5),
    _Kind(with_changes, 240, 4),
    _Kind(with_variants, 160, 2.5),
)
INVENTED_JOBS = sum(kind.jobs for kind in _KINDS)
