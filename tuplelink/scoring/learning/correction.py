"""What a reviewer's answers teach about the other pairs.

A Bayesian logistic regression on the answered pairs adds a correction to every score. Its terms are
a constant, which moves the threshold, the score itself, and a few similarities of each field.
"""

from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Bools, Floats, Ints, expit, storable
from tuplelink.records import Records
from tuplelink.scoring.comparing import measures as m

# The prior's standard deviations, in log-odds. Terms are scaled by them, so weights are standard.
# With `benchmarks.review`, half of these learn less, and larger ones believe more of the slips.
_CONSTANT = 0.7
_WITHIN = 1.5  # for a pair within one of several sources, which may well have no duplicates at all
_SLOPE = 0.07  # for each unit of the score
_SIMILARITY = 1.2  # from no likeness to equality
_FLAG = 0.5  # of a field's being blank, equal, in conflict or in other words
MOST_SCORE = 8.0  # beyond which a score is no surer
_WRONG = 0.03  # the share of answers that are taken to be slips
# Each with the value from which it counts as full agreement. The last two are in nats.
_SIMILARITIES = {
    m.CONTAINED: 1, m.COVERED: 1, m.SPELLING: 1, m.COSINE: 1, m.NEARNESS: 6, m.RARITY: 15,
}  # fmt: skip
_OF_FIELD = len(_SIMILARITIES) + 4  # terms

EASY_LOG_ODDS = 3.0  # of a pair that nobody would ask about, but to check a sure one
# A run of "same" is a list if it is longer than questions ever make one, or if it is at least
# `_SHORT_LIST` long and easier than questions are, of which one in eight is easy.
_LONG_LIST, _SHORT_LIST, _LIST_EASY = 40, 5, 0.4
_STEPS = 15  # of Newton's method, which converges in about eight


@storable
class Answers(NamedTuple):
    """In the order in which they were given."""

    keys: Ints
    same: Bools

    @classmethod
    def none(cls) -> "Answers":
        return cls(np.empty(0, np.int64), np.empty(0, np.bool_))


class Correction(NamedTuple):
    """The posterior of the weights, as a normal distribution."""

    weights: Floats
    covariance: Floats


def correction_terms(records: Records, keys: Ints, scores: Floats) -> Floats:
    """[pair, term]: each field's in turn, the whole record's, two constants and the score."""
    fields, is_several, pieces = len(records.role), len(records.cell) > 1, []
    for batch in m.batches(keys):
        measures = m.compare(records, batch)
        of_fields = measures[:, :fields]
        blank, equal = np.isnan(of_fields[m.COSINE]), of_fields[m.SPELLING] >= 1
        flags = np.array([blank, equal, *(of_fields[[m.CONFLICT, m.SUBSTITUTED]] > 0)])
        shares = np.array([of_fields[name] / full for name, full in _SIMILARITIES.items()])
        alike = np.nan_to_num(np.minimum(shares, 1) - 0.5) * _SIMILARITY
        by_field = np.concatenate([alike, flags * _FLAG]).T.reshape(len(batch), fields * _OF_FIELD)
        whole = np.nan_to_num(measures[m.COSINE, m.RECORD] - 0.5) * _SIMILARITY
        pairs = Pairs(batch)
        within = (records.source[pairs.left] == records.source[pairs.right]) & is_several
        pieces.append(
            np.column_stack([by_field, whole, np.full(len(batch), _CONSTANT), within * _WITHIN])
        )
    slope = scores.clip(-MOST_SCORE, MOST_SCORE) * _SLOPE
    return np.column_stack([np.concatenate(pieces), slope]).astype(np.float32)


def by_field(added: Floats, fields: int) -> Floats:
    """[pair, field], from what each term adds."""
    sums: Floats = added[:, : fields * _OF_FIELD].reshape(len(added), fields, _OF_FIELD).sum(axis=2)
    return sums


def fit_correction(terms: Floats, expected: Floats, same: Bools) -> Correction:
    """`expected` are the log-odds that the answers had beforehand."""
    fair = _fair(expected, same)
    return _regress(terms[fair], expected[fair], same[fair])


def _regress(terms: Floats, expected: Floats, same: Bools) -> Correction:
    terms, expected = terms.astype(np.float64), expected.clip(-MOST_SCORE, MOST_SCORE)
    sign = np.where(same, 1, -1)
    weights = np.zeros(terms.shape[1])
    for _ in range(_STEPS):
        right = expit(sign * (expected + terms @ weights))
        meant = right * (1 - _WRONG) / (right * (1 - _WRONG) + (1 - right) * _WRONG)
        curvature = (terms.T * (right * (1 - right))) @ terms + np.eye(len(weights))
        weights += np.linalg.solve(curvature, terms.T @ (sign * (meant - right)) - weights)
    # Rounded, so that no linear algebra library's last digits can change a tie.
    return Correction(weights.round(4), np.linalg.inv(curvature))


def _fair(expected: Floats, same: Bools) -> Bools:
    """Which answers to learn from. It leaves out lists of known matches.

    Those have no counter-examples, so they would only teach the scorer to link more.
    """
    run = np.cumsum(~same)
    length, easy = np.bincount(run, same), np.bincount(run, same & (expected > EASY_LOG_ODDS))
    listed = (length >= _LONG_LIST) | ((length >= _SHORT_LIST) & (easy >= _LIST_EASY * length))
    fair: Bools = ~(same & listed[run])
    return fair
