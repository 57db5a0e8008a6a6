"""Makes the job's scorer, and scores the candidates with it."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from tuplelink.candidates import Candidates, Pairs, among, unique
from tuplelink.compute import (
    Floats,
    Ints,
    Runner,
    adjacency,
    find_edge,
    in_threads,
    kernel,
    shard_spans,
    shard_step,
)
from tuplelink.records import Field, Records
from tuplelink.scoring.learning import learn
from tuplelink.scoring.rivalry import crowding
from tuplelink.scoring.scorers import AutoScorer, Scored, Scorer, TrigramScorer, combine
from tuplelink.scoring.trigram import record_trigrams
from tuplelink.tables import Source

ScorerName = Literal["auto", "trigram"]


class ScoredCandidates(NamedTuple):
    across: Scored  # the pairs of records from different sources
    duplicates: Scored  # the pairs within a source that seem to be one entity


def make_scorer(
    name: ScorerName,
    threshold: float | None,
    sources: Sequence[Source],
    fields: Sequence[Field],
    records: Records,
    found: Candidates,
    complete: bool,
) -> Scorer:
    if name == "auto":
        return AutoScorer(
            records, learn(records, found, complete), 0.5 if threshold is None else threshold
        )
    threshold = 0.3 if threshold is None else threshold  # pg_trgm's own default
    return TrigramScorer(
        record_trigrams(sources, fields), len(fields), 0.0 if complete else threshold
    )


def score_candidates(
    scorer: Scorer, pairs: Pairs, source: Ints, complete: bool, runner: Runner
) -> ScoredCandidates:
    floor = -np.inf if complete else -scorer.unlisted
    shards = [pairs.keys[first:stop] for first, stop in shard_spans(len(pairs))]
    scored = combine(runner.map(score_shards, (scorer, floor), shards))
    found = Pairs(scored.keys)
    within = source[found.left] == source[found.right]
    duplicates = scored.take(within & (scored.scores > scorer.duplicate_score))
    scored = scored.take(~within)
    found = Pairs(scored.keys)
    graph = adjacency(len(source), found.left, found.right)
    if isinstance(scorer, AutoScorer) and not complete:
        scored = scored._replace(scores=scored.scores - crowding(*graph, scored.scores, source))
    closing = unique(_open_triangles(*graph, scorer.weights(scored.scores), source))
    return ScoredCandidates(
        with_pairs(scored, closing[~among(closing, scored.keys)], scorer), duplicates
    )


def with_pairs(scored: Scored, keys: Ints, scorer: Scorer) -> Scored:
    """Adds pairs that are not among those scored."""
    if not len(keys):
        return scored
    extra = in_threads(lambda span: scorer.score(keys[span[0] : span[1]]), shard_spans(len(keys)))
    return combine([scored, *extra])


@shard_step
def score_shards(shared: tuple[Scorer, float]) -> Callable[[Ints], Scored]:
    """Keeps only the pairs that weigh more than the floor."""
    scorer, floor = shared

    def score(keys: Ints) -> Scored:
        scored = scorer.score(keys)
        return scored.take(scorer.weights(scored.scores) > floor)

    return score


@kernel
def _open_triangles(starts: Ints, others: Ints, pairs: Ints, weights: Floats, source: Ints) -> Ints:
    """The keys of unlisted pairs among each record's best partners in different sources."""
    sources = source[-1] + 1
    best, most = np.empty(sources, np.int64), np.empty(sources)
    keys = [np.int64(0)][:0]
    for record in range(len(source)):
        best[:], most[:] = -1, 0
        for edge in range(starts[record], starts[record + 1]):
            if weights[pairs[edge]] > most[source[others[edge]]]:
                best[source[others[edge]]] = others[edge]
                most[source[others[edge]]] = weights[pairs[edge]]
        for j in range(sources):
            for i in range(j if best[j] >= 0 else 0):
                if best[i] >= 0 and find_edge(starts, others, best[i], best[j]) < 0:
                    keys.append(best[i] << 32 | best[j])
    return np.array(keys)
