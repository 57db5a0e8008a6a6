"""Whether each source holds its entities more than once, and why that is believed."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
from typing_extensions import TypedDict

from tuplelink.candidates import Pairs, among, pair_keys
from tuplelink.compute import Bools, Floats, Ints
from tuplelink.tables import Table

_SURE = 0.95  # the chance of a pair that counts as a repeat
_POSSIBLE = 0.05  # the chance from which a record's best in another source counts as its partner
_MOST_APART = 0.25  # of true repeats, whose partners may differ by mistake
_IMAGINED = 20  # pairs that agree, lest a few look-alikes hide a source's repeats
LEAST_REPEATS = 0.02  # of a source's records; look-alikes in a clean source stay under it


class Verdict(TypedDict):
    source: str
    repeats: bool
    reason: str


class Judged(NamedTuple):
    pairs: Pairs
    chances: Floats
    named_alike: Callable[[Ints], Bools]  # by key: whether the subject that the user gave is equal

    def chance(self, one: Ints, other: Ints) -> Floats:
        """Zero for a pair that is not among them."""
        keys = pair_keys(one, other)
        found = self.chances.take(self.pairs.keys.searchsorted(keys), mode="clip")
        return np.where(among(keys, self.pairs.keys), found, 0)


def judge_sources(
    sources: Sequence[Table],
    source: Ints,
    judged: Judged,
    same: Pairs,
    may_repeat: Collection[str],
    declared: bool,
) -> list[Verdict]:
    """`source` and the pairs are of the records that are left once copies have collapsed.

    `same` are the pairs that a decision or a rule joins.
    """
    said = same.right[source[same.left] == source[same.right]]
    near = np.bincount(source[np.union1d(_near_repeats(source, judged), said)], None, len(sources))
    copies = [len(own) for own in sources] - np.bincount(source)
    verdicts: list[Verdict] = []
    for s, own in enumerate(sources):
        found = f"{near[s] + copies[s]:,} of its {len(own):,} records plainly repeat another"
        if own.name not in may_repeat or declared:
            repeats = own.name in may_repeat
            reason = f"The option duplicates {'names' if repeats else 'does not name'} it."
        elif len(sources) == 1:
            repeats, reason = True, f"It is the only source, and {found}."
        elif repeats := bool(near[s] + copies[s] >= LEAST_REPEATS * len(own)):
            reason = f"{found}."
        else:
            reason = f"Only {found}, so no records are grouped unless they are one beyond doubt."
        verdicts.append({"source": own.name, "repeats": repeats, "reason": reason})
    return verdicts


def _near_repeats(source: Ints, judged: Judged) -> Ints:
    """The records that surely repeat an earlier one, with other spellings.

    Two records that each have a partner of their own in another source only look alike. If that is
    so of many pairs that have partners, then the source's other pairs only look alike too. Pairs
    that are named alike are no sign of that, as both sources may list the same people at one firm.
    """
    (pairs, chances, _), count = judged, int(source[-1]) + 1
    sure = Pairs(pairs.keys[(chances > _SURE) & (source[pairs.left] == source[pairs.right])])
    order = np.flatnonzero(chances > _POSSIBLE)
    order = order[np.argsort(chances[order], kind="stable")]
    ends = np.stack([pairs.left[order], pairs.right[order]], axis=1)
    partners = np.full((len(source), count), -1, np.int32)
    partners[ends.ravel(), source[ends[:, ::-1].ravel()]] = ends[:, ::-1].ravel()  # the last wins
    partners[np.arange(len(source)), source] = -1
    ours, theirs = partners[sure.left], partners[sure.right]
    both = (ours >= 0) & (theirs >= 0)
    differ = both & (ours != theirs)
    at = differ.nonzero()[0]
    differ[differ] = _two_entities(
        sure.left[at], sure.right[at], ours[differ], theirs[differ], judged
    )
    rivals, home = differ.any(axis=1), source[sure.left]
    unlike = rivals.copy()
    unlike[rivals] = ~judged.named_alike(sure.keys[rivals])
    apart, tested = (np.bincount(home, own, count) for own in (unlike, both.any(axis=1)))
    look_alike = apart > _MOST_APART * (tested + _IMAGINED)
    return sure.right.compress(~rivals & ~look_alike[home])


def _two_entities(a: Ints, b: Ints, of_a: Ints, of_b: Ints, judged: Judged) -> Bools:
    """Takes two records of one source and their different partners.

    Partners that may repeat each other tell nothing, unless each is nearer to its own record than
    any other two of the four are, which copies of one entity seldom happen to be.
    """
    chance = judged.chance
    others = np.max([chance(a, b), chance(of_a, of_b), chance(a, of_b), chance(b, of_a)], axis=0)
    two: Bools = np.minimum(chance(a, of_a), chance(b, of_b)) > others
    return two | (chance(of_a, of_b) <= 0.5)
