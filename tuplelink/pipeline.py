"""The stages of a linkage, as the library, the command line and the workers all run them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from tuplelink.alignment import align
from tuplelink.candidates import find_candidates
from tuplelink.compute import Runner
from tuplelink.linking import Decision, assign, constrain, tuple_confidence
from tuplelink.options import Options
from tuplelink.profiles import Linkage, build_profiles, numbering_warnings
from tuplelink.records import normalise
from tuplelink.scoring import score_candidates
from tuplelink.tables import Source


@dataclass(frozen=True)
class Request:
    """What a linkage is asked to do. It holds no truth, which therefore cannot affect it."""

    sources: Sequence[Source]
    options: Options
    decisions: Sequence[Decision] = ()
    previous: pl.DataFrame | None = None  # the crosswalk whose entity ids carry on


def run(request: Request, runner: Runner) -> Linkage:
    sources, options = request.sources, request.options
    given = options.check({source.name: source.columns for source in sources})
    constraints = constrain(request.decisions, sources)
    rerun = request.previous is not None or request.decisions

    runner.begin("align")
    fields = align(sources, given)

    runner.begin("candidates")
    records = normalise(sources, fields)
    candidates = find_candidates(records, options.complete, runner)

    runner.begin("score")
    decided = constraints.same, constraints.apart
    scorer, scored, duplicates = score_candidates(
        sources, fields, records, candidates, decided, options.scoring, runner
    )
    del candidates  # each stage's input is large, and is freed as soon as it has been used

    runner.begin("assign")
    constraints = replace(constraints, required=records.required)
    assigned = assign(scored, scorer, records.source, constraints, options.solving, runner)
    del scored
    confidence = tuple_confidence(assigned, scorer, constraints, records.source)

    runner.begin("profiles")
    linkage = build_profiles(
        sources,
        fields,
        records,
        scorer,
        assigned,
        confidence,
        duplicates=duplicates,
        prefer=options.prefer,
        previous=request.previous,
        warnings=[*constraints.warnings, *(numbering_warnings(sources) if rerun else ())],
    )
    runner.stop_clock()
    linkage.report["summary"]["seconds"] = runner.seconds
    return linkage
