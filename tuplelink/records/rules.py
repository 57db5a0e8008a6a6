"""The values that the rules `must_agree` and `within` go by, and the pairs that they forbid."""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Bools, Floats, Ints, high_half, low_half, storable

NO_SOURCE = -1  # of a record or a group that has no place in the sources' order
_ROUNDING = 1e-6  # of a difference of two values, such as 0.3 less 0.1


@storable
class RuleValues(NamedTuple):
    """The range of values that each record, or each group of records, has under each rule.

    `must_agree` is treated as a range too: the values are hashes, which may differ by zero.
    """

    low: Floats  # [record, rule]: the least of its values, or NaN if it has none
    high: Floats
    source: Ints
    allowed: Floats  # [rule, 2]: the range of the later source's value less the earlier source's

    def broken(self, keys: Ints) -> Bools:
        """Whether each pair breaks each rule, as [rule, pair].

        Two records of one source have no order, so their difference may have either sign.
        """
        broken = np.zeros((len(self.allowed), len(keys)), np.bool_)
        for rule, (least, most) in enumerate(self.allowed):
            ends = np.array([high_half(keys), low_half(keys)])
            sources, widest = self.source[ends], max(-least, most)
            earlier, later = np.where(sources[0] > sources[1], ends[::-1], ends)
            ordered = (sources[0] != sources[1]) & (sources.min(axis=0) != NO_SOURCE)
            low, high = self.low[:, rule], self.high[:, rule]
            below = np.where(ordered, least, -widest) - (low[later] - high[earlier])
            above = high[later] - low[earlier] - np.where(ordered, most, widest)
            broken[rule] = np.maximum(below, above) > _ROUNDING
        return broken

    def forbid(self, keys: Ints) -> Bools:
        return np.asarray(self.broken(keys).any(axis=0))

    def grouped(self, labels: Ints) -> "RuleValues":
        """The ranges of the groups that `labels` makes.

        A group of several sources has `NO_SOURCE`.
        """
        count = labels.max(initial=-1) + 1
        low, high = np.full((2, count, len(self.allowed)), np.nan)
        source = np.full(count, NO_SOURCE, np.int8)
        if len(self.allowed):
            np.fmin.at(low, labels, self.low)
            np.fmax.at(high, labels, self.high)
            source[labels] = self.source
            source[labels[source[labels] != self.source]] = NO_SOURCE
        return RuleValues(low, high, source, self.allowed)

    def take(self, chosen: Ints) -> "RuleValues":
        return RuleValues(self.low[chosen], self.high[chosen], self.source[chosen], self.allowed)
