"""Links the neighbourhood of a change again, as a job with the same model would link it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs, among, pair_keys, unique
from tuplelink.compute import Bools, Floats, Ints, components, high_half, key_of, low_half
from tuplelink.linking import (
    NO_ENTITY,
    Constraints,
    KnownPairs,
    Members,
    Settings,
    resolve_again,
)
from tuplelink.live.directory import Memberships
from tuplelink.live.index import RecordIndex
from tuplelink.live.neighbourhood import LARGE, Neighbourhood, Region
from tuplelink.model import Model
from tuplelink.profiles import Links, collect_links
from tuplelink.records import Records
from tuplelink.scoring import Answers, Judge, Measured, Scored

_ROUNDS = 3  # of widening the neighbourhood; a change seldom reaches beyond the first


class Settled(NamedTuple):
    """Whole entities, by record."""

    numbers: Ints
    entity: Ints  # that it had
    label: Ints  # of the profile that it is in now
    confidence: Floats  # of that profile


@dataclass(frozen=True)
class Updater:
    index: RecordIndex  # which has the change already
    directory: Memberships  # which lacks the deleted records, but does not have the new ones yet
    model: Model
    settings: Settings
    answers: Answers  # all the decisions, between the records' numbers

    def settle(self, touched: Ints, changed: Ints) -> Settled:
        """Links again the entities of the `touched` records, and any others that this affects.

        `changed` are those of the touched records whose values are new.
        """
        if not len(touched):
            return Settled(touched, touched, touched, np.empty(0))
        around = self.neighbourhood()
        around.probe(around.probe(touched))
        for rounds_left in reversed(range(_ROUNDS)):
            region = around.region()
            label, confidence = self._link(region, np.isin(region.numbers, changed))
            part, moved = _parts(region.entity, label)
            reached = np.isin(part, part[region.probed])
            # A record whose rivals are unknown may seem to move when it would not.
            blind = reached & moved & ~region.probed & ~_in_large(region.entity)
            if not (rounds_left and blind.any()):
                break
            around.probe(region.numbers[blind])
        kept = reached & ~np.isin(part, part[blind]) | np.isin(
            part, part[np.isin(region.numbers, touched)]
        )
        return Settled(region.numbers[kept], region.entity[kept], label[kept], confidence[kept])

    def evidence(self, members: Ints) -> tuple[Links, Ints]:
        """One entity's links, with records' numbers for rows, and the entities that they name."""
        around = self.neighbourhood()
        around.probe(around.probe(members[:LARGE]))
        region = around.region()
        scored = self.judged(region.records, region.measured)[1]
        entities, profile = np.unique(region.entity, return_inverse=True)
        source = region.records.source
        links = collect_links(scored, scored.scores, profile.astype(np.int32), source)
        links = links[links["profile"] == profile[region.numbers == members[0]][0]]
        records = source.searchsorted(links["source"]) + links["row"]
        links["row"] = region.numbers[records]
        return links, entities[np.unique(profile[records])]

    def neighbourhood(self) -> Neighbourhood:
        return Neighbourhood(self.index, self.directory, self.model.parameters)

    def judged(self, records: Records, measured: Measured) -> tuple[Judge, Scored]:
        """Scores the pairs that no rule forbids, with each other as their context."""
        measured = measured.take(~records.rules.forbid(measured.keys))
        judge = self.model.judge(records)._replace(threshold=self.settings.threshold)
        judge = judge.among(measured.ranked())
        return judge, judge.judge(measured)

    def _link(self, region: Region, changed: Bools) -> tuple[Ints, Floats]:
        """Each record's label and confidence. As in a job, only the first of copies is resolved."""
        decided, entity = self.constraints(region), region.entity
        may_copy = decided.may_copy(self.settings.may_repeat[region.records.source])
        first = self.index.first_copies(region.numbers, may_copy)
        # Equal records that were taken for two entities stay so, until one of them changes.
        twins = np.flatnonzero((entity != entity[first]) & ~changed & ~changed[first])
        parted, first[twins] = key_of(first[twins], twins), twins
        kept, place = np.unique(first, return_inverse=True)
        decided = decided.parting(parted).relabelled(place)
        records = region.records.take(kept)
        held = _held(entity[kept], records.source, (_in_large(entity) & may_copy & ~changed)[kept])
        same = _closure(decided.same, held, len(kept))
        judge, scored = self.judged(records, _relabelled(region.measured, place))
        resolved = resolve_again(
            KnownPairs(scored.without_evidence(), judge.score),
            judge,
            Members(records.source, records.tie_break, np.bincount(place)),
            replace(decided, same=same, rules=records.rules),
            self.settings,
            entity[kept],
        )
        label = np.unique(resolved.leader, return_inverse=True)[1][place]
        return label, resolved.confidence.wholly_right[label].round(4)

    def constraints(self, region: Region) -> Constraints:
        """By places among the region's records."""
        order, (keys, same) = np.argsort(region.numbers), self.answers
        numbers, ends = region.numbers[order], np.array([high_half(keys), low_half(keys)])
        here = among(ends[0], numbers) & among(ends[1], numbers)
        ends, same = order[numbers.searchsorted(ends[:, here])], same[here]
        ruled = self.index.rule_entries(region.numbers)
        return Constraints(
            Pairs.of(*ends[:, same]),
            Pairs.of(*ends[:, ~same]),
            rules=region.records.rules,
            same_if=ruled.shared() if len(ruled.record) else None,
        )


def _closure(same: Pairs, held: Ints, count: int) -> Pairs:
    """All the pairs that follow from the decisions, and those that are `held`."""
    part, keys = components(count, same.left, same.right), [held]
    for label in np.unique(part[same.left]):
        records = np.flatnonzero(part == label)
        keys.append(key_of(*records[np.array(np.triu_indices(len(records), 1))]))
    return Pairs(unique(np.concatenate(keys)))


def _parts(entity: Ints, label: Ints) -> tuple[Ints, Bools]:
    """For each record: its component of overlapping old and new profiles, and whether it moved."""
    count = len(entity)
    old = np.unique(
        np.where(entity == NO_ENTITY, -1 - np.arange(count), entity), return_inverse=True
    )[1]
    part = components(2 * count, old.astype(np.int32), (label + count).astype(np.int32))[old]
    size = np.bincount(part)[part]
    return part, (np.bincount(old)[old] < size) | (np.bincount(label)[label] < size)


def _in_large(entity: Ints) -> Bools:
    _, place, sizes = np.unique(entity, return_inverse=True, return_counts=True)
    large: Bools = (sizes[place] > LARGE) & (entity != NO_ENTITY)
    return large


def _held(entity: Ints, source: Ints, chosen: Bools) -> Ints:
    """Pairs that keep each large group together, as only a few of its records were probed."""
    records = np.flatnonzero(chosen)
    _, first, group = np.unique(key_of(entity[records], source[records]), True, True)
    leaders = records[first[group]]
    return key_of(leaders, records).compress(leaders != records)


def _relabelled(measured: Measured, place: Ints) -> Measured:
    """A copy's pairs become those of its original."""
    left, right = place[high_half(measured.keys)], place[low_half(measured.keys)]
    apart = np.flatnonzero(left != right)
    keys, first = np.unique(pair_keys(left[apart], right[apart]), return_index=True)
    return measured.take(apart[first])._replace(keys=keys)
