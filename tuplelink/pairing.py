"""The candidates and score stages, over their shards."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tuplelink.assignment.graph import adjacency, find_edge
from tuplelink.compiled import Floats, Ints, in_threads, kernel
from tuplelink.matching.candidates import Found, Pairs, all_pairs, among, merge_found, unique
from tuplelink.matching.fields import Field
from tuplelink.matching.learning import learn
from tuplelink.matching.records import Records
from tuplelink.matching.rivalry import crowding
from tuplelink.matching.scorers import AutoScorer, Scored, Scorer, TrigramScorer, combine
from tuplelink.matching.trigram import record_trigrams
from tuplelink.options import Options
from tuplelink.runner import Runner
from tuplelink.shards import find_shards, score_shards
from tuplelink.tables import Source

_ALL_NEAR_UP_TO = 100_000  # pairs, which are then all scored and can show as runners-up
_SHARDS = 32
_LEAST_SHARD = 2_000  # records or pairs
_MOST_SHARD = 1_000_000
# Every pair is scored while pairs times bytes per record stays under this.
_DENSE_WORK, _DENSE_WORK_COMPLETE = 6e6, 6e7


def find_candidates(records: Records, complete: bool, runner: Runner) -> Found:
    count, sizes = len(records.source), np.bincount(records.source).tolist()
    found = merge_found(runner.map(find_shards, records, _spans(count)))
    work = sum(a * b for a, b in combinations(sizes, 2)) * (len(records.text) / count + 5)
    if work <= (_DENSE_WORK_COMPLETE if complete else _DENSE_WORK):
        found = found._replace(near=unique(np.append(found.near, all_pairs(sizes).keys)))
    elif len(found.near) > _ALL_NEAR_UP_TO:
        return found
    return found._replace(close=found.near)


def make_scorer(
    options: Options,
    sources: Sequence[Source],
    fields: Sequence[Field],
    records: Records,
    found: Found,
) -> Scorer:
    usual = {"auto": 0.5, "trigram": 0.3}[options.scorer]
    threshold = usual if options.threshold is None else options.threshold
    if options.scorer == "trigram":
        return TrigramScorer(
            record_trigrams(sources, fields), len(fields), 0.0 if options.complete else threshold
        )
    return AutoScorer(records, learn(records, found, options.complete), threshold)


def score_candidates(
    scorer: Scorer, pairs: Pairs, source: Ints, complete: bool, runner: Runner
) -> tuple[Scored, Scored]:
    """The scored pairs across sources, and the duplicates found within them."""
    floor = -np.inf if complete else -scorer.unlisted
    shards = [pairs.keys[first:stop] for first, stop in _spans(len(pairs))]
    scored = combine(runner.map(score_shards, (scorer, floor), shards))
    found = Pairs(scored.keys)
    within = source[found.left] == source[found.right]
    twins = scored.take(within & (scored.scores > scorer.twin_score))
    scored = scored.take(~within)
    found = Pairs(scored.keys)
    graph = adjacency(len(source), found.left, found.right)
    if isinstance(scorer, AutoScorer) and not complete:
        scored = scored._replace(scores=scored.scores - crowding(*graph, scored.scores, source))
    closing = unique(_open_triangles(*graph, scorer.weights(scored.scores), source))
    return with_pairs(scored, closing[~among(closing, scored.keys)], scorer), twins


def with_pairs(scored: Scored, keys: Ints, scorer: Scorer) -> Scored:
    """Adds pairs that are not among those scored."""
    if not len(keys):
        return scored
    extra = in_threads(lambda span: scorer.score(keys[span[0] : span[1]]), _spans(len(keys)))
    return combine([scored, *extra])


def _spans(count: int) -> list[tuple[int, int]]:
    size = min(max(-(-count // _SHARDS), _LEAST_SHARD), _MOST_SHARD)
    return [(first, min(first + size, count)) for first in range(0, max(count, 1), size)]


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
