"""How far a score moves from the prior's towards that of the job's own curves.

The curves learn from rivalry, and have two blind spots. With one field to go on, a reworded match
looks just like a rival, and they drift towards "nothing matches". So they may lower a score only
as far as the job has further fields. And a look-alike that has no rival looks just like a match.
So in a tidy job they may not raise a pair that disagrees in a way that few matches do.
"""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Bools, Floats, storable
from tuplelink.records import Records
from tuplelink.scoring.curves import source_size
from tuplelink.scoring.features import Features
from tuplelink.scoring.rates import Rates

# Of the way. The prior keeps a say, as it alone sees margins, and more so against a lower score,
# as the curves more often miss a match than invent one.
_MOST_UP, _MOST_DOWN = 0.95, 0.8
_RULED_OUT = -9.0  # log-odds, from which even a sure prior could not make a link
_LEARNED_SCALE = 8  # log-odds, beyond which the curves are surer than they are right
_BREADTH = (0.5, 1.5)  # what the further fields tell, over what singles out a record: none, to all
_TIDY = (0.76, 0.86)  # the share of values that are equal in matches: not tidy, to tidy
_RARE = -1.5  # the log of a level's rate in matches, against that of the usual level
# Log-odds against a suspect pair whose conflict is one of identity. The prior finds such a pair
# about even, but a false link does more harm than a missed one, which shows as a runner-up.
_CAUTION = 2.0
_SEEN = np.log1p((20, 80))  # matches with a conflict: a few, to too many for all to lack rivals


@storable
class Brake(NamedTuple):
    breadth: float  # from 0 to 1, as is the next
    tidiness: float

    @classmethod
    def of(cls, records: Records, rates: Rates) -> "Brake":
        told = np.sort(rates.information[~records.is_prose])
        return cls(
            float(np.interp(told[:-1].sum() / source_size(records), _BREADTH, (0, 1))),
            float(np.interp(rates.equal_share, _TIDY, (0, 1))),
        )

    def rules_out(self, learned: Floats) -> Bools:
        """Which pairs the curves reject so firmly that the prior need not be asked."""
        return learned * self.breadth < _RULED_OUT

    def adapted(self, believed: Floats, signals: Features) -> tuple[Floats, Floats]:
        """From the prior's log-odds: the score, and how much of it a suspect field has cost."""
        move = _LEARNED_SCALE * np.arcsinh(signals["learned"] / _LEARNED_SCALE) - believed
        share = np.where(move > 0, _MOST_UP, _MOST_DOWN * self.breadth)
        suspect, conflict = self._suspicion(signals)
        cost = suspect * (share * np.maximum(move, 0) + _CAUTION * conflict)
        return believed + share * move - cost, cost

    def among_repeats(
        self, believed: Floats, move: Floats, signals: Features, ignorance: float
    ) -> tuple[Floats, Floats]:
        """As `adapted`, for the contrast's `move`.

        No rival can expose a look-alike here. So a conflict of identity is suspect in any job,
        as far as the job is too small to show what it means: `ignorance` is from 0 to 1.
        """
        suspect, conflict = self._suspicion(signals)
        suspect = np.maximum(suspect, conflict * ignorance)
        cost = suspect * (np.maximum(move, 0) + _CAUTION * conflict)
        return believed + move - cost, cost

    def _suspicion(self, signals: Features) -> tuple[Floats, Floats]:
        """From 0 to 1: how suspect each pair is, and how far its conflict is one of identity."""
        # With no other field to vouch for it, a replaced letter may make another name.
        replaced = signals["main_replaced"].clip(0, 1) * (1 - self.breadth)
        conflict = np.maximum(signals["identity_conflicts"].clip(0, 1), replaced)
        # Other fields can vouch for a change that is not one of identity, such as a new address.
        unexcused = np.maximum(conflict, 1 - self.breadth) * (signals["worst_surprise"] < _RARE)
        few = np.interp(signals["worst_conflict_seen"], _SEEN, (1, 0))
        return self.tidiness * unexcused * few, conflict
