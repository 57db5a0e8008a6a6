"""Fits the prior's two steps on the examples of many jobs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from benchmarks.prior.boosting import boost
from benchmarks.prior.examples import Examples
from tuplelink.candidates import Pairs
from tuplelink.compute import Bools, Floats
from tuplelink.scoring.features import Features
from tuplelink.scoring.margins import margin_features, rank_rivals
from tuplelink.scoring.neighbours import find_neighbours, neighbour_features
from tuplelink.scoring.prior import FLOOR_ALONE, starting_log_odds
from tuplelink.scoring.signals import Signals, ranked_signals, signals_of
from tuplelink.scoring.trees import Trees

GENERATED = "generated"  # the family of the invented jobs
_GENERATED_SHARE = 0.65  # of all weight; the real families share the rest evenly
_JOB_PAIRS = 800  # drawn from each generated job, and three times as many from a real one
_TREES = {"alone": 180, "among_rivals": 120, "among_repeats": 120}  # more overfit


class Step(NamedTuple):
    """One job's pairs, as one set of trees sees them."""

    job: Examples
    features: Features
    same: Bools
    start: Floats  # the log-odds that the trees add to
    usable: Bools  # which pairs are learned from


def fit_prior(jobs: Sequence[Examples], repeating: Sequence[Examples]) -> dict[str, Any]:
    """`repeating` are the jobs whose sources may hold an entity many times."""
    rng = np.random.default_rng(0)
    steps = [
        Step(job, job.features, job.same, starting_log_odds(job.features), job.across)
        for job in jobs
    ]
    alone = _fit(steps, _TREES["alone"], rng)
    steps = [among_rivals(job, Trees.parse(alone)) for job in jobs]
    rivals = _fit(steps, _TREES["among_rivals"], rng)
    return {"alone": alone, "among_rivals": rivals, "among_repeats": fit_repeats(repeating, alone)}


def fit_repeats(jobs: Sequence[Examples], alone: dict[str, Any]) -> dict[str, Any]:
    steps = [among_repeats(job, Trees.parse(alone)) for job in jobs]
    return _fit(steps, _TREES["among_repeats"], np.random.default_rng(0))


def _kept(job: Examples, trees: Trees) -> tuple[Bools, Pairs, Signals]:
    """The pairs that the scorer would keep, before any curves are adapted."""
    alone = starting_log_odds(job.features) + trees.log_odds(job.features)
    kept = alone > FLOOR_ALONE
    signals = signals_of(job.features | {"alone": alone, "learned": job.features["unlearned"]})
    return kept, Pairs(job.pairs.keys[kept]), signals.compress(kept, 1)


def among_repeats(job: Examples, trees: Trees) -> Step:
    kept, pairs, signals = _kept(job, trees)
    near = find_neighbours(pairs, ranked_signals(signals), job.source)
    features = neighbour_features(near, pairs, signals, job.source)
    return Step(job, features, job.same[kept], features["alone"], np.ones(len(pairs), np.bool_))


def among_rivals(job: Examples, trees: Trees) -> Step:
    kept, pairs, signals = _kept(job, trees)
    features = margin_features(
        rank_rivals(pairs, ranked_signals(signals), job.source), pairs, signals, job.source
    )
    # The prior's opinion is its own, so that it stands where the curves fail. The other signals
    # are kept for pairs among repeats.
    for name in ("learned", "match_weight", "surprise", "spelling"):
        del features[name]
    return Step(job, features, job.same[kept], features["alone"], job.across[kept])


def _fit(steps: Sequence[Step], trees: int, rng: np.random.Generator) -> dict[str, Any]:
    """Draws mostly the pairs that the start finds hard, and weighs them back to their share."""
    drawn, weights, totals = [], [], defaultdict[str, float](float)
    for job, _, same, start, usable in steps:
        interest = (np.sqrt(np.abs(same - expit(start))) + 0.02) * usable
        wanted = _JOB_PAIRS * (1 if job.family == GENERATED else 3)
        chance = np.minimum(interest * wanted / max(interest.sum(), 1e-9), 1)
        drawn.append(rng.random(len(chance)) < chance)
        # A job weighs as the root of its size, so that neither large nor small ones decide all.
        size = math.sqrt(np.bincount(job.source).min() + 20)
        weights.append(1 / chance[drawn[-1]] / size)
        totals[job.family] += size
    real = (1 - _GENERATED_SHARE) / max(len(totals) - 1, 1)
    for family, own in zip((step.job.family for step in steps), weights, strict=True):
        own *= (_GENERATED_SHARE if family == GENERATED else real) / totals[family]

    def pooled(values: Iterable[NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([own[chosen] for own, chosen in zip(values, drawn, strict=True)])

    table = {
        name: pooled(s.features[name] for s in steps).astype(np.float32)
        for name in steps[0].features
    }
    return boost(
        table,
        pooled(s.same for s in steps),
        np.concatenate(weights),
        pooled(s.start for s in steps),
        trees,
    )
