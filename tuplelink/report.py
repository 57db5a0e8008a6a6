"""What a linkage says about itself."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tuplelink.assigning import Assigned
from tuplelink.assignment.problem import relative_gap
from tuplelink.compiled import Floats, Ints
from tuplelink.matching.candidates import Pairs, pair_keys
from tuplelink.matching.fields import Field
from tuplelink.matching.scorers import Scored, Scorer
from tuplelink.tables import Source

_LITTLE_OVERLAP = 0.03  # of the smaller source


def summary(
    sources: Sequence[Source], rows: Ints, confidence: Floats, wrong: Floats
) -> dict[str, Any]:
    """`wrong` is each profile's chance of holding a record that does not belong."""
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
        "confidence_deciles": np.histogram(confidence[size > 1], 10, (0, 1))[0].tolist(),
        # One wrong record spoils its pairs with all the others.
        "estimated_precision": 1 - float((wrong * (size - 1)).sum() / pairs.sum())
        if pairs.any()
        else None,
    }


def weighted_fields(fields: Sequence[Field], scorer: Scorer, linked: Pairs) -> list[dict[str, Any]]:
    """A field's weight is its mean evidence in linked pairs, less that in pairs of strangers."""
    sample = Pairs(linked.keys[:: len(linked) // 1_000 + 1])
    left, right = sample.left, sample.right
    weights = [math.nan] * len(fields)
    if len(left) > 1:
        partners = (right, np.roll(right, len(right) // 2))
        matches, strangers = (scorer.score(pair_keys(left, other)).evidence for other in partners)
        weights = (matches.astype(np.float64) - strangers).mean(axis=0).round(2).tolist()
    return [
        field.model_dump() | {"weight": weight if math.isfinite(weight) else None}
        for field, weight in zip(fields, weights, strict=False)
    ]


def solver(method: str, assigned: Assigned) -> dict[str, Any]:
    gap = 0.0 if assigned.proved.all() else relative_gap(assigned.objective, assigned.bound)
    return {
        "method": method,
        "greedy_objective": assigned.greedy_objective,
        "objective": assigned.objective,
        "bound": assigned.bound,
        "gap": gap if math.isfinite(gap) else None,
        "optimal_share": float(assigned.proved.mean()),
        "timed_out": assigned.timed_out,
    }


def overlap_warnings(summarised: dict[str, Any]) -> list[str]:
    """Few links are a sign of no overlap, and so are rather more if they are doubtful."""
    sources, doubtful = summarised["sources"], (summarised["estimated_precision"] or 0) < 0.8
    little = _LITTLE_OVERLAP * (4 if doubtful else 1)
    total = sum(source["records"] for source in sources)
    apart = [
        source["name"]
        for source in sources
        if source["linked"] < little * min(source["records"], total - source["records"])
    ]
    if not apart:
        return []
    who = (
        "The sources" if len(apart) == len(sources) else f"{', '.join(apart)} and the other sources"
    )
    return [f"{who} seem not to overlap: few records were linked, and those may be chance."]


def duplicate_warnings(sources: Sequence[Source], alike: Scored, linked: Floats) -> list[str]:
    """Of the `alike` pairs within sources, those that score as well as `linked` pairs do."""
    least = np.quantile(linked, 0.1, method="higher") if len(linked) else -np.inf
    twins, warnings, first = Pairs(alike.keys[alike.scores >= least]), [], 0
    for source in sources:
        own = (twins.left >= first) & (twins.left < first + len(source))
        if own.any():
            left, right = twins.left[own] - first, twins.right[own] - first
            examples = zip(source.ids.gather(left[:3]), source.ids.gather(right[:3]), strict=True)
            warnings.append(
                f"{source.name}: {len(np.unique(right)):,} record(s) seem to repeat another in the"
                f" same source, such as {', '.join(f'{a} and {b}' for a, b in examples)}."
                " A profile takes only one of them."
            )
        first += len(source)
    return warnings
