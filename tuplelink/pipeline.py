"""The stages of a linkage, as the library, the command line and the workers all run them.

All real work is in the steps that the stages hand to the runner. See `compute.runner`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from tuplelink.alignment import align
from tuplelink.candidates import find_candidates
from tuplelink.compute import Later, Runner, ready
from tuplelink.linking import (
    Constraints,
    Decision,
    Grouping,
    Linked,
    assign,
    constrain,
    find_groups,
    join_groups,
    tuple_confidence,
)
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.profiles import Linkage, Profiles, build_profiles, numbering_warnings
from tuplelink.records import Field, Normalised, normalise
from tuplelink.scoring import Parameters, score_candidates
from tuplelink.tables import Table, source_of, take_records


@dataclass(frozen=True)
class Request:
    """What a linkage is asked to do. It holds no truth, which therefore cannot affect it."""

    sources: Sequence[Table]
    options: Options
    decisions: Sequence[Decision] = ()
    previous: Later[pl.DataFrame] | None = None  # the crosswalk whose entity ids carry on


class Finished(NamedTuple):
    linkage: Linkage
    model: Later[Model | None]  # for matching new records; the trigram scorer learns none


class _Linking(NamedTuple):
    linked: Later[Linked]
    compared: Normalised
    parameters: Later[Parameters] | None


def run(request: Request, runner: Runner) -> Finished:
    sources, options, previous = request.sources, request.options, request.previous
    given = options.check({source.name: source.columns for source in sources})
    may_repeat = options.may_repeat([source.name for source in sources])

    runner.begin("align")
    constraints = runner.once(
        "constrain", lambda: constrain(request.decisions, sources, may_repeat)
    )()
    fields = options.with_must_agree(align(sources, given, runner, options.subject))

    grouping = None
    if may_repeat:
        runner.begin("repeats")
        declared = isinstance(options.duplicates, list)
        grouping = find_groups(
            sources, fields, constraints, may_repeat, declared, options.scoring, runner
        )
    linking = (
        _link(sources, fields, grouping, constraints, options, runner) if sources[1:] else None
    )

    runner.begin("profiles")
    first, last = grouping or linking, linking or grouping
    assert first and last
    compared, normaliser, parameters = first.compared, last.compared.normaliser, last.parameters

    def profiles() -> Profiles:
        outcome = join_groups(sources, grouping, linking.linked() if linking else None)
        numbered = numbering_warnings(sources) if previous or request.decisions else []
        earlier, warnings = previous() if previous else None, [*constraints.warnings, *numbered]
        chosen = options.subject or any(field.role == "subject" for field in given or ())
        guessed = options.scorer == "auto" and not chosen
        return build_profiles(
            sources, compared.normaliser(), outcome, earlier, warnings, guessed_subject=guessed
        )

    return Finished(
        Linkage(sources, runner.once("build profiles", profiles), compared, options.prefer),
        (lambda: Model.of(normaliser(), parameters())) if parameters else ready(None),
    )


def _link(
    sources: Sequence[Table],
    fields: Sequence[Field],
    grouping: Grouping | None,
    decided: Constraints,
    options: Options,
    runner: Runner,
) -> _Linking:
    """Links the records across sources, or where there are groups, their typical records."""
    runner.begin("candidates")
    if grouping:
        sources = take_records(sources, grouping.groups().typical)
        decided = decided.relabelled(grouping.groups().group, source_of(sources))
    compared = normalise(sources, fields, runner)
    candidates = find_candidates(compared, runner, complete=options.complete)

    runner.begin("score")
    scoring = score_candidates(
        compared, candidates, (decided.same, decided.apart), options.scoring, runner
    )
    del candidates  # each stage's input is large, and is freed as soon as it has been used

    def constraints() -> Constraints:
        return replace(
            decided, required=(grouping.groups() if grouping else compared.records()).required
        )

    runner.begin("assign")
    assigned = assign(scoring, sources, constraints, options.solving, runner)
    scorer, parameters, _, duplicates = scoring
    del scoring, _

    def linked() -> Linked:
        confidence = tuple_confidence(assigned(), scorer(), constraints(), source_of(sources))
        return Linked(scorer(), assigned(), confidence, duplicates())

    return _Linking(runner.derive(linked), compared, parameters)
