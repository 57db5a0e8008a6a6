"""Makes the job's scorer, and scores the candidates with it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from tuplelink.candidates import Candidates
from tuplelink.compute import (
    Floats,
    Ints,
    Later,
    Partitions,
    Runner,
    by_either_partition,
    expit,
    in_threads,
    numbered_back,
    ready,
    tiles,
)
from tuplelink.records import Normalised
from tuplelink.scoring.competing import find_neighbours, find_rivals
from tuplelink.scoring.judging import prior
from tuplelink.scoring.judging.alone import Measured, measure
from tuplelink.scoring.judging.judge import FEW_RECORDS, Judge, Parameters
from tuplelink.scoring.judging.plain import PlainPairs
from tuplelink.scoring.judging.signals import Ranked
from tuplelink.scoring.learning.correction import Answers
from tuplelink.scoring.learning.job import Learned, learn_from
from tuplelink.scoring.learning.sample import draw_sample
from tuplelink.scoring.partitioned import PartitionedJudge, Scorer
from tuplelink.scoring.scored import THRESHOLDS, Scored, combine
from tuplelink.scoring.screened import screen_candidates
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

    def learn_job() -> tuple[Learned, PlainPairs | None]:
        sample = draw_sample(compared, allowed, repeats=repeats)
        own = learn_from(sample, fitted.first.log_odds, repeats=repeats, complete=complete)
        return own, PlainPairs.fit(sample.records, sample.keys, own, fitted)

    def measure_tile(keys: Ints) -> Measured:
        (records, numbers, keys), few = compared.of_pairs(keys), compared.size <= FEW_RECORDS
        own = measure(records, learned, fitted, keys, drop_unlikely=not complete, look_alikes=few)
        return own._replace(keys=numbered_back(own.keys, numbers))

    def measure_part(part: int) -> tuple[Measured, list[Ranked]]:
        contested, settled = screened(part)
        own = Measured.join([*map(measure_tile, tiles(contested)), *settled])
        own = own.take(own.keys.argsort(kind="stable"))
        rivals = own.ranked()
        return own, list(map(rivals.take, by_either_partition(rivals.keys, firsts)))

    def judge_with(parameters: Parameters) -> PartitionedJudge:
        blank = Judge(compared.blank(), fitted, parameters, None, options.least_score, complete)
        return PartitionedJudge(compared, competing, blank)

    def settle() -> Parameters:
        if competing is None:
            return Parameters(learned)
        from_groups = earlier().from_groups if earlier else None
        untaught = Parameters(learned, competing.competition(), from_groups=from_groups)
        return judge_with(untaught).taught(answers).blank.parameters

    def score(judge: Scorer, part: int) -> Scored:
        assert isinstance(judge, PartitionedJudge)
        return judge.judge(measured[part]())

    learned, plain = runner.once("learn", learn_job)()
    screened = screen_candidates(compared, allowed, learned, plain, answers, runner)
    measured, ranked = runner.shuffle("measure", measure_part, len(allowed))
    find = find_neighbours if repeats else find_rivals
    competing = None if complete else find(compared, ranked, runner)
    parameters = runner.once("settle parameters", settle)
    return lambda: judge_with(parameters()), parameters, score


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
