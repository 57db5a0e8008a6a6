"""The job's own model: from a pair's measures to log-odds, field by field.

A pair must look more like a match than like strangers, and more than like relatives: records
that share a household, an album or a brand. Against each, its score is a sum of one rising
curve per measure. The log-odds is the soft minimum of the two scores, which is what keeps
fields that agree together from being counted several times.

The numbers here are only where `adaptation` starts, and what it is pulled back to. How far its
result is believed is fitted, in `prior`.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from tuplelink.compute import Bools, Floats, Ints, kernel, storable
from tuplelink.records import ROLES, Records
from tuplelink.scoring import comparison as measure

NULLS = 2  # the kinds of non-match: strangers, relatives

# Each curve is straight between its knots. Beside them, what each stretch is worth at the start:
# about 4 for a field in full agreement, and more as its words are rarer.
_CURVES: dict[int, tuple[Sequence[float], Sequence[float]]] = {
    measure.CONTAINED: ((0, 0.3, 0.55, 0.8, 1), (0.05, 0.3, 0.5, 0.15)),
    measure.COVERED: ((0, 0.3, 0.55, 0.8, 1), (0.1, 0.2, 0.2, 0.2)),
    measure.SPELLING: ((0.1, 0.3, 0.5, 0.7, 0.85, 1), (0.1, 0.2, 0.3, 0.2, 0.1)),
    measure.COSINE: ((0, 0.15, 0.35, 0.6, 1), (0.1, 0.1, 0.1, 0.1)),
    measure.RARITY: ((0, 3, 6, 10, 16, 30), (0.6, 0.9, 1.0, 0.8, 0.8)),
    measure.ELSEWHERE: ((0, 4, 10, 20), (0.5, 1.0, 0.5)),
    measure.NEARNESS: ((0, 1.5, 3, 5, 8, 12), (0.3, 0.3, 0.3, 0.3, 0.1)),
    measure.CONFLICT: ((2, 1, 0), (0.1, 0.2)),
}
_RECORD_CURVE = ((0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1), (1.5, 1.5, 1.5, 1.8, 1.5, 1.5, 1.0))
_STEPS = {measure.CONTAINED: -1.3, measure.NEARNESS: -0.5}  # the cost at the foot of a curve
_STEP = 1e6  # a stretch this far to the left is fully climbed whenever its measure applies
_IDENTITY_COST = 4  # times the step, in a name or a date, which seldom change
_TITLE_COST = 3  # in short text that nearly every record has to itself
_TEXT_COSTS = 8  # shared among a job's fields, as with few of them little else can disagree
_UNSEEN = 150  # records imagined beside each source's own, as a tiny table is a sample of more
_NO_PARTNER = 1.5  # log-odds against a record's having any partner


@storable
class Curves(NamedTuple):
    """A stretch adds its weight times the share of it that the measure has climbed."""

    measure: Ints  # of each stretch
    field: Ints
    low: Floats
    high: Floats
    weights: Floats  # [null, stretch]
    intercepts: Floats  # [null]
    overlap: Floats  # [source, source]: the log-odds added because few records stay unmatched

    @property
    def is_step(self) -> Bools:
        """Which stretches are the cost of a measure applying at all. The others never fall."""
        steps: Bools = self.low == -_STEP
        return steps


def source_size(records: Records) -> float:
    """The log of the records in a source, which is the rarity that singles one out."""
    return math.log(records.mean_size + _UNSEEN)


def starting_curves(records: Records, complete: bool) -> Curves:
    """A field's cost deepens its disagreement, and leaves full agreement as it is."""
    stretches: list[tuple[int, int, float, float, float]] = []

    def add(name: int, field: int, knots: Sequence[float], gains: Iterable[float]) -> None:
        stretches.extend(
            (name, field, *ends, gain) for ends, gain in zip(pairwise(knots), gains, strict=True)
        )

    sources, fields = records.cell.shape
    for field in range(fields):
        cost = 1 if complete else _disagreement_cost(records, field)  # it serves to abstain
        for name, (knots, gains) in _CURVES.items():
            extra = (cost - 1) * -_STEPS.get(name, 0)
            if name in _STEPS:
                add(name, field, (-_STEP, 1 - _STEP), [_STEPS[name] - extra])
            add(name, field, knots, (gain * (1 + extra / sum(gains)) for gain in gains))
    add(measure.COSINE, fields, *_RECORD_CURVE)
    names, owners, low, high, weights = map(np.array, zip(*stretches, strict=True))
    return Curves(
        names,
        owners,
        low.astype(np.float32),
        high.astype(np.float32),
        np.tile(weights, (NULLS, 1)),
        np.full(NULLS, -source_size(records) - _NO_PARTNER),
        np.zeros((sources, sources)),
    )


def _disagreement_cost(records: Records, field: int) -> float:
    role, shared = ROLES[records.role[field]], _TEXT_COSTS / len(records.role)
    if role == "text":
        title = (
            records.distinctness[field] * records.filled[field] > 0.9
            and not records.is_prose[field]
        )
        return max(_TITLE_COST if title else 1, shared)
    return {"name": max(_IDENTITY_COST, shared), "date": _IDENTITY_COST}.get(role, 1)


def climbed(curves: Curves, measures: Floats) -> Floats:
    """The design matrix, [stretch, pair]."""
    low, high = curves.low[:, None], curves.high[:, None]
    shares: Floats = np.fmax((measures[curves.measure, curves.field] - low) / (high - low), 0)
    return np.minimum(shares, 1)


def weigh(curves: Curves, measures: Floats) -> tuple[Floats, Floats]:
    """Each pair's log-odds, and each field's part in it against the likelier null."""
    parts = _sum_by_field(curves, measures)
    strangers, relatives = parts.sum(axis=1) + curves.intercepts[:, None].astype(np.float32)
    blame = expit(relatives - strangers)
    odds = np.minimum(strangers, relatives) + np.log(np.maximum(blame, 1 - blame))
    return odds, (blame * parts[0] + (1 - blame) * parts[1])[:-1]


@kernel
def _sum_by_field(curves: Curves, measures: Floats) -> Floats:
    """[null, field, pair], with the whole record as a last field."""
    parts = np.zeros((NULLS, measures.shape[1] - 1, measures.shape[2]), np.float32)
    none, whole = np.float32(0), np.float32(1)
    for at, field in enumerate(curves.field):
        values, low = measures[curves.measure[at], field], curves.low[at]
        slope = whole / (curves.high[at] - low)
        for null in range(NULLS):
            weight, part = np.float32(curves.weights[null, at]), parts[null, field]
            for pair in range(len(values)):
                share = (values[pair] - low) * slope
                share = share if share > none else none
                part[pair] += weight * (share if share < whole else whole)
    return parts
