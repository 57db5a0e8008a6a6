"""Makes the job's scorer, and scores the candidates with it."""

from collections.abc import Sequence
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
)
from tuplelink.records import Field, Records, must_differ
from tuplelink.scoring.auto import AutoScorer, judge_all, measure_candidates
from tuplelink.scoring.job_model import JobModel
from tuplelink.scoring.margins import rank_rivals
from tuplelink.scoring.neighbours import find_neighbours
from tuplelink.scoring.prior import fitted_prior
from tuplelink.scoring.repeats import RepeatScorer
from tuplelink.scoring.scored import Scored, combine
from tuplelink.scoring.trigram import TrigramScorer, record_trigrams, score_by_trigrams
from tuplelink.tables import Source

ScorerName = Literal["auto", "trigram"]


Scorer = AutoScorer | TrigramScorer
GroupScorer = RepeatScorer | TrigramScorer


class ScorerOptions(NamedTuple):
    name: ScorerName
    threshold: float | None
    complete: bool


class ScoredCandidates(NamedTuple):
    scorer: Scorer  # for any further pair
    across: Scored  # the pairs of records from different sources
    duplicates: Scored  # the pairs within a source that seem to be one entity


def score_candidates(
    sources: Sequence[Source],
    fields: Sequence[Field],
    records: Records,
    candidates: Candidates,
    decided: tuple[Pairs, Pairs],
    options: ScorerOptions,
    runner: Runner,
) -> ScoredCandidates:
    """`decided` are the pairs that reviewers call the same, and those that they call different."""
    source, complete = records.source, options.complete
    scorer: Scorer
    keys = candidates.close[~must_differ(records.required, candidates.close)]
    if options.name == "auto":
        scorer, scored = _by_prior(
            JobModel.learn(records, candidates, fitted_prior(), complete),
            keys,
            decided,
            options,
            runner,
        )
    else:
        scorer = _by_trigrams(sources, fields, 0.0 if complete else options.threshold)
        scored = score_by_trigrams(scorer, keys, complete, runner)
    pairs = Pairs(scored.keys)
    within = source[pairs.left] == source[pairs.right]
    duplicates = scored.take(within & (scored.scores > scorer.duplicate_score))
    scored = scored.take(~within)
    pairs = Pairs(scored.keys)
    graph = adjacency(len(source), pairs.left, pairs.right)
    closing = unique(_open_triangles(*graph, scorer.weights(scored.scores), source))
    across = with_pairs(scored, closing[~among(closing, scored.keys)], scorer)
    return ScoredCandidates(scorer, across, duplicates)


def score_repeats(
    sources: Sequence[Source],
    fields: Sequence[Field],
    records: Records,
    candidates: Candidates,
    decided: tuple[Pairs, Pairs],
    options: ScorerOptions,
    runner: Runner,
) -> tuple[GroupScorer, Scored]:
    """Scores the pairs within sources and across them alike, with no regard to rivals."""
    keys = candidates.close[~must_differ(records.required, candidates.close)]
    if options.name == "trigram":
        trigrams = _by_trigrams(sources, fields, options.threshold)
        return trigrams, score_by_trigrams(trigrams, keys, False, runner)
    model = JobModel.learn(records, candidates, fitted_prior(), False, rivalry=False)
    measured = measure_candidates(model, keys, False, runner)
    near = find_neighbours(Pairs(measured.keys), measured.signals.T, records.source)
    scorer = RepeatScorer(model, near).taught(*decided)
    return scorer, judge_all(scorer.judge, measured)


def _by_trigrams(
    sources: Sequence[Source], fields: Sequence[Field], threshold: float | None
) -> TrigramScorer:
    threshold = 0.3 if threshold is None else threshold  # pg_trgm's default
    return TrigramScorer(record_trigrams(sources, fields), len(fields), threshold)


def _by_prior(
    model: JobModel,
    keys: Ints,
    decided: tuple[Pairs, Pairs],
    options: ScorerOptions,
    runner: Runner,
) -> tuple[AutoScorer, Scored]:
    measured = measure_candidates(model, keys, options.complete, runner)
    seats = None
    if not options.complete:
        seats = rank_rivals(Pairs(measured.keys), measured.signals.T, model.records.source)
    threshold = 0.5 if options.threshold is None else options.threshold
    scorer = AutoScorer(model, seats, threshold).taught(*decided)
    return scorer, judge_all(scorer.judge, measured)


def with_pairs(scored: Scored, keys: Ints, scorer: Scorer | GroupScorer) -> Scored:
    """Adds pairs that are not among those scored."""
    if not len(keys):
        return scored
    extra = in_threads(lambda span: scorer.score(keys[span[0] : span[1]]), shard_spans(len(keys)))
    return combine([scored, *extra])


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
