"""A job's candidates, with their measures and their truth. No fitted number goes into these."""

from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.tables import Labelled
from tuplelink.alignment import align
from tuplelink.candidates import Pairs, among, find_candidates
from tuplelink.compute import Bools, Ints
from tuplelink.records import normalise
from tuplelink.scoring.comparing.levels import EQUAL, levels_of
from tuplelink.scoring.comparing.measures import batches, compare
from tuplelink.scoring.learning.events import find_events
from tuplelink.scoring.learning.rates import STRANGERS, Rates
from tuplelink.scoring.learning.sample import Sample, draw_sample
from tuplelink.tables import Source, read_source

_TELLING = 0.01  # of strangers share the value of a field that can tell namesakes apart


class Examples(NamedTuple):
    family: str
    weight: float  # among the jobs of its family
    pairs: Sample  # all its candidates, with their measures at half precision
    sampled: Bools  # which of them the job learns from
    same: Bools
    seed_rates: Rates
    matches: int  # among all its candidates

    @classmethod
    def of(cls, family: str, weight: float, job: Labelled, *, with_events: bool) -> "Examples":
        """`with_events` are compared like any other field, as where too few seeds show them."""
        sources = sources_of(job)
        schema = align(sources)
        for last in (with_events, True):
            compared = normalise(sources, schema, np.ones(len(job.labels), np.bool_))
            candidates = find_candidates(compared)
            sample = draw_sample(compared, candidates)
            rates = Rates.of_seeds(sample)
            events = find_events(sample, schema.fields, rates)
            if last or not events.any():
                break
            schema = schema.with_events([schema.fields[at].name for at in np.flatnonzero(events)])
        keys = np.concatenate([part.close for part in candidates])
        measures = sample.measures
        if len(keys) > len(sample.keys):
            measures = np.concatenate(
                [compare(sample.records, batch) for batch in batches(keys)], axis=2
            )
        pairs = sample._replace(
            keys=keys,
            measures=measures.astype(np.float16),
            levels=levels_of(measures),
            is_fair=compared.census.is_fair(keys),
        )
        labels, ends = job.labels[compared.census.kept], Pairs(keys)
        same = labels[ends.left] == labels[ends.right]
        return cls(family, weight, pairs, among(keys, sample.keys), same, rates, int(same.sum()))

    def take(self, chosen: Ints) -> "Examples":
        pairs = self.pairs._replace(
            keys=self.pairs.keys[chosen],
            measures=self.pairs.measures.take(chosen, 2),
            levels=self.pairs.levels.take(chosen, 1),
            is_fair=self.pairs.is_fair[chosen],
        )
        return self._replace(pairs=pairs, sampled=self.sampled[chosen], same=self.same[chosen])

    def without_values(self) -> "Examples":
        """All that a fit needs, in half the memory."""
        records = self.pairs.records
        unused = ("text", "text_starts", "rarity", "word_starts", "trigram_weights", "ranks")
        emptied = {name: getattr(records, name)[:0].copy() for name in unused}
        pairs = self.pairs._replace(
            records=records._replace(**emptied, lexicon=None),  # type: ignore[arg-type]
            stranger_levels=self.pairs.stranger_levels[:0].copy(),
        )
        return self._replace(pairs=pairs)

    @property
    def undecidable(self) -> Bools:
        """Namesakes that differ in nothing that could tell them apart, and that a clerk would link.

        They mostly come of leaving columns out, and would teach that equal names mean little.
        """
        records, levels = self.pairs.records, self.pairs.levels
        by_chance = self.seed_rates.shares[STRANGERS, :-1, EQUAL]
        telling = (records.is_lasting | (by_chance < _TELLING)) & ~records.with_role("subject")
        differs = (levels[:-1][telling] > EQUAL).any(axis=0)
        undecidable: Bools = (levels[-1] == EQUAL) & ~self.same & ~differs
        return undecidable

    def in_full_precision(self) -> "Examples":
        return self._replace(
            pairs=self.pairs._replace(measures=self.pairs.measures.astype(np.float32))
        )


def sources_of(job: Labelled) -> list[Source]:
    """With new ids, as a benchmark's own may hold the truth."""
    return [
        read_source(table.with_columns(id=name + pl.row_index().cast(pl.String)), name)
        for name, table in job.tables.items()
    ]
