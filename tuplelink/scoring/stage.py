"""Makes the job's scorer, and scores the candidates with it."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

import numpy as np

from tuplelink.candidates import Candidates, among
from tuplelink.compute import (
    Floats,
    Ints,
    LazySequence,
    Step,
    by_either_partition,
    derived,
    numbered_back,
    tiles,
)
from tuplelink.records import Normalised, Schema
from tuplelink.scoring.competing import COMPETING_STEPS, Competing
from tuplelink.scoring.judging import prior
from tuplelink.scoring.judging.alone import Measured, measure
from tuplelink.scoring.judging.clear import ClearPairs
from tuplelink.scoring.judging.judge import FEW_RECORDS, Judge, Parameters
from tuplelink.scoring.judging.learned import learn
from tuplelink.scoring.judging.signals import Ranked
from tuplelink.scoring.learning.correction import Answers
from tuplelink.scoring.learning.events import find_events
from tuplelink.scoring.learning.rates import Rates
from tuplelink.scoring.learning.sample import draw_sample
from tuplelink.scoring.partitioned import PartitionedJudge, Scorer
from tuplelink.scoring.scored import THRESHOLDS, Scored
from tuplelink.scoring.screened import SCREENING_STEPS, Screened
from tuplelink.scoring.trigram import TrigramScorer, record_trigrams, trigram_log_odds

ScorerName = Literal["auto", "trigram"]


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


def _allowed(candidates: Sequence[Candidates], compared: Normalised) -> Sequence[Candidates]:
    """Without the pairs that a rule forbids."""
    rules = compared.roster.rules

    def of_part(part: int) -> Candidates:
        pairs = candidates[part]
        return pairs.take(~rules.forbid(pairs.near))

    return LazySequence(len(candidates), of_part) if len(rules.allowed) else candidates


def _weigh(
    compared: Normalised, allowed: Sequence[Candidates], guessed: Collection[str], complete: bool
) -> tuple[list[str], Parameters | None]:
    """Learns what each field is worth, unless any of the `guessed` ones proves to be an event.

    It then gives their names, and learns nothing until the records are packed without them.
    """
    sample, fields = draw_sample(compared, allowed), compared.schema.fields
    found = find_events(sample, fields, Rates.of_seeds(sample))
    names = (field.name for field, is_event in zip(fields, found, strict=True) if is_event)
    if events := [name for name in names if name in guessed]:
        return events, None
    fitted = prior.fitted_prior()
    learned = learn(sample, fitted, screened=not complete)
    return [], Parameters(learned, ClearPairs.fit(sample.records, sample.keys, learned, fitted))


def _measure(
    part: int,
    screened: Sequence[Screened],
    compared: Normalised,
    parameters: Parameters,
    answers: Answers,
    complete: bool,
) -> tuple[Measured, list[Ranked]]:
    """Also deals each pair, as a rival, to the partitions of its records."""

    def measure_tile(keys: Ints) -> Measured:
        (records, numbers, keys), few = compared.of_pairs(keys), compared.size <= FEW_RECORDS
        measured = measure(
            records,
            parameters.learned.pair_model,
            prior.fitted_prior(),
            keys,
            drop_unlikely=not complete,
            look_alikes=few,
            complete=complete,
        )
        return measured._replace(keys=numbered_back(measured.keys, numbers))

    contested, settled = screened[part]
    measured = Measured.join([*map(measure_tile, tiles(contested)), *settled])
    measured = measured.take(measured.keys.argsort(kind="stable"))
    rivals, refused = measured.ranked(), np.sort(answers.keys[~answers.same])
    rivals = rivals.take(np.flatnonzero(~among(rivals.keys, refused)))
    by_partition = by_either_partition(rivals.keys, compared.partitions.firsts)
    return measured, list(map(rivals.take, by_partition))


def _make_judge(
    compared: Normalised, competing: Competing, parameters: Parameters, scoring: ScorerOptions
) -> PartitionedJudge:
    fitted = prior.fitted_prior()
    blank = Judge(compared.blank, fitted, parameters, None, scoring.least_score, scoring.complete)
    return PartitionedJudge(compared, competing, blank)


def _settle(
    compared: Normalised,
    competing: Competing,
    parameters: Parameters,
    scoring: ScorerOptions,
    answers: Answers,
) -> Parameters:
    if parameters.match_rates:  # they are those of a frozen model
        return parameters
    with_rates = parameters._replace(match_rates=competing.match_rates())
    return _make_judge(compared, competing, with_rates, scoring).taught(answers)


def _judge(part: int, measured: Sequence[Measured], scorer: PartitionedJudge) -> Scored:
    return scorer.judge(measured[part])


def _make_trigram_scorer(compared: Normalised, scoring: ScorerOptions) -> TrigramScorer:
    fields = compared.normaliser.fields
    sets = record_trigrams(compared.sources, fields)
    return TrigramScorer(sets, len(fields), scoring.trigram_threshold)


def _score_trigrams(
    part: int, allowed: Sequence[Candidates], scorer: TrigramScorer, complete: bool
) -> Scored:
    scored = scorer.score(allowed[part].close)
    return scored if complete else scored.take(scored.scores > 0)


def _score_forbidden(
    part: int, candidates: Sequence[Candidates], compared: Normalised, scorer: Scorer
) -> Ints:
    """The keys of the pairs that could have been linked, but for a rule."""
    keys = candidates[part].close
    scored = scorer.score(keys.compress(compared.roster.rules.forbid(keys)))
    likely: Ints = scored.keys[scorer.weights(scored.scores) > 0]
    return likely


def _count_parts(candidates: Sequence[Candidates]) -> int:
    return len(candidates)


def _count_ruled_parts(candidates: Sequence[Candidates], schema: Schema) -> int:
    return len(candidates) if any(field.allowed for field in schema.fields) else 0


_ALLOWING = derived("allowed", _allowed)
_SCORING_FORBIDDEN = Step("score forbidden", _score_forbidden, ["parted"], parts=_count_ruled_parts)

WEIGHING_STEPS = [_ALLOWING, Step("weigh fields", _weigh, ["events", "parameters"])]

SCORING_STEPS: dict[ScorerName, list[Step]] = {
    "auto": [
        _ALLOWING,
        *SCREENING_STEPS,
        Step("measure", _measure, ["measured"], deals="rivals", parts=_count_parts),
        *COMPETING_STEPS,
        Step("settle parameters", _settle, ["parameters"]),
        derived("scorer", _make_judge),
        Step("judge", _judge, ["scored"], parts=_count_parts),
        _SCORING_FORBIDDEN,
    ],
    "trigram": [
        _ALLOWING,
        derived("scorer", _make_trigram_scorer),
        Step("judge", _score_trigrams, ["scored"], parts=_count_parts),
        _SCORING_FORBIDDEN,
    ],
}
