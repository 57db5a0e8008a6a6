"""The first half of a linkage: it aligns the sources, learns a model, and scores the candidates.

A job, a registry's refit and an upgrade all learn here. A request that has a model skips the steps
that learn.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from tuplelink.alignment import SAMPLING_STEPS
from tuplelink.candidates import SEARCHING_STEPS
from tuplelink.compute import Bools, Step, derived, in_stage, only_if, run_steps
from tuplelink.linking import Constraints, Decision, constrain
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.profiles import FieldReport
from tuplelink.records import NORMALISING_STEPS, Field, Normalised, Normaliser, Schema
from tuplelink.request import Request
from tuplelink.scoring import SCORING_STEPS, WEIGHING_STEPS, Parameters
from tuplelink.tables import Source, Table, source_of


def learning_steps(request: Request) -> list[Step]:
    """They take the request's `inputs`."""
    aligning = [] if request.model else [*SAMPLING_STEPS, Step("align", _align, ["schema"])]
    searching = [*NORMALISING_STEPS, *SEARCHING_STEPS]
    if not request.model and request.options.scorer == "auto":
        searching += WEIGHING_STEPS
        # An event's words have misled the search, and have hidden the copies.
        searching += only_if(lambda events: bool(events), _without_events(searching))
    return [
        *in_stage("align", [Step("constrain", _constrain, ["decided"]), *aligning]),
        *in_stage(
            "candidates",
            [
                derived("guessed", _guessed_roles),
                derived("may_copy", _may_copy),
                *searching,
            ],
        ),
        *in_stage(
            "score",
            [
                derived("decided", _between_compared),
                derived("answers", lambda decided: decided.answers),
                *SCORING_STEPS[request.options.scorer],
                derived("model", _model),
            ],
        ),
    ]


def learn_model(
    sources: Sequence[Table],
    fields: Sequence[FieldReport],
    options: Options,
    decisions: Sequence[Decision],
) -> Model:
    """Of a result with these fields that kept no model, or one of an earlier release."""
    settled = {"fields": list(map(Field.model_validate, fields)), "subject": [], "scorer": "auto"}
    request = Request(sources, options.model_copy(update=settled), decisions)
    model: Model = run_steps(learning_steps(request), request.inputs, ["model"])[0]
    return model


def _constrain(request: Request, sources: Sequence[Table]) -> Constraints:
    return constrain(request.decisions, sources, request.may_repeat)


def _align(request: Request, sources: Sequence[Table], samples: Sequence[Source]) -> Schema:
    previous = request.previous
    kept = previous.fields_for(sources) if previous and previous.fields else ()
    return request.options.schema_of(sources, kept, samples)


def _guessed_roles(request: Request, schema: Schema) -> Collection[str]:
    return request.options.guessed_roles(schema.fields)


def _may_copy(request: Request, sources: Sequence[Table], decided: Constraints) -> Bools:
    repeating = np.array([source.name in request.may_repeat for source in sources])
    return decided.may_copy(repeating[source_of(sources)])


def _without_events(steps: Sequence[Step]) -> list[Step]:
    """The same steps again. No field's role is a guess this time, so none can prove an event."""
    return [
        derived("schema", lambda schema, events: schema.with_events(events)),
        derived("guessed", lambda: ()),
        *(replace(step, name=f"{step.name} without events") for step in steps),
    ]


def _between_compared(decided: Constraints, compared: Normalised) -> Constraints:
    return decided.relabelled(compared.census.original)


def _model(normaliser: Normaliser, parameters: Parameters | None) -> Model | None:
    """The trigram scorer learns none."""
    return Model.of(normaliser, parameters) if parameters else None
