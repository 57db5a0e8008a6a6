"""Fits the pair model, and then the context model, on the examples of many jobs."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch

from benchmarks.prior.examples import Examples
from benchmarks.prior.networks import (
    ContextNetwork,
    PairInputs,
    PairNetwork,
    Schedule,
    start_from,
    train,
)
from benchmarks.prior.tasks import GENERATED
from tuplelink.candidates import Pairs
from tuplelink.compute import Bools, Floats, Ints, expit
from tuplelink.scoring.comparing import levels as level
from tuplelink.scoring.comparing import measures as measure
from tuplelink.scoring.judging.context import Context
from tuplelink.scoring.judging.inputs import (
    field_inputs,
    measure_inputs,
    support,
    tidiness,
    whole_inputs,
)
from tuplelink.scoring.judging.learned import score_sample
from tuplelink.scoring.judging.pair_model import PairModel
from tuplelink.scoring.judging.prior import Prior
from tuplelink.scoring.judging.signals import Ranked, signals_of
from tuplelink.scoring.learning.rates import Rates
from tuplelink.scoring.scored import FLOOR_ALONE

GENERATED_SHARE = 0.65  # of all the weight; see docs/scoring.md
_DRAWN = 900  # pairs of a real job, and a third as many of a generated one
_FIRST = Schedule(2_000, 0.004)
# Telling a look-alike from a slip takes many steps to learn. The generated jobs are too many to be
# learned by heart in those, but the real datasets are not. So the real ones join for a short end.
# Each has a schedule for the pair model, and one for the context model.
ON_GENERATED = Schedule(40_000, 0.004), Schedule(40_000, 0.004)
ON_ALL = Schedule(6_000, 0.003), Schedule(15_000, 0.003)
_OF_SEEDS = 0.25  # of the pairs are shown with the rates of the seeds, as in a job's first scores
# The pair model is wrong about a new job's base rate by more than about those that it has seen. So
# the context model sees each job's log-odds moved by chance, with this standard deviation.
_UNSEEN_SHIFT = 1
_WRONG_REPEAT = 3  # the cost of one, against that of another error
# In a job whose F1 is F, a missed match lowers it (2 - F) / F times as much as a wrong link does.
_MISSED_MATCH = 2  # that ratio for the hard real jobs, in which the choice matters


class Drawn(NamedTuple):
    """Some of a job's pairs, with a preference for the hard ones."""

    job: Examples
    stands_for: Floats  # so many pairs of the job
    rates: Rates  # of its likely matches


class Prepared(NamedTuple):
    """What every fit needs of a job. No real data goes into it but the job's own."""

    drawn: Drawn
    plausible: Examples  # without the pairs that any model would drop


class InContext(NamedTuple):
    """Some of the pairs that the scorer would keep."""

    same: Bools
    weights: Floats
    alone: Floats  # the pair model's log-odds
    inputs: Floats  # [pair, input], of the context model


def first_model(generated: Iterable[Examples]) -> dict[str, Any]:
    """A rough pair model, to find each job's likely matches and hard pairs.

    It sees no real data, and so it serves every fit, whichever families that leaves out.
    """
    torch.manual_seed(0)
    return _fit_pairs(
        [_draw(job.without_values(), _guess(job), job.seed_rates) for job in generated],
        _FIRST,
        None,
    )


def prepare(job: Examples, first: Prior) -> Prepared:
    pairs = job.in_full_precision().pairs
    scores = score_sample(pairs, PairModel.of(pairs.records, job.seed_rates, first), first)
    rates = job.seed_rates.under_scores(
        job.take(np.flatnonzero(job.sampled)).pairs, scores[job.sampled]
    )
    guess = _guess(job)
    plausible = (scores > FLOOR_ALONE - 2) | (guess > -2) | job.same
    worse = np.where(job.same, np.minimum(scores, guess), np.maximum(scores, guess - 2))
    job = job.without_values()
    return Prepared(_draw(job, worse, rates), job.take(np.flatnonzero(plausible)))


