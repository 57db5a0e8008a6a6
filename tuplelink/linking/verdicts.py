"""Whether each source holds its entities more than once, and why that is believed."""

from collections.abc import Collection, Sequence
from typing import TypedDict

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints
from tuplelink.tables import Table

_SURE = 0.9  # the chance of a pair that counts as a repeat
LEAST_REPEATS = 0.02  # of a source's records; look-alikes in a clean source stay under it


class Verdict(TypedDict):
    source: str
    repeats: bool
    reason: str


def judge_sources(
    sources: Sequence[Table],
    source: Ints,
    pairs: Pairs,
    chances: Floats,
    same: Pairs,
    may_repeat: Collection[str],
    declared: bool,
) -> list[Verdict]:
    """`source` and the pairs are of the records that are left once copies have collapsed."""
    sure = Pairs(pairs.keys[chances > _SURE])
    within = source[sure.left] == source[sure.right]
    left, right = sure.left[within], sure.right[within]
    partners = np.full((len(source), len(sources)), -1, np.int32)
    order = np.argsort(chances[chances > _SURE], kind="stable")
    ends = np.stack([sure.left[order], sure.right[order]], axis=1)
    partners[ends.ravel(), source[ends[:, ::-1].ravel()]] = ends[:, ::-1].ravel()  # the last wins
    partners[np.arange(len(source)), source] = -1
    # Two records that each have a partner of their own in another source only look alike.
    ours, theirs = partners[left], partners[right]
    rivals = ((ours != theirs) & (ours >= 0) & (theirs >= 0)).any(axis=1)
    near = np.bincount(source[np.unique(right[~rivals])], minlength=len(sources))
    copies = [len(own) for own in sources] - np.bincount(source)
    decided = source[same.left][source[same.left] == source[same.right]]
    verdicts: list[Verdict] = []
    for s, own in enumerate(sources):
        found = f"{near[s] + copies[s]:,} of its {len(own):,} records plainly repeat another"
        if own.name not in may_repeat or declared:
            repeats = own.name in may_repeat
            reason = f"The option duplicates {'names' if repeats else 'does not name'} it."
        elif len(sources) == 1:
            repeats, reason = True, f"It is the only source, and {found}."
        elif s in decided:
            repeats, reason = True, "A decision says that two of its records are the same."
        elif repeats := bool(near[s] + copies[s] >= LEAST_REPEATS * len(own)):
            reason = f"{found}."
        else:
            reason = f"Only {found}, and look-alikes can account for so few."
        verdicts.append({"source": own.name, "repeats": repeats, "reason": reason})
    return verdicts
