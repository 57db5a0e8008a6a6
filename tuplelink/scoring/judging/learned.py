"""All that a job learns from a sample of its own candidates, with no labels."""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, in_threads, spans, storable
from tuplelink.scoring.judging.pair_model import PairModel
from tuplelink.scoring.judging.prior import Prior
from tuplelink.scoring.learning.rates import Rates
from tuplelink.scoring.learning.sample import Sample
from tuplelink.scoring.learning.screening import Screen


@storable
class Learned(NamedTuple):
    """Some thousands of numbers, which hold no record."""

    pair_model: PairModel
    screen: Screen | None


def learn(sample: Sample, prior: Prior, *, screened: bool = True) -> Learned:
    model = PairModel.of(sample.records, weigh_fields(sample, prior), prior)
    if not (screened and Screen.is_worthwhile(sample.records)):
        return Learned(model, None)
    log_odds = score_sample(sample, model, prior)
    return Learned(model, Screen.fit(sample.records, sample.keys, log_odds))


def weigh_fields(sample: Sample, prior: Prior) -> Rates:
    """Counts the rates twice: among the seeds, and then among the matches that those rates find."""
    rates = Rates.of_seeds(sample)
    first = PairModel.of(sample.records, rates, prior)
    return rates.under_scores(sample, score_sample(sample, first, prior))


def score_sample(sample: Sample, model: PairModel, prior: Prior) -> Floats:
    def score(span: tuple[int, int]) -> Floats:
        at = slice(*span)
        measures, levels = sample.measures[..., at], sample.levels[:, at].copy()
        return model.score(sample.records, sample.keys[at], measures, levels, prior)[0]

    return np.concatenate(in_threads(score, spans(len(sample.keys))))
