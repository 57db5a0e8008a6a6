"""The pairs that explain the groups: each record's best inside its own, and its best outside."""

import numpy as np

from tuplelink.candidates import Pairs, pair_keys, unique
from tuplelink.compute import Bools, Floats, Ints
from tuplelink.scoring import Scored, Scorer, combine, with_pairs


def best_by(labels: Ints, values: Floats) -> Ints:
    """The position of the greatest value of each label that occurs, in the labels' order."""
    most = np.full(labels.max(initial=0) + 1, -np.inf)
    np.maximum.at(most, labels, values)
    best = np.flatnonzero(values == most[labels])
    return best[np.unique(labels[best], return_index=True)[1]]


def group_evidence(
    scored: Scored,
    scorer: Scorer,
    group: Ints,
    typical: Ints,
    kept: Ints,
    original: Ints,
    repeating: Bools,
) -> Scored:
    """Takes pairs of distinct records, and gives pairs of all. `repeating` is by record."""
    pairs = Pairs(scored.keys)
    left, right, chosen = kept[pairs.left], kept[pairs.right], np.zeros(len(pairs), np.bool_)
    inside, explained = group[left] == group[right], np.zeros(len(group), np.bool_)
    for own in (inside, ~inside & (repeating[left] | repeating[right])):
        at = np.tile(np.flatnonzero(own), 2)
        chosen[at[best_by(np.append(left[own], right[own]), scored.scores[at])]] = True
    explained[left[inside]] = explained[right[inside]] = explained[typical] = True
    # A copy is shown beside its original, and a record with no pair beside the typical one.
    copy = (kept[original] != np.arange(len(group))) & (group[kept[original]] == group)
    rest = np.flatnonzero(copy | ~explained)
    partner = np.where(copy[rest], kept[original[rest]], typical[group[rest]])
    keys = pair_keys(original[rest], original[partner])
    extra = with_pairs(scored.take(np.flatnonzero(inside)[:0]), unique(keys.copy()), scorer)
    extra = extra.take(np.searchsorted(extra.keys, keys))._replace(keys=pair_keys(rest, partner))
    return combine([scored.take(chosen)._replace(keys=pair_keys(left, right)[chosen]), extra])
