"""What a linkage says about itself."""

import math
from collections.abc import Sequence
from typing import TypedDict, cast

import numpy as np

from tuplelink.assignment import relative_gap
from tuplelink.candidates import Pairs, pair_keys
from tuplelink.compute import Ints
from tuplelink.linking import Assigned, Confidence
from tuplelink.profiles.entities import ChangeKind
from tuplelink.profiles.evaluation import Metrics
from tuplelink.records import Field
from tuplelink.scoring import Scorer
from tuplelink.tables import MergedField, Source

_WEIGHED_PAIRS = 1_000  # give a field's mean evidence to about a tenth


class SourceSummary(TypedDict):
    name: str
    records: int
    linked: int
    shared: dict[str, int]  # profiles in common with each source


class Summary(TypedDict):
    records: int
    profiles: int
    profiles_by_size: dict[str, int]
    sources: list[SourceSummary]
    confidence_deciles: list[int]  # linked profiles in each tenth of the scale
    estimated_precision: float | None
    seconds: dict[str, float]  # by stage


class FieldReport(TypedDict):
    name: str
    columns: dict[str, list[str]]
    type: str | None
    must_agree: bool
    weight: float | None


class SolverReport(TypedDict):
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
    solver: SolverReport
    metrics: Metrics | None
    changes: dict[ChangeKind, int] | None
    warnings: list[str]


def summary(sources: Sequence[Source], rows: Ints, confidence: Confidence) -> Summary:
    present = rows >= 0
    size = present.sum(axis=1)
    pairs = size * (size - 1) / 2
    names = [source.name for source in sources]
    together = [present[own].sum(axis=0).tolist() for own in present.T]
    linked = present[size > 1].sum(axis=0).tolist()
    return {
        "records": int(size.sum()),
        "profiles": len(rows),
        "profiles_by_size": {str(n): int(c) for n, c in enumerate(np.bincount(size)) if c},
        "sources": [
            {
                "name": name,
                "records": shared[at],
                "linked": linked[at],
                "shared": dict(zip(names, shared, strict=True)),
            }
            for at, (name, shared) in enumerate(zip(names, together, strict=True))
        ],
        "confidence_deciles": np.histogram(confidence.wholly_right[size > 1], 10, (0, 1))[
            0
        ].tolist(),
        # One wrong record spoils its pairs with all the others.
        "estimated_precision": 1 - float((confidence.holds_wrong * (size - 1)).sum() / pairs.sum())
        if pairs.any()
        else None,
        "seconds": {},
    }


def weighted_fields(fields: Sequence[Field], scorer: Scorer, linked: Pairs) -> list[FieldReport]:
    """A field's weight is its mean evidence in linked pairs, less that in pairs of strangers."""
    sample = Pairs(linked.keys[:: len(linked) // _WEIGHED_PAIRS + 1])
    left, right = sample.left, sample.right
    weights = [math.nan] * len(fields)
    if len(left) > 1:
        partners = (right, np.roll(right, len(right) // 2))
        matches, strangers = (scorer.score(pair_keys(left, other)).evidence for other in partners)
        weights = (matches.astype(np.float64) - strangers).mean(axis=0).round(2).tolist()
    return [
        cast(
            FieldReport, field.model_dump() | {"weight": weight if math.isfinite(weight) else None}
        )
        for field, weight in zip(fields, weights, strict=False)
    ]


def merged_fields(fields: Sequence[FieldReport]) -> dict[str, MergedField]:
    return {
        field["name"]: MergedField(field["columns"], Field.model_validate(field).separator)
        for field in fields
    }


def solver(assigned: Assigned) -> SolverReport:
    gap = 0.0 if assigned.proved.all() else relative_gap(assigned.objective, assigned.bound)
    return {
        "method": assigned.method,
        "greedy_objective": assigned.greedy_objective,
        "objective": assigned.objective,
        "bound": assigned.bound,
        "gap": gap if math.isfinite(gap) else None,
        "optimal_share": float(assigned.proved.mean()),
        "timed_out": assigned.timed_out,
    }
