"""What a linkage says about itself."""

import math
from collections.abc import Collection, Sequence
from typing import NotRequired, cast

import numpy as np
from typing_extensions import TypedDict

from tuplelink.assignment import relative_gap
from tuplelink.candidates import pair_keys
from tuplelink.compute import Ints
from tuplelink.linking import Confidence, Outcome, Resolution
from tuplelink.profiles.entities import ChangeKind
from tuplelink.profiles.evaluation import Metrics
from tuplelink.profiles.rules import RuleReport
from tuplelink.records import Field, Role
from tuplelink.tables import Input, Table

SURE = 0.8  # a confidence that a modest change of threshold would not overturn
LEAST_REPEATS = 0.02  # a source with a smaller share of repeats is not said to repeat its entities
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
    estimated_recall: float | None  # among the candidates
    events: list[str]  # the fields that belong to the row
    subject: list[str]  # the fields that name the entity
    seconds: dict[str, float]  # by stage


class FieldReport(TypedDict):
    name: str
    columns: dict[str, list[str]]
    type: str | None
    role: Role | None  # None if the job ran before fields had roles
    must_agree: bool
    same_if: bool
    within: list[float] | None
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


class Verdict(TypedDict):
    source: str
    repeats: bool
    reason: str


class Report(TypedDict):
    summary: Summary
    fields: list[FieldReport]
    duplicates: list[Verdict] | None  # None if no source was allowed to repeat
    rules: list[RuleReport]
    solver: Solver
    metrics: Metrics | None
    changes: dict[ChangeKind, int] | None
    warnings: list[str]
    job: NotRequired[str]  # its id, if the library had a service do it
    inputs: NotRequired[list[Input]]  # if the command line read them


def summary(
    sources: Sequence[Table], fields: Sequence[Field], counts: Ints, confidence: Confidence
) -> Summary:
    """`counts` has the number of records by [source, profile]."""
    present, size = counts > 0, counts.sum(axis=0, dtype=np.int64)
    pairs, names = size * (size - 1) / 2, [source.name for source in sources]
    linked = present.sum(axis=0, dtype=np.int8) > 1 if len(sources) > 1 else size > 1

    def describe(at: int) -> SourceSummary:
        holding = present[at]
        found = [int((counts[at] * other).sum()) for other in present]
        shared = [int(np.count_nonzero(holding & other)) for other in present]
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
    # If two profiles should be one, each record of either has missed a pair. That is counted from
    # both profiles, and so is halved.
    lacking = 1 - confidence.wholly_right / (1 - confidence.holds_wrong).clip(1e-3)
    right, missed = float(pairs.sum()) - spoilt, float((lacking.clip(0) * size).sum()) / 2
    deciles, _ = np.histogram(confidence.wholly_right[size > 1], 10, (0, 1))
    return {
        "records": int(size.sum()),
        "profiles": len(size),
        "profiles_by_size": {str(n): int(c) for n, c in enumerate(np.bincount(size)) if c},
        "sources": [describe(at) for at in range(len(sources))],
        "confidence_deciles": deciles.tolist(),
        "doubtful": int((confidence.wholly_right < SURE).sum()),
        "estimated_precision": 1 - spoilt / float(pairs.sum()) if pairs.any() else None,
        "estimated_recall": right / (right + missed) if right + missed > 0 else None,
        "events": [field.name for field in fields if field.role == "event"],
        "subject": [field.name for field in fields if field.role == "subject"],
        "seconds": {},
    }


def verdicts(summary: Summary, may_repeat: Collection[str], declared: bool) -> list[Verdict] | None:
    """Whether each source repeats its entities. With `declared`, the user has said so."""

    def verdict(source: SourceSummary) -> Verdict:
        name, records = source["name"], source["records"]
        count = records - source["entities"]
        found = f"{count:,} of its {records:,} records repeat another"
        if declared:
            repeats = name in may_repeat
            reason = f"The option duplicates {'names' if repeats else 'does not name'} it."
        elif len(summary["sources"]) == 1:
            repeats, reason = True, f"It is the only source, and {found}."
        else:
            repeats = count >= LEAST_REPEATS * records
            reason = f"{found}." if repeats else f"Only {found}."
        return {"source": name, "repeats": repeats, "reason": reason}

    return list(map(verdict, summary["sources"])) if may_repeat else None


def weighted_fields(fields: Sequence[Field], resolution: Resolution) -> list[FieldReport]:
    """A field's weight is its mean evidence in linked pairs, less that in pairs of strangers."""
    profile = np.empty(resolution.compared.max() + 1, np.int32)
    profile[resolution.compared] = resolution.profile
    first = np.empty(len(resolution.confidence.wholly_right), np.int32)
    first[profile[::-1]] = np.arange(len(profile))[::-1]
    linked = np.flatnonzero(first[profile] != np.arange(len(profile)))
    if not len(linked):  # then copies are all that it has linked, if anything
        linked = np.flatnonzero(np.bincount(resolution.compared) > 1)
    right, scorer = linked[:: len(linked) // _WEIGHED_PAIRS + 1], resolution.scorer
    left = first[profile[right]]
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


def solver(outcome: Outcome | None) -> Solver:
    if outcome is None:  # one source leaves nothing to assign
        return {
            "method": "none",
            "greedy_objective": 0.0,
            "objective": 0.0,
            "bound": 0.0,
            "gap": 0.0,
            "optimal_share": 1.0,
            "timed_out": False,
        }
    gap = relative_gap(outcome.objective, outcome.bound) if outcome.unproved else 0.0
    return {
        "method": outcome.method,
        "greedy_objective": outcome.greedy_objective,
        "objective": outcome.objective,
        "bound": outcome.bound,
        "gap": gap if math.isfinite(gap) else None,
        "optimal_share": 1 - outcome.unproved / outcome.assigned,
        "timed_out": outcome.timed_out,
    }
