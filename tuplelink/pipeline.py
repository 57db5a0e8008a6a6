"""The stages of a linkage, as the library, the command line and the workers all run them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from tuplelink import report
from tuplelink.assigning import Assigned, assign, with_decisions
from tuplelink.assignment.graph import Graph, adjacency
from tuplelink.compiled import Floats, Ints
from tuplelink.confidence import doubts
from tuplelink.decisions import Constraints, Decision, constrain
from tuplelink.entities import CHANGES, first_ids, inherit_ids
from tuplelink.evaluation import metrics, record_keys
from tuplelink.evidence import collect_links
from tuplelink.matching.alignment import align
from tuplelink.matching.candidates import Pairs
from tuplelink.matching.fields import Field
from tuplelink.matching.records import Records, encode
from tuplelink.matching.scorers import HOPELESS, Scorer, make_scorer
from tuplelink.merging import choose_values
from tuplelink.options import Options
from tuplelink.pairing import find_candidates, score_candidates
from tuplelink.result import Linkage
from tuplelink.runner import Runner
from tuplelink.tables import Source


@dataclass(frozen=True)
class Request:
    sources: Sequence[Source]
    options: Options
    decisions: Sequence[Decision] = ()
    previous: pl.DataFrame | None = None  # the crosswalk whose entity ids carry on


def run(request: Request, runner: Runner) -> Linkage:
    sources, options = request.sources, request.options
    given = options.check({source.name: source.columns for source in sources})
    rules = constrain(request.decisions, sources)

    runner.begin("align")
    fields = align(sources, given)

    runner.begin("candidates")
    records = encode(sources, fields)
    found = find_candidates(records, options.complete, runner)

    runner.begin("score")
    scorer = make_scorer(options, sources, fields, records, found)
    pairs = Pairs(found.close)
    del found
    scored, twins = score_candidates(scorer, pairs, records.source, options.complete, runner)
    del pairs

    runner.begin("assign")
    assigned = assign(scored, scorer, records.source, rules, options, runner)
    del scored

    runner.begin("profiles")
    linkage = _profiles(request, fields, records, scorer, assigned, rules, twins)
    runner.stop_clock()
    linkage.report["summary"]["seconds"] = runner.seconds
    return linkage


def evaluate(linkage: Linkage, truth: Ints) -> None:
    """Adds the metrics to the report. The truth comes in only here, after the linking."""
    source = np.repeat(np.arange(len(linkage.sources)), [len(s) for s in linkage.sources])
    linkage.report["metrics"] = metrics(truth, source, linkage.profile, linkage.greedy)


def _profiles(
    request: Request,
    fields: Sequence[Field],
    records: Records,
    scorer: Scorer,
    assigned: Assigned,
    rules: Constraints,
    twins: Pairs,
) -> Linkage:
    sources, source, scored = request.sources, records.source, assigned.scored
    numbers = np.arange(len(source), dtype=np.int32)
    profile = (np.cumsum(assigned.leader == numbers, dtype=np.int32) - 1)[assigned.leader]
    tuples = np.full((profile.max() + 1, len(sources)), -1, np.int32)
    tuples[profile, source] = numbers
    rows = np.where(
        tuples < 0, -1, tuples - np.cumsum([0, *map(len, sources[:-1])], dtype=np.int32)
    )
    log_odds = scorer.log_odds(scored.scores)
    order = request.options.prefer[::-1]
    preference = np.array([order.index(s.name) + 1 if s.name in order else 0 for s in sources])
    decided = with_decisions(scored.keys, log_odds, rules)
    confidence, wrong = _confidence(Pairs(scored.keys), decided, source, tuples, profile)
    summary = report.summary(sources, rows, confidence, wrong)
    warnings = [f"{s.name}: {warning}" for s in sources for warning in s.warnings]
    warnings += [
        *report.overlap_warnings(summary["sources"]),
        *report.duplicate_warnings(sources, twins),
    ]
    warnings += [*rules.warnings, *_numbering_warnings(request)]
    entities, changes, counts = first_ids(len(tuples)), None, None
    if request.previous is not None:
        keys = record_keys({s.name: s.ids for s in sources})
        entities, changes = inherit_ids(keys, profile, request.previous)
        counts = {change: int((changes["change"] == change).sum()) for change in CHANGES}
    return Linkage(
        sources=sources,
        options=request.options,
        decisions=request.decisions,
        report={
            "summary": summary,
            "fields": report.weighted_fields(fields, scored, profile),
            "solver": report.solver(request.options.solver, assigned),
            "metrics": None,
            "changes": counts,
            "warnings": warnings,
        },
        rows=rows,
        profile=profile,
        greedy=assigned.greedy_leader,
        entities=entities,
        confidence=confidence,
        chosen=choose_values(records, tuples, preference),
        links=collect_links(scored, log_odds, profile, source),
        changes=changes,
    )


def _confidence(
    pairs: Pairs, log_odds: Floats, source: Ints, tuples: Ints, profile: Ints
) -> tuple[Floats, Floats]:
    """Each profile's chance of being wholly right, and of holding a wrong record."""
    starts, others, edges = adjacency(len(source), pairs.left, pairs.right)
    wrong, lacking = doubts(
        Graph(starts, others, -log_odds[edges], source, -HOPELESS), tuples, profile
    )
    return (1 / (1 + wrong) / (1 + lacking)).round(4), wrong / (1 + wrong)


def _numbering_warnings(request: Request) -> list[str]:
    numbered = [source.name for source in request.sources if source.id_column is None]
    if not numbered or (request.previous is None and not request.decisions):
        return []
    return [
        f"Records of {', '.join(numbered)} are known only by row number. If rows were added, removed"
        " or moved, decisions and entity ids now point at other records. Give an id_column."
    ]