def fit(
    load: Callable[[], Iterable[Prepared]],
    schedules: Sequence[Schedule],
    start: Prior | None = None,
) -> dict[str, Any]:
    """The numbers of a prior. The jobs are loaded twice, as they would fill the memory."""
    torch.manual_seed(0)
    drawn = [job.drawn for job in load()]
    numbers, shares = _fit_pairs(drawn, schedules[0], start), _shares([job.job for job in drawn])
    del drawn
    examples = _context_examples(load(), shares, Prior.parse(numbers, ""))
    return numbers | _fit_context(examples, schedules[1], start)


def _in_context(job: Examples, rates: Rates, prior: Prior, shift: float) -> InContext:
    records, keys, measures, levels, *_ = job.in_full_precision().pairs
    model = PairModel.of(records, rates, prior)
    alone, summary = model.score(records, keys, measures, levels, prior)
    kept = np.flatnonzero((alone := alone + np.float32(shift)) > FLOOR_ALONE)
    signals = signals_of(alone, summary, measures).take(kept, 1)
    context = Context.of(Ranked.of(keys[kept], signals), records.source)
    at, stands_for = _chosen(job, kept, alone[kept])
    pairs = Pairs(keys[kept[at]])
    inputs = context.inputs(pairs, signals.take(at, 1), records.source, model.tidiness)
    same, within = job.same[kept[at]], records.source[pairs.left] == records.source[pairs.right]
    # Among several sources, a wrong repeat also spoils each of its records' links to the others.
    stands_for *= np.where(within & ~same & (len(records.cell) > 1), _WRONG_REPEAT, 1)
    return InContext(same, stands_for, alone[kept[at]], inputs.T)


def _shares(jobs: Sequence[Examples]) -> list[float]:
    """What a pair of each job weighs. The real families share evenly what the generated one leaves.

    Within a job, an error costs about what it would take from the F1. Small jobs weigh less, as
    chance decides more of them.
    """
    records = [len(job.pairs.records.source) for job in jobs]
    sizes, totals = np.sqrt(np.clip(records, 400, 2_000)), defaultdict[str, float](float)
    for job, size in zip(jobs, sizes, strict=True):
        totals[job.family] += size
    shares = dict.fromkeys(totals, (1 - GENERATED_SHARE) / len(totals)) | {
        GENERATED: GENERATED_SHARE
    }
    return [
        shares[job.family]
        * job.weight
        * size
        / totals[job.family]
        / (job.matches + count / 20 + 10)
        for job, size, count in zip(jobs, sizes, records, strict=True)
    ]


def _guess(job: Examples) -> Floats:
    """Log-odds by the cosines alone."""
    cosines = job.pairs.measures[measure.COSINE, measure.SUBJECT :].astype(np.float32)
    guess: Floats = 6 * np.nan_to_num(cosines).sum(axis=0) - 8
    return guess


def _chosen(job: Examples, among: Ints, log_odds: Floats) -> tuple[Ints, Floats]:
    """Mostly the pairs that these log-odds have wrong, and how many each stands for."""
    same, count = job.same[among], _DRAWN / (3 if job.family == GENERATED else 1)
    interest = np.sqrt(np.abs(same - expit(log_odds))) + np.where(same, 0.1, 0.02)
    interest *= ~job.undecidable[among] | (job.family == GENERATED)
    chance = np.minimum(interest * count / max(interest.sum(), 1e-9), 1)
    chosen = np.flatnonzero(np.random.default_rng(0).random(len(chance)) < chance)
    return chosen, 1 / chance[chosen]


def _draw(job: Examples, log_odds: Floats, rates: Rates) -> Drawn:
    chosen, stands_for = _chosen(job, np.arange(len(log_odds)), log_odds)
    return Drawn(job.take(chosen), stands_for, rates)


