"""Makes the job's scorer, and scores the candidates with it."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from tuplelink.candidates import Candidates, among
from tuplelink.compute import (
    Floats,
    Ints,
    Later,
    Partitions,
    Runner,
    by_either_partition,
    numbered_back,
    ready,
    storable,
    tiles,
)
from tuplelink.records import Normalised
from tuplelink.scoring.competing import find_competitors
from tuplelink.scoring.judging import prior
from tuplelink.scoring.judging.alone import Measured, measure
from tuplelink.scoring.judging.judge import FEW_RECORDS, Judge, Parameters
from tuplelink.scoring.judging.learned import learn
from tuplelink.scoring.judging.plain import PlainPairs
from tuplelink.scoring.judging.signals import Ranked
from tuplelink.scoring.learning.correction import Answers
from tuplelink.scoring.learning.events import find_events
from tuplelink.scoring.learning.rates import Rates
from tuplelink.scoring.learning.sample import draw_sample
from tuplelink.scoring.partitioned import PartitionedJudge, Scorer
from tuplelink.scoring.scored import THRESHOLDS, Scored
from tuplelink.scoring.screened import screen_candidates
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
        return scores if self.name == "auto" else trigram_log_odds(scores, self.trigram_threshold)


class ScoredCandidates(NamedTuple):
    scorer: Later[Scorer]  # for any further pair
    parameters: Later[Parameters] | None  # None for the trigram scorer
    parts: Sequence[Later[Scored]]  # of the pairs, within sources and across them
    parted: Later[Ints]  # the keys of the pairs that could have been linked, but for a rule


@storable
class Weighed(NamedTuple):
    """If any field is an event, nothing more is learned until the records are packed without it."""

    events: list[str]
    parameters: Parameters | None = None  # None for the trigram scorer too


def weigh(
    compared: Normalised,
    candidates: Partitions[Candidates],
    options: ScorerOptions,
    runner: Runner,
    guessed: Collection[str] = (),
) -> Weighed:
    """Learns what each field is worth. Only the `guessed` ones can be found to be events."""
    if options.name == "trigram":
        return Weighed([])

    def work() -> Weighed:
        allowed = [partial(_allowed, compared, part) for part in candidates.parts]
        sample, fields = draw_sample(compared, allowed), compared.schema.fields
        found = find_events(sample, fields, Rates.of_seeds(sample))
        names = (field.name for field, is_event in zip(fields, found, strict=True) if is_event)
        if events := [name for name in names if name in guessed]:
            return Weighed(events)
        fitted = prior.fitted_prior()
        learned = learn(sample, fitted, screened=not options.complete)
        plain = PlainPairs.fit(sample.records, sample.keys, learned, fitted)
        return Weighed([], Parameters(learned, plain))

    return runner.once("weigh fields", work)()


def score_candidates(
    compared: Normalised,
    candidates: Partitions[Candidates],
    weighed: Weighed,
    answers: Answers,
    options: ScorerOptions,
    runner: Runner,
) -> ScoredCandidates:
    allowed, parameters = [partial(_allowed, compared, part) for part in candidates.parts], None
    scorer: Later[Scorer]
    if options.name == "trigram":
        scorer, score = _by_trigrams(compared, allowed, options, runner)
    else:
        scorer, parameters, score = _by_prior(compared, allowed, weighed, answers, options, runner)
    parts = runner.map("judge", lambda part: score(scorer(), part), len(allowed))
    return ScoredCandidates(
        scorer, parameters, parts, _parted(compared, candidates, scorer, runner)
    )


def _by_prior(
    compared: Normalised,
    allowed: Sequence[Later[Candidates]],
    weighed: Weighed,
    answers: Answers,
    options: ScorerOptions,
    runner: Runner,
) -> tuple[Later[Scorer], Later[Parameters], _PartScorer]:
    known, fitted, complete = weighed.parameters, prior.fitted_prior(), options.complete
    assert known is not None
    learned, plain = known.learned, known.plain
    refused = np.sort(answers.keys[~answers.same])

    def measure_tile(keys: Ints) -> Measured:
        (records, numbers, keys), few = compared.of_pairs(keys), compared.size <= FEW_RECORDS
        measured = measure(
            records,
            learned.pair_model,
            fitted,
            keys,
            drop_unlikely=not complete,
            look_alikes=few,
            complete=complete,
        )
        return measured._replace(keys=numbered_back(measured.keys, numbers))

    def measure_part(part: int) -> tuple[Measured, list[Ranked]]:
        contested, settled = screened(part)
        measured = Measured.join([*map(measure_tile, tiles(contested)), *settled])
        measured = measured.take(measured.keys.argsort(kind="stable"))
        rivals = measured.ranked()
        rivals = rivals.take(np.flatnonzero(~among(rivals.keys, refused)))
        by_partition = by_either_partition(rivals.keys, compared.partitions.firsts)
        return measured, list(map(rivals.take, by_partition))

    def judge_with(parameters: Parameters) -> PartitionedJudge:
        blank = Judge(compared.blank(), fitted, parameters, None, options.least_score, complete)
        return PartitionedJudge(compared, competing, blank)

    def settle() -> Parameters:
        if known.match_rates:  # they are those of a frozen model
            return known
        return judge_with(known._replace(match_rates=competing.match_rates())).taught(answers)

    def score(judge: Scorer, part: int) -> Scored:
        assert isinstance(judge, PartitionedJudge)
        return judge.judge(measured[part]())

    screened = screen_candidates(compared, allowed, learned, plain, answers, runner)
    measured, ranked = runner.shuffle("measure", measure_part, len(allowed))
    competing = find_competitors(compared, ranked, runner)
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
