"""Makes the job's scorer, and scores the candidates with it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit

from tuplelink.candidates import Candidates
from tuplelink.compute import (
    Floats,
    Ints,
    Later,
    Partitions,
    Runner,
    by_either_partition,
    high_half,
    in_threads,
    low_half,
    numbered_back,
    ready,
    tiles,
)
from tuplelink.records import Normalised
from tuplelink.scoring.competing import find_neighbours, find_rivals
from tuplelink.scoring.judging import prior
from tuplelink.scoring.judging.alone import Measured, measure
from tuplelink.scoring.judging.judge import FEW_RECORDS, Judge, Parameters
from tuplelink.scoring.judging.signals import Ranked
from tuplelink.scoring.learning.correction import Answers
from tuplelink.scoring.learning.job import Learned, learn
from tuplelink.scoring.learning.screening import Estimated, plain_partners
from tuplelink.scoring.partitioned import PartitionedJudge, Scorer
from tuplelink.scoring.scored import THRESHOLDS, Scored, combine
from tuplelink.scoring.triangles import close_triangles
from tuplelink.scoring.trigram import TrigramScorer, record_trigrams, trigram_log_odds

ScorerName = Literal["auto", "trigram"]
_PartScorer = Callable[[Scorer, int], Scored]  # of a part of the candidates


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

    @property
    def trigram_threshold(self) -> float:
        return 0.0 if self.complete else self.least_score

    def log_odds(self, scores: Floats) -> Floats:
        """As the scorer across sources gives them."""
        return scores if self.name == "auto" else trigram_log_odds(scores, self.trigram_threshold)


class ScoredCandidates(NamedTuple):
    scorer: Later[Scorer]  # for any further pair
    parameters: Later[Parameters] | None  # None for the trigram scorer
    across: Sequence[Later[Scored]]  # in parts: the pairs of records from different sources
    duplicates: Later[Scored]  # the pairs within a source that seem to be one entity
    parted: Later[Ints]  # the keys of the pairs that could have been linked, but for a rule


class ScoredRepeats(NamedTuple):
    scorer: Later[Scorer]
    parameters: Later[Parameters] | None
    pairs: Later[Scored]
    chances: Later[Floats]  # of those
    parted: Later[Ints]
    score: _PartScorer
    parts: int


def score_candidates(
    compared: Normalised,
    candidates: Partitions[Candidates],
    answers: Answers,
    options: ScorerOptions,
    runner: Runner,
) -> ScoredCandidates:
    scorer, parameters, score = _scorer(compared, candidates, answers, options, False, runner)
    parted = _parted(compared, candidates, scorer, runner)
    across, duplicates = close_triangles(
        compared, candidates.firsts, lambda part: score(scorer(), part), scorer, runner
    )
    return ScoredCandidates(scorer, parameters, across, duplicates, parted)


def score_repeats(
    compared: Normalised,
    candidates: Partitions[Candidates],
    answers: Answers,
    options: ScorerOptions,
    runner: Runner,
    earlier: Later[Parameters] | None = None,
) -> ScoredRepeats:
    """Scores the pairs within sources and across them alike, with no regard to rivals.

    What the groups of an `earlier` pass taught still holds.
    """
    options = options._replace(complete=False)
    scorer, parameters, score = _scorer(
        compared, candidates, answers, options, True, runner, earlier
    )
    parted = _parted(compared, candidates, scorer, runner)
    return _judged(scorer, parameters, parted, score, len(candidates.parts), runner)


def score_again(
    scored: ScoredRepeats, grouped: Answers, answers: Answers, runner: Runner
) -> ScoredRepeats:
    """With what the first groups teach, and then with what a reviewer's answers do."""
    if scored.parameters is None or not (len(grouped.keys) or len(answers.keys)):
        return scored

    earlier = scored.scorer  # and no more of it, so that its pairs are freed

    def untaught() -> PartitionedJudge:
        judge = earlier()
        assert isinstance(judge, PartitionedJudge)
        return judge

    def scorer() -> Scorer:
        return untaught().under(parameters())

    parameters = runner.once(
        "teach", lambda: untaught().taught_by_groups(grouped).taught(answers).blank.parameters
    )
    return _judged(scorer, parameters, scored.parted, scored.score, scored.parts, runner)


def _judged(
    scorer: Later[Scorer],
    parameters: Later[Parameters] | None,
    parted: Later[Ints],
    score: _PartScorer,
    count: int,
    runner: Runner,
) -> ScoredRepeats:
    parts = runner.map("judge", lambda part: score(scorer(), part), count)
    pairs = runner.derive(lambda: combine(in_threads(lambda part: part(), parts)))
    chances = runner.derive(lambda: expit(scorer().log_odds(pairs().scores)))
    return ScoredRepeats(scorer, parameters, pairs, chances, parted, score, count)