def _fit_pairs(drawn: Sequence[Drawn], schedule: Schedule, start: Prior | None) -> dict[str, Any]:
    jobs = [draw.job for draw in drawn]
    inputs = _joined(_pair_inputs(draw.job, draw.rates) for draw in drawn)
    weights = [draw.stands_for * share for draw, share in zip(drawn, _shares(jobs), strict=True)]
    network, same = PairNetwork(inputs), np.concatenate([job.same for job in jobs])
    if start:
        start_from(network, [*start.field, *start.pair])
    train(network, lambda pairs: network(inputs, pairs), same, np.concatenate(weights), schedule)
    return network.numbers() | {"context": []}


def _pair_inputs(job: Examples, rates: Rates) -> PairInputs:
    records, keys, measures, levels, *_ = job.in_full_precision().pairs
    by_field = measure_inputs(records, measures).transpose(2, 0, 1)
    counted = (levels.T != level.BLANK) | (by_field[..., measure.ELSEWHERE] > 0)
    counted[:, -1] = True
    fields = np.concatenate(
        [field_inputs(records, field_rates) for field_rates in (rates, job.seed_rates)], axis=1
    )
    of_seeds = np.random.default_rng(0).random((len(keys), 1)) < _OF_SEEDS
    whole = [
        np.column_stack(
            [
                whole_inputs(records, keys, levels, learned.match_weights).T,
                np.tile(tidiness(learned), (len(keys), 1)),
                learned.subjects.bounds_of(records, keys, measures, levels).T,
            ]
        )
        for learned in (rates, job.seed_rates)
    ]
    field = np.arange(len(levels)) + of_seeds * len(levels)
    return PairInputs(
        starts=np.append(0, counted.sum(axis=1).cumsum()),
        measures=by_field[counted],
        place=(levels.T + field * level.LEVELS)[counted],
        fields=fields.reshape(len(fields), -1).T,
        support=np.tile(np.append(support(records, rates), np.float32(1)), 2).repeat(level.LEVELS),
        whole=np.where(of_seeds, whole[1], whole[0]),
    )


def _joined(pieces: Iterable[PairInputs]) -> PairInputs:
    starts, measures, places, fields, supports, wholes = zip(*pieces, strict=True)
    firsts = np.cumsum([0, *map(len, fields)])
    return PairInputs(
        starts=np.append(0, np.concatenate(list(map(np.diff, starts))).cumsum()),
        measures=np.concatenate(measures),
        place=np.concatenate([place + first for place, first in zip(places, firsts, strict=False)]),
        fields=np.ascontiguousarray(np.concatenate(fields)),
        support=np.concatenate(supports),
        whole=np.ascontiguousarray(np.concatenate(wholes)),
    )


def _context_examples(jobs: Iterable[Prepared], shares: Sequence[float], prior: Prior) -> InContext:
    rng, pieces = np.random.default_rng(0), []
    for job, share in zip(jobs, shares, strict=True):
        is_real = job.plausible.family != GENERATED
        shift = rng.normal(0, _UNSEEN_SHIFT) * is_real
        piece = _in_context(job.plausible, job.drawn.rates, prior, shift)
        costs = share * np.where(piece.same & is_real, _MISSED_MATCH, 1)
        pieces.append(piece._replace(weights=piece.weights * costs))
    return InContext(*map(np.concatenate, zip(*pieces, strict=True)))


def _fit_context(examples: InContext, schedule: Schedule, start: Prior | None) -> dict[str, Any]:
    inputs, alone = np.ascontiguousarray(examples.inputs), torch.from_numpy(examples.alone)
    network = ContextNetwork(inputs.shape[1])
    if start:
        start_from(network, start.context)

    def log_odds(pairs: Ints) -> torch.Tensor:
        return alone[pairs] + network.forward(inputs, pairs)

    train(network, log_odds, examples.same, examples.weights, schedule)
    return network.numbers()
