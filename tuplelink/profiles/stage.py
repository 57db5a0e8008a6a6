"""Puts a linkage together."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl

from tuplelink.candidates import Pairs
from tuplelink.compute import in_threads
from tuplelink.linking import Assigned, Confidence, tuple_pairs
from tuplelink.profiles import report
from tuplelink.profiles.entities import CHANGES, first_ids, inherit_ids
from tuplelink.profiles.evaluation import record_keys
from tuplelink.profiles.evidence import collect_links
from tuplelink.profiles.linkage import Linkage
from tuplelink.profiles.merging import choose_values
from tuplelink.profiles.warnings import doubt_warnings, duplicate_warnings, overlap_warnings
from tuplelink.records import Field, Records
from tuplelink.scoring import Scored, Scorer
from tuplelink.tables import Source


def build_profiles(
    sources: Sequence[Source],
    fields: Sequence[Field],
    records: Records,
    scorer: Scorer,
    assigned: Assigned,
    confidence: Confidence,
    *,
    duplicates: Scored,
    prefer: Sequence[str],
    previous: pl.DataFrame | None,
    warnings: Sequence[str],
) -> Linkage:
    """`previous` is the crosswalk whose ids carry on, and `warnings` are earlier stages'."""
    scored, profile, tuples = assigned.scored, assigned.profile, assigned.members(records.source)
    firsts = np.cumsum([0, *map(len, sources[:-1])], dtype=np.int32)
    rows = np.where(tuples < 0, -1, tuples - firsts)
    order = prefer[::-1]
    preference = np.array([order.index(s.name) + 1 if s.name in order else 0 for s in sources])
    jobs: list[Callable[[], Any]] = [
        lambda: collect_links(scored, scorer.log_odds(scored.scores), profile, records.source),
        lambda: choose_values(records, tuples, preference),
    ]
    links, chosen = in_threads(lambda job: job(), jobs)
    summary = report.summary(sources, rows, confidence)
    entities, changes, counts = first_ids(len(tuples)), None, None
    if previous is not None:
        keys = record_keys({s.name: s.ids for s in sources})
        entities, changes = inherit_ids(keys, profile, previous)
        counts = {change: int((changes["change"] == change).sum()) for change in CHANGES}
    return Linkage(
        sources=sources,
        report={
            "summary": summary,
            "fields": report.weighted_fields(fields, scorer, Pairs(tuple_pairs(assigned.leader))),
            "solver": report.solver(assigned),
            "metrics": None,
            "changes": counts,
            "warnings": [
                *(f"{s.name}: {warning}" for s in sources for warning in s.warnings),
                *overlap_warnings(summary),
                *doubt_warnings(summary, confidence.wholly_right, (rows >= 0).sum(axis=1) > 1),
                *duplicate_warnings(sources, duplicates, links["score"][links["inside"]]),
                *warnings,
            ],
        },
        rows=rows,
        profile=profile,
        greedy=assigned.greedy_leader,
        entities=entities,
        confidence=confidence.wholly_right,
        chosen=chosen,
        links=links,
        changes=changes,
    )
