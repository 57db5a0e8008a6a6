"""Tuples of groups, as profiles of records."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tuplelink.candidates import Pairs, among, pair_keys
from tuplelink.compute import Bools, Ints
from tuplelink.linking.confidence import Confidence, with_unseen_partners
from tuplelink.linking.groups import Grouping, Groups
from tuplelink.linking.stage import Linked
from tuplelink.linking.verdicts import Verdict
from tuplelink.scoring import Scored, Scorer
from tuplelink.tables import Table, source_of


@dataclass(frozen=True)
class Resolution:
    """Profiles are numbered in the order of their first records."""

    profile: Ints  # of each record
    greedy: Ints  # a label for each record's tuple in the Greedy start
    typical: Bools  # whether the record holds its source's place, rather than being a repeat
    confidence: Confidence  # of each profile
    pairs: list[Scored]  # the evidence, beside that of the candidates across sources
    compared: Ints  # of each record: its number among those that were compared
    scorer: Scorer  # of pairs of those
    linked: Linked | None  # None for one source
    verdicts: list[Verdict] | None  # None if no source may repeat


def join_groups(
    sources: Sequence[Table], grouping: Grouping | None, linked: Linked | None
) -> Resolution:
    source = source_of(sources)
    count = len(source)
    if grouping is None:
        assert linked is not None
        return Resolution(
            profile=linked.profile,
            greedy=linked.greedy,
            typical=np.ones(count, np.bool_),
            confidence=with_unseen_partners(linked.confidence, linked.profile, source),
            pairs=linked.further,
            compared=np.arange(count, dtype=np.int32),
            scorer=linked.scorer,
            linked=linked,
            verdicts=None,
        )
    groups, typical = grouping.groups(), np.zeros(count, np.bool_)
    typical[groups.typical] = True
    profile = greedy = groups.group
    confidence, pairs = groups.confidence, [groups.pairs]
    if linked:
        profile, greedy = linked.profile[groups.group], linked.greedy[groups.group]
        confidence = Confidence(*(chances.copy() for chances in linked.confidence))
        np.minimum.at(confidence.wholly_right, linked.profile, groups.confidence.wholly_right)
        np.maximum.at(confidence.holds_wrong, linked.profile, groups.confidence.holds_wrong)
        pairs = [of_typical(own, groups) for own in linked.further]
        across = (of_typical(part(), groups).keys for part in linked.across)
        known = np.sort(np.concatenate([*across, *(own.keys for own in pairs)]))
        pairs.append(groups.pairs.take(~among(groups.pairs.keys, known)))
    return Resolution(
        profile=profile,
        greedy=greedy,
        typical=typical,
        confidence=with_unseen_partners(confidence, profile, source),
        pairs=pairs,
        compared=groups.original,
        scorer=grouping.scorer(),
        linked=linked,
        verdicts=groups.verdicts,
    )


def of_typical(scored: Scored, groups: Groups) -> Scored:
    """Pairs of groups, as pairs of their typical records."""
    ends = Pairs(scored.keys)
    return scored._replace(keys=pair_keys(groups.typical[ends.left], groups.typical[ends.right]))
