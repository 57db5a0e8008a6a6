"""All the pairs inside profiles and between runners-up, which are too many to list."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import pair_keys
from tuplelink.compute import Bools, Floats, Ints, high_half, low_half
from tuplelink.review.pairs import Reviewable
from tuplelink.tables import source_of


class Blocks(NamedTuple):
    """Each is all the pairs between two runs of `members`, or inside one run."""

    members: Ints  # the records, by profile and then by source
    first: Ints  # [end, block], as is the next
    length: Ints
    linked: Bools
    log_odds: Floats  # in favour of its verdict

    @property
    def sizes(self) -> Ints:
        one, other = self.length
        pairs: Ints = np.where(self.first[0] == self.first[1], one * (one - 1) // 2, one * other)
        return pairs

    def draw(self, chosen: Bools, count: int, random: np.random.Generator) -> Ints:
        """The keys of so many of the chosen blocks' pairs, or of all if they are fewer."""
        sizes = self.sizes * chosen
        stops = np.cumsum(sizes)
        numbers = random.choice(int(sizes.sum()), min(count, int(sizes.sum())), replace=False)
        block = stops.searchsorted(numbers, "right")
        return self.keys(block, numbers - (stops - sizes)[block])

    def keys(self, block: Ints, number: Ints) -> Ints:
        """The key of the pair with each number in its block."""
        count, inside = self.length[1, block], self.first[0, block] == self.first[1, block]
        row = ((1 + np.sqrt(1 + 8 * number)) // 2).astype(np.int64)
        places = np.where(inside, [row, number - row * (row - 1) // 2], np.divmod(number, count))
        return pair_keys(*self.members[self.first[:, block] + places])


def blocks_of(reviewable: Reviewable, *, only_with_repeats: bool = False) -> Blocks:
    """`only_with_repeats` leaves out the pairs of profiles of which neither holds a repeat."""
    profile, width = reviewable.profile.astype(np.int64), len(reviewable.sources)
    group = profile * width + source_of(reviewable.sources)
    count = np.bincount(group, minlength=(profile.max() + 1) * width).reshape(-1, width)
    first = (np.cumsum(count) - count.ravel()).reshape(-1, width)
    wanted = np.full(len(count), not only_with_repeats)
    wanted[np.flatnonzero(count.ravel() > 1) // width] = True
    left, right = profile[reviewable.pairs.left], profile[reviewable.pairs.right]
    kept = wanted[left] | wanted[right]
    left, right = left[kept], right[kept]
    odds = reviewable.scores[kept] * np.where(left == right, 1, -1)
    # Two profiles, or one with itself, are as doubtful as their most doubtful pair.
    profiles = np.flatnonzero(wanted)
    between = np.append(pair_keys(left, right), pair_keys(profiles, profiles))
    odds = np.append(odds, np.full(len(profiles), np.inf))
    order = np.argsort(odds, kind="stable")
    between, at = np.unique(between[order], return_index=True)
    one, other, odds = high_half(between), low_half(between), odds[order[at]]
    pieces = []
    for s, t in [
        (s, t) for pair in combinations(range(width), 2) for s, t in (pair, pair[::-1])
    ] or [(0, 0)]:
        filled = np.flatnonzero(
            (count[one, s] > 0) & (count[other, t] > 0) & ((one != other) | (s <= t))
        )
        ends = np.array([one[filled], other[filled]]), np.array([[s], [t]])
        pieces.append((first[ends], count[ends], one[filled] == other[filled], odds[filled]))
    joined = (np.concatenate(column, axis=-1) for column in zip(*pieces, strict=True))
    return Blocks(np.argsort(group, kind="stable"), *joined)
