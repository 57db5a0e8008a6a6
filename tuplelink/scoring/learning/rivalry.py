"""What the rule of one partner per source says about each pair, by belief propagation."""

import math

import numpy as np

from tuplelink.compute import Floats, Ints, inner_kernel, kernel

_ROUNDS = 6
_MAX_LOG_ODDS = 25.0  # beyond this, sums of odds would lose their small terms


@kernel
def freedom(left: Ints, right: Ints, log_odds: Floats, source: Ints) -> Floats:
    """The log of the chance that neither record of a pair is taken by a rival.

    A pair's log-odds plus its freedom is its log-odds given all its rivals.
    """
    sources = 0
    for own in source:  # as loading numba's `max` of an array imports SciPy's linear algebra
        sources = max(sources, own + 1)
    odds = np.exp(np.minimum(log_odds, _MAX_LOG_ODDS).astype(np.float64))
    # A seat is a record's one place for a partner from some source.
    left_seat = (left * sources + source[right]).astype(np.uint32)
    right_seat = (right * sources + source[left]).astype(np.uint32)
    left_free, right_free = np.ones(len(left)), np.ones(len(left))
    claims = np.empty(len(source) * sources)
    for _ in range(_ROUNDS):
        _sweep(left_seat, odds, right_free, claims, left_free)
        _sweep(right_seat, odds, left_free, claims, right_free)
    result = np.empty(len(left), np.float32)
    for pair in range(len(left)):
        result[pair] = math.log(left_free[pair] * right_free[pair])
    return result


@inner_kernel
def _sweep(seat: Ints, odds: Floats, other_free: Floats, claims: Floats, own_free: Floats) -> None:
    for at in range(len(claims)):
        claims[at] = 1
    for pair in range(len(seat)):
        claims[seat[pair]] += odds[pair] * other_free[pair]
    for pair in range(len(seat)):
        own_free[pair] = 1 / max(claims[seat[pair]] - odds[pair] * other_free[pair], 1.0)
