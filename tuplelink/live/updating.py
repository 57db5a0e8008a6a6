"""Links the neighbourhood of a change again, as a job with the same model would link it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs, among, pair_keys, unique
from tuplelink.compute import Bools, Floats, Ints, components, high_half, key_of, low_half
from tuplelink.linking import Constraints, KnownPairs, Members, Settings, resolve
from tuplelink.live.directory import NO_ENTITY, Memberships
from tuplelink.live.index import RecordIndex
from tuplelink.live.neighbourhood import LARGE, Neighbourhood, Region
from tuplelink.model import Model
from tuplelink.profiles import Links, collect_links
from tuplelink.records import CELL_END, Records
from tuplelink.scoring import Answers, Judge, Measured, Scored, prior

INERTIA = 0.5  # log-odds in favour of each pair's staying as it is, so that no near tie flips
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
        """The `changed` records are among the `touched`, whose entities are all in the answer."""
        if not len(touched):
            return Settled(touched, touched, touched, np.empty(0))
        around = self._neighbourhood()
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
        around = self._neighbourhood()
        around.probe(around.probe(members[:LARGE]))
        region = around.region()
        scored = self._judged(region.records, region.measured, None)[1]
        entities, profile = np.unique(region.entity, return_inverse=True)
        source = region.records.source
        links = collect_links(scored, scored.scores, profile.astype(np.int32), source)
        links = links[links["profile"] == profile[region.numbers == members[0]][0]]
        records = source.searchsorted(links["source"]) + links["row"]
        links["row"] = region.numbers[records]
        return links, entities[np.unique(profile[records])]

    def _neighbourhood(self) -> Neighbourhood:
        return Neighbourhood(self.index, self.directory, self.model.parameters)

    def _link(self, region: Region, changed: Bools) -> tuple[Ints, Floats]:
        """Each record's label and confidence."""
        records, decided = region.records, self._constraints(region)
        judge, scored = self._judged(records, region.measured, region.entity)
        held = _held(region, changed, self.settings.may_repeat, decided)
        decided = replace(decided, same=_closure(decided.same, held, len(changed)))
        members = Members(records.source, records.tie_break, np.ones(len(changed), np.int64))
        known = KnownPairs(scored.without_evidence(), judge.score)
        resolved = resolve(known, judge, members, decided, self.settings)
        label = np.unique(resolved.leader, return_inverse=True)[1]
        return label, resolved.confidence.wholly_right[label].round(4)

    def _judged(
        self, records: Records, measured: Measured, entity: Ints | None
    ) -> tuple[Judge, Scored]:
        """With the records' `entity`, the scores have inertia."""

        def inertia(keys: Ints) -> Floats:
            assert entity is not None
            one, other = entity[high_half(keys)], entity[low_half(keys)]
            staying = np.where(one == other, INERTIA, -INERTIA)
            return np.where(np.minimum(one, other) == NO_ENTITY, 0, staying)

        measured = measured.take(~records.rules.forbid(measured.keys))
        judge = Judge(
            records, prior.fitted_prior(), self.model.parameters, None, self.settings.threshold
        )
        judge = judge.among(measured.ranked())._replace(bias=None if entity is None else inertia)
        return judge, judge.judge(measured)

    def _constraints(self, region: Region) -> Constraints:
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
    """By record: its component of overlapping old and new profiles, and whether that changes."""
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


def _held(region: Region, changed: Bools, repeating: Bools, decided: Constraints) -> Ints:
    """Pairs that stay together whatever their scores: copies, and the rest of a large group.

    A job joins both by other means than a pair's score.
    """
    records, free = region.records, repeating[region.records.source]
    for pairs in (decided.same, decided.apart):
        free[pairs.left] = free[pairs.right] = False
    large, first, pairs_ = _in_large(region.entity) & ~changed, dict[object, int](), []
    text, starts = records.text.tobytes(), records.text_starts.tolist()
    for record in np.flatnonzero(free).tolist():
        own, source = text[starts[record] : starts[record + 1]], records.source[record]
        cells = own.split(bytes([CELL_END]))[:-1]
        # Emptier records may be equal by chance.
        marks = [own] * (2 * sum(map(bool, cells)) >= len(cells)) + [region.entity[record]] * int(
            large[record]
        )
        pairs_ += [(first.setdefault((source, mark), record), record) for mark in marks]
    one, other = np.array(pairs_, np.int64).reshape(-1, 2).T
    return pair_keys(one, other).compress(one != other)
