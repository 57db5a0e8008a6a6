"""The steps of a linkage, as the library, the command line and the workers all run them.

`compute.steps` says what a step is.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuplelink.compute import (
    Ints,
    LazySequence,
    Progress,
    Step,
    derived,
    in_stage,
    release_memory,
    run_steps,
)
from tuplelink.learning import learning_steps
from tuplelink.linking import LINKING_STEPS, Constraints, Share, join_shares, of_all_records
from tuplelink.model import Model
from tuplelink.profiles import (
    Evidence,
    Linkage,
    Profiles,
    Ruled,
    build_profiles,
    numbering_warnings,
)
from tuplelink.records import Census, Frequencies, Normalised, SharedValues
from tuplelink.request import Request
from tuplelink.scoring import Scored, Scorer, ScorerOptions
from tuplelink.tables import Table

__all__ = ["Finished", "Request", "run", "steps_of"]


class Finished(NamedTuple):
    linkage: Linkage
    model: Model | None  # for matching new records; the trigram scorer learns none
    frequencies: Frequencies | None  # of the words, as that model writes them


def run(request: Request, progress: Progress | None = None) -> Finished:
    return Finished(*run_steps(steps_of(request), request.inputs, Finished._fields, progress))


def steps_of(request: Request) -> list[Step]:
    """They take the request's `inputs`, and give the members of `Finished`."""
    request.options.check({source.name: source.columns for source in request.sources})
    earlier = derived("earlier", lambda: None)
    if request.previous and request.previous.keeps_near_ties:
        earlier = Step("find earlier entities", _earlier_entities, ["earlier"])
    assigning = [
        Step("find shared values", _shared_values, ["same_if"]),
        derived("constraints", _with_rules),
        earlier,
        *LINKING_STEPS,
    ]
    profiling = [
        Step("build profiles", _build, ["profiles", "further"]),
        derived("evidence", _evidence),
        derived("linkage", Linkage),
    ]
    return [
        *learning_steps(request),
        *in_stage("assign", assigning),
        *in_stage("profiles", profiling),
    ]


def _shared_values(compared: Normalised) -> SharedValues:
    if not any(field.same_if for field in compared.schema.fields):
        return SharedValues(*np.empty((3, 0), np.int32))
    return SharedValues.of(compared.normaliser, compared.sources)


def _with_rules(decided: Constraints, compared: Normalised, same_if: SharedValues) -> Constraints:
    ruled = replace(decided, rules=compared.roster.rules, same_if=same_if)
    return ruled.parting(compared.census.twins)


def _earlier_entities(request: Request, sources: Sequence[Table], census: Census) -> Ints:
    assert request.previous is not None
    return request.previous.entities(sources)[census.kept]


def _build(
    request: Request,
    sources: Sequence[Table],
    compared: Normalised,
    scorer: Scorer,
    shares: Sequence[Share | None],
    decided: Constraints,
    parted: Sequence[Ints],
    same_if: SharedValues,
) -> tuple[Profiles, list[Scored]]:
    """Also gives the pairs that were scored beside the candidates."""
    options, previous = request.options, request.previous
    resolution = join_shares(shares, compared, scorer)
    release_memory()
    by_number = not previous.recognised if previous else request.decisions
    profiles = build_profiles(
        sources,
        compared.normaliser,
        resolution,
        Ruled(compared.roster.rules, np.concatenate([np.empty(0, np.int64), *parted]), same_if),
        previous.crosswalk() if previous else None,
        [*decided.warnings, *(numbering_warnings(sources) if by_number else ())],
        may_repeat=request.may_repeat,
        declared_repeats=isinstance(options.duplicates, list),
        guessed_subject=options.guesses_subject,
        guessed_fields=options.fields is None,
        prefer=options.prefer,
        merge=options.merge,
    )
    return profiles, resolution.further


def _evidence(
    scored: Sequence[Scored], further: list[Scored], census: Census, scoring: ScorerOptions
) -> Evidence:
    def of_part(part: int) -> list[Scored]:
        return [of_all_records(scored[part], census)] if part < len(scored) else further

    return Evidence(LazySequence(len(scored) + 1, of_part), scoring.log_odds)
