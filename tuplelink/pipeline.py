"""The stages of a linkage, as the library, the command line and the workers all run them.

All real work is in the steps that the stages hand to the runner. See `compute.runner`.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from tuplelink.compute import Ints, Later, Runner, release_memory
from tuplelink.learning import learn
from tuplelink.linking import Constraints, link_records, of_all_records
from tuplelink.model import Model
from tuplelink.profiles import (
    Evidence,
    Linkage,
    Profiles,
    Ruled,
    build_profiles,
    numbering_warnings,
)
from tuplelink.records import shared_values
from tuplelink.request import Request
from tuplelink.scoring import Scored

__all__ = ["Finished", "Request", "run"]


class Finished(NamedTuple):
    linkage: Linkage
    model: Later[Model | None]  # for matching new records; the trigram scorer learns none


def run(request: Request, runner: Runner) -> Finished:
    sources, options, previous = request.sources, request.options, request.previous
    options.check({source.name: source.columns for source in sources})
    options.check({source.name: source.columns for source in sources})
    compared, decided, scoring, model = learn(request, runner)
    same_if, earlier = shared_values(compared, runner), None

    def constraints() -> Constraints:
        ruled = replace(decided, rules=compared.roster().rules, same_if=same_if())
        return ruled.parting(compared.census().twins)

    def earlier_entities() -> Ints:
        assert previous is not None
        return previous.entities(sources)[compared.census().kept]

    runner.begin("assign")
    if previous and previous.keeps_near_ties:
        earlier = runner.once("find earlier entities", earlier_entities)
    settings = options.resolving([source.name for source in sources])
    resolved = link_records(
        compared, scoring, runner.derive(constraints), earlier, settings, runner
    )

    def build(_part: int) -> tuple[Profiles, list[list[Scored]]]:
        resolution = resolved()
        release_memory()
        by_number = not previous.recognised if previous else request.decisions
        profiles = build_profiles(
            sources,
            compared.normaliser(),
            resolution,
            Ruled(compared.roster().rules, scoring.parted(), same_if()),
            previous.crosswalk() if previous else None,
            [*decided.warnings, *(numbering_warnings(sources) if by_number else ())],
            may_repeat=request.may_repeat,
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
    census = compared.census

    def evidence_of(part: Later[Scored]) -> list[Scored]:
        return [of_all_records(part(), census())]

    parts = [partial(evidence_of, part) for part in scoring.parts]
    evidence = Evidence([*parts, runner.derive(lambda: further(0)[0])], options.scoring.log_odds)
    return Finished(Linkage(sources, runner.derive(built), evidence), model)
