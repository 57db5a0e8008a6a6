"""The stages of a linkage, as the library, the command line and the workers all run them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tuplelink.alignment import align
from tuplelink.candidates import find_candidates
from tuplelink.compute import Runner
from tuplelink.linking import (
    Constraints,
    Decision,
    Groups,
    Linked,
    assign,
    constrain,
    find_groups,
    join_groups,
    tuple_confidence,
)
from tuplelink.options import Options
from tuplelink.profiles import Linkage, build_profiles, numbering_warnings
from tuplelink.records import Field, normalise
from tuplelink.scoring import score_candidates
from tuplelink.tables import Source, take_records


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
    may_repeat = options.may_repeat([source.name for source in sources])
    constraints = constrain(request.decisions, sources, may_repeat)
    rerun = request.previous is not None or request.decisions

    runner.begin("align")
    fields = align(sources, given)

    groups = None
    if may_repeat:
        runner.begin("repeats")
        declared = isinstance(options.duplicates, list)
        groups = find_groups(
            sources, fields, constraints, may_repeat, declared, options.scoring, runner
        )
    linked = _link(sources, fields, groups, constraints, options, runner) if sources[1:] else None

    runner.begin("profiles")
    linkage = build_profiles(
        sources,
        fields,
        join_groups(sources, groups, linked),
        prefer=options.prefer,
        previous=request.previous,
        warnings=[*constraints.warnings, *(numbering_warnings(sources) if rerun else ())],
    )
    runner.stop_clock()
    linkage.report["summary"]["seconds"] = runner.seconds
    return linkage


def _link(
    sources: Sequence[Source],
    fields: Sequence[Field],
    groups: Groups | None,
    constraints: Constraints,
    options: Options,
    runner: Runner,
) -> Linked:
    """Links the records across sources, or where there are groups, their typical records."""
    runner.begin("candidates")
    if groups:
        sources = take_records(sources, groups.typical)
    records = normalise(sources, fields)
    if groups:
        records = records._replace(required=groups.required)
    labels = groups.group if groups else np.arange(len(records.source))
    constraints = replace(constraints.relabelled(labels, records.source), required=records.required)
    candidates = find_candidates(records, options.complete, runner)

    runner.begin("score")
    decided = constraints.same, constraints.apart
    scorer, scored, duplicates = score_candidates(
        sources, fields, records, candidates, decided, options.scoring, runner
    )
    del candidates  # each stage's input is large, and is freed as soon as it has been used

    runner.begin("assign")
    assigned = assign(scored, scorer, records.source, constraints, options.solving, runner)
    del scored
    confidence = tuple_confidence(assigned, scorer, constraints, records.source)
    return Linked(records, scorer, assigned, confidence, duplicates)
