"""A job's candidates, with their features and their truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchmarks.tables import Labelled
from tuplelink.alignment import align
from tuplelink.candidates import Candidates, Pairs, find_candidates
from tuplelink.compute import Bools, Ints, Runner, ready
from tuplelink.records import Normalised, Records, normalise, originals
from tuplelink.scoring import learn
from tuplelink.scoring.comparing.features import Features, pair_features
from tuplelink.scoring.comparing.measures import HOPELESS_COSINE, batches, compare, is_hopeless
from tuplelink.scoring.judging.alone import describe
from tuplelink.scoring.judging.trees import Trees
from tuplelink.tables import Source, Table, read_source, take_records


class Job(NamedTuple):
    family: str
    compared: Normalised
    candidates: Candidates
    labels: Ints  # of each record's true entity
    repeats: bool  # whether it is scored as one whose sources may repeat an entity

    @classmethod
    def of(cls, family: str, tables: Labelled, *, repeats: bool) -> "Job":
        sources: Sequence[Table] = sources_of(tables)
        schema, labels = align(sources), tables.labels
        if repeats:  # exact copies then never reach the scorer
            firsts = [originals(source, schema, np.empty(0, np.int64)) for source in sources]
            kept = np.flatnonzero(np.concatenate([own == np.arange(len(own)) for own in firsts]))
            sources, labels = take_records(sources, kept), labels[kept]
        compared = normalise(sources, schema, Runner())
        candidates = find_candidates(compared, Runner(), repeats=repeats).parts
        return cls(family, compared, Candidates.join(own() for own in candidates), labels, repeats)

    @property
    def records(self) -> Records:
        return self.compared.records()


@dataclass(frozen=True)
class Examples:
    family: str
    repeats: bool
    source: Ints  # of each record
    pairs: Pairs
    same: Bools
    features: Features

    @classmethod
    def of(cls, job: Job, pieces: list[tuple[Ints, Features]]) -> "Examples":
        pairs = Pairs(np.concatenate([keys for keys, _ in pieces]))
        features = {
            name: np.concatenate([own[name] for _, own in pieces], dtype=np.float16)
            for name in pieces[0][1]
        }
        same = job.labels[pairs.left] == job.labels[pairs.right]
        return cls(job.family, job.repeats, job.records.source, pairs, same, features)

    @property
    def linkable(self) -> Bools:
        """Which pairs could share a profile."""
        linkable: Bools = self.source[self.pairs.left] != self.source[self.pairs.right]
        return linkable | self.repeats


def sources_of(job: Labelled) -> list[Source]:
    """With no ids, which in a benchmark may hold the truth."""
    return [read_source(table.drop("id"), name) for name, table in job.tables.items()]


def before_learning(job: Job) -> Examples:
    def piece(keys: Ints) -> tuple[Ints, Features]:
        measures = compare(job.records, keys, HOPELESS_COSINE)
        kept = ~is_hopeless(job.records, measures)
        return keys[kept], pair_features(job.records, measures.compress(kept, 2))

    return Examples.of(job, list(map(piece, batches(job.candidates.close))))


def after_learning(job: Job, first: Trees) -> Examples:
    learned = learn(job.compared, [ready(job.candidates)], first.log_odds, repeats=job.repeats)
    pieces = (
        describe(job.records, learned, first, keys, True) for keys in batches(job.candidates.close)
    )
    return Examples.of(job, [(keys, features) for keys, features, _ in pieces])
