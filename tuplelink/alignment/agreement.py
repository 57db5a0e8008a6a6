"""How far the columns of different sources agree, in rows that are plainly the same entity."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import polars as pl
from scipy import sparse

from tuplelink.compute import Floats, Ints, hash_texts, in_threads

_SEED_ROWS = 300  # plain matches, which give a share of agreement to within a few percent
_COMMON = 50  # sampled rows per source; a commoner word says little about which rows match
_MAX_WORDS = 30  # per value, so that prose does not outweigh the short columns
_SLOTS = 1_021  # per row, which its words are hashed into: a prime, far above their count


def column_agreement(
    source: Sequence[int], words: Sequence[pl.Series], telling: Sequence[bool]
) -> tuple[Floats, Floats]:
    """Takes each column's source, its words by row, and whether it may help to find rows.

    Returns, for columns [i, j], the share of i's words that are in j beyond chance;
    and for two sources, how far that can be trusted, from 0 to 1.
    """
    bags = _bags(words)
    of = [[i for i, s in enumerate(source) if s == number] for number in range(source[-1] + 1)]
    rows = [_row_vectors([bags[i] for i in own if telling[i]]) for own in of]
    inside, trust = np.zeros((len(source), len(source))), np.zeros((len(of), len(of)))
    pairs = list(combinations(range(len(of)), 2))
    matches = in_threads(lambda pair: _plain_matches(rows[pair[0]], rows[pair[1]]), pairs)
    for (s, t), (here, there) in zip(pairs, matches, strict=True):
        trust[s, t] = trust[t, s] = len(here) / (len(here) + 10)
        if not len(here):
            continue
        ours, our_mass = _stacked([bags[i] for i in of[s]], here)
        theirs, their_mass = _stacked([bags[j] for j in of[t]], there)
        strangers, _ = _stacked([bags[j] for j in of[t]], np.roll(there, len(there) // 2))
        shared = (ours @ theirs.T).toarray()
        chance = (ours @ strangers.T).toarray() * (len(here) > 1)
        beyond = np.maximum(shared - chance, 0)
        # Only rows in which both columns are filled could have agreed.
        inside[np.ix_(of[s], of[t])] = beyond / (our_mass @ (their_mass > 0).T - chance + 1).clip(1)
        inside[np.ix_(of[t], of[s])] = (
            beyond / ((our_mass > 0) @ their_mass.T - chance + 1).clip(1)
        ).T
    return inside.clip(0, 1), trust


def _bags(words: Sequence[pl.Series]) -> list[sparse.csr_array]:
    """For each column, rows by words, holding the root of each word's rarity."""
    frames = [
        column.list.head(_MAX_WORDS).to_frame("word").with_row_index("row").explode("word")
        for column in words
    ]
    frames = [frame.drop_nulls().unique() for frame in frames]
    hashes = np.concatenate([hash_texts(frame["word"]) for frame in frames])
    _, ids, counts = np.unique(hashes, return_inverse=True, return_counts=True)
    weight = np.sqrt(np.log(2 + max(map(len, words)) / counts))
    ends = np.cumsum([len(frame) for frame in frames])
    return [
        sparse.csr_array((weight[own], (frame["row"].to_numpy(), own)), (len(column), len(counts)))
        for column, frame, own in zip(words, frames, np.split(ids, ends[:-1]), strict=True)
    ]


def _row_vectors(bags: Sequence[sparse.csr_array]) -> sparse.csr_array:
    rows = sum(bags[1:], bags[0]).power(2)
    rows = rows.multiply(1 / np.sqrt(rows.power(2).sum(axis=1) + 1e-9)[:, None]).tocsr()
    rows.data[np.bincount(rows.indices, minlength=1)[rows.indices] > _COMMON] = 0
    rows.eliminate_zeros()
    return rows


def _plain_matches(ours: sparse.csr_array, theirs: sparse.csr_array) -> tuple[Ints, Ints]:
    """The most alike of the pairs of rows that are each other's nearest."""
    alike = (ours @ theirs.T).tocoo()
    near = np.flatnonzero(alike.data > 0.2)
    order = near[np.argsort(-alike.data[near], kind="stable")]
    here, there = alike.row[order], alike.col[order]
    our_best, their_best = (np.unique(side, return_index=True)[1] for side in (here, there))
    mutual = np.intersect1d(our_best, their_best)
    if len(mutual) > 30:  # enough to drop the weakest, and take an even spread of the rest
        mutual = mutual[: len(mutual) * 7 // 10][:: len(mutual) // _SEED_ROWS + 1]
    return here[mutual], there[mutual]


def _stacked(bags: Sequence[sparse.csr_array], rows: Ints) -> tuple[sparse.csr_array, Floats]:
    """Each column's words in those rows as one long vector, and the mass of each of its values."""
    chosen = sparse.vstack([bag[rows] for bag in bags]).tocoo()
    column, row = np.divmod(chosen.row, len(rows))
    place = row * _SLOTS + chosen.col % _SLOTS
    long = sparse.csr_array((chosen.data, (column, place)), (len(bags), len(rows) * _SLOTS))
    mass = np.bincount(chosen.row, chosen.data**2, chosen.shape[0]).reshape(len(bags), len(rows))
    return long, mass.astype(np.float64)
