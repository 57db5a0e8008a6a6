"""A job's candidates, with their features and their truth."""

from dataclasses import dataclass

import numpy as np

from benchmarks.tables import Labelled
from tuplelink.alignment import align
from tuplelink.candidates import Candidates, Pairs, find_candidates
from tuplelink.compute import Bools, Ints, Runner
from tuplelink.records import Records, normalise
from tuplelink.scoring.comparison import batches, compare, is_hopeless
from tuplelink.scoring.curves import starting_curves
from tuplelink.scoring.features import Features, pair_features
from tuplelink.scoring.rates import count_rates
from tuplelink.scoring.sample import draw_sample
from tuplelink.tables import Source, read_source


@dataclass(frozen=True)
class Examples:
    family: str
    source: Ints  # of each record
    pairs: Pairs
    same: Bools
    features: Features

    @property
    def across(self) -> Bools:
        across: Bools = self.source[self.pairs.left] != self.source[self.pairs.right]
        return across


def sources_of(job: Labelled) -> list[Source]:
    """With no ids, which in a benchmark may hold the truth."""
    return [read_source(table.drop("id"), name) for name, table in job.tables.items()]


def prepare(job: Labelled, *, repeats: bool = False) -> tuple[Records, Candidates]:
    sources = sources_of(job)
    compared = normalise(sources, align(sources), Runner())
    return compared.records(), find_candidates(compared, Runner(), repeats=repeats)()


def examples_of(family: str, records: Records, candidates: Candidates, labels: Ints) -> Examples:
    start = starting_curves(records, False)
    rates = count_rates(start, draw_sample(records, candidates))
    pieces, kept = [], []
    for keys in batches(candidates.close):
        measures = compare(records, keys)
        possible = ~is_hopeless(measures)
        pieces.append(pair_features(records, start, rates, measures.compress(possible, 2))[0])
        kept.append(keys[possible])
    pairs = Pairs(np.concatenate(kept))
    features = {
        name: np.concatenate([piece[name] for piece in pieces], dtype=np.float32)
        for name in pieces[0]
    }
    return Examples(
        family, records.source, pairs, labels[pairs.left] == labels[pairs.right], features
    )
