"""All that a job has learned, frozen, so that any records can later be scored as its own were."""

from collections.abc import Sequence
from dataclasses import dataclass

from tuplelink.alignment import align
from tuplelink.candidates import find_candidates
from tuplelink.compute import Runner, in_threads, ready, storable
from tuplelink.linking import Decision, constrain
from tuplelink.profiles import Report
from tuplelink.records import Counts, Field, Frequencies, Normaliser, Records, normalise, pack_all
from tuplelink.scoring import Judge, Parameters, learn, prior
from tuplelink.tables import Table

# It rises with any change to what a `Model` holds or means. An older one is learned again.
MODEL_VERSION = 5


@storable
@dataclass(frozen=True)
class Model:
    normaliser: Normaliser
    parameters: Parameters
    prior_digest: str
    version: int = MODEL_VERSION
    grouping: Parameters | None = None  # that found the repeats, if any source was allowed them

    @classmethod
    def of(
        cls, normaliser: Normaliser, parameters: Parameters, grouping: Parameters | None = None
    ) -> "Model":
        return cls(normaliser, parameters, prior.fitted_prior().digest, grouping=grouping)

    @classmethod
    def learn(
        cls, sources: Sequence[Table], report: Report, decisions: Sequence[Decision] = ()
    ) -> "Model":
        """For a linkage that kept none, or whose own is not current."""
        schema = align(sources, [Field.model_validate(field) for field in report["fields"]])
        compared, repeats = normalise(sources, schema, Runner()), report["duplicates"] is not None
        candidates = find_candidates(compared, Runner(), repeats=repeats).parts
        first_opinion = prior.fitted_prior().first.log_odds
        learned = learn(compared, candidates, first_opinion, repeats=repeats)
        decided = constrain(decisions, sources, [source.name for source in sources])
        judge = Judge(compared.records(), prior.fitted_prior(), Parameters(learned))
        return cls.of(compared.normaliser(), judge.taught(decided.answers).parameters)

    @property
    def is_current(self) -> bool:
        """Whether this release would have learned the same."""
        return (self.version, self.prior_digest) == (MODEL_VERSION, prior.fitted_prior().digest)

    def pack(
        self, sources: Sequence[Table], words: Frequencies | None = None
    ) -> tuple[Records, Frequencies]:
        """The records as they are compared. Their `words` are counted, unless that is given."""
        packed = in_threads(
            lambda chunk: chunk(), pack_all(sources, ready(self.normaliser), Runner())
        )
        size = sum(map(len, sources))
        frequencies = Frequencies.of([Counts.of(packed, size)], size)
        frequencies = words._replace(axes=frequencies.axes) if words else frequencies
        return Records.of(self.normaliser, packed, frequencies), frequencies

    def judge(self, records: Records) -> Judge:
        return Judge(records, prior.fitted_prior(), self.parameters)
