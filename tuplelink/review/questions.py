"""Chooses the pairs whose answers would teach the most, given the answers so far.

Each answer narrows the posterior of the scorer's `Correction`. A question is worth as much as its
answer would reduce the uncertainty in the scores of the pairs that are still in doubt. This is
V-optimal design.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from tuplelink.candidates import Pairs, among
from tuplelink.compute import Bools, Floats, Ints, components, expit, logit, renumbered
from tuplelink.errors import InputError
from tuplelink.linking import Constraints, Decision, constrain
from tuplelink.model import Model
from tuplelink.records import Frequencies
from tuplelink.review.blocks import blocks_of
from tuplelink.review.pairs import Reviewable, ShownPair, ShownRecord, shown_pairs, shown_records
from tuplelink.scoring import EASY_LOG_ODDS, Correction, correction_terms, fit_correction
from tuplelink.tables import Source, source_of

MOST_QUESTIONS = 200  # at a time; later ones would do better to wait for the earlier answers

_POOL = 8_000  # pairs to choose among, which takes some milliseconds
_DOUBT_SCALE = 2.0  # log-odds, over which a pair's chance of being in the pool falls by e
_MOST_DISPLACED = 6  # records, as many as a reviewer will read beside the pair
_SURE_EVERY = 8  # one question in this many looks certain, to reveal a wrong idea of the entity


class Question(ShownPair):
    probability: float  # of a match, allowing for the answers so far
    linked: bool  # whether the result has the two in one profile
    displaces: list[ShownRecord]  # now linked to one of the two, which a "same" may undo


@dataclass(frozen=True)
class Questioner:
    """The arrays are by pair of the pool."""

    sources: list[Source]
    may_repeat: Collection[str]
    profile: Ints  # of each record
    model: Model  # with no correction
    frequencies: Frequencies  # with which the few records that it needs are packed
    pool: Pairs
    terms: Floats
    expected: Floats  # log-odds, before any answers
    stands_for: Floats  # so many of all the pairs
    threshold: float  # in log-odds
    _answered: dict[int, tuple[Floats, float]] = field(default_factory=dict)  # others, by key

    @classmethod
    def build(
        cls,
        reviewable: Reviewable,
        model: Model,
        frequencies: Frequencies,
        may_repeat: Collection[str],
        threshold: float,
    ) -> "Questioner":
        sources = [source.span(0, len(source)) for source in reviewable.sources]
        cut = float(logit(np.clip(threshold, 1e-6, 1 - 1e-6)))
        untaught = Model.of(model.normaliser, model.parameters._replace(correction=None))
        chosen, chance = _draw_pool(reviewable.scores - cut)
        keys, scores = reviewable.pairs.keys[chosen], reviewable.scores[chosen]
        further, each = _pairs_of_groups(reviewable)
        order = np.argsort(keys := np.append(keys, further))
        numbers, placed = renumbered(keys, len(reviewable.profile))
        records = model.pack_some(sources, numbers, frequencies)
        if (taught := model.parameters.correction) is not None:  # it is learned again, from all
            scores = scores - correction_terms(records, placed[: len(chosen)], scores) @ taught
        scores = np.append(scores, untaught.judge(records).score(placed[len(chosen) :]).scores)
        stands_for = np.append(1 / chance, np.full(len(further), each))
        terms = correction_terms(records, placed, scores)
        pool = Pairs(keys[order]), terms[order], scores[order], stands_for[order]
        return cls(sources, may_repeat, reviewable.profile, untaught, frequencies, *pool, cut)

    def ask(self, decisions: Sequence[Decision], limit: int) -> list[Question]:
        if not 1 <= limit <= MOST_QUESTIONS:
            raise InputError(f"limit must be from 1 to {MOST_QUESTIONS}")
        decided = constrain(decisions, self.sources, self.may_repeat)
        answers = decided.answers
        correction = fit_correction(*self._described(answers.keys), answers.same)
        log_odds = self.expected + self.terms @ correction.weights
        chosen = self._choose(correction, log_odds, self._open(decided), len(answers.keys), limit)
        asked = Pairs(self.pool.keys[chosen])
        shown, both = shown_pairs(self.sources, asked.keys), np.stack([asked.left, asked.right], 1)
        return [
            {
                **pair,
                "probability": round(float(expit(odds)), 4),
                "linked": bool(self.profile[ends[0]] == self.profile[ends[1]]),
                "displaces": shown_records(self.sources, self._displaced(ends)),
            }
            for pair, odds, ends in zip(shown, log_odds[chosen], both, strict=True)
        ]

    def _described(self, keys: Ints) -> tuple[Floats, Floats]:
        """The terms and the expected log-odds of any pairs."""
        pooled = among(keys, self.pool.keys)
        at = self.pool.keys.searchsorted(keys[pooled])
        terms, expected = np.empty((len(keys), self.terms.shape[1])), np.empty(len(keys))
        terms[pooled], expected[pooled] = self.terms[at], self.expected[at]
        others = keys[~pooled].tolist()
        if len(new := np.array([key for key in others if key not in self._answered], np.int64)):
            numbers, placed = renumbered(new, len(self.profile))
            records = self.model.pack_some(self.sources, numbers, self.frequencies)
            scores = self.model.judge(records).score(placed).scores
            described = zip(correction_terms(records, placed, scores), scores, strict=True)
            self._answered.update(zip(new.tolist(), described, strict=True))
        if others:
            terms[~pooled], expected[~pooled] = zip(
                *map(self._answered.__getitem__, others), strict=True
            )
        return terms, expected

    def _open(self, decided: Constraints) -> Bools:
        """The pairs for which either answer agrees with all the decisions."""
        keys, source = self.pool.keys, source_of(self.sources)
        undecided = ~among(keys, decided.same.keys) & ~among(keys, decided.apart.keys)
        single = np.array([table.name not in self.may_repeat for table in self.sources])
        group = components(len(source), decided.same.left, decided.same.right)
        held = np.bincount(group, (single << np.arange(len(single)))[source]).astype(np.int64)
        free: Bools = held[group[self.pool.left]] & held[group[self.pool.right]] == 0
        return undecided & free

    def _choose(
        self, correction: Correction, log_odds: Floats, open_: Bools, answered: int, limit: int
    ) -> Ints:
        terms, left, right = self.terms, self.pool.left, self.pool.right
        spread = terms @ correction.covariance.astype(np.float32)
        variance = np.einsum("ij,ij->i", spread, terms)
        scale = np.sqrt(1 + np.pi / 8 * variance)  # which averages a logistic over the posterior
        chance, verdict = expit(log_odds / scale), expit((log_odds - self.threshold) / scale)
        at_stake = (
            terms.T * (self.stands_for * verdict * (1 - verdict) / scale).astype(np.float32)
        ) @ terms
        information = chance * (1 - chance) / scale
        staked = spread @ at_stake
        sure = (self.profile[left] == self.profile[right]) & (log_odds > EASY_LOG_ODDS)
        # An answer also corrects its own pair, which in a small job is most of its worth. What it
        # teaches is measured as twice the errors that it saves, so this is doubled too.
        mended = 2 * np.minimum(chance, 1 - chance)
        chosen: list[int] = []
        while len(chosen) < limit and open_.any():
            number = answered + len(chosen)
            if number % _SURE_EVERY == 1 and len(among_sure := np.flatnonzero(open_ & sure)):
                weights = self.stands_for[among_sure] / self.stands_for[among_sure].sum()
                best = int(np.random.default_rng(number).choice(among_sure, p=weights))
            else:
                worth = (
                    information
                    * np.einsum("ij,ij->i", staked, spread)
                    / (1 + information * variance)
                )
                best = int(np.where(open_, worth + mended, -np.inf).argmax())
            chosen.append(best)
            ends = (left[best], right[best])
            open_ = open_ & ~np.isin(left, ends) & ~np.isin(right, ends)
            # The next question is chosen as if this one had been answered.
            shared = spread @ terms[best]
            step = (shared * information[best] / (1 + information[best] * variance[best])).astype(
                np.float32
            )
            variance = variance - step * shared
            spread, staked = (matrix - np.outer(step, matrix[best]) for matrix in (spread, staked))
        return np.array(chosen, np.int64)

    def _displaced(self, ends: Ints) -> Ints:
        """The others in their two profiles, from each source that both profiles have a record of.

        If that source may repeat, they may all end in one profile. But that is not certain.
        """
        if self.profile[ends[0]] == self.profile[ends[1]]:
            return ends[:0]
        source = source_of(self.sources)
        ours, theirs = (np.flatnonzero(self.profile == self.profile[end]) for end in ends)
        others = np.setdiff1d(np.append(ours, theirs), ends)
        contested = np.isin(source[others], np.intersect1d(source[ours], source[theirs]))
        return others[contested][:_MOST_DISPLACED]


def _pairs_of_groups(reviewable: Reviewable) -> tuple[Ints, float]:
    """A sample of the pairs of repeats that the evidence leaves out, and how many each stands for.

    The evidence has only each record's nearest, but a group is judged by all its pairs.
    """
    blocks = blocks_of(reviewable, only_with_repeats=True)
    several = blocks.sizes > 1
    keys = blocks.draw(several, _POOL // 2, np.random.default_rng(0))
    return keys[~among(keys, reviewable.pairs.keys)], blocks.sizes[several].sum() / max(
        len(keys), 1
    )


def _draw_pool(margin: Floats) -> tuple[Ints, Floats]:
    """The pairs, and each one's chance of being drawn, which is higher near the threshold."""
    weight = np.exp(-np.abs(margin, dtype=np.float64) / _DOUBT_SCALE)
    priority = weight / np.random.default_rng(0).random(len(margin))
    if len(margin) <= _POOL:
        return np.arange(len(margin)), np.ones(len(margin))
    least = np.partition(priority, -_POOL - 1)[-_POOL - 1]
    chosen = np.flatnonzero(priority > least)
    return chosen, np.minimum(weight[chosen] / least, 1)
