"""The stages of a linkage, as the library, the command line and the workers all run them.

All real work is in the steps that the stages hand to the runner. See `compute.runner`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.candidates import find_candidates
from tuplelink.compute import Ints, Later, Runner, ready, release_memory
from tuplelink.linking import (
    Constraints,
    Decision,
    Grouping,
    Linked,
    assign,
    constrain,
    find_groups,
    join_groups,
    of_typical,
)
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.profiles import (
    Evidence,
    Linkage,
    Profiles,
    Ruled,
    build_profiles,
    numbering_warnings,
)
from tuplelink.records import Normalised, Schema, SharedValues, normalise, shared_values
from tuplelink.scoring import Parameters, Scored, ScorerOptions, score_candidates
from tuplelink.tables import Table, source_of, take_records


@dataclass(frozen=True)
class Request:
    """What a linkage is asked to do. It holds no truth, which therefore cannot affect it."""

    sources: Sequence[Table]
    options: Options
    decisions: Sequence[Decision] = ()
    previous: Later[pl.DataFrame] | None = None  # the crosswalk whose entity ids carry on
    recognised: bool = False  # whether that and the decisions allow for rows that have moved


class Finished(NamedTuple):
    linkage: Linkage
    model: Later[Model | None]  # for matching new records; the trigram scorer learns none


class _Linking(NamedTuple):
    linked: Later[Linked]
    across: Sequence[Later[Scored]]
    compared: Normalised
    parameters: Later[Parameters] | None
    parted: Later[Ints]
    same_if: Later[SharedValues]


def run(request: Request, runner: Runner) -> Finished:
    sources, options, previous = request.sources, request.options, request.previous
    options.check({source.name: source.columns for source in sources})
    may_repeat = options.may_repeat([source.name for source in sources])

    runner.begin("align")
    constraints = runner.once(
        "constrain", lambda: constrain(request.decisions, sources, may_repeat)
    )()
    schema = options.schema_of(sources, runner)

    grouping = None
    if may_repeat:
        runner.begin("repeats")
        grouping = find_groups(
            sources,
            schema,
            constraints,
            may_repeat,
            options.scoring,
            runner,
            declared=isinstance(options.duplicates, list),
            guessed_subject=options.guesses_subject,
        )
    linking = (
        _link(sources, schema, grouping, constraints, options, runner) if sources[1:] else None
    )

    runner.begin("profiles")
    first, last = grouping or linking, linking or grouping
    assert first and last
    compared, normaliser, parameters = first.compared, last.compared.normaliser, last.parameters
    parted, same_if = first.parted, first.same_if
    grouped = grouping.parameters if grouping else None

    def build(_part: int) -> tuple[Profiles, list[list[Scored]]]:
        resolution = join_groups(sources, grouping, linking.linked() if linking else None)
        release_memory()
        numbered = (
            numbering_warnings(sources)
            if (previous or request.decisions) and not request.recognised
            else []
        )
        earlier, warnings = previous() if previous else None, [*constraints.warnings, *numbered]
        profiles = build_profiles(
            sources,
            compared.normaliser(),
            resolution,
            Ruled(compared.roster().rules, parted(), same_if()),
            earlier,
            warnings,
            guessed_subject=options.guesses_subject,
            guessed_fields=options.fields is None,
            prefer=options.prefer,
            merge=options.merge,
        )
        return profiles, [resolution.pairs]

    [built], further = runner.shuffle("build profiles", build, 1)
    evidence = _evidence(grouping, linking, runner.derive(lambda: further(0)[0]), options.scoring)
    return Finished(
        Linkage(sources, runner.derive(built), evidence),
        (lambda: Model.of(normaliser(), parameters(), grouped() if grouped else None))
        if parameters
        else ready(None),
    )


def _evidence(
    grouping: Grouping | None,
    linking: _Linking | None,
    further: Later[list[Scored]],
    options: ScorerOptions,
) -> Evidence:
    """It keeps nothing else of the stages, so that their memory is freed."""
    groups = grouping.groups if grouping else None

    def of_records(part: Later[Scored]) -> list[Scored]:
        return [of_typical(part(), groups()) if groups else part()]

    across = (partial(of_records, part) for part in (linking.across if linking else ()))
    return Evidence([*across, further], options.log_odds)


def _link(
    sources: Sequence[Table],
    schema: Schema,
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
    compared = normalise(sources, schema, runner)
    same_if = grouping.same_if if grouping else shared_values(compared, runner)
    candidates = find_candidates(compared, runner, complete=options.complete)

    runner.begin("score")
    scoring = score_candidates(compared, candidates, decided.answers, options.scoring, runner)
    del candidates  # each stage's input is large, and is freed as soon as it has been used

    def constraints() -> Constraints:
        if not grouping:
            return replace(decided, rules=compared.roster().rules, same_if=same_if())
        groups, group = grouping.groups(), np.zeros(grouping.compared.size, np.int32)
        group[groups.original] = groups.group
        return replace(decided, rules=groups.rules, same_if=same_if().relabelled(group))

    runner.begin("assign")
    linked = assign(scoring, sources, runner.derive(constraints), options.solving, runner)
    return _Linking(linked, scoring.across, compared, scoring.parameters, scoring.parted, same_if)
