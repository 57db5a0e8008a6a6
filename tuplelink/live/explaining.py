"""Why any two records are in one entity, or are not."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.sparse import coo_array
from typing_extensions import TypedDict

from tuplelink.candidates import Pairs, among, pair_keys
from tuplelink.compute import Floats, Ints, components, expit
from tuplelink.errors import InputError
from tuplelink.linking import Constraints
from tuplelink.live.matcher import Matcher
from tuplelink.live.neighbourhood import Region
from tuplelink.live.updating import Updater
from tuplelink.profiles import field_evidence
from tuplelink.scoring import Answers, Judge

Reason = Literal["score", "rival", "group", "rule", "decision", "not_compared"]

_TIE = 0.01  # log-odds; scores this close count as a tie
_NO_PATH = -9999  # as SciPy marks it
_MOST_MEMBERS = 50  # at most this many records of each entity are scored, in a few milliseconds


class NamedRecord(TypedDict):
    source: str
    id: str


class Why(TypedDict):
    """`through` has the rival that won, or the records that join the two or keep them apart."""

    linked: bool
    reason: Reason
    probability: float  # that the two are one entity, by their values and their rivals
    evidence: dict[str, float]  # what each field adds to the log-odds of that
    through: list[NamedRecord]
    text: str


_TEXTS: dict[tuple[bool, Reason], str] = {
    (True, "score"): "They are linked because they are {chance} likely to be one entity.",
    (True, "group"): "Their own values leave it open, but they are joined by way of {through}.",
    (True, "rule"): "They are linked by the rule same_if{by_way}.",
    (True, "decision"): "They are linked because a reviewer decided so{by_way}.",
    (False, "score"): "They are apart because they are only {chance} likely to be one entity.",
    (False, "rival"): "They look alike, but {through} fits better, and has taken the place.",
    (False, "group"): (
        "They are {chance} likely to be one entity, but are apart because {through} does not fit"
        " in with both."
    ),
    (False, "rule"): "They are apart because a rule on {fields} forbids the link{by_way}.",
    (False, "decision"): "They are apart because a reviewer decided so{by_way}.",
    (False, "not_compared"): "They have too little in common, and so were never compared.",
}
_NEAR_TIE = "They are {chance} likely to be one entity, which is too near a tie to change them."


def why(matcher: Matcher, answers: Answers, one: int, other: int) -> Why:
    """Takes the numbers of two known records, and all the decisions that have been obeyed."""
    if one == other:
        raise InputError("why needs two different records")
    if not matcher.options.gives_chances:
        raise InputError("why needs a result of the auto scorer, without complete")
    settings = matcher.options.resolving(list(matcher.columns))
    updater = Updater(matcher.index, matcher.directory, matcher.model, settings, answers)
    around = updater.neighbourhood()
    around.probe(around.probe(np.array([one, other])))
    proposed, region = around.include(one, other), around.region()
    ends = [int(np.argmax(region.numbers == number)) for number in (one, other)]
    judge = updater.judged(region.records, region.measured)[0]
    pair = _Pair(region, judge, updater.constraints(region), ends)
    reason, through = pair.why_linked() if pair.is_linked else pair.why_apart(proposed)
    scored = judge.score(pair.key)
    chance, named = float(expit(scored.scores[0])), _named(matcher, region, through)
    listed = " and ".join(f"{record['source']} {record['id']}" for record in named)
    is_tie = reason == "score" and pair.is_linked != (chance > judge.threshold)
    ruled = (matcher.field_names[field] for field in pair.broken_fields())
    return {
        "linked": pair.is_linked,
        "reason": reason,
        "probability": round(chance, 4),
        "evidence": field_evidence(matcher.fields, scored.evidence[0].tolist()),
        "through": named,
        "text": (_NEAR_TIE if is_tie else _TEXTS[pair.is_linked, reason]).format(
            chance=f"{min(max(chance, 0.001), 0.999):.1%}",
            through=listed,
            by_way=f", by way of {listed}" if named else "",
            fields=" and ".join(dict.fromkeys(ruled)),
        ),
    }


def _named(matcher: Matcher, region: Region, records: Sequence[int]) -> list[NamedRecord]:
    if not records:
        return []
    at, names = np.array(records), list(matcher.columns)
    ids = matcher.directory.describe(region.entity[at], region.numbers[at]).ids
    return [
        {"source": names[source], "id": id_}
        for source, id_ in zip(region.records.source[at], ids, strict=True)
    ]


@dataclass(frozen=True)
class _Pair:
    """Records go by their places in the region."""

    region: Region
    judge: Judge
    constraints: Constraints
    ends: list[int]

    @property
    def key(self) -> Ints:
        return pair_keys(*np.array(self.ends)[:, None])

    @property
    def is_linked(self) -> bool:
        return len(set(self.region.entity[self.ends].tolist())) == 1

    def why_linked(self) -> tuple[Reason, list[int]]:
        decided, members = self.constraints.same.keys, self._members(self.ends[0])
        inside = Pairs.of(*members[np.array(np.triu_indices(len(members), 1))]).keys
        ruled = inside[self.constraints.joins(inside)]
        if (chain := self._chain(decided, np.ones(len(decided)))) is not None:
            return "decision", chain
        if min(self._margins(self.key)[0], self._margins_alone(self.key)[0]) > 0:
            return "score", []
        if (chain := self._chain(ruled, np.ones(len(ruled)))) is not None:
            return "rule", chain
        bound = among(inside, decided) | among(inside, ruled)
        costs = np.where(bound, 0, np.logaddexp(0, -self._margins_alone(inside)))  # -log(chance)
        chain = self._chain(inside, costs) or []
        return "group" if chain else "score", chain

    def why_apart(self, proposed: bool) -> tuple[Reason, list[int]]:
        apart, same = self.constraints.apart, self.constraints.same
        bound = components(len(self.region.entity), same.left, same.right)
        parted = pair_keys(bound[apart.left], bound[apart.right])
        if len(direct := apart.keys[parted == pair_keys(*bound[self.ends][:, None])]):
            return "decision", self._others(direct)
        if self.constraints.forbids(self.key)[0]:
            return "rule", []
        margin = self._margins(self.key)[0]
        if max(margin, self._margins_alone(self.key)[0]) <= 0:
            return "score" if proposed else "not_compared", []
        if len(decided := self._across[among(self._across, apart.keys)]):
            return "decision", self._others(decided)
        if len(forbidden := self._across[self.constraints.forbids(self._across)]):
            return "rule", self._others(forbidden)
        if (rival := self._rival(margin)) is not None:
            return "rival", [rival]
        worst = self._across[[self._margins(self._across).argmin()]]
        if margin > 0 and (misfits := self._others(worst)):
            return "group", misfits
        return "score", []

    def broken_fields(self) -> list[int]:
        """The fields whose rules forbid merging the two records' entities."""
        records = self.region.records
        broken = records.rules.broken(self._across).any(axis=1)
        return list(map(int, np.unique(records.range_field[records.is_rule][broken])))

    @cached_property
    def _across(self) -> Ints:
        """The pairs between the two records' entities."""
        ours, theirs = map(self._members, self.ends)
        return pair_keys(np.repeat(ours, len(theirs)), np.tile(theirs, len(ours)))

    def _members(self, record: int) -> Ints:
        """The records of this one's entity. Those whose rivals are known come first."""
        found = np.flatnonzero(self.region.entity == self.region.entity[record])
        order = np.lexsort((~self.region.probed[found], ~np.isin(found, self.ends)))
        return found[order[:_MOST_MEMBERS]]

    def _margins(self, keys: Ints) -> Floats:
        """How far each pair's score is above the threshold."""
        return self.judge.weights(self.judge.score(keys).scores)

    def _margins_alone(self, keys: Ints) -> Floats:
        """As `_margins`, but with each pair scored by itself, without its context."""
        return self.judge.weights(self.judge.measure(keys).alone)

    def _others(self, keys: Ints) -> list[int]:
        """The third records through which these pairs act, or none if one is the pair itself."""
        pairs = Pairs(keys)
        both = np.array([pairs.left, pairs.right]).T.tolist()
        return min(
            ([record for record in pair if record not in self.ends] for pair in both), key=len
        )

    def _rival(self, margin: float) -> int | None:
        """The record that took one end's place in the other's profile, if it is no worse."""
        source, best = self.region.records.source, None
        if source[self.ends[0]] == source[self.ends[1]]:
            return None
        for end, loser in (self.ends, self.ends[::-1]):
            members = self._members(end)
            for rival in members[source[members] == source[loser]].tolist():
                key = pair_keys(np.array([end]), np.array([rival]))
                is_bound = among(key, self.constraints.same.keys) | self.constraints.joins(key)
                if (theirs := np.inf if is_bound[0] else self._margins(key)[0]) > margin - _TIE:
                    best, margin = rival, theirs + _TIE
        return best

    def _chain(self, keys: Ints, costs: Floats) -> list[int] | None:
        """The records on the cheapest path from one end to the other, if there is a path."""
        from scipy.sparse.csgraph import dijkstra  # slow to import

        pairs, count, (start, end) = Pairs(keys), len(self.region.entity), self.ends
        graph = coo_array((costs + _TIE, (pairs.left, pairs.right)), (count, count)).tocsr()
        before = dijkstra(graph, directed=False, indices=end, return_predecessors=True)[1]
        path = [int(before[start])]
        while path[-1] not in (end, _NO_PATH):
            path.append(int(before[path[-1]]))
        return path[:-1] if path[-1] == end else None
