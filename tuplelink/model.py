"""All that a job has learned, frozen, so that any records can later be scored as its own were."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tuplelink.alignment import align
from tuplelink.compute import Runner, in_threads, ready, storable
from tuplelink.linking import Decision, constrain
from tuplelink.options import Options
from tuplelink.preparing import prepare
from tuplelink.profiles import FieldReport
from tuplelink.records import (
    Census,
    Counts,
    Digests,
    Field,
    Frequencies,
    Normaliser,
    Records,
    pack_all,
)
from tuplelink.scoring import Judge, Parameters, prior, score_candidates
from tuplelink.tables import Table, source_of

# It rises with any change to what a `Model` holds or means. An older one is learned again.
MODEL_VERSION = 6


@storable
@dataclass(frozen=True)
class Model:
    normaliser: Normaliser
    parameters: Parameters
    prior_digest: str
    version: int = MODEL_VERSION

    @classmethod
    def of(cls, normaliser: Normaliser, parameters: Parameters) -> "Model":
        return cls(normaliser, parameters, prior.fitted_prior().digest)

    @classmethod
    def learn(
        cls,
        sources: Sequence[Table],
        fields: Sequence[FieldReport],
        options: Options,
        decisions: Sequence[Decision],
    ) -> "Model":
        """As a job with these fields learns it. For one that kept none, or none that is current."""
        runner, may_repeat = Runner(), options.may_repeat([source.name for source in sources])
        schema = align(sources, [Field.model_validate(field) for field in fields])
        decided, scorer = constrain(decisions, sources, may_repeat), options.scoring
        if scorer.name != "auto":
            scorer = Options().scoring
        compared, candidates, weighed = prepare(
            sources, schema, decided, may_repeat, scorer, runner
        )
        answers = decided.relabelled(compared.census().original).answers
        scored = score_candidates(compared, candidates, weighed, answers, scorer, runner)
        assert scored.parameters
        return cls.of(compared.normaliser(), scored.parameters())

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
        source = source_of(sources)
        digests = Digests.join([chunk.digests for chunk in packed])
        earlier = Census.of(digests, source, np.zeros(len(source), np.bool_)).earlier_namesakes
        frequencies = Frequencies.of([Counts.of(packed, earlier, len(source))], len(source))
        frequencies = words._replace(axes=frequencies.axes) if words else frequencies
        return Records.of(self.normaliser, packed, frequencies), frequencies

    def judge(self, records: Records) -> Judge:
        return Judge(records, prior.fitted_prior(), self.parameters)
