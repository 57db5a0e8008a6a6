"""The records around a change, and their pairs. Records and entities go by their numbers."""

from functools import partial
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import among, unique
from tuplelink.compute import Bools, Ints, high_half, in_threads, key_of, low_half, ranges, spans
from tuplelink.linking import NO_ENTITY
from tuplelink.live.directory import Memberships
from tuplelink.live.index import RecordIndex
from tuplelink.records import Records
from tuplelink.scoring import Judge, Measured, Parameters, prior

LARGE = 40  # an entity with more records is not split because one of them changes

_NEAREST = 4  # for each source, and as many more: a partner and its rivals, as in a job
_CLOSE = 0.15  # a pair under this share of the best pair's nearness is not even a rival
_MEASURED = 4_000  # pairs for one thread, which outweigh the fixed cost of measuring
_LIKELY = -1.0  # a pair with this score by itself could be linked, or displace another


class Region(NamedTuple):
    """Whole entities. The arrays are by record, source by source, and the pairs are of those."""

    numbers: Ints
    entity: Ints
    probed: Bools  # whether its nearest were looked for, so that its rivals are known
    records: Records
    measured: Measured


class Neighbourhood:
    def __init__(self, index: RecordIndex, directory: Memberships, parameters: Parameters) -> None:
        self._index, self._directory, self._parameters = index, directory, parameters
        none: Ints = np.empty(0, np.int64)
        self._members, self._entity, self._probed, self._tried = none, none, none, none
        self._measured: list[Measured] = []

    def probe(self, numbers: Ints) -> Ints:
        """Finds and measures these records' nearest neighbours.

        It returns the members of the entities that they are likely to be linked with.
        """
        numbers = _without(numbers, self._probed)
        if not len(numbers):
            return numbers
        self._probed = unique(np.append(self._probed, numbers))
        asked, found = self._nearest(numbers)
        ruled = self._index.equal_by_rule(self._index.rule_entries(numbers))
        measured = self._measure(numbers[asked], found, drop_unlikely=True)
        ends = np.array([high_half(measured.keys), low_half(measured.keys)])
        self._admit(np.concatenate([numbers, *ends, low_half(ruled)]))
        return self.mates(
            np.concatenate([numbers, *ends[:, measured.alone > _LIKELY], low_half(ruled)])
        )

    def include(self, one: int, other: int) -> bool:
        """Measures this pair, however unlikely. Says whether a search had proposed it."""
        ends = np.array([one]), np.array([other])
        proposed = among(self._keys(*ends), self._tried)
        self._measure(*ends, drop_unlikely=False)
        return bool(proposed[0])

    def mates(self, numbers: Ints) -> Ints:
        """These records, with the other members of their entities, unless those are large."""
        found, entity = self._directory.members(numbers)
        sizes = entity.searchsorted(entity, "right") - entity.searchsorted(entity)
        return unique(np.append(numbers, found[sizes <= LARGE]))

    def region(self) -> Region:
        self._measure(*self._inside_pairs(), drop_unlikely=False)
        source = self._index.source(self._members)
        order = np.argsort(source, kind="stable")
        place, measured = np.argsort(order), Measured.join(self._measured)
        left, right = (
            place[self._members.searchsorted(end)]
            for end in (high_half(measured.keys), low_half(measured.keys))
        )
        keys, at = np.unique(key_of(left, right), return_index=True)
        numbers = self._members[order]
        probed, records = among(numbers, self._probed), self._index.take(numbers)
        return Region(
            numbers, self._entity[order], probed, records, measured.take(at)._replace(keys=keys)
        )

    def _nearest(self, numbers: Ints) -> tuple[Ints, Ints]:
        asked = self._index.take(numbers)
        owner, found, nearness = self._index.nearest(
            asked, _NEAREST * (max(len(asked.cell), 3) + 1)
        )
        other = found != numbers[owner]
        owner, found, nearness = owner[other], found[other], nearness[other]
        close = nearness >= _CLOSE * nearness[owner.searchsorted(owner)]
        return owner[close], found[close].astype(np.int64)

    def _measure(self, one: Ints, other: Ints, *, drop_unlikely: bool) -> Measured:
        """Measures those of these pairs that have not been measured yet."""
        keys = self._keys(one, other)
        known = np.sort(np.concatenate([keys[:0], *(piece.keys for piece in self._measured)]))
        keys = keys[~among(keys, self._tried if drop_unlikely else known)]
        if self._measured and not len(keys):
            return self._measured[0].take(slice(0))
        self._tried = unique(np.append(self._tried, keys))
        present, (left, right) = np.unique([high_half(keys), low_half(keys)], return_inverse=True)
        judge, placed = self._judge(self._index.take(present)), key_of(left, right)
        parts = (placed[first:stop] for first, stop in spans(len(placed), _MEASURED))
        measured = Measured.join(
            in_threads(partial(judge.measure, drop_unlikely=drop_unlikely), parts)
        )
        self._measured.append(
            measured._replace(
                keys=key_of(present[high_half(measured.keys)], present[low_half(measured.keys)])
            )
        )
        return self._measured[-1]

    def _keys(self, one: Ints, other: Ints) -> Ints:
        """Each has the earlier source's record first, as in a job."""
        first, second = (key_of(self._index.source(end), end) for end in (one, other))
        return unique(np.where(first < second, key_of(one, other), key_of(other, one)))

    def _judge(self, records: Records) -> Judge:
        return Judge(records, prior.fitted_prior(), self._parameters)

    def _admit(self, numbers: Ints) -> None:
        """Adds these records to the neighbourhood, with all the other members of their entities."""
        if len(new := _without(numbers, self._members)):
            found, entity = self._directory.members(new)
            members = np.concatenate([self._members, found, new])
            entity = np.concatenate([self._entity, entity, np.full(len(new), NO_ENTITY)])
            self._members, at = np.unique(members, return_index=True)
            self._entity = entity[at]

    def _inside_pairs(self) -> tuple[Ints, Ints]:
        """All the pairs within each entity that is not large. A search may miss the weaker ones."""
        order = np.argsort(self._entity, kind="stable")
        members, entity = self._members[order], self._entity[order]
        first, stop = (entity.searchsorted(entity + end) for end in (0, 1))
        earlier = (np.arange(len(order)) - first) * (
            (stop - first <= LARGE) & (entity != NO_ENTITY)
        )
        return np.repeat(members, earlier), members[ranges(first, earlier)]


def _without(numbers: Ints, known: Ints) -> Ints:
    """Distinct and in order, as the `known` are."""
    return unique(numbers[~among(numbers, known)].astype(np.int64))