def _scorer(
    compared: Normalised,
    candidates: Partitions[Candidates],
    answers: Answers,
    options: ScorerOptions,
    repeats: bool,
    runner: Runner,
    earlier: Later[Parameters] | None = None,
) -> tuple[Later[Scorer], Later[Parameters] | None, _PartScorer]:
    allowed = [partial(_allowed, compared, part) for part in candidates.parts]
    if options.name == "trigram":
        trigrams, by_trigrams = _by_trigrams(compared, allowed, options, runner)
        return trigrams, None, by_trigrams
    fitted, complete, firsts = prior.fitted_prior(), options.complete, compared.partitions.firsts

    def measure_tile(keys: Ints) -> Measured:
        (records, numbers, keys), few = compared.of_pairs(keys), compared.size <= FEW_RECORDS
        own = measure(records, learned(), fitted, keys, drop_unlikely=not complete, look_alikes=few)
        return own._replace(keys=numbered_back(own.keys, numbers))

    def measure_part(part: int) -> tuple[Measured, list[Ranked]]:
        own = Measured.join(map(measure_tile, tiles(screened(part))))
        own = own.take(own.keys.argsort(kind="stable"))
        rivals = own.ranked()
        return own, list(map(rivals.take, by_either_partition(rivals.keys, firsts)))

    def judge_with(parameters: Parameters) -> PartitionedJudge:
        blank = Judge(compared.blank(), fitted, parameters, None, options.least_score, complete)
        return PartitionedJudge(compared, competing, blank)

    def settle() -> Parameters:
        if competing is None:
            return Parameters(learned())
        from_groups = earlier().from_groups if earlier else None
        untaught = Parameters(learned(), competing.competition(), from_groups=from_groups)
        return judge_with(untaught).taught(answers).blank.parameters

    def score(judge: Scorer, part: int) -> Scored:
        assert isinstance(judge, PartitionedJudge)
        return judge.judge(measured[part]())

    learned = runner.once(
        "learn",
        lambda: learn(compared, allowed, fitted.first.log_odds, repeats=repeats, complete=complete),
    )
    screened = _screened(compared, allowed, learned, answers, complete, runner)
    measured, ranked = runner.shuffle("measure", measure_part, len(allowed))
    find = find_neighbours if repeats else find_rivals
    competing = None if complete else find(compared, ranked, runner)
    parameters = runner.once("settle parameters", settle)
    return lambda: judge_with(parameters()), parameters, score


def _screened(
    compared: Normalised,
    allowed: Sequence[Later[Candidates]],
    learned: Later[Learned],
    answers: Answers,
    complete: bool,
    runner: Runner,
) -> Callable[[int], Ints]:
    """The keys of each part's pairs that are worth all the measures."""
    if complete or (screen := learned().screen) is None:
        return lambda part: allowed[part]().close

    def estimate_tile(keys: Ints) -> Estimated:
        records, numbers, keys = compared.of_pairs(keys)
        own = screen.promising(records, keys)
        return own._replace(keys=numbered_back(own.keys, numbers))

    def estimate(part: int) -> Estimated:
        by_tile = zip(*map(estimate_tile, tiles(allowed[part]().close)), strict=True)
        keys, estimates = map(np.concatenate, by_tile)
        order = keys.argsort(kind="stable")
        return Estimated(keys[order], estimates[order])

    def undecided(part: Later[Estimated]) -> Estimated:
        """A reviewer may have taken a plain partner away."""
        own, decided = part(), np.append(high_half(answers.keys), low_half(answers.keys))
        kept = ~(np.isin(high_half(own.keys), decided) | np.isin(low_half(own.keys), decided))
        return Estimated(own.keys[kept], own.estimates[kept])

    estimated = runner.map("screen", estimate, len(allowed))
    if learned().repeats:
        return lambda part: estimated[part]().keys
    plain = runner.once(
        "find plain partners",
        lambda: plain_partners(map(undecided, estimated), compared.roster().source),
    )
    return lambda part: estimated[part]().contested(plain(), compared.roster().source)


def _allowed(compared: Normalised, part: Later[Candidates]) -> Candidates:
    own, rules = part(), compared.roster().rules
    return own.take(~rules.forbid(own.near)) if len(rules.allowed) else own


def _by_trigrams(
    compared: Normalised,
    allowed: Sequence[Later[Candidates]],
    options: ScorerOptions,
    runner: Runner,
) -> tuple[Later[TrigramScorer], _PartScorer]:
    def make() -> TrigramScorer:
        fields = compared.normaliser().fields
        sets = record_trigrams(compared.sources, fields)
        return TrigramScorer(sets, len(fields), options.trigram_threshold)

    def score(scorer: Scorer, part: int) -> Scored:
        scored = scorer.score(allowed[part]().close)
        return scored if options.complete else scored.take(scored.scores > 0)

    return runner.derive(make), score


def _parted(
    compared: Normalised, candidates: Partitions[Candidates], scorer: Later[Scorer], runner: Runner
) -> Later[Ints]:
    if not any(field.allowed for field in compared.schema.fields):
        return ready(np.empty(0, np.int64))

    def likely(part: int) -> Ints:
        keys = candidates.parts[part]().close
        scored = scorer().score(keys.compress(compared.roster().rules.forbid(keys)))
        found: Ints = scored.keys[scorer().weights(scored.scores) > 0]
        return found

    found = runner.map("score forbidden", likely, len(candidates.parts))
    return lambda: np.concatenate([part() for part in found])


def with_pairs(scored: Scored, keys: Ints, scorer: Scorer) -> Scored:
    """Adds pairs that are not among those scored."""
    return combine([scored, scorer.score(keys)]) if len(keys) else scored
