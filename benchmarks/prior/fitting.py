"""Fits each of the prior's sets of trees on the examples of many jobs."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from benchmarks.prior.boosting import Stage, boost
from benchmarks.prior.examples import Examples
from tuplelink.candidates import Pairs
from tuplelink.compute import Bools, Floats, Ints
from tuplelink.scoring.comparing.features import Features
from tuplelink.scoring.judging.neighbours import Neighbours
from tuplelink.scoring.judging.opinions import with_opinions
from tuplelink.scoring.judging.rivals import Rivals
from tuplelink.scoring.judging.signals import Ranked, ranked_signals, signals_of
from tuplelink.scoring.judging.trees import Trees
from tuplelink.scoring.learning.rivalry import freedom
from tuplelink.scoring.scored import FLOOR_ALONE

GENERATED = "generated"  # the family of the invented jobs
_JOB_PAIRS = 800  # drawn from each generated job, and three times as many from a real one
_STAGES = {
    "first": Stage(trees=170, depth=5, learning_rate=0.18, generated_share=1),
    # With more weight on the few real families, the trees learn their habits for rules.
    "alone": Stage(260, 4, 0.09, 0.85, sloped="^first|^learned|^contrast|^match_weight|^suspect"),
    "among_rivals": Stage(170, 4, 0.09, 0.85),
    "among_neighbours": Stage(170, 4, 0.09, 0.85),
}


class Drawn(NamedTuple):
    """Some of one job's pairs, as one set of trees sees them."""

    family: str
    size: float  # what the job weighs among those of its family
    features: Features
    same: Bools
    offset: Floats  # the log-odds that the trees add to
    weights: Floats


def draw_first(job: Examples) -> Drawn:
    guess = 6 * (job.features["cosine"] + job.features["subject_spelling"]) - 8
    return _draw(job, job.features, job.same, guess, np.zeros(len(guess)), job.linkable)


def fit_later(jobs: Sequence[Examples]) -> dict[str, Any]:
    """The sets of trees after the first."""
    numbers = {"alone": fit(_STAGES["alone"], list(map(_draw_alone, jobs)))}
    alone = Trees.parse(numbers["alone"])
    for name, repeats in (("among_rivals", False), ("among_neighbours", True)):
        drawn = [_draw_among(job, alone) for job in jobs if job.repeats == repeats]
        numbers[name] = fit(_STAGES[name], drawn)
    return numbers


def among_competitors(job: Examples, alone: Trees) -> tuple[Bools, Pairs, Features]:
    """Which pairs the scorer would keep, those pairs, and their features among each other."""
    features = _with_opinions(job)
    features["alone"] = alone.log_odds(features)
    kept = features["alone"] > FLOOR_ALONE
    pairs, signals = Pairs(job.pairs.keys[kept]), signals_of(features).compress(kept, 1)
    kind = Neighbours if job.repeats else Rivals
    competitors = kind.of(Ranked(pairs.keys, ranked_signals(signals)), job.source, None)
    return kept, pairs, competitors.features(pairs, signals, job.source)


def _with_opinions(job: Examples) -> Features:
    return with_opinions({name: own.astype(np.float32) for name, own in job.features.items()})


def _draw_alone(job: Examples) -> Drawn:
    features = _with_opinions(job)
    del features["adapted"]  # which `first` and `learned` say between them
    guess = features["first"] + features["learned"] + 1
    free, usable = _rivalry(job, job.pairs, job.same, job.linkable, guess)
    return _draw(job, features, job.same, guess + free, free, usable)


def _draw_among(job: Examples, alone: Trees) -> Drawn:
    kept, pairs, features = among_competitors(job, alone)
    free, usable = _rivalry(job, pairs, job.same[kept], job.linkable[kept], features["alone"])
    start = features["alone"] + free
    return _draw(job, features, job.same[kept], start, start, usable)


def _rivalry(
    job: Examples, pairs: Pairs, same: Bools, linkable: Bools, scores: Floats
) -> tuple[Floats, Bools]:
    """What its rivals add to each pair's log-odds, and which pairs can be learned from.

    A score is to be the pair's own, since the assignment settles who wins. So the trees are fitted
    with this as an offset, and need not explain the pairs that merely lose to a better one.
    """
    free = np.zeros_like(scores)
    if job.repeats:
        return free, linkable
    ends = pairs.left[linkable], pairs.right[linkable]
    free[linkable] = freedom(*ends, scores[linkable], job.source)
    return free, linkable & ~_share_a_seat(pairs, same, job.source)


def _share_a_seat(pairs: Pairs, same: Bools, source: Ints) -> Bools:
    """Which true pairs have a rival that is true as well, because a source repeats its entity."""
    ends = (pairs.left, pairs.right), (pairs.right, pairs.left)
    seats = [own.astype(np.int64) * (source.max() + 1) + source[other] for own, other in ends]
    partners = np.bincount(np.concatenate(seats), np.tile(same, 2))
    shared: Bools = same & (np.maximum(partners[seats[0]], partners[seats[1]]) > 1)
    return shared


def _draw(
    job: Examples, features: Features, same: Bools, guess: Floats, offset: Floats, usable: Bools
) -> Drawn:
    """Draws mostly the pairs whose log-odds the `guess` has wrong, and weighs them back."""
    interest = (np.sqrt(np.abs(same - expit(guess.astype(np.float32)))) + 0.02) * usable
    wanted = _JOB_PAIRS * (1 if job.family == GENERATED else 3)
    chance = np.minimum(interest * wanted / max(interest.sum(), 1e-9), 1)
    chosen = np.random.default_rng(len(same)).random(len(chance)) < chance
    # A job weighs as the root of its size, so that neither large nor small ones decide all. One
    # with large groups has far more true pairs than records, and is not to weigh more for that.
    size = math.sqrt(np.bincount(job.source).min() + 20)
    crowding = max(float((same & usable).sum()) / len(job.source), 1)
    drawn = {name: values[chosen].astype(np.float32) for name, values in features.items()}
    weights = 1 / chance[chosen] / size / crowding
    return Drawn(job.family, size, drawn, same[chosen], offset[chosen], weights)


def fit_first(jobs: Sequence[Drawn]) -> dict[str, Any]:
    return fit(_STAGES["first"], jobs)


def fit(stage: Stage, jobs: Sequence[Drawn]) -> dict[str, Any]:
    """The real families share evenly what weight the generated jobs leave."""
    totals = defaultdict[str, float](float)
    for job in jobs:
        totals[job.family] += job.size
    shares = dict.fromkeys(totals, (1 - stage.generated_share) / max(len(totals) - 1, 1))
    shares[GENERATED] = stage.generated_share
    return boost(
        {own: np.concatenate([job.features[own] for job in jobs]) for own in jobs[0].features},
        np.concatenate([job.same for job in jobs]),
        np.concatenate([job.weights * shares[job.family] / totals[job.family] for job in jobs]),
        np.concatenate([job.offset for job in jobs]),
        stage,
    )
