"""What each of the user's rules did to a linkage."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from typing_extensions import TypedDict

from tuplelink.candidates import Pairs
from tuplelink.compute import Ints
from tuplelink.linking import Resolution
from tuplelink.profiles.namesakes import namesakes_apart
from tuplelink.records import Field, RuleValues, SharedValues
from tuplelink.tables import Table

_NEARLY_ALL = 0.9  # of the records that could have been linked
_MANY_HOLDERS = 25  # a value that this many records share may well be a form's default
_FEW_RECORDS = 10  # which a rule may well part, in a tiny job


class RuleReport(TypedDict):
    rule: Literal["same_if", "must_agree", "within"]
    field: str
    joined: int  # linked pairs with equal values, which looked too unalike to be linked without it
    parted: int  # pairs that it forbade, which had one name or looked alike enough to be linked


class Ruled(NamedTuple):
    """Records are numbered among those that were compared."""

    values: RuleValues
    parted: Ints
    shared: SharedValues


def report_rules(
    sources: Sequence[Table], fields: Sequence[Field], ruled: Ruled, resolution: Resolution
) -> tuple[list[RuleReport], list[str]]:
    """A report for each rule, and warnings."""
    if not any(field.allowed or field.same_if for field in fields):
        return [], []
    profile = np.zeros(len(ruled.values.source), np.int32)
    profile[resolution.compared] = resolution.profile
    pairs, linked = Pairs(ruled.parted), np.bincount(resolution.profile)[profile] > 1
    pairs = Pairs(pairs.keys[profile[pairs.left] != profile[pairs.right]])
    # A rule hides some of what it parts: its field lowers their scores, and the search for
    # candidates favours the pairs that it allows. So the namesakes that it forbids count too.
    namesakes = resolution.compared[namesakes_apart(sources, fields, resolution.profile)]
    keys = np.union1d(pairs.keys, Pairs.of(*namesakes).keys)
    reports: list[RuleReport] = []
    warnings, by_range = [], ruled.values.broken(keys)
    for field in (field for field in fields if field.allowed):
        broken, by_range = by_range[: field.range_count].any(axis=0), by_range[field.range_count :]
        rule: Literal["must_agree", "within"] = "must_agree" if field.must_agree else "within"
        reports.append(
            {"rule": rule, "field": field.name, "joined": 0, "parted": int(broken.sum())}
        )
        likely = Pairs(np.intersect1d(pairs.keys, keys[broken]))
        left_alone = int((~linked[np.union1d(likely.left, likely.right)]).sum())
        if left_alone >= max(_FEW_RECORDS, _NEARLY_ALL * (left_alone + linked.sum())):
            warnings.append(
                f"The rule {rule} on {field.name} forbids nearly everything: it keeps apart"
                f" {left_alone:,} records that look like matches, and only {linked.sum():,} are"
                " linked. Check that its columns hold the same thing, in the same unit."
            )
    for f, field in enumerate(fields):
        if field.same_if:
            shared = ruled.shared.of_field(f)
            joined = _joined(shared, ruled.values, profile, resolution)
            if (most := np.bincount(shared.value).max(initial=0)) >= _MANY_HOLDERS:
                warnings.append(
                    f"The rule same_if on {field.name} found one value in {most:,} different"
                    " records. If that stands for no value, blank it and link again."
                )
            reports.append({"rule": "same_if", "field": field.name, "joined": joined, "parted": 0})
    return reports, warnings


def _joined(shared: SharedValues, rules: RuleValues, profile: Ints, resolution: Resolution) -> int:
    ends = np.hstack([shared.pairs(rules.source, rules, across=across) for across in (True, False)])
    keys = Pairs.of(*ends[:, profile[ends[0]] == profile[ends[1]]]).keys
    return int((resolution.scorer.weights(resolution.scorer.score(keys).scores) <= 0).sum())
