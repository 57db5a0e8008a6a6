"""Makes the job's scorer, and scores the candidates with it."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit

from tuplelink.candidates import Candidates, Pairs, among, pair_keys, unique
from tuplelink.compute import (
    Floats,
    Ints,
    Later,
    Runner,
    high_half,
    in_threads,
    low_half,
    ready,
    spans,
)
from tuplelink.records import Normalised
from tuplelink.scoring.judging import prior
from tuplelink.scoring.judging.alone import Measured
from tuplelink.scoring.judging.judge import Competitors, Judge, Parameters
from tuplelink.scoring.learning.correction import Answers
from tuplelink.scoring.learning.job import Learned, learn
from tuplelink.scoring.scored import THRESHOLDS, Scored, combine
from tuplelink.scoring.trigram import TrigramScorer, record_trigrams
from tuplelink.tables import source_of

ScorerName = Literal["auto", "trigram"]
Scorer = Judge | TrigramScorer


_PAIRS_PER_RECORD = 4  # about; it only sets how many parts the pairs are cut into
_JUDGED_PAIRS = 30_000  # at a time, whose features fit the processor's cache


class ScorerOptions(NamedTuple):
    name: ScorerName
    threshold: float | None
    complete: bool

    @property
    def least_score(self) -> float:
        return THRESHOLDS[self.name] if self.threshold is None else self.threshold

    @property
    def least_probability(self) -> float:
        """The trigram scorer's threshold is no probability."""
        return self.least_score if self.name == "auto" else THRESHOLDS["auto"]


class ScoredCandidates(NamedTuple):
    scorer: Later[Scorer]  # for any further pair
    parameters: Later[Parameters] | None  # None for the trigram scorer
    across: Later[Scored]  # the pairs of records from different sources
    duplicates: Later[Scored]  # the pairs within a source that seem to be one entity
    parted: Later[Ints]  # the keys of the pairs that could have been linked, but for a rule


class ScoredRepeats(NamedTuple):
    scorer: Later[Scorer]
    parameters: Later[Parameters] | None
    pairs: Later[Scored]
    chances: Later[Floats]  # of those
    parted: Later[Ints]


def score_candidates(
    compared: Normalised,
    candidates: Later[Candidates],
    answers: Answers,
    options: ScorerOptions,
    runner: Runner,
) -> ScoredCandidates:
    scorer, parameters, parts = _score(compared, candidates, answers, options, False, runner)
    parted = _parted(compared, candidates, scorer, runner)
    across, duplicates = _close_triangles(compared, scorer, parts, runner)
    return ScoredCandidates(scorer, parameters, across, duplicates, parted)


def score_repeats(
    compared: Normalised,
    candidates: Later[Candidates],
    answers: Answers,
    options: ScorerOptions,
    runner: Runner,
) -> ScoredRepeats:
    """Scores the pairs within sources and across them alike, with no regard to rivals."""
    options = options._replace(complete=False)
    scorer, parameters, parts = _score(compared, candidates, answers, options, True, runner)
    parted = _parted(compared, candidates, scorer, runner)
    pairs = runner.derive(lambda: _combined(parts))
    chances = runner.derive(lambda: expit(scorer().log_odds(pairs().scores)))
    return ScoredRepeats(scorer, parameters, pairs, chances, parted)


def _score(
    compared: Normalised,
    candidates: Later[Candidates],
    answers: Answers,
    options: ScorerOptions,
    repeats: bool,
    runner: Runner,
) -> tuple[Later[Scorer], Later[Parameters] | None, list[Later[Scored]]]:
    if options.name == "trigram":
        trigrams, scored = _by_trigrams(compared, candidates, options, runner)
        return trigrams, None, scored
    records, fitted, complete = compared.records, prior.fitted_prior(), options.complete
    keys, parts = _cut(compared, candidates)

    def alone() -> Judge:
        return Judge(records(), fitted, Parameters(learned()))

    def compete() -> tuple[Parameters, Competitors | None]:
        if complete:
            return alone().parameters, None
        judge = alone().among(*_ranked(measured)).taught(answers)
        return judge.parameters, judge.competitors

    def scorer() -> Judge:
        return Judge(records(), fitted, *competed(), options.least_score, complete)

    def judge(part: int) -> Scored:
        own, judging = measured[part](), scorer().judge
        return combine([judging(own.take(slice(*s))) for s in spans(len(own.keys), _JUDGED_PAIRS)])

    def learn_from_allowed() -> Learned:
        own = Candidates(*(keys[~records().rules.forbid(keys)] for keys in candidates()))
        return learn(records(), own, fitted.first.log_odds, repeats=repeats, complete=complete)

    learned = runner.once("learn", learn_from_allowed)
    measured = runner.map(
        "measure", lambda part: alone().measure(keys(part), drop_unlikely=not complete), parts
    )
    competed = runner.once("find competitors", compete)
    return scorer, lambda: competed()[0], runner.map("judge", judge, parts)


