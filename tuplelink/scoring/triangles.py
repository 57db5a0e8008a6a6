"""Two partners of one record will meet in its tuple, so their pair is scored too."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from tuplelink.candidates import Pairs, among, pair_keys, unique
from tuplelink.compute import Bools, Floats, Ints, Later, Runner, by_either_partition, by_first_end
from tuplelink.records import Normalised
from tuplelink.scoring.partitioned import Scorer
from tuplelink.scoring.scored import Scored, combine

_Links = tuple[Ints, Floats]  # the keys and weights of pairs that could be linked


def close_triangles(
    compared: Normalised,
    firsts: Ints,
    score: Callable[[int], Scored],
    scorer: Later[Scorer],
    runner: Runner,
) -> tuple[list[Later[Scored]], Later[Scored]]:
    """Gives the pairs across sources in parts, and the duplicates within sources.

    `score` gives a part of the candidates, whose left records begin at its place in `firsts`.
    """
    partitions, parts = compared.partitions, len(firsts) - 1

    def judge(part: int) -> tuple[Scored, list[_Links]]:
        scored = score(part)
        weights = scorer().weights(scored.scores)
        likely = (weights > 0) & ~within(scored)
        keys, weights = scored.keys[likely], weights[likely]
        return scored, [
            (keys[at], weights[at]) for at in by_either_partition(keys, partitions.firsts)
        ]

    def find(partition: int) -> list[Ints]:
        keys, weights = map(np.concatenate, zip(*links(partition), strict=True))
        source = compared.roster().source
        closing = unique(
            _open_triangles(Pairs(keys), weights, source, *partitions.spans[partition])
        )
        return [closing[own] for own in by_first_end(closing, firsts)]

    def close(part: int) -> tuple[Scored, list[Scored]]:
        scored, closing = judged[part](), unique(np.concatenate(opened(part)))
        inside, new = within(scored), closing[~among(closing, scored.keys)]
        duplicates = scored.take(inside & (scored.scores > scorer().duplicate_score))
        across = [scored.take(~inside), *([scorer().score(new)] if len(new) else ())]
        return combine(across), [duplicates]

    def within(scored: Scored) -> Bools:
        pairs, source = Pairs(scored.keys), compared.roster().source
        same: Bools = source[pairs.left] == source[pairs.right]
        return same

    judged, links = runner.shuffle("judge", judge, parts)
    opened = runner.deal("find triangles", find, len(partitions.parts))
    across, duplicates = runner.shuffle("close triangles", close, parts)
    return across, runner.derive(lambda: combine(duplicates(0)))


def _open_triangles(pairs: Pairs, weights: Floats, source: Ints, first: int, stop: int) -> Ints:
    """The pairs among the best partners in different sources of each record, first to stop."""
    own, other = np.append(pairs.left, pairs.right), np.append(pairs.right, pairs.left)
    inside, sources = (own >= first) & (own < stop), int(source[-1]) + 1
    own, other, weights = own[inside] - first, other[inside], np.tile(weights, 2)[inside]
    seat = own.astype(np.int64) * sources + source[other]
    most = np.zeros((stop - first) * sources, weights.dtype)
    np.maximum.at(most, seat, weights)
    best, wins = np.full(len(most), -1, np.int32), weights == most[seat]
    np.maximum.at(best, seat[wins], other[wins])
    by_source = best.reshape(-1, sources).T.copy()
    both = ((a, b, (a >= 0) & (b >= 0)) for a, b in combinations(by_source, 2))
    return np.concatenate([pair_keys(a[found], b[found]) for a, b, found in both])
