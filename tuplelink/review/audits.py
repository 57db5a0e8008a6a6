"""Measures a result by a reviewer's answers on a stratified random sample of its pairs.

The linked pairs are those that share a profile, and the unlinked ones are those between a profile
and its runners-up. As in the metrics, they are across sources unless there is only one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from typing_extensions import TypedDict

from tuplelink.compute import Bools, Floats, Ints, expit, storable
from tuplelink.errors import InputError
from tuplelink.review.blocks import blocks_of
from tuplelink.review.pairs import Reviewable, ShownPair

AUDIT_SIZES = (2, 2_000)  # of a sample

_EDGES = (0.0, 1.5, 3.0, 5.0, 8.0)  # of the strata, in log-odds in favour of the verdict
# With `benchmarks.review`, smaller values of these two let the intervals miss on the hardest sets.
_DISTRUST = 3.5  # the scorer's log-odds are divided by this when the sample is allocated
_IMAGINED = 1.5  # the prior: this many errors among the linked pairs, and among the unlinked
_DRAWS = 4_000  # from the posterior, which give an interval's ends to a few percent of its width
NOTE = (
    "Recall is among the pairs that were candidates. An audit cannot see partners that never were."
)


class Interval(TypedDict):
    """At 95%."""

    estimate: float
    low: float
    high: float


class Accuracy(TypedDict):
    precision: Interval | None  # None until a linked pair has been answered, as is the next
    recall: Interval | None
    answered: int
    note: str


@storable
class Sample(NamedTuple):
    keys: Ints  # of the pairs, in random order
    stratum: Ints  # of each of those
    sizes: Floats  # this and the next two are by stratum
    linked: Bools
    doubt: Floats  # the share of its verdicts that are expected to be wrong

    def estimate(self, answers: Sequence[bool | None]) -> Accuracy:
        if len(answers) != len(self.keys) or any(
            answer not in (True, False, None) for answer in answers
        ):
            raise InputError(f"the audit needs {len(self.keys)} answers, each true, false or none")
        known, same = (
            np.array([answer is not None for answer in answers], np.bool_),
            np.array(list(map(bool, answers)), np.bool_),
        )
        seen = np.bincount(self.stratum, known, len(self.sizes))
        wrong = (
            np.bincount(self.stratum, known & (same != self.linked[self.stratum]), len(seen)) * 1.0
        )
        accuracy: Accuracy = {
            "precision": None,
            "recall": None,
            "answered": int(seen.sum()),
            "note": NOTE,
        }
        if not seen[self.linked].any():
            return accuracy
        # The imagined errors are shared out as the real ones are expected to be.
        share = self.sizes * self.doubt
        share /= np.where(self.linked, share[self.linked].sum(), share[~self.linked].sum())
        random, unseen = np.random.default_rng(0), (self.sizes - seen).astype(np.int64)
        imagined, right = _IMAGINED * share, seen - wrong
        expected_right = np.minimum(imagined * (1 - self.doubt) / self.doubt, 1)

        def drawn(errors: Floats, others: Floats) -> tuple[Floats, Floats]:
            rates = random.beta(errors, others, (_DRAWS, len(seen)))
            return self._figures(wrong + random.binomial(unseen, rates))

        # As in Clopper and Pearson's interval, each end is drawn under the prior that favours it.
        worst, best = (
            drawn(wrong + imagined, right + expected_right),
            drawn(wrong + 1e-9, right + 0.5),
        )
        usual = self._figures(wrong + unseen * np.where(seen > 0, wrong / seen.clip(1), self.doubt))
        precision, recall = map(_interval, usual, worst, best)
        return {**accuracy, "precision": precision, "recall": recall}

    def _figures(self, errors: Floats) -> tuple[Floats, Floats]:
        linked = self.sizes[self.linked].sum()
        right = linked - errors[..., self.linked].sum(axis=-1)
        return right / linked, right / np.maximum(right + errors[..., ~self.linked].sum(axis=-1), 1)


@dataclass(frozen=True)
class Audit:
    """`pairs` are in random order, and do not say whether they were linked."""

    pairs: list[ShownPair]
    _sample: Sample

    def __repr__(self) -> str:
        return f"<Audit: {len(self.pairs)} pairs>"

    def estimate(self, answers: Sequence[bool | None]) -> Accuracy:
        """`precision` and `recall`, from whether each pair is the same. None is no answer."""
        return self._sample.estimate(list(answers))


def _interval(estimate: Floats, worst: Floats, best: Floats) -> Interval:
    low, high = np.quantile(worst, 0.025), np.quantile(best, 0.975)
    low, middle, high = np.round([min(low, estimate), estimate, max(high, estimate)], 6).tolist()
    return {"estimate": middle, "low": low, "high": high}


def draw_sample(reviewable: Reviewable, size: int, seed: int) -> Sample:
    if not (AUDIT_SIZES[0] <= size <= AUDIT_SIZES[1] and seed >= 0):
        raise InputError(
            "an audit's size must be from {} to {:,}, and its seed not negative".format(
                *AUDIT_SIZES
            )
        )
    blocks, random = blocks_of(reviewable), np.random.default_rng(seed)
    pairs = blocks.sizes
    label = np.digitize(blocks.log_odds, _EDGES) * 2 + blocks.linked
    labels = np.unique(label[pairs > 0])
    sizes = np.bincount(label, pairs, labels.max(initial=0) + 1)[labels].astype(np.float64)
    doubts = expit(-blocks.log_odds.clip(0, 20) / _DISTRUST)
    doubt, linked = np.bincount(label, pairs * doubts)[labels] / sizes, labels % 2 == 1
    shares = _shares(sizes, doubt, linked, size)
    drawn = (
        blocks.draw(label == stratum, count, random)
        for stratum, count in zip(labels, shares, strict=True)
    )
    keys, stratum = np.concatenate([labels[:0], *drawn]), np.repeat(np.arange(len(labels)), shares)
    order = random.permutation(len(stratum))
    return Sample(keys[order], stratum[order], sizes, linked, doubt)


def _shares(sizes: Floats, doubt: Floats, linked: Bools, size: int) -> Ints:
    """How many pairs to draw from each stratum, by Neyman's allocation.

    About half of the sample goes to the linked pairs, and half to the unlinked.
    """
    spread, taken = sizes * np.sqrt(doubt * (1 - doubt)), np.zeros(len(sizes), np.int64)
    spread /= np.where(linked, spread[linked].sum(), spread[~linked].sum())
    for _ in range(min(size, int(sizes.sum()))):
        taken[np.where(taken < sizes, spread / (taken + 0.01), -1).argmax()] += 1
    return taken
