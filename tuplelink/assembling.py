"""The profiles stage: from tuples to entities, confidence, evidence and the report."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tuplelink import report
from tuplelink.assigning import Assigned, tuple_pairs, with_decisions
from tuplelink.assignment.graph import Graph, adjacency
from tuplelink.compiled import Floats, Ints, in_threads
from tuplelink.confidence import doubts
from tuplelink.decisions import Constraints
from tuplelink.entities import CHANGES, first_ids, inherit_ids
from tuplelink.evaluation import record_keys
from tuplelink.evidence import collect_links
from tuplelink.matching.candidates import Pairs
from tuplelink.matching.fields import Field
from tuplelink.matching.records import Records
from tuplelink.matching.scorers import HOPELESS, Scored, Scorer
from tuplelink.merging import choose_values
from tuplelink.request import Request
from tuplelink.result import Linkage


def build_profiles(
    request: Request,
    fields: Sequence[Field],
    records: Records,
    scorer: Scorer,
    assigned: Assigned,
    rules: Constraints,
    twins: Scored,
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
    pairs, decided = Pairs(scored.keys), with_decisions(scored.keys, log_odds, rules)
    jobs: list[Callable[[], Any]] = [
        lambda: collect_links(scored, log_odds, profile, source),
        lambda: _confidence(pairs, decided, source, tuples, profile),
        lambda: choose_values(records, tuples, preference),
    ]
    links, (confidence, wrong), chosen = in_threads(lambda job: job(), jobs)
    summary = report.summary(sources, rows, confidence, wrong)
    warnings = [f"{s.name}: {warning}" for s in sources for warning in s.warnings]
    warnings += [
        *report.overlap_warnings(summary),
        *report.duplicate_warnings(sources, twins, links["score"][links["inside"]]),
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
            "fields": report.weighted_fields(fields, scorer, Pairs(tuple_pairs(assigned.leader))),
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
        chosen=chosen,
        links=links,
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
        f"Records of {', '.join(numbered)} are known only by row number. If rows were added,"
        " removed or moved, decisions and entity ids point at other records. Give an id_column."
    ]
