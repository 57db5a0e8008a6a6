"""From measures to log-odds.

A pair must look more like a match than like strangers, and more than like relatives: records
that share a household, an album or a brand. Against each, its score is a sum of one rising
curve per measure. The log-odds is the soft minimum of the two scores, which is what keeps
fields that agree together from being counted several times.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Bools, Floats, Ints, kernel, shard_type
from tuplelink.scoring.comparison import (
    CONFLICT,
    CONTAINED,
    COSINE,
    COVERED,
    ELSEWHERE,
    MEASURES,
    NEARNESS,
    RARITY,
    SPELLING,
)

RIVALS = 2  # strangers, relatives

# Each curve is straight between its knots. Beside them, what each stretch is worth before learning.
_CURVES: dict[int, tuple[Sequence[float], Sequence[float]]] = {
    CONTAINED: ((0, 0.3, 0.55, 0.8, 1), (0.05, 0.3, 0.5, 0.15)),
    COVERED: ((0, 0.3, 0.55, 0.8, 1), (0.1, 0.2, 0.2, 0.2)),
    SPELLING: ((0.1, 0.3, 0.5, 0.7, 0.85, 1), (0.1, 0.2, 0.3, 0.2, 0.1)),
    COSINE: ((0, 0.15, 0.35, 0.6, 1), (0.1, 0.1, 0.1, 0.1)),
    RARITY: ((0, 3, 6, 10, 16, 30), (0.6, 0.9, 1.0, 0.8, 0.8)),
    ELSEWHERE: ((0, 4, 10, 20), (0.5, 1.0, 0.5)),
    NEARNESS: ((0, 1.5, 3, 5, 8, 12), (0.3, 0.3, 0.3, 0.3, 0.1)),
    CONFLICT: ((-2, -1, 0), (0.1, 0.2)),
}
_RECORD_CURVE = ((0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1), (1.5, 1.5, 1.5, 1.8, 1.5, 1.5, 1.0))
_STEPS = {CONTAINED: -1.3, NEARNESS: -0.5}  # what a measure costs at the foot of its curve
_STEP = 1e6  # a stretch this far to the left is fully climbed whenever its measure applies


@shard_type
class Model(NamedTuple):
    """A stretch adds its weight times the share of it that the measure has climbed."""

    measure: Ints  # of each stretch, as field * MEASURES + measure; ascending
    low: Floats
    high: Floats
    weights: Floats  # [rival, stretch]
    intercepts: Floats  # [rival]
    overlap: Floats  # [source, source]: the log-odds added because few records stay unmatched

    @property
    def is_step(self) -> Bools:
        """Which stretches are the cost of a measure applying at all. The others never fall."""
        steps: Bools = self.low == -_STEP
        return steps


def prior_model(conflict_weight: Floats, sources: int, records: int) -> Model:
    """What is believed before seeing any data, and all there is to go on with a few rows.

    A field's conflict_weight deepen what its disagreement costs, and leave full agreement as it is.
    """
    stretches: list[tuple[int, float, float, float]] = []

    def add(at: int, knots: Sequence[float], gains: Iterable[float]) -> None:
        stretches.extend(
            (at, *ends, gain) for ends, gain in zip(pairwise(knots), gains, strict=True)
        )

    for field, stake in enumerate(conflict_weight):
        for measure, (knots, gains) in _CURVES.items():
            at, extra = field * MEASURES + measure, (stake - 1) * -_STEPS.get(measure, 0)
            if measure in _STEPS:
                add(at, (-_STEP, 1 - _STEP), [_STEPS[measure] - extra])
            add(at, knots, (gain * (1 + extra / sum(gains)) for gain in gains))
    add(len(conflict_weight) * MEASURES + COSINE, *_RECORD_CURVE)
    measures, low, high, weights = map(np.array, zip(*stretches, strict=True))
    intercept = -math.log(records / sources + 150) - 1.5
    return Model(
        measures,
        low.astype(np.float32),
        high.astype(np.float32),
        np.tile(weights, (RIVALS, 1)),
        np.full(RIVALS, intercept),
        np.zeros((sources, sources)),
    )


@kernel
def climbed(model: Model, measures: Floats) -> Floats:
    """The design matrix, [pair, stretch]."""
    flat = measures.reshape(len(measures), measures.shape[1] * MEASURES)
    design = np.zeros((len(measures), len(model.measure)), np.float32)
    slope = 1 / (model.high - model.low)
    for pair in range(len(measures)):
        for at in range(len(model.measure)):
            share = (flat[pair, model.measure[at]] - model.low[at]) * slope[at]
            design[pair, at] = min(share, 1) if share > 0 else 0
    return design


@kernel
def weigh(model: Model, measures: Floats) -> tuple[Floats, Floats]:
    """Each pair's log-odds, and each field's part in it, against the likelier rival."""
    count, fields = measures.shape[:2]
    flat = measures.reshape(count, fields * MEASURES)
    odds, evidence = np.empty(count, np.float32), np.empty((count, fields), np.float32)
    first = np.searchsorted(model.measure, np.arange(fields * MEASURES + 1))
    slope, parts = 1 / (model.high - model.low), np.empty((RIVALS, fields))
    for pair in range(count):
        strangers, relatives = model.intercepts[0], model.intercepts[1]
        for field in range(fields):
            one = other = 0.0
            for measure in range(field * MEASURES, (field + 1) * MEASURES):
                for at in range(first[measure], first[measure + 1]):
                    share = (flat[pair, measure] - model.low[at]) * slope[at]
                    if not share > 0:
                        break
                    one += min(share, 1) * model.weights[0, at]
                    other += min(share, 1) * model.weights[1, at]
            parts[0, field], parts[1, field] = one, other
            strangers, relatives = strangers + one, relatives + other
        blame = 1 / (1 + math.exp(strangers - relatives))
        odds[pair] = min(strangers, relatives) + math.log(max(blame, 1 - blame))
        for field in range(fields):
            evidence[pair, field] = blame * parts[0, field] + (1 - blame) * parts[1, field]
    return odds, evidence
