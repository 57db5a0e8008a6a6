"""All that a job learns from its own candidates, with no labels."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Candidates
from tuplelink.compute import Floats, Later, expit, in_threads, spans, storable
from tuplelink.records import Normalised
from tuplelink.scoring.comparing.features import Features, pair_features
from tuplelink.scoring.learning.adaptation import RIVAL_BOOST, adapt
from tuplelink.scoring.learning.curves import Curves
from tuplelink.scoring.learning.rates import Rates
from tuplelink.scoring.learning.rivalry import freedom
from tuplelink.scoring.learning.sample import Sample, draw_sample
from tuplelink.scoring.learning.screening import Screen

CURVES_SHARE = 0.5  # of the curves' log-odds that is believed before the prior has weighed them


@storable
class Learned(NamedTuple):
    """Some hundreds of numbers, which hold no record."""

    rates: Rates
    curves: Curves
    screen: Screen | None
    repeats: bool  # whether a source may repeat an entity, so that rivals teach nothing
    contested: float  # the share of likely pairs that lose to a rival, which the curves learn from


def learn(
    compared: Normalised,
    candidates: Sequence[Later[Candidates]],
    first_opinion: Callable[[Features], Floats],
    *,
    repeats: bool = False,
    complete: bool = False,
) -> Learned:
    """`first_opinion` gives the log-odds of pairs from their `pair_features`."""
    sample = draw_sample(compared, candidates, repeats=repeats)
    return learn_from(sample, first_opinion, repeats=repeats, complete=complete)


def learn_from(
    sample: Sample, first_opinion: Callable[[Features], Floats], *, repeats: bool, complete: bool
) -> Learned:
    records = sample.records

    def judged(measures: Floats) -> Floats:
        pieces = (measures[..., first:stop] for first, stop in spans(measures.shape[2]))
        return np.concatenate(
            in_threads(lambda own: first_opinion(pair_features(records, own)), pieces)
        )

    prior, curves = judged(sample.measures), Curves.flat(len(records.role))
    odds, free, contested = prior, np.zeros_like(prior), 0.0
    if len(prior) and not repeats:
        curves = adapt(records, sample, prior, judged(sample.within_measures), complete=complete)
        odds = prior + CURVES_SHARE * curves.log_odds(sample.measures)[0]
        free = freedom(sample.left, sample.right, odds, sample.source)
        chance = expit(prior + RIVAL_BOOST) * sample.counted
        contested = float(-(chance * np.expm1(free)).sum() / (chance.sum() + 1))
    rates = Rates.fit(records, sample, prior, free)
    winners = None if repeats else sample.counted & (odds + free > 0)
    screen = None if complete else Screen.fit(records, sample.keys, odds, winners)
    return Learned(rates, curves, screen, repeats, contested)
