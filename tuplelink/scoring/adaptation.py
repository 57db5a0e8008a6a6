"""Fits the job's curves to its own candidates, with no labels.

A record has one partner in each other source. So a kind of pair that keeps turning up
where its records already have partners is a kind of non-match, however alike it looks,
and a kind that turns up only where they have none is a kind of match.
"""

import numpy as np
from scipy.special import expit

from tuplelink.compute import Floats, Ints
from tuplelink.scoring.curve_fitting import fit_curves
from tuplelink.scoring.curves import Curves, climbed, weigh
from tuplelink.scoring.rivalry import freedom
from tuplelink.scoring.sample import Sample

DUPLICATE_LOG_ODDS = 2.5  # at which two records of one source are taken for duplicates
_COMPLETE = 5.0  # the overlap, when the user says that every record has a partner
_FITTED_PAIRS = 8_000  # in each round, mostly doubtful ones: some dozens for each weight
_ROUNDS = 5  # the beliefs have then all but settled
_START_BOOST = 2.0  # log-odds lent to each pair, so that learning starts from too many matches
_DOUBT = 0.1  # log-odds taken from each hint, so that a kind with no evidence for it dies out
_MISLED = 0.02  # the share of matches that look taken all the same
_DOUBLED = 0.05  # how much a pair teaches if one of its records has a duplicate
_UNSEEN = 20  # records with no partner that are imagined, lest a few rows prove full overlap
_LEAST_FREE = 0.15  # the share of records assumed to have no partner, at least


def adapt(start: Curves, sample: Sample, complete: bool) -> Curves:
    source, left, right, sources = sample.source, sample.left, sample.right, len(start.overlap)
    if not len(left):
        return start
    known = _COMPLETE if complete else 0.0
    between = source[left].astype(np.int64) * sources + source[right]
    draw = (sample.key[left] + sample.key[right]) * 1e4 % 1

    def believe(odds: Floats, overlap: Floats) -> tuple[Floats, Floats]:
        """Each pair's chance of being a match, and the overlap that those chances add up to."""
        for _ in range(3):
            shifted = (odds + overlap.ravel()[between]).astype(np.float32)
            belief = expit(shifted + freedom(left, right, shifted, source))
            sums = [
                np.bincount(between, belief * sample.drawn[end], sources**2)
                for end in (left, right)
            ]
            matched = sums[0].reshape(sources, -1) + sums[1].reshape(sources, -1).T
            free = np.clip(1 - matched / (sample.drawn_counts[:, None] + _UNSEEN), _LEAST_FREE, 1)
            overlap = np.maximum(-np.log(free * free.T), known)
        return belief, overlap

    # The two nulls start apart, or they would learn the same thing.
    curves = start._replace(intercepts=start.intercepts + np.array([-1, 1]))
    odds = weigh(start, sample.measures)[0] + np.float32(_START_BOOST)
    belief, overlap = believe(odds, start.overlap + known)
    for _ in range(_ROUNDS):
        hint = _hints(left, right, odds, max(known, _START_BOOST), source, between)
        doubtful = np.maximum(expit(odds + 3) * expit(3 - odds), np.abs(belief - expit(odds)))
        interest = (doubtful + 0.03) * sample.counted
        chance = np.minimum(interest * _FITTED_PAIRS / max(interest.sum(), 1e-9), 1)
        # A duplicate's true partner looks taken, which would teach that matches are non-matches.
        doubled = np.zeros(len(source), np.bool_)
        doubled[sample.within[:, weigh(curves, sample.within_measures)[0] > DUPLICATE_LOG_ODDS]] = (
            True
        )
        trust = np.where(doubled[left] | doubled[right], _DOUBLED, 1.0)
        if (used := draw < chance).any():
            design, weight = (
                climbed(curves, sample.measures.compress(used, 2)),
                trust[used] / chance[used],
            )
            curves = fit_curves(curves, start, design, hint[used], belief[used], weight)
        odds = weigh(curves, sample.measures)[0]
        belief, overlap = believe(odds, overlap)
    return curves._replace(overlap=overlap)


def _hints(
    left: Ints, right: Ints, odds: Floats, boost: float, source: Ints, between: Ints
) -> Floats:
    """The log of how much freer each pair is than the plain non-matches of its two sources."""
    free = np.exp(freedom(left, right, odds + np.float32(boost), source).astype(np.float64))
    plain = expit(-odds - _START_BOOST)
    usual = (np.bincount(between, free * plain) + 1) / (np.bincount(between, plain) + 2)
    ratio = free / np.maximum(usual, 0.003)[between]
    hints: Floats = np.log((1 - _MISLED) * ratio + _MISLED) - _DOUBT
    return hints
