"""Joins the pieces of large groups, by clustering a few members of each cluster again.

A large group hides itself. Its words look common, as they are counted by record, and its members
are all that each other's nearest neighbours hold. Among a few members of each cluster, rarity is
counted by entity, and the pieces of one group become neighbours.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Ints, Later, Runner
from tuplelink.linking.clustering import Clusters
from tuplelink.linking.decisions import Constraints
from tuplelink.records import Normalised, Roster, normalise
from tuplelink.tables import take_records

# Of each cluster in each source, pass by pass. Six show how a large group's records vary. The
# second pass joins the pieces that the first has made, by the nine pairs that three give.
_MEMBERS = (6, 3)
_LARGE = 10  # records, from which a cluster fills its members' lists of neighbours
_LEAST_SHARE = 0.02  # of all linked pairs that large clusters must hold, to be worth another pass

# Takes records, the decisions about them, and the constraints on their clusters.
Clusterer = Callable[[Normalised, Constraints, Later[Constraints]], Later[Clusters]]


def join_large_groups(
    compared: Normalised,
    clusters: Later[Clusters],
    decided: Constraints,
    cluster: Clusterer,
    runner: Runner,
) -> Later[Clusters]:
    for number, most in enumerate(_MEMBERS, 1):
        with runner.within(f"large groups {number}"):
            joined = _pass(compared, clusters, decided, cluster, runner, most)
        if joined is None:
            break
        clusters = joined
    return clusters


def _pass(
    compared: Normalised,
    clusters: Later[Clusters],
    decided: Constraints,
    cluster: Clusterer,
    runner: Runner,
    most: int,
) -> Later[Clusters] | None:
    members = runner.once(
        "choose members", lambda: _members(compared.roster(), clusters(), decided, most)
    )()
    if not len(members):
        return None
    number = np.zeros(compared.size, np.int32)
    number[members] = np.arange(len(members))
    own = replace(decided, same_if=None).relabelled(number)  # whose records have been joined

    def standing_for(records: Ints) -> Ints:
        """A member of each record's cluster."""
        leader, member = clusters().leader, np.zeros(compared.size, np.int32)
        member[leader[members]] = np.arange(len(members))
        return member[leader[records]]

    def constraints() -> Constraints:
        leader, others = clusters().leader, standing_for(members)
        apart = others != np.arange(len(members))
        rules = compared.roster().rules.grouped(leader).take(leader[members])
        return replace(own, same=Pairs.of(np.flatnonzero(apart), others[apart]), rules=rules)

    def spread() -> Clusters:
        before, after, member = clusters(), joined(), standing_for(np.arange(compared.size))
        _, first, label = np.unique(after.leader[member], return_index=True, return_inverse=True)
        right = np.ones(len(first))
        leaders = np.flatnonzero(before.leader == np.arange(compared.size))
        np.multiply.at(right, label[leaders], before.joined[leaders])
        joined_rightly = right[label] * after.joined[member]
        return Clusters(first[label].astype(np.int32), joined_rightly, after.refused[member])

    fewer = normalise(take_records(compared.sources, members), compared.schema, runner)
    joined = cluster(fewer, own, constraints)
    return runner.once("spread clusters", spread)


def _members(records: Roster, clusters: Clusters, decided: Constraints, most: int) -> Ints:
    """Drawn by their ids, with all that a decision names. Empty if no cluster is large enough."""
    sizes = np.bincount(clusters.leader).astype(np.int64)
    pairs = sizes * (sizes - 1)
    if pairs[sizes >= _LARGE].sum() <= _LEAST_SHARE * pairs.sum():
        return np.empty(0, np.int64)
    label = clusters.leader.astype(np.int64) * (int(records.source[-1]) + 1) + records.source
    order = np.lexsort((records.tie_break, label))
    chosen = np.zeros(len(label), np.bool_)
    chosen[order] = np.arange(len(label)) - np.searchsorted(label[order], label[order]) < most
    for own in (decided.same, decided.apart):
        chosen[own.left] = chosen[own.right] = True
    return np.flatnonzero(chosen)
