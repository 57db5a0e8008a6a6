"""Scores a pair by itself, from its measures and the job's rates.

One small network turns each field into a few numbers. Those are pooled over the fields, by their
sum and their maximum, and a second network makes log-odds of that. So the order of the columns
changes nothing, and a table may have any number.
"""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, kernel, storable
from tuplelink.records import Records
from tuplelink.scoring.comparing import measures as measure
from tuplelink.scoring.comparing.levels import BLANK
from tuplelink.scoring.judging.inputs import (
    WHOLE_DIRECTIONS,
    field_inputs,
    identifying_rarity,
    measure_inputs,
    support,
    tidiness,
    whole_inputs,
)
from tuplelink.scoring.judging.network import BLOCK, add_product, block_rows, copy_row, forward
from tuplelink.scoring.judging.prior import Prior
from tuplelink.scoring.learning.rates import Rates
from tuplelink.scoring.learning.subjects import SubjectRates

# The measures of the subject that the context model sees, beside those by which pairs are ranked.
_SUMMARISED = [measure.RARITY, measure.SUBSTITUTED, measure.CONFLICT, measure.GIVEN_NAMES]
# Whether each input of the summary speaks for a pair or against it: those four, the whole pair's,
# and the least and the greatest match weight of any other field.
SUMMARY_DIRECTIONS = (1, -1, -1, -1, *WHOLE_DIRECTIONS, 1, 1)


@storable
class PairModel(NamedTuple):
    """The part of the pair model's input that is the same for all of a job's pairs, precomputed."""

    field_terms: Floats  # [field, unit, level]: what the job adds to the first layer
    support: Floats  # [field]
    match_weights: Floats  # [class, field, level], as in `Rates`
    tidiness: Floats
    subjects: SubjectRates

    @classmethod
    def of(cls, records: Records, rates: Rates, prior: Prior) -> "PairModel":
        inputs = field_inputs(records, rates)
        terms = prior.field[1](inputs.reshape(len(inputs), -1)) + prior.field[0].bias[:, None]
        by_field = terms.reshape(-1, *inputs.shape[1:]).swapaxes(0, 1).copy()
        return cls(
            by_field, support(records, rates), rates.match_weights, tidiness(rates), rates.subjects
        )

    def score(
        self, records: Records, keys: Ints, measures: Floats, levels: Ints, prior: Prior
    ) -> tuple[Floats, Floats]:
        """The log-odds, and a summary of the pair for the context model, as [input, pair]."""
        inputs = measure_inputs(records, measures)
        pooled = _pool_fields(
            inputs, levels, prior.field[0].weights, self.field_terms, self.support, *prior.field[2]
        )
        whole = whole_inputs(records, keys, levels, self.match_weights)
        of_job = np.broadcast_to(self.tidiness[:, None], (len(self.tidiness), len(keys)))
        bounds = self.subjects.bounds_of(records, keys, measures, levels)
        log_odds = forward(prior.pair, np.concatenate([*pooled, inputs[-1], whole, of_job, bounds]))
        # Records with nothing to compare are never candidates, so the prior has not seen any.
        is_blank = (levels == BLANK).all(axis=0) & ~inputs[:, measure.ELSEWHERE].any(axis=0)
        log_odds[is_blank] = -identifying_rarity(records)
        weights = self.weights_at(levels)[~records.with_role("subject")] / identifying_rarity(
            records
        )
        others = weights.min(axis=0, initial=0), weights.max(axis=0, initial=0)
        return log_odds, np.concatenate([inputs[-1, _SUMMARISED], whole, np.array(others)])

    def weights_at(self, levels: Ints) -> Floats:
        """[field, pair]"""
        return np.take_along_axis(self.match_weights[0], levels[:-1], axis=1)


@kernel
def _pool_fields(
    inputs: Floats,
    levels: Ints,
    first: Floats,
    terms: Floats,
    support: Floats,
    second: Floats,
    bias: Floats,
) -> Floats:
    """Runs the first network on each field, and pools its outputs, as [pooling, unit, pair].

    The three poolings are the root of the sum over the fields, the maximum over the fields, and the
    output for the whole subject. A blank field is left out, unless its words were found in another
    column. Even units are evidence for the pair. Odd units are evidence against it, and are scaled
    by the field's `support`.
    """
    pooled, zero = np.zeros((3, len(second), levels.shape[1]), np.float32), np.float32(0)
    one = np.float32(1)
    block, hidden = block_rows(inputs.shape[1]), block_rows(len(first))
    outputs, counts = block_rows(len(second)), np.empty(BLOCK, np.float32)
    for start in range(0, levels.shape[1], BLOCK):
        size = min(BLOCK, levels.shape[1] - start)
        for field in range(len(levels)):
            at_level, counted, is_subject = levels[field, start:], zero, field == len(levels) - 1
            for row in range(inputs.shape[1]):
                copy_row(inputs[field, row, start:], block[row], size)
            for pair in range(size):
                counts[pair] = (
                    is_subject | (at_level[pair] != BLANK) | (block[measure.ELSEWHERE, pair] > 0)
                )
                counted += counts[pair]
            if not counted:
                continue
            for unit in range(len(first)):
                sums, by_level = hidden[unit], terms[field, unit]
                for pair in range(size):
                    sums[pair] = by_level[np.uint8(at_level[pair])]
            add_product(first, block, hidden, size)
            for sums in hidden:
                for pair in range(size):
                    sums[pair] = max(sums[pair], zero)
            for unit in range(len(second)):
                outputs[unit] = bias[unit]
            add_product(second, hidden, outputs, size)
            for unit in range(len(second)):
                sums = outputs[unit]
                scale = one if is_subject or unit % 2 == 0 else support[field]
                for pair in range(size):
                    sums[pair] = max(sums[pair], zero) * counts[pair] * scale
                if is_subject:
                    copy_row(sums, pooled[2, unit, start:], size)
                    continue
                total, most = pooled[0, unit, start:], pooled[1, unit, start:]
                for pair in range(size):
                    total[pair], most[pair] = total[pair] + sums[pair], max(most[pair], sums[pair])
    for total in pooled[0]:
        for pair in range(len(total)):
            total[pair] = np.sqrt(one + total[pair]) - one
    return pooled
