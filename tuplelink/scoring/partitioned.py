"""The judge of a job whose records are in partitions. It gathers those that its pairs need."""

from typing import NamedTuple

from tuplelink.compute import Floats, Ints, in_threads, renumbered, spans
from tuplelink.records import Normalised
from tuplelink.scoring.competing import Competing
from tuplelink.scoring.judging.alone import Measured
from tuplelink.scoring.judging.context import Context
from tuplelink.scoring.judging.judge import Judge, Parameters
from tuplelink.scoring.learning.correction import Answers
from tuplelink.scoring.scored import Scored
from tuplelink.scoring.trigram import TrigramScorer

_GATHERED_PAIRS = 400_000  # at a time, whose records take about a hundred megabytes
_JUDGED_PAIRS = 8_000  # at a time, whose features fit the processor's cache


class PartitionedJudge(NamedTuple):
    """It scores exactly as a `Judge` that holds all the records."""

    compared: Normalised
    competing: Competing
    blank: Judge  # with no record

    def taught(self, answers: Answers) -> Parameters:
        if not len(answers.keys):
            return self.blank.parameters
        judge, keys = self._of(answers.keys)
        return judge.taught(answers._replace(keys=keys)).parameters

    def score(self, keys: Ints) -> Scored:
        """In the order of the keys."""

        def gathered(keys: Ints) -> list[Scored]:
            judge, local_keys = self._of(keys)
            return in_threads(
                lambda span: judge.score(local_keys[slice(*span)]), spans(len(local_keys))
            )

        parts = spans(len(keys), _GATHERED_PAIRS)
        pieces = (piece for span in parts for piece in gathered(keys[slice(*span)]))
        return Scored.join(pieces)._replace(keys=keys)

    def judge(self, measured: Measured) -> Scored:
        """Only a correction looks at the records' values again."""
        judge, keys = self._of(measured.keys, self.blank.parameters.correction is not None)
        local, parts = measured._replace(keys=keys), spans(len(keys), _JUDGED_PAIRS)
        scored = Scored.join(judge.judge(local.take(slice(*span))) for span in parts)
        return scored._replace(keys=measured.keys)

    def _of(self, keys: Ints, with_values: bool = True) -> tuple[Judge, Ints]:
        """A judge of these pairs, and the pairs by places among its records."""
        compared, match_rates = self.compared, self.blank.parameters.match_rates
        if with_values or compared.is_whole:
            records, numbers, keys = compared.of_pairs(keys)
        else:
            (numbers, keys), roster = renumbered(keys, compared.size), compared.roster
            records = self.blank.records._replace(
                source=roster.source[numbers], tie_break=roster.tie_break[numbers]
            )
        judge = self.blank._replace(records=records)
        if match_rates:
            found = self.competing.of(None if compared.is_whole else numbers)
            judge = judge._replace(context=Context(found, match_rates))
        return judge, keys

    def log_odds(self, scores: Floats) -> Floats:
        return self.blank.log_odds(scores)

    def scores_at(self, log_odds: Floats) -> Floats:
        return self.blank.scores_at(log_odds)

    def similarities(self, scores: Floats) -> Floats:
        return self.blank.similarities(scores)

    def weights(self, scores: Floats) -> Floats:
        return self.blank.weights(scores)

    @property
    def unlisted(self) -> float:
        return self.blank.unlisted


Scorer = Judge | PartitionedJudge | TrigramScorer
