"""Fits the job's curves to its own candidates, with no labels.

A record has one partner in each other source. So a kind of pair that keeps turning up where its
records already have partners is a kind of non-match, however alike it looks.

A kind that turns up only where they have none is a kind of match, or else of successor: whoever
took over a post or a shop has no rival either. So having no rival is no evidence for a pair that
agrees in context alone, and the subject's curves may only get steeper.
"""

import numpy as np

from tuplelink.compute import Bools, Floats, Ints, expit
from tuplelink.records import Records
from tuplelink.scoring.comparing import measures as measure
from tuplelink.scoring.learning.curve_fitting import Observations, fit_curves
from tuplelink.scoring.learning.curves import Curves
from tuplelink.scoring.learning.rivalry import freedom
from tuplelink.scoring.learning.sample import Sample

DUPLICATE_LOG_ODDS = 2.5  # at which two records of one source are taken for duplicates
_FITTED_PAIRS = 8_000  # in each round, mostly doubtful ones: some dozens for each weight
_ROUNDS = 4  # the beliefs have then all but settled
RIVAL_BOOST = 2.0  # log-odds lent to each rival, as the prior has already allowed for losing to one
_COMPLETE_BOOST = 5.0  # the same, when the user says that every record has a partner
_MISLED = 0.02  # the share of matches that look taken all the same
_DOUBLED = 0.05  # how much a pair teaches if one of its records has a duplicate
_ALIKE = 0.3  # the share of a value's words or letters that unrelated values stay under


def adapt(
    records: Records, sample: Sample, prior: Floats, prior_within: Floats, *, complete: bool
) -> Curves:
    """`prior` and `prior_within` are the log-odds of the sample's two sets of pairs."""
    source, left, right = sample.source, sample.left, sample.right
    curves, boost = Curves.flat(len(records.role)), _COMPLETE_BOOST if complete else RIVAL_BOOST
    between = source[left].astype(np.int64) * len(records.cell) + source[right]
    draw = (sample.key[left] + sample.key[right]) * 1e4 % 1
    context_only = _agree_in_context_only(records, sample.measures) & (not complete)
    for _ in range(_ROUNDS):
        odds = prior + curves.log_odds(sample.measures)[0]
        free = freedom(left, right, odds + np.float32(boost), source)
        hint, belief = _hints(free, odds, between), expit(odds + free + boost / 2)
        hint[context_only] = np.minimum(hint[context_only], 0)
        belief[context_only] = np.minimum(belief, expit(prior))[context_only]
        doubtful = np.maximum(expit(odds + 3) * expit(3 - odds), np.abs(belief - expit(odds)))
        interest = (doubtful + 0.03) * sample.counted
        chance = np.minimum(interest * _FITTED_PAIRS / max(interest.sum(), 1e-9), 1)
        # A duplicate's true partner looks taken, which would teach that matches are non-matches.
        within = prior_within + curves.log_odds(sample.within_measures)[0]
        doubled = np.zeros(len(source), np.bool_)
        doubled[sample.within[:, within > DUPLICATE_LOG_ODDS]] = True
        trust = np.where(doubled[left] | doubled[right], _DOUBLED, 1.0)
        if (used := draw < chance).any():
            design = curves.design(sample.measures.compress(used, 2))
            weight = trust[used] / chance[used]
            seen = Observations(design, prior[used], hint[used], belief[used], weight)
            curves = fit_curves(curves, seen, records.with_role("subject"))
    return curves


def _agree_in_context_only(records: Records, measures: Floats) -> Bools:
    """Which pairs differ in their subject, and have no equal key or attribute either."""
    own, subject = measures[:, : measure.WITH_PROSE], records.with_role("subject")
    alike = np.fmax(own[measure.CONTAINED, subject], own[measure.COSINE, subject])
    lasting = records.with_role("key") | records.with_role("attribute")
    differ = np.fmax.reduce(alike, axis=0, initial=np.nan) < _ALIKE
    context_only: Bools = differ & ~(own[measure.COVERED, lasting] == 1).any(axis=0)
    return context_only


def _hints(free: Floats, odds: Floats, between: Ints) -> Floats:
    """The log of how much freer each pair is than the plain non-matches of its two sources."""
    chance, plain = np.exp(free.astype(np.float64)), expit(-odds - RIVAL_BOOST)
    usual = (np.bincount(between, chance * plain) + 1) / (np.bincount(between, plain) + 2)
    ratio = chance / np.maximum(usual, 0.003)[between]
    hints: Floats = np.log((1 - _MISLED) * ratio + _MISLED)
    return hints
