"""From the sources and their fields to the candidates, and what each field is worth."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Candidates, find_candidates
from tuplelink.compute import Bools, Partitions, Runner
from tuplelink.linking import Constraints
from tuplelink.records import Normalised, Schema, normalise
from tuplelink.scoring import ScorerOptions, Weighed, weigh
from tuplelink.tables import Table, source_of


class Prepared(NamedTuple):
    compared: Normalised
    candidates: Partitions[Candidates]
    weighed: Weighed


def prepare(
    sources: Sequence[Table],
    schema: Schema,
    decided: Constraints,
    may_repeat: Collection[str],
    options: ScorerOptions,
    runner: Runner,
    guessed: Collection[str] = (),
) -> Prepared:
    """Packs the records, finds their candidates and weighs the fields.

    If any field whose role was `guessed` proves an event, that is all done again without it, as
    its words have misled the search and have hidden the copies.
    """

    def may_copy() -> Bools:
        allowed = np.array([source.name in may_repeat for source in sources])[source_of(sources)]
        for pairs in (decided.same, decided.apart):  # a decision is about one record alone
            allowed[pairs.left] = allowed[pairs.right] = False
        return allowed

    compared = normalise(sources, schema, runner, may_copy)
    candidates = find_candidates(compared, runner, complete=options.complete)
    weighed = weigh(compared, candidates, options, runner, guessed)
    if not weighed.events:
        return Prepared(compared, candidates, weighed)
    del compared, candidates
    with runner.within("without events"):
        return prepare(
            sources, schema.with_events(weighed.events), decided, may_repeat, options, runner
        )