def _by_trigrams(
    compared: Normalised, candidates: Later[Candidates], options: ScorerOptions, runner: Runner
) -> tuple[Later[TrigramScorer], list[Later[Scored]]]:
    def make() -> TrigramScorer:
        fields = compared.normaliser().fields
        sets = record_trigrams(compared.sources, fields)
        return TrigramScorer(sets, len(fields), 0.0 if options.complete else options.least_score)

    def score(part: int) -> Scored:
        scored = scorer().score(keys(part))
        return scored if options.complete else scored.take(scored.scores > 0)

    scorer, (keys, parts) = runner.derive(make), _cut(compared, candidates)
    return scorer, runner.map("measure", score, parts)


def _parted(
    compared: Normalised, candidates: Later[Candidates], scorer: Later[Scorer], runner: Runner
) -> Later[Ints]:
    if not any(field.allowed for field in compared.schema.fields):
        return ready(np.empty(0, np.int64))
    keys, parts = _cut(compared, candidates, forbidden=True)

    def likely(part: int) -> Ints:
        scored = scorer().score(keys(part))
        found: Ints = scored.keys[scorer().weights(scored.scores) > 0]
        return found

    found = runner.map("score forbidden", likely, parts)
    return lambda: np.concatenate([part() for part in found])


def _cut(
    compared: Normalised, candidates: Later[Candidates], *, forbidden: bool = False
) -> tuple[Callable[[int], Ints], int]:
    """The candidates of each part that the rules allow, or forbid, and the number of parts."""
    parts = max(len(spans(compared.size * _PAIRS_PER_RECORD)), 2)

    def keys(part: int) -> Ints:
        own = np.array_split(candidates().close, parts)[part]
        return own.compress(compared.records().rules.forbid(own) == forbidden)

    return keys, parts


def _ranked(measured: Sequence[Later[Measured]]) -> tuple[Pairs, Ints]:
    """All pairs that could be rivals, with the few signals that rank them."""
    keys, ranked = zip(*in_threads(lambda part: part().ranked(), measured), strict=True)
    return Pairs(np.concatenate(keys)), np.concatenate(ranked, axis=1)


def _combined(parts: Sequence[Later[Scored]]) -> Scored:
    return combine(in_threads(lambda part: part(), parts))


def _close_triangles(
    compared: Normalised, scorer: Later[Scorer], parts: Sequence[Later[Scored]], runner: Runner
) -> tuple[Later[Scored], Later[Scored]]:
    """Two partners of one record will meet in its tuple, so their pair is scored too.

    Gives the pairs across sources, and the duplicates within them.
    """
    sources, count = compared.sources, len(parts)

    def split(part: Later[Scored], source: Ints) -> tuple[Scored, Scored]:
        scored = part()
        within = source[high_half(scored.keys)] == source[low_half(scored.keys)]
        return scored.take(~within), scored.take(
            within & (scored.scores > scorer().duplicate_score)
        )

    def find() -> tuple[Ints, Scored]:
        source = source_of(sources)
        across, duplicates = zip(*(split(part, source) for part in parts), strict=True)
        keys = np.concatenate([own.keys for own in across])
        weights = np.concatenate([scorer().weights(own.scores) for own in across])
        closing = unique(_open_triangles(Pairs(keys[weights > 0]), weights[weights > 0], source))
        return closing[~among(closing, keys)], combine(duplicates)

    def whole() -> Scored:
        source = source_of(sources)
        across = in_threads(lambda part: split(part, source)[0], parts)
        return combine([*across, *(part() for part in further)])

    found = runner.once("find triangles", find)
    further = runner.map(
        "score triangles", lambda at: scorer().score(np.array_split(found()[0], count)[at]), count
    )
    return runner.derive(whole), lambda: found()[1]


def with_pairs(scored: Scored, keys: Ints, scorer: Scorer) -> Scored:
    """Adds pairs that are not among those scored."""
    if not len(keys):
        return scored
    extra = in_threads(lambda span: scorer.score(keys[span[0] : span[1]]), spans(len(keys)))
    return combine([scored, *extra])


def _open_triangles(pairs: Pairs, weights: Floats, source: Ints) -> Ints:
    """The keys of the pairs among each record's best partners in different sources."""
    own, other = np.append(pairs.left, pairs.right), np.append(pairs.right, pairs.left)
    seat, weights = (
        own.astype(np.int64) * (int(source[-1]) + 1) + source[other],
        np.tile(weights, 2),
    )
    most = np.zeros(len(source) * (int(source[-1]) + 1), weights.dtype)
    np.maximum.at(most, seat, weights)
    best, wins = np.full(len(most), -1, np.int32), weights == most[seat]
    np.maximum.at(best, seat[wins], other[wins])
    by_source = best.reshape(len(source), -1).T.copy()
    both = ((a, b, (a >= 0) & (b >= 0)) for a, b in combinations(by_source, 2))
    return np.concatenate([pair_keys(a[found], b[found]) for a, b, found in both])
