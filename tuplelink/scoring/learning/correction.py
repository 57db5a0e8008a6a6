"""What review decisions teach about the other pairs.

A logistic regression on the decided pairs adds a correction to every score. Its terms are a
constant, which moves the threshold, a few signals, and each field's evidence. Each term is pulled
towards zero, so one answer moves little and twenty that agree move much.
"""

import numpy as np
from scipy.special import expit

from tuplelink.compute import Bools, Floats
from tuplelink.scoring.comparing.features import Features

# Terms are scaled so that a weight of one is a believable correction.
_SIGNAL_SCALES = {"cosine": 0.075, "contained": 0.075, "subject_conflict": 0.2}
_EVIDENCE_SCALE = 0.03
_CONSTANT_SCALE = 0.3
_CENTRE = {"cosine": 6, "contained": 7, "subject_conflict": 0}  # of a doubtful pair
_MOST_SURPRISE = 3  # log-odds; a decision against a surer score rests on facts outside the tables
_STEPS = 10  # of Newton's method, which converges in about five


def correction_terms(signals: Features, evidence: Floats) -> Floats:
    """[pair, term]"""
    own = [(signals[name] - _CENTRE[name]) * scale for name, scale in _SIGNAL_SCALES.items()]
    fields = evidence.astype(np.float32).clip(-6, 6) * _EVIDENCE_SCALE
    return np.column_stack([np.full(len(evidence), _CONSTANT_SCALE), *own, fields])


def fit_correction(terms: Floats, scores: Floats, same: Bools) -> Floats:
    """The most probable weights, under a standard normal prior."""
    usable = np.where(same, -scores, scores) < _MOST_SURPRISE
    terms, scores, same = terms[usable], scores[usable], same[usable]
    weights = np.zeros(terms.shape[1])
    for _ in range(_STEPS):
        chance = expit(scores + terms @ weights)
        curvature = (terms.T * (chance * (1 - chance))) @ terms + np.eye(len(weights))
        weights += np.linalg.solve(curvature, terms.T @ (same - chance) - weights)
    return weights.round(4)  # so that no linear algebra library's last digits can change a tie
