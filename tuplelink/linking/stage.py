"""The steps that resolve a job's records, one share at a time.

A share is a set of whole components, so no scored pair joins two shares. Each share's profiles and
confidences are therefore what they would be if the job were solved whole.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs, pair_keys
from tuplelink.compute import (
    Bools,
    Ints,
    Step,
    by_either_end,
    components,
    high_half,
    key_of,
    low_half,
    numbered_back,
    storable,
)
from tuplelink.linking.confidence import Confidence, with_unseen_partners
from tuplelink.linking.decisions import Constraints
from tuplelink.linking.groups import Members
from tuplelink.linking.inertia import resolve_again
from tuplelink.linking.known_pairs import KnownPairs
from tuplelink.linking.resolving import Resolved, Settings
from tuplelink.linking.tuples import Outcome
from tuplelink.records import Census, Normalised
from tuplelink.scoring import Scored, Scorer

_SHARE_RECORDS = 200_000  # about a second's work, in some tens of megabytes


@dataclass(frozen=True)
class Resolution:
    """Of all a job's records, copies included. Profiles are in the order of their first records."""

    profile: Ints  # of each record
    greedy: Ints  # a label for each record's tuple in the Greedy start
    typical: Bools  # whether the record holds its source's place, rather than being a repeat
    confidence: Confidence  # of each profile
    outcome: Outcome | None  # None for one source
    duplicates: Pairs  # that seem one entity, in a source that may not repeat
    further: list[Scored]  # the pairs that were scored beside the candidates
    compared: Ints  # of each record: its number among those that were compared
    scorer: Scorer  # of pairs of those


@storable
class Share(NamedTuple):
    records: Ints  # by their numbers among those that are compared
    resolved: Resolved  # by places among the `records`
    further: list[Scored]  # by their numbers


def _count_shares(compared: Normalised, settings: Settings) -> int:
    return 1 if settings.solver.complete else compared.size // _SHARE_RECORDS + 1


def _cut(
    compared: Normalised, scored: Sequence[Scored], constraints: Constraints, settings: Settings
) -> tuple[Ints, float]:
    """Each record's share, and the time by which all are to be solved."""
    count, source = compared.size, compared.roster.source
    deadline = time.time() + (settings.solver.time_limit or math.inf)
    if _count_shares(compared, settings) == 1:
        return np.zeros(count, np.int16), deadline
    ruled = constraints.to_score(source), constraints.ruled_pairs(source, across=False).keys
    pairs = Pairs(np.concatenate([*ruled, *(part.keys for part in scored)]))
    component = components(count, pairs.left, pairs.right)
    sizes = np.bincount(component)
    return ((sizes.cumsum() - sizes) // _SHARE_RECORDS).astype(np.int16)[component], deadline


def _deal_pairs(
    part: int, scored: Sequence[Scored], share_of: Ints, compared: Normalised, settings: Settings
) -> list[Scored]:
    pairs = scored[part].without_evidence()
    share = share_of[high_half(pairs.keys)]
    return list(map(pairs.take, by_either_end(share, share, _count_shares(compared, settings))))


def _solve(
    part: int,
    share_pairs: list[Scored],
    share_of: Ints,
    deadline: float,
    compared: Normalised,
    scorer: Scorer,
    constraints: Constraints,
    earlier: Ints | None,
    settings: Settings,
) -> Share | None:
    """`earlier` has the entity that each compared record had, if its near ties are to be kept."""
    scored, roster = Scored.join(share_pairs), compared.roster
    share_pairs.clear()  # which frees them while they are solved
    if not len(records := np.flatnonzero(share_of == part).astype(np.int32)):
        return None  # a large component has taken its place
    place = np.cumsum(share_of == part, dtype=np.int32) - 1
    known = KnownPairs(
        scored._replace(keys=numbered_back(scored.keys, place)),
        lambda keys: scorer.score(numbered_back(keys, records))._replace(keys=keys),
    )
    copies = np.bincount(compared.census.original)[records]
    members = Members(roster.source[records], roster.tie_break[records], copies)
    in_time = settings._replace(solver=settings.solver._replace(time_limit=deadline - time.time()))
    before = None if earlier is None else earlier[records]
    resolved = resolve_again(known, scorer, members, constraints.take(records), in_time, before)
    # A copy's evidence is that of its original with itself.
    copied = np.flatnonzero(copies > 1)
    known.scores(key_of(copied, copied))
    further = [new._replace(keys=numbered_back(new.keys, records)) for new in known.further]
    return Share(records, resolved, further)


LINKING_STEPS = [
    Step("cut components", _cut, ["share_of", "deadline"]),
    Step("deal pairs", _deal_pairs, deals="share_pairs", parts=lambda scored: len(scored)),
    Step("solve", _solve, ["shares"], parts=_count_shares),
]


def of_all_records(scored: Scored, census: Census) -> Scored:
    """Renumbers scored pairs from the compared records to all the records, copies included.

    A record's pair with itself is turned into its pairs with each of its copies.
    """
    if census.kept.all():
        return scored
    kept = np.flatnonzero(census.kept)
    with_itself = high_half(scored.keys) == low_half(scored.keys)
    others, selves = scored.take(~with_itself), scored.take(with_itself)
    originals, copies = high_half(selves.keys), np.flatnonzero(~census.kept)
    copies = copies[np.isin(census.original[copies], originals)]
    selves = selves.take(originals.searchsorted(census.original[copies]))
    return Scored.join(
        [
            others._replace(keys=numbered_back(others.keys, kept)),
            selves._replace(keys=pair_keys(kept[census.original[copies]], copies)),
        ]
    )


def join_shares(shares: Sequence[Share | None], compared: Normalised, scorer: Scorer) -> Resolution:
    """It reads the shares twice, so as to hold only one at a time."""
    count, census = compared.size, compared.census
    leads = np.zeros(count, np.bool_)
    for records, resolved, _ in filter(None, shares):
        leads[records[resolved.leader]] = True
    number = np.cumsum(leads, dtype=np.int32) - 1
    (profile, greedy), typical = np.empty((2, count), np.int32), np.empty(count, np.bool_)
    confidence = Confidence(np.empty(number[-1] + 1), np.empty(number[-1] + 1))
    outcomes, duplicates, further = list[Outcome](), [], list[Scored]()
    for records, resolved, scored in filter(None, shares):
        profile[records], typical[records] = number[records[resolved.leader]], resolved.typical
        greedy[records], profiles = records[resolved.greedy_leader], number[records[leads[records]]]
        confidence.wholly_right[profiles], confidence.holds_wrong[profiles] = resolved.confidence
        outcomes += [resolved.outcome] if resolved.outcome else []
        duplicates.append(numbered_back(resolved.duplicates, records))
        further += [of_all_records(piece, census) for piece in scored]
    original, source = census.original, compared.roster.source
    return Resolution(
        profile=profile[original],
        greedy=greedy[original],
        typical=typical[original] & census.kept,
        confidence=with_unseen_partners(confidence, profile[original], source[original]),
        outcome=Outcome.total(outcomes) if outcomes else None,
        duplicates=Pairs(
            numbered_back(np.sort(np.concatenate(duplicates)), np.flatnonzero(census.kept))
        ),
        further=further,
        compared=original,
        scorer=scorer,
    )
