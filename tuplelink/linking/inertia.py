"""Resolves records that have been resolved before, so that no near tie flips."""

import numpy as np

from tuplelink.compute import Bools, Floats, Ints, high_half, key_of, low_half
from tuplelink.linking.confidence import Confidence
from tuplelink.linking.decisions import Constraints
from tuplelink.linking.groups import Members
from tuplelink.linking.known_pairs import KnownPairs
from tuplelink.linking.resolving import Resolved, Settings, resolve
from tuplelink.scoring import Scorer

NO_ENTITY = -1  # of a record that is new, or has gone
INERTIA = 0.5  # log-odds in favour of each pair's staying as it is: a chance of 0.38 to 0.62


def resolve_again(
    known: KnownPairs,
    scorer: Scorer,
    members: Members,
    constraints: Constraints,
    settings: Settings,
    earlier: Ints | None,
) -> Resolved:
    """As `resolve`, but with a small bias towards the entity that each record had `earlier`.

    A profile that comes out the same without the bias gets the confidence that it has without it.
    """
    fresh = resolve(known, scorer, members, constraints, settings)
    if earlier is None:
        return fresh
    old = earlier != NO_ENTITY
    if agree(earlier[old], fresh.leader[old]).all():
        return fresh

    def inertia(keys: Ints) -> Floats:
        one, other = earlier[high_half(keys)], earlier[low_half(keys)]
        staying = np.where(one == other, INERTIA, -INERTIA)
        return np.where(np.minimum(one, other) == NO_ENTITY, 0, staying).astype(np.float32)

    steady = resolve(known.shifted(inertia), scorer, members, constraints, settings)
    leaders = np.unique(steady.leader)
    unchanged = agree(fresh.leader, steady.leader)[leaders]
    place = np.unique(fresh.leader).searchsorted(fresh.leader[leaders])
    chances = zip(fresh.confidence, steady.confidence, strict=True)
    return steady._replace(
        confidence=Confidence(*(np.where(unchanged, a[place], b) for a, b in chances))
    )


def agree(one: Ints, other: Ints) -> Bools:
    """By record: whether these two labellings put it with the same records."""

    def sizes(labels: Ints) -> Ints:
        _, place, counts = np.unique(labels, return_inverse=True, return_counts=True)
        return counts[place]

    same: Bools = sizes(key_of(one, other)) == np.maximum(sizes(one), sizes(other))
    return same
