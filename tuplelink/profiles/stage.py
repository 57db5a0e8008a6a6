"""Puts a linkage together."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl

from tuplelink.compute import in_threads
from tuplelink.linking import Outcome
from tuplelink.profiles import report
from tuplelink.profiles.entities import CHANGES, first_ids, inherit_ids
from tuplelink.profiles.evaluation import record_keys
from tuplelink.profiles.evidence import collect_links
from tuplelink.profiles.linkage import Linkage
from tuplelink.profiles.membership import Membership
from tuplelink.profiles.merging import choose_values
from tuplelink.profiles.warnings import doubt_warnings, duplicate_warnings, overlap_warnings
from tuplelink.records import Field
from tuplelink.tables import Source, source_of


def build_profiles(
    sources: Sequence[Source],
    fields: Sequence[Field],
    outcome: Outcome,
    *,
    prefer: Sequence[str],
    previous: pl.DataFrame | None,
    warnings: Sequence[str],
) -> Linkage:
    """`previous` is the crosswalk whose ids carry on, and `warnings` are earlier stages'."""
    profile, pairs, confidence = outcome.profile, outcome.pairs, outcome.confidence
    members = Membership.of(sources, profile, outcome.typical)
    order = prefer[::-1]
    preference = np.array([order.index(s.name) + 1 if s.name in order else 0 for s in sources])
    log_odds = outcome.scorer.log_odds(pairs.scores)
    jobs: list[Callable[[], Any]] = [
        lambda: collect_links(pairs, log_odds, profile, source_of(sources)),
        lambda: choose_values(sources, outcome, members, preference),
    ]
    links, chosen = in_threads(lambda job: job(), jobs)
    summary = report.summary(sources, members, confidence)
    entities, changes, counts = first_ids(len(members.rows)), None, None
    if previous is not None:
        keys = record_keys({s.name: s.ids for s in sources})
        entities, changes = inherit_ids(keys, profile, previous)
        counts = {change: int((changes["change"] == change).sum()) for change in CHANGES}
    return Linkage(
        sources=sources,
        report={
            "summary": summary,
            "fields": report.weighted_fields(fields, outcome),
            "duplicates": outcome.verdicts,
            "solver": report.solver(outcome.linked.assigned if outcome.linked else None),
            "metrics": None,
            "changes": counts,
            "warnings": [
                *(f"{s.name}: {warning}" for s in sources for warning in s.warnings),
                *overlap_warnings(summary),
                *doubt_warnings(summary, confidence.wholly_right, np.bincount(profile) > 1),
                *duplicate_warnings(sources, outcome),
                *warnings,
            ],
        },
        members=members,
        profile=profile,
        greedy=outcome.greedy,
        entities=entities,
        confidence=confidence.wholly_right,
        chosen=chosen,
        links=links,
        changes=changes,
    )
