"""The first half of a linkage: it aligns the sources, learns a model, and scores the candidates.

A job, a registry's refit and an upgrade all learn here. A request that has a model skips the steps
that learn.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Candidates, find_candidates
from tuplelink.compute import Bools, Later, Partitions, Runner, ready
from tuplelink.linking import Constraints, Decision, constrain
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.profiles import FieldReport
from tuplelink.records import Field, Normalised, Schema, normalise
from tuplelink.request import Request
from tuplelink.scoring import ScoredCandidates, Weighed, score_candidates, weigh
from tuplelink.tables import Table, source_of


class Learning(NamedTuple):
    compared: Normalised
    decided: Constraints  # between the compared records
    scoring: ScoredCandidates
    model: Later[Model | None]  # the trigram scorer learns none


def learn(request: Request, runner: Runner) -> Learning:
    sources, options = request.sources, request.options

    runner.begin("align")
    decided = runner.once(
        "constrain", lambda: constrain(request.decisions, sources, request.may_repeat)
    )()
    schema = _schema(request, runner)

    runner.begin("candidates")
    guessed = options.guessed_roles(schema.fields)
    compared, candidates, weighed = _prepare(request, schema, decided, guessed, runner)
    if weighed.events:  # whose words have misled the search, and have hidden the copies
        del compared, candidates
        with runner.within("without events"):
            schema = schema.with_events(weighed.events)
            compared, candidates, weighed = _prepare(request, schema, decided, (), runner)

    runner.begin("score")
    decided = decided.relabelled(compared.census().original)
    scoring = score_candidates(
        compared, candidates, weighed, decided.answers, options.scoring, runner
    )
    # The model keeps nothing else of the stages, so that their memory can be freed.
    normaliser, parameters = compared.normaliser, scoring.parameters
    model = (lambda: Model.of(normaliser(), parameters())) if parameters else ready(None)
    return Learning(compared, decided, scoring, model)


def learn_model(
    sources: Sequence[Table],
    fields: Sequence[FieldReport],
    options: Options,
    decisions: Sequence[Decision],
) -> Model:
    """Of a result with these fields that kept no model, or one of an earlier release."""
    settled = {"fields": list(map(Field.model_validate, fields)), "subject": [], "scorer": "auto"}
    model = learn(Request(sources, options.model_copy(update=settled), decisions), Runner()).model()
    assert model is not None
    return model


def _schema(request: Request, runner: Runner) -> Schema:
    if request.model:
        return request.model.normaliser.schema
    kept: Sequence[Field] = ()
    if (previous := request.previous) and previous.fields:
        kept = runner.once("keep fields", lambda: previous.fields_for(request.sources))()
    return request.options.schema_of(request.sources, runner, kept)


def _prepare(
    request: Request, schema: Schema, decided: Constraints, guessed: Collection[str], runner: Runner
) -> tuple[Normalised, Partitions[Candidates], Weighed]:
    """Only a field whose role was `guessed` can prove an event."""
    sources, options, model = request.sources, request.options, request.model

    def may_copy() -> Bools:
        repeating = np.array([source.name in request.may_repeat for source in sources])
        return decided.may_copy(repeating[source_of(sources)])

    settled = model.normaliser if model else None
    compared = normalise(sources, schema, runner, may_copy, settled)
    candidates = find_candidates(compared, runner, complete=options.complete)
    if model:
        return compared, candidates, Weighed([], model.parameters)
    return compared, candidates, weigh(compared, candidates, options.scoring, runner, guessed)
