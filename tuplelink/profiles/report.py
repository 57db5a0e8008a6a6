"""What a linkage says about itself."""

import math
from collections.abc import Sequence
from typing import NotRequired, cast

import numpy as np
from typing_extensions import TypedDict

from tuplelink.assignment import relative_gap
from tuplelink.candidates import Pairs, pair_keys
from tuplelink.compute import Ints
from tuplelink.linking import Confidence, Linked, Resolution, Verdict, tuple_pairs
from tuplelink.profiles.entities import ChangeKind
from tuplelink.profiles.evaluation import Metrics
from tuplelink.profiles.rules import RuleReport
from tuplelink.records import Field, Role
from tuplelink.scoring import Scorer
from tuplelink.tables import Table

SURE = 0.8  # a confidence that a modest change of threshold would not overturn
_WEIGHED_PAIRS = 1_000  # give a field's mean evidence to about a tenth


class SourceSummary(TypedDict):
    name: str
    records: int
    entities: int  # fewer than the records, if it repeats
    linked: int  # records that share a profile with another source, or in one table, at all
    shared: dict[str, int]  # profiles in common with each source
    found_in: dict[str, int]  # records whose profile holds each source


class Summary(TypedDict):
    records: int
    profiles: int
    profiles_by_size: dict[str, int]
    sources: list[SourceSummary]
    confidence_deciles: list[int]  # linked profiles in each tenth of the scale
    doubtful: int  # profiles, linked or not, whose confidence is under `SURE`
    estimated_precision: float | None
    subject: NotRequired[list[str]]  # the fields that name the entity; none in older jobs
    seconds: dict[str, float]  # by stage


class FieldReport(TypedDict):
    name: str
    columns: dict[str, list[str]]
    type: str | None
    role: NotRequired[Role]  # which jobs from before there were roles lack
    must_agree: bool
    same_if: NotRequired[bool]  # as with the next, older jobs lack it
    within: NotRequired[list[float] | None]
    weight: float | None


class Solver(TypedDict):
    """Objectives are costs. `optimal_share` is of records, in components proved optimal."""

    method: str
    greedy_objective: float
    objective: float
    bound: float
    gap: float | None
    optimal_share: float
    timed_out: bool


class Report(TypedDict):
    summary: Summary
    fields: list[FieldReport]
    duplicates: list[Verdict] | None  # None if no source was allowed to repeat
    rules: NotRequired[list[RuleReport]]  # older jobs lack it
    solver: Solver
    metrics: Metrics | None
    changes: dict[ChangeKind, int] | None
    warnings: list[str]


def summary(
    sources: Sequence[Table], fields: Sequence[Field], counts: Ints, confidence: Confidence
) -> Summary:
    """`counts` has the number of records by [source, profile]."""
    present, size = counts > 0, counts.sum(axis=0, dtype=np.int64)
    pairs, names = size * (size - 1) / 2, [source.name for source in sources]
    linked = present.sum(axis=0, dtype=np.int8) > 1 if len(sources) > 1 else size > 1

    def describe(at: int) -> SourceSummary:
        own = present[at]
        found = [int((counts[at] * other).sum()) for other in present]
        shared = [int(np.count_nonzero(own & other)) for other in present]
        return {
            "name": names[at],
            "records": len(sources[at]),
            "entities": shared[at],
            "linked": int((counts[at] * linked).sum()),
            "shared": dict(zip(names, shared, strict=True)),
            "found_in": dict(zip(names, found, strict=True)),
        }

    # One wrong record spoils its pairs with all the others.
    spoilt = float((confidence.holds_wrong * (size - 1)).sum())
    deciles, _ = np.histogram(confidence.wholly_right[size > 1], 10, (0, 1))
    return {
        "records": int(size.sum()),
        "profiles": len(size),
        "profiles_by_size": {str(n): int(c) for n, c in enumerate(np.bincount(size)) if c},
        "sources": [describe(at) for at in range(len(sources))],
        "confidence_deciles": deciles.tolist(),
        "doubtful": int((confidence.wholly_right < SURE).sum()),
        "estimated_precision": 1 - spoilt / float(pairs.sum()) if pairs.any() else None,
        "subject": [field.name for field in fields if field.role == "subject"],
        "seconds": {},
    }


def weighted_fields(fields: Sequence[Field], resolution: Resolution) -> list[FieldReport]:
    """A field's weight is its mean evidence in linked pairs, less that in pairs of strangers."""
    scorer: Scorer
    if resolution.linked:
        scorer, keys = resolution.linked.scorer, tuple_pairs(resolution.linked.profile)
    else:
        pairs = Pairs(np.concatenate([own.keys for own in resolution.pairs]))
        keys = pair_keys(resolution.compared[pairs.left], resolution.compared[pairs.right])
        scorer = resolution.scorer
        keys = keys[resolution.profile[pairs.left] == resolution.profile[pairs.right]]
    sample = Pairs(keys[:: len(keys) // _WEIGHED_PAIRS + 1])
    left, right = sample.left, sample.right
    weights = [math.nan] * len(fields)
    if len(left) > 1:
        partners = np.append(right, np.roll(right, len(right) // 2))
        matches, strangers = np.split(
            scorer.score(pair_keys(np.tile(left, 2), partners)).evidence, 2
        )
        weights = (matches.astype(np.float64) - strangers).mean(axis=0).round(2).tolist()
    return [
        cast(
            FieldReport, field.model_dump() | {"weight": weight if math.isfinite(weight) else None}
        )
        for field, weight in zip(fields, weights, strict=False)
    ]


def solver(linked: Linked | None) -> Solver:
    if linked is None:  # one source leaves nothing to assign
        return {
            "method": "none",
            "greedy_objective": 0.0,
            "objective": 0.0,
            "bound": 0.0,
            "gap": 0.0,
            "optimal_share": 1.0,
            "timed_out": False,
        }
    outcome = linked.outcome
    gap = relative_gap(outcome.objective, outcome.bound) if outcome.unproved else 0.0
    return {
        "method": outcome.method,
        "greedy_objective": outcome.greedy_objective,
        "objective": outcome.objective,
        "bound": outcome.bound,
        "gap": gap if math.isfinite(gap) else None,
        "optimal_share": (len(linked.profile) - outcome.unproved) / len(linked.profile),
        "timed_out": outcome.timed_out,
    }
