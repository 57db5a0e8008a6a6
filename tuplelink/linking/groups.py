"""Groups the records that repeat an entity within a source.

All sources are clustered together, so two spellings that each match one master record join, and
two look-alikes that match different master records do not. A group is a cluster's records of one
source. Its most typical record then stands for it in the assignment.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs, among, find_candidates, unique
from tuplelink.compute import (
    Bools,
    Floats,
    Ints,
    Later,
    Runner,
    expit,
    in_threads,
    key_of,
    storable,
)
from tuplelink.linking.clean_sources import UNGROUPED, Repeats, with_clean_sources
from tuplelink.linking.clustering import Clusters, certain, cluster
from tuplelink.linking.confidence import Confidence
from tuplelink.linking.decisions import Constraints
from tuplelink.linking.group_evidence import best_by, group_evidence
from tuplelink.linking.large_groups import join_large_groups
from tuplelink.linking.self_training import settled_pairs
from tuplelink.linking.verdicts import Judged, Verdict, judge_sources
from tuplelink.records import (
    Normalised,
    Records,
    Roster,
    RuleValues,
    Schema,
    SharedValues,
    normalise,
    originals,
    shared_values,
)
from tuplelink.scoring import (
    Answers,
    Judge,
    Parameters,
    Scored,
    ScoredRepeats,
    Scorer,
    ScorerOptions,
    equal_subjects,
    score_again,
    score_repeats,
)
from tuplelink.tables import Table, first_records, source_of, take_records


@storable
@dataclass(frozen=True)
class Groups:
    """Groups are numbered in the order of their first records, and so source by source."""

    group: Ints  # of each record
    typical: Ints  # of each group: the record that stands for it
    confidence: Confidence  # of each group
    rules: RuleValues  # of each group
    pairs: Scored  # the evidence: each record's best pair in its group, and its best outside
    verdicts: list[Verdict]
    original: Ints  # of each record: its number among those that are compared


class Grouping(NamedTuple):
    groups: Later[Groups]
    compared: Normalised  # the records that are no copies
    scorer: Later[Scorer]
    parameters: Later[Parameters] | None
    parted: Later[Ints]  # this and the next are of the records that are compared
    same_if: Later[SharedValues]


def find_groups(
    sources: Sequence[Table],
    schema: Schema,
    constraints: Constraints,
    may_repeat: Collection[str],
    options: ScorerOptions,
    runner: Runner,
    *,
    declared: bool,
    guessed_subject: bool,
) -> Grouping:
    """With `declared`, the sources that may repeat are taken to. Otherwise the data decides."""
    kept, original = runner.once(
        "collapse copies", lambda: _without_copies(sources, schema, constraints, may_repeat)
    )()
    compared = normalise(take_records(sources, kept), schema, runner)
    same_if = shared_values(compared, runner)
    own = constraints.relabelled(original)

    def score(
        records: Normalised, answers: Answers, earlier: Later[Parameters] | None = None
    ) -> ScoredRepeats:
        candidates = find_candidates(records, runner, repeats=True)
        return score_repeats(records, candidates, answers, options, runner, earlier)

    def ruled() -> Constraints:
        return replace(own, rules=compared.roster().rules, same_if=same_if())

    def judge() -> list[Verdict]:
        source, pairs = compared.roster().source, Pairs(untaught.pairs().keys)
        same = Pairs(np.append(own.same.keys, ruled().ruled_pairs(source, across=False).keys))
        judged = Judged(pairs, untaught.chances(), named_alike)
        return judge_sources(sources, source, judged, same, may_repeat, declared)

    def named_alike(keys: Ints) -> Bools:
        if guessed_subject:  # equal names may then be those of branches or namesakes
            return np.zeros(len(keys), np.bool_)
        records, _, placed = compared.of_pairs(keys)
        return equal_subjects(records, placed)

    def clustered(
        records: Normalised, scored: ScoredRepeats, rules: Later[Constraints]
    ) -> Later[Clusters]:
        def work() -> Clusters:
            own = scored.pairs().keys, scored.chances(), scored.scorer()
            return _cluster(records.roster(), *own, repeating, rules(), options.least_probability)

        return runner.once("cluster", work)

    def again(
        records: Normalised, decided: Constraints, rules: Later[Constraints]
    ) -> Later[Clusters]:
        return clustered(records, score(records, decided.answers, scoring.parameters), rules)

    def group() -> Groups:
        allowed = np.array([source.name in may_repeat for source in sources])
        repeats = Repeats(allowed, repeating)
        roster, scored = compared.roster(), (scoring.pairs().keys, scoring.chances())
        found = with_clean_sources(
            clusters(), roster, *scored, np.bincount(original), repeats, ruled()
        )
        return _groups(sources, roster, scoring, verdicts(), found, kept, original)

    # Answers come in after the verdicts: a keener score shows nothing of whether a source repeats.
    untaught = score(compared, Answers.none())
    verdicts = runner.once("judge sources", judge)
    repeating = np.array([verdict["repeats"] for verdict in verdicts()])
    first = clustered(compared, untaught, ruled)
    grouped = runner.once(
        "draw settled pairs",
        lambda: settled_pairs(untaught.pairs(), first(), compared.roster(), repeating),
    )()
    with runner.within("taught"):
        scoring = score_again(untaught, grouped, own.answers, runner)
        taught = first if scoring is untaught else clustered(compared, scoring, ruled)
    clusters = join_large_groups(compared, taught, own, again, runner)
    groups = runner.once("group", group)
    return Grouping(groups, compared, scoring.scorer, scoring.parameters, scoring.parted, same_if)


def group_at_once(
    records: Records, scored: Scored, judge: Judge, repeats: Repeats, constraints: Constraints
) -> tuple[Ints, Ints, Floats]:
    """For a few records: each one's group, and each group's typical record and confidence."""
    chances, source = expit(scored.scores), records.source
    own = records.roster, scored.keys, chances
    clusters = _cluster(*own, judge, repeats.found, constraints, judge.threshold)
    alone, copies = np.arange(len(source)), np.ones(len(source), np.int64)
    clusters = with_clean_sources(clusters, *own, copies, repeats, constraints)
    support = _support(Pairs(scored.keys), chances, clusters, copies)
    found = _by_source(clusters, alone, source, support - records.tie_break * 2.0**-32)
    return found[0], found[1], found[2].wholly_right


def _by_source(
    clusters: Clusters, original: Ints, source: Ints, support: Floats
) -> tuple[Ints, Ints, Confidence]:
    """The `group`, `typical` and `confidence` of `Groups`."""
    leader = clusters.leader[original]
    alone = -1 - np.arange(len(source))
    group = _numbered(np.where(leader == UNGROUPED, alone, key_of(leader, source)))
    typical = best_by(group, support[original])
    joined, refused = (values[original[typical]] for values in clusters[1:])
    joined = np.where(np.bincount(group) > 1, joined, 1)
    return group, typical, Confidence((joined * (1 - refused)).round(4), 1 - joined)


def _cluster(
    records: Roster,
    known: Ints,
    chances: Floats,
    scorer: Scorer,
    repeating: Bools,
    constraints: Constraints,
    threshold: float,
) -> Clusters:
    exclusive = np.where(repeating, 0, 1 << np.arange(len(repeating)))[records.source]
    if len(ruled := constraints.ruled_pairs(records.source, across=False)):
        # These join first, and whatever their scores, wherever nothing forbids it.
        sure = cluster(ruled.keys, certain, 0.5, exclusive, records.tie_break, constraints).leader
        followers = np.flatnonzero(sure != np.arange(len(sure)))
        constraints = replace(constraints, same=Pairs.of(followers, sure[followers]))
    return cluster(
        known[: len(known) * repeating.any()],
        lambda keys: _chances(keys, known, chances, scorer),
        threshold,
        exclusive,
        records.tie_break,
        constraints,
    )


def _groups(
    sources: Sequence[Table],
    records: Roster,
    scoring: ScoredRepeats,
    verdicts: list[Verdict],
    clusters: Clusters,
    kept: Ints,
    original: Ints,
) -> Groups:
    source, scored, scorer = source_of(sources), scoring.pairs(), scoring.scorer()
    repeating = np.array([verdict["repeats"] for verdict in verdicts])
    support = _support(Pairs(scored.keys), scoring.chances(), clusters, np.bincount(original))
    support -= records.tie_break * 2.0**-32
    group, typical, confidence = _by_source(clusters, original, source, support)
    pairs = group_evidence(scored, scorer, group, typical, kept, original, repeating[source])
    rules = records.rules.take(original).grouped(group)
    return Groups(group, typical, confidence, rules, pairs, verdicts, original)


def _without_copies(
    sources: Sequence[Table],
    schema: Schema,
    constraints: Constraints,
    may_repeat: Collection[str],
) -> tuple[Ints, Ints]:
    """The records that copy no other, and each record's place among those."""
    firsts, source = first_records(sources), source_of(sources)
    apart = np.append(constraints.apart.left, constraints.apart.right)

    def own(s: int) -> Ints:
        if sources[s].name not in may_repeat:
            return np.arange(firsts[s], firsts[s + 1])
        first = int(firsts[s])
        return originals(sources[s], schema, apart[source[apart] == s] - first) + first

    first = np.concatenate(in_threads(own, range(len(sources))))
    kept = first == np.arange(len(first))
    return np.flatnonzero(kept), (np.cumsum(kept, dtype=np.int32) - 1)[first]


def _chances(keys: Ints, known: Ints, chances: Floats, scorer: Scorer) -> Floats:
    found, listed = np.empty(len(keys)), among(keys, known)
    found[listed] = chances[np.searchsorted(known, keys[listed])]
    if len(new := unique(keys[~listed])):
        at = np.searchsorted(new, keys[~listed])
        found[~listed] = expit(scorer.log_odds(scorer.score(new).scores))[at]
    return found


def _numbered(labels: Ints) -> Ints:
    """From 0, in the order in which they first occur."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    numbers: Ints = np.argsort(np.argsort(first)).astype(np.int32)[inverse]
    return numbers


def _support(pairs: Pairs, chances: Floats, clusters: Clusters, copies: Ints) -> Floats:
    """How many records of its cluster each record is expected to match."""
    inside = clusters.leader[pairs.left] == clusters.leader[pairs.right]
    left, right, support = pairs.left[inside], pairs.right[inside], copies.astype(np.float64)
    for own, other in ((left, right), (right, left)):
        support += np.bincount(own, chances[inside] * copies[other], len(copies))
    return support
