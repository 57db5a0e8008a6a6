"""The steps that assign a job's records, a share of its components at a time.

No scored pair joins two shares. So each share's tuples, and their confidence, are what they would
be if the job were solved whole.
"""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import (
    Ints,
    Later,
    Runner,
    by_either_end,
    components,
    high_half,
    key_of,
    low_half,
    numbered_back,
    storable,
)
from tuplelink.linking.confidence import Confidence, tuple_confidence, with_duplicates
from tuplelink.linking.decisions import Constraints
from tuplelink.linking.tuples import Outcome, Problem, SolverOptions, assign_at_once
from tuplelink.scoring import Scored, ScoredCandidates, Scorer
from tuplelink.tables import Table, source_of

_SHARE_RECORDS = 200_000  # about a second's work, in some tens of megabytes


class Linked(NamedTuple):
    """What linking across sources gives. Where there are groups, each is one record here."""

    scorer: Scorer
    profile: Ints  # each record's tuple, numbered in the order of first records
    greedy: Ints  # a label for each record's tuple in the Greedy start
    confidence: Confidence
    outcome: Outcome
    across: Sequence[Later[Scored]]  # the candidates
    further: list[Scored]  # the pairs that were scored beside those
    duplicates: Scored  # the pairs within a source that seem to be one entity


@storable
class Share(NamedTuple):
    """Solved. Records have their numbers in the job."""

    records: Ints
    leader: Ints  # this and the next are as in `Assigned`
    greedy_leader: Ints
    confidence: Confidence  # in the order of the leaders
    outcome: Outcome
    further: list[Scored]


def assign(
    scoring: ScoredCandidates,
    sources: Sequence[Table],
    constraints: Later[Constraints],
    options: SolverOptions,
    runner: Runner,
) -> Later[Linked]:
    count = sum(map(len, sources))
    parts = 1 if options.complete else count // _SHARE_RECORDS + 1

    def cut() -> tuple[Ints, float]:
        """Each record's share, and the time by which all are to be solved."""
        deadline = time.time() + (options.time_limit or math.inf)
        if parts == 1:
            return np.zeros(count, np.int16), deadline
        decided = constraints().to_score(source_of(sources))
        pairs = Pairs(np.concatenate([decided, *(part().keys for part in scoring.across)]))
        component = components(count, pairs.left, pairs.right)
        sizes = np.bincount(component)
        return ((sizes.cumsum() - sizes) // _SHARE_RECORDS).astype(np.int16)[component], deadline

    def deal(part: int) -> list[Scored]:
        own = scoring.across[part]().without_evidence()
        share = shared_out()[0][high_half(own.keys)]
        return list(map(own.take, by_either_end(share, share, parts)))

    def solve(part: int) -> Share | None:
        (share, deadline), scored = shared_out(), Scored.join(pairs(part))
        if not len(records := np.flatnonzero(share == part).astype(np.int32)):
            return None  # a large component has taken its place
        keys = key_of(*(records.searchsorted(end(scored.keys)) for end in (high_half, low_half)))
        source = source_of(sources)[records]
        problem = Problem(scoring.scorer(), constraints().take(records), source, records)
        in_time = options._replace(time_limit=deadline - time.time())
        own = assign_at_once(scored._replace(keys=keys), problem, in_time)
        return Share(
            records,
            records[own.leader],
            records[own.greedy_leader],
            tuple_confidence(own, problem),
            own.outcome,
            [new._replace(keys=numbered_back(new.keys, records)) for new in own.further],
        )

    shared_out = runner.once("cut components", cut)
    pairs = runner.deal("deal pairs", deal, len(scoring.across))
    shares = runner.map("solve", solve, parts)
    return lambda: _joined(shares, scoring, count)


def _joined(shares: Sequence[Later[Share | None]], scoring: ScoredCandidates, count: int) -> Linked:
    """It reads the shares twice, so as to hold only one at a time."""
    leads = np.zeros(count, np.bool_)
    for own in filter(None, (share() for share in shares)):
        leads[own.leader] = True
    number = np.cumsum(leads, dtype=np.int32) - 1
    profile, greedy = np.empty(count, np.int32), np.empty(count, np.int32)
    confidence = Confidence(np.empty(number[-1] + 1), np.empty(number[-1] + 1))
    outcomes, further = [], list[Scored]()
    for own in filter(None, (share() for share in shares)):
        profile[own.records], greedy[own.records] = number[own.leader], own.greedy_leader
        tuples = number[own.records[own.records == own.leader]]
        confidence.wholly_right[tuples], confidence.holds_wrong[tuples] = own.confidence
        outcomes.append(own.outcome)
        further += own.further
    scorer, duplicates = scoring.scorer(), scoring.duplicates()
    odds = scorer.log_odds(duplicates.scores)
    confidence = with_duplicates(confidence, profile, Pairs(duplicates.keys), odds)
    outcome = Outcome.total(outcomes)
    return Linked(scorer, profile, greedy, confidence, outcome, scoring.across, further, duplicates)
