"""The stages of a linkage, as the library, the command line and the workers all run them.

All real work is in the steps that the stages hand to the runner. See `compute.runner`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import polars as pl

from tuplelink.compute import Later, Runner, ready, release_memory
from tuplelink.linking import Constraints, Decision, constrain, link_records, of_all_records
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.preparing import prepare
from tuplelink.profiles import (
    Evidence,
    Linkage,
    Profiles,
    Ruled,
    build_profiles,
    numbering_warnings,
)
from tuplelink.records import shared_values
from tuplelink.scoring import Scored, score_candidates
from tuplelink.tables import Table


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


def run(request: Request, runner: Runner) -> Finished:
    sources, options, previous = request.sources, request.options, request.previous
    options.check({source.name: source.columns for source in sources})
    names = [source.name for source in sources]
    may_repeat = options.may_repeat(names)

    runner.begin("align")
    decided = runner.once("constrain", lambda: constrain(request.decisions, sources, may_repeat))()
    schema = options.schema_of(sources, runner)

    runner.begin("candidates")
    guessed = options.guessed_roles(schema.fields)
    compared, candidates, weighed = prepare(
        sources, schema, decided, may_repeat, options.scoring, runner, guessed
    )
    same_if, among_compared = (
        shared_values(compared, runner),
        decided.relabelled(compared.census().original),
    )

    runner.begin("score")
    answers = among_compared.answers
    scoring = score_candidates(compared, candidates, weighed, answers, options.scoring, runner)
    del candidates  # each stage's input is large, and is freed as soon as it has been used

    def constraints() -> Constraints:
        ruled = replace(among_compared, rules=compared.roster().rules, same_if=same_if())
        return ruled.parting(compared.census().twins)

    runner.begin("assign")
    settings = options.resolving(names)
    resolved = link_records(compared, scoring, runner.derive(constraints), settings, runner)

    def build(_part: int) -> tuple[Profiles, list[list[Scored]]]:
        resolution = resolved()
        release_memory()
        by_number = (previous or request.decisions) and not request.recognised
        profiles = build_profiles(
            sources,
            compared.normaliser(),
            resolution,
            Ruled(compared.roster().rules, scoring.parted(), same_if()),
            previous() if previous else None,
            [*decided.warnings, *(numbering_warnings(sources) if by_number else ())],
            may_repeat=may_repeat,
            declared_repeats=isinstance(options.duplicates, list),
            guessed_subject=options.guesses_subject,
            guessed_fields=options.fields is None,
            prefer=options.prefer,
            merge=options.merge,
        )
        return profiles, [resolution.further]

    runner.begin("profiles")
    [built], further = runner.shuffle("build profiles", build, 1)
    # What is returned keeps nothing else of the stages, so that their memory is freed.
    census, normaliser, parameters = compared.census, compared.normaliser, scoring.parameters

    def evidence_of(part: Later[Scored]) -> list[Scored]:
        return [of_all_records(part(), census())]

    parts = [partial(evidence_of, part) for part in scoring.parts]
    evidence = Evidence([*parts, runner.derive(lambda: further(0)[0])], options.scoring.log_odds)
    return Finished(
        Linkage(sources, runner.derive(built), evidence),
        (lambda: Model.of(normaliser(), parameters())) if parameters else ready(None),
    )
