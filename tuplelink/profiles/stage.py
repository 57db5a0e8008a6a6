"""Makes profiles of the tuples."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import polars as pl

from tuplelink.compute import in_threads
from tuplelink.linking import Resolution
from tuplelink.profiles import report
from tuplelink.profiles.entities import CHANGES, first_ids, inherit_ids
from tuplelink.profiles.evaluation import record_keys
from tuplelink.profiles.linkage import Profiles
from tuplelink.profiles.membership import Membership
from tuplelink.profiles.merging import Merger, MergeRules
from tuplelink.profiles.rules import Ruled, report_rules
from tuplelink.profiles.warnings import (
    doubt_warnings,
    duplicate_warnings,
    overlap_warnings,
    subject_warnings,
    unused_warnings,
)
from tuplelink.records import Normaliser
from tuplelink.tables import Outline, Table, first_records, source_of


def build_profiles(
    sources: Sequence[Table],
    normaliser: Normaliser,
    resolution: Resolution,
    ruled: Ruled,
    previous: pl.DataFrame | None,
    warnings: Sequence[str],
    *,
    may_repeat: Collection[str],
    declared_repeats: bool,
    guessed_subject: bool,
    guessed_fields: bool,
    prefer: Sequence[str],
    merge: MergeRules,
) -> Profiles:
    """`previous` is the crosswalk whose ids carry on, and `warnings` are earlier stages'."""
    profile, confidence = resolution.profile, resolution.confidence.wholly_right
    source, fields = source_of(sources), normaliser.fields
    counts = np.empty((len(sources), len(confidence)), np.int32)
    held = np.zeros(len(confidence), np.uint32)
    for s, of_source in enumerate(np.split(profile, first_records(sources)[1:-1])):
        counts[s] = np.bincount(of_source, minlength=len(confidence))
        held[of_source] |= 1 << s
    size = counts.sum(axis=0, dtype=np.int32)
    entities, changes, changed = first_ids(len(size)), None, None
    if previous is not None:
        keys = record_keys({s.name: s.column(None) for s in sources})
        entities, changes = inherit_ids(keys, profile, previous)
        changed = {change: int((changes["change"] == change).sum()) for change in CHANGES}
    slowest: list[Callable[[], Any]] = [
        lambda: report.summary(sources, fields, counts, resolution.confidence),
        lambda: Membership.of(profile, resolution.typical, source),
        lambda: report.weighted_fields(fields, resolution),
        lambda: subject_warnings(sources, fields, profile) if guessed_subject else [],
        lambda: Merger.learn(sources, normaliser, profile, prefer),
    ]
    summary, members, weighted, other_reading, merger = in_threads(lambda work: work(), slowest)
    rules, of_rules = report_rules(sources, fields, ruled, resolution)
    return Profiles(
        report={
            "summary": summary,
            "fields": weighted,
            "duplicates": report.verdicts(summary, may_repeat, declared_repeats),
            "rules": rules,
            "solver": report.solver(resolution.outcome),
            "metrics": None,
            "changes": changed,
            "warnings": [
                *(f"{s.name}: {warning}" for s in sources for warning in s.warnings),
                *other_reading,
                *(unused_warnings(sources, fields, summary) if guessed_fields else ()),
                *(of_rules or overlap_warnings(summary)),
                *doubt_warnings(summary, confidence, size > 1),
                *duplicate_warnings(sources, resolution),
                *warnings,
            ],
        },
        outline=Outline(entities, confidence, size, held),
        members=members,
        profile=profile,
        greedy=resolution.greedy,
        merger=merger.under(merge, sources),
        changes=changes,
    )
