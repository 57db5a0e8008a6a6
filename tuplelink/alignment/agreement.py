"""How far the columns of different sources agree, in rows that are clearly the same entity."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tuplelink.alignment.columns import Column
from tuplelink.compute import Floats, Ints, hash_texts, in_threads

_SEED_ROWS = 300  # at most this many sure matches are used, which give agreement to a few percent
_COMMON = 50  # a word in more sampled rows of a source than this is no help in matching rows
_MAX_WORDS = 30  # per value, so that prose does not outweigh the short columns
_SLOTS = 1_021  # a row's words are hashed into this many slots: a prime, far above their count


class Matches(NamedTuple):
    """Pairs of sampled rows that are each other's most similar row, the most similar first."""

    here: Ints
    there: Ints


SureMatches = dict[tuple[int, int], Matches]  # by pair of sources; (0, 0) if there is only one


def sure_matches(columns: Sequence[Column], bags: Sequence[sparse.csr_array]) -> SureMatches:
    """Finds the rows that are clearly one entity, for each pair of sources.

    Rows are compared as bags of words, whatever columns those are in. Key columns are left out.
    """
    of = _by_source(columns)
    rows = [_row_vectors([bags[i] for i in in_source if not columns[i].is_key]) for in_source in of]
    pairs = list(combinations(range(len(of)), 2)) or [(0, 0)]
    found = in_threads(lambda pair: _mutual_nearest(rows[pair[0]], rows[pair[1]]), pairs)
    return dict(zip(pairs, found, strict=True))


def column_agreement(
    columns: Sequence[Column], bags: Sequence[sparse.csr_array], matches: SureMatches
) -> tuple[Floats, Floats]:
    """How far each two columns agree in the sure matches, and how far that can be trusted.

    The first array has, for columns [i, j], the share of i's words that are also in j, less the
    share that chance would give. The second has, for sources [s, t], a trust from 0 to 1, which
    grows with the number of sure matches between them.
    """
    of = _by_source(columns)
    inside, trust = np.zeros((len(columns), len(columns))), np.zeros((len(of), len(of)))
    by_source = [sparse.vstack([bags[i] for i in numbers], format="csr") for numbers in of]
    for (s, t), (here, there) in matches.items():
        if len(here) > 30:  # enough to drop the weakest, and take an even spread of the rest
            spread = slice(0, len(here) * 7 // 10, len(here) // _SEED_ROWS + 1)
            here, there = here[spread], there[spread]
        trust[s, t] = trust[t, s] = len(here) / (len(here) + 10)
        if not len(here):
            continue
        ours, our_mass = _stacked(by_source[s], len(of[s]), here)
        theirs, their_mass = _stacked(by_source[t], len(of[t]), there)
        strangers, _ = _stacked(by_source[t], len(of[t]), np.roll(there, len(there) // 2))
        shared = (ours @ theirs.T).toarray()
        chance = (ours @ strangers.T).toarray() * (len(here) > 1)
        beyond = np.maximum(shared - chance, 0)
        # Only rows in which both columns are filled could have agreed.
        inside[np.ix_(of[s], of[t])] = beyond / (our_mass @ (their_mass > 0).T - chance + 1).clip(1)
        inside[np.ix_(of[t], of[s])] = (
            beyond / ((our_mass > 0) @ their_mass.T - chance + 1).clip(1)
        ).T
    return inside.clip(0, 1), trust


def _by_source(columns: Sequence[Column]) -> list[list[int]]:
    sources = range(columns[-1].source + 1)
    return [[i for i, column in enumerate(columns) if column.source == s] for s in sources]


def word_bags(columns: Sequence[Column]) -> list[sparse.csr_array]:
    """A sparse [row, word] matrix for each column. An entry is the root of the word's rarity."""
    words = [column.words for column in columns]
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
        sparse.csr_array(
            (weight[word_ids], (frame["row"].to_numpy(), word_ids)), (len(column), len(counts))
        )
        for column, frame, word_ids in zip(words, frames, np.split(ids, ends[:-1]), strict=True)
    ]


def _row_vectors(bags: Sequence[sparse.csr_array]) -> sparse.csr_array:
    rows = sum(bags[1:], bags[0]).power(2)
    rows = rows.multiply(1 / np.sqrt(rows.power(2).sum(axis=1) + 1e-9)[:, None]).tocsr()
    rows.data[np.bincount(rows.indices, minlength=1)[rows.indices] > _COMMON] = 0
    rows.eliminate_zeros()
    return rows


def _mutual_nearest(ours: sparse.csr_array, theirs: sparse.csr_array) -> Matches:
    alike = (ours @ theirs.T).tocoo()
    near = np.flatnonzero((alike.data > 0.2) & ((alike.row != alike.col) | (ours is not theirs)))
    order = near[np.argsort(-alike.data[near], kind="stable")]
    here, there = alike.row[order], alike.col[order]
    our_best, their_best = (np.unique(side, return_index=True)[1] for side in (here, there))
    mutual = np.intersect1d(our_best, their_best)
    if ours is theirs:
        mutual = mutual[here[mutual] < there[mutual]]
    return Matches(here[mutual], there[mutual])


def _stacked(bags: sparse.csr_array, columns: int, rows: Ints) -> tuple[sparse.csr_array, Floats]:
    """Flattens each column's bag of words, in these rows, into one long vector.

    `bags` has the matrices of one source's columns, one below the other. It also returns, by
    [column, row], the total rarity of each value's words.
    """
    column_firsts = np.arange(columns) * (bags.shape[0] // columns)
    chosen = bags[np.add.outer(column_firsts, rows).ravel()].tocoo()
    column, row = np.divmod(chosen.row, len(rows))
    place = row * _SLOTS + chosen.col % _SLOTS
    long = sparse.csr_array((chosen.data, (column, place)), (columns, len(rows) * _SLOTS))
    mass = np.bincount(chosen.row, chosen.data**2, chosen.shape[0]).reshape(columns, len(rows))
    return long, mass.astype(np.float64)
