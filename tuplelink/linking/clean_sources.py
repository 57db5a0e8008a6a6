"""The few repeats of a source that was found to hold its entities once.

Its look-alikes outnumber its repeats, so only records that are one beyond doubt are grouped,
and those that a decision or a rule joins. The former stay apart if another source holds them
several times too, as with a payment that was made twice, since each can have a partner.
"""

from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs, unique
from tuplelink.compute import Bools, Floats, Ints, key_of
from tuplelink.linking.clustering import Clusters, certain, cluster
from tuplelink.linking.decisions import Constraints
from tuplelink.records import Roster

_BEYOND_DOUBT = 0.999  # a chance that look-alikes all but never reach

UNGROUPED = -1  # the leader of a record that joins nothing, not even its copies


class Repeats(NamedTuple):
    """By source."""

    allowed: Bools  # by the option `duplicates`
    found: Bools  # by its verdict


def with_clean_sources(
    clusters: Clusters,
    records: Roster,
    keys: Ints,
    chances: Floats,
    copies: Ints,
    repeats: Repeats,
    constraints: Constraints,
) -> Clusters:
    """`clusters` stay for the sources that repeat. Each record stands for so many `copies`."""
    if repeats.found.all():
        return clusters
    source, likely = records.source, Pairs(keys[chances > 0.5])
    clean, home = (repeats.allowed & ~repeats.found)[source], source[likely.left]
    across = home != source[likely.right]
    sure = likely.keys[~across & clean[likely.left] & (chances[chances > 0.5] > _BEYOND_DOUBT)]
    ruled = constraints.ruled_pairs(source, across=False)
    sure = unique(np.append(sure, ruled.keys[clean[ruled.left]]))
    own = cluster(sure, certain, 0.5, np.zeros_like(source), records.tie_break, constraints)
    group = np.unique(key_of(own.leader, source), return_inverse=True)[1]
    several = clean & (np.bincount(group, copies)[group] > 1)
    same, shared = constraints.same, constraints.same_if
    said = same.left[source[same.left] == source[same.right]]
    several &= ~np.isin(group, group[np.append(said, shared.record) if shared else said])
    mirrored = Pairs(likely.keys[across & several[likely.left] & several[likely.right]])
    own.leader[np.isin(group, group[np.append(mirrored.left, mirrored.right)])] = UNGROUPED
    found = repeats.found[source]
    return Clusters(*(np.where(found, *either) for either in zip(clusters, own, strict=True)))
