"""PostgreSQL's pg_trgm `similarity()`: the Jaccard index of two sets of word trigrams."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.compute import Floats, Ints, kernel
from tuplelink.records import Field, joined
from tuplelink.scoring.scored import Scored
from tuplelink.tables import Table

_STEEPNESS = 20  # log-odds from no similarity to equality
_SPACE, _END = ord(" "), ord("\n")


class Trigrams(NamedTuple):
    starts: Ints
    grams: Ints  # each record's distinct trigrams in order, as three 21-bit code points


def record_trigrams(sources: Sequence[Table], fields: Sequence[Field]) -> Trigrams:
    """Of each record's compared columns, joined by spaces."""
    texts = []
    for source in sources:
        columns = dict.fromkeys(c for field in fields for c in field.columns.get(source.name, ()))
        texts.append(joined(source, list(columns)).alias("text"))
    return trigrams(pl.concat(texts))


def trigrams(texts: pl.Series) -> Trigrams:
    # Postgres lowers one character at a time, so without Unicode's two special cases.
    lowered = texts.fill_null("").str.replace_many(["İ", "Σ"], ["i", "σ"]).str.to_lowercase()
    spaced = lowered.str.replace_all(r"[^\p{Alphabetic}\p{Nd}]+", " ")
    points = np.frombuffer((spaced.str.join("\n").item() + "\n").encode("utf-32-le"), np.int32)
    return Trigrams(*_collect(points, len(texts)))


@kernel
def _collect(points: Ints, count: int) -> tuple[Ints, Ints]:
    starts, grams = np.zeros(count + 1, np.int64), np.empty(len(points), np.int64)
    padding = _SPACE << 21 | _SPACE
    record, used, window = 0, 0, padding
    for point in points:
        boundary = point in (_SPACE, _END)
        if not boundary or window != padding:
            grams[used] = window << 21 | (_SPACE if boundary else point)
            window = padding if boundary else grams[used] & (2**42 - 1)
            used += 1
        if point == _END:
            distinct_grams = np.unique(grams[starts[record] : used])
            used = starts[record]
            for gram in distinct_grams:
                grams[used] = gram
                used += 1
            record += 1
            starts[record] = used
    return starts, grams[:used].copy()


@kernel
def similarity(sets: Trigrams, keys: Ints) -> Floats:
    result = np.zeros(len(keys), np.float32)
    starts, grams = sets
    for pair in range(len(keys)):
        left, right = keys[pair] >> 32, keys[pair] & 0xFFFFFFFF
        i, j, shared = starts[left], starts[right], 0
        while i < starts[left + 1] and j < starts[right + 1]:
            a, b = grams[i], grams[j]
            i, j, shared = i + (a <= b), j + (b <= a), shared + (a == b)
        either = starts[left + 1] - starts[left] + starts[right + 1] - starts[right] - shared
        result[pair] = shared / max(either, 1)
    return result


def trigram_log_odds(scores: Floats, threshold: float) -> Floats:
    """A rule of thumb. Only the auto scorer is calibrated."""
    return (scores - threshold) * _STEEPNESS


class TrigramScorer(NamedTuple):
    """Scores and the threshold are similarities."""

    sets: Trigrams
    fields: int
    threshold: float

    def score(self, keys: Ints) -> Scored:
        scores = similarity(self.sets, keys)
        evidence = np.full((len(keys), self.fields + 1), np.nan, np.float16)
        evidence[:, -1] = scores
        return Scored(keys, scores, evidence)

    def log_odds(self, scores: Floats) -> Floats:
        return trigram_log_odds(scores, self.threshold)

    def scores_at(self, log_odds: Floats) -> Floats:
        return log_odds / _STEEPNESS + self.threshold

    def similarities(self, scores: Floats) -> Floats:
        return scores

    def weights(self, scores: Floats) -> Floats:
        return scores - self.threshold

    @property
    def unlisted(self) -> float:
        return self.threshold
