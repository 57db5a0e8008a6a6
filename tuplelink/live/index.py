"""The known records, packed and indexed. Each has a number, which it keeps when it changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from tuplelink.candidates import Keying, Lookup, Postings, unique
from tuplelink.compute import Bools, Floats, Growing, Ints, key_of, ranges, storable
from tuplelink.model import Model
from tuplelink.records import (
    BY_RECORD,
    Digests,
    Frequencies,
    Normaliser,
    Records,
    SharedValues,
    all_same_if_values,
    first_copies,
    same_if_values,
)
from tuplelink.tables import Source, Table

_ROOM = 2**17  # places beyond twice the records, so that even a small index takes a large batch
# At most this many look-alikes are found for a record. Each must have this share of the record's
# nearness to itself.
_LOOK_ALIKES, _ALIKE = 12, 0.35
_EQUAL = 25  # holders of one value of a `same_if` field that are found


@storable
class Counted(NamedTuple):
    """What an index counted of its first records. Words are only hashed, so it holds no value."""

    frequencies: Frequencies  # with no axes
    keying: Keying


class RuleEntries(NamedTuple):
    """As `same_if_values` gives them, in the order of their records."""

    record: Ints
    value: Ints

    @classmethod
    def of(cls, values: pl.DataFrame) -> "RuleEntries":
        ordered = values.sort("record")
        return cls(*(ordered[name].to_numpy().astype(np.int64) for name in cls._fields))

    def shared(self) -> SharedValues:
        numbered = np.unique(self.value, return_inverse=True)[1]
        return SharedValues(self.record.astype(np.int32), np.zeros_like(numbered), numbered)


@dataclass
class RecordIndex:
    """The records, stored by `place`, which is a position in its arrays.

    A record keeps its number for good. When it changes, it gets a new place at the end, and its old
    place is wiped.
    """

    normaliser: Normaliser
    frequencies: Frequencies
    lookup: Lookup
    _blank: Records  # with no record
    _arrays: dict[str, Growing]  # the members of `Records` that grow
    _numbers: Growing  # of each place
    _places: Growing  # of each number, or -1
    _content: Growing  # of each place, as `_content_of` gives it
    _rule_places: Growing  # this and the next are `RuleEntries`
    _rule_values: Growing
    _by_rule: Postings

    @classmethod
    def build(
        cls,
        model: Model,
        sources: Sequence[Table],
        numbers: Ints | None = None,
        counted: Counted | None = None,
    ) -> "RecordIndex":
        """By default the records are numbered source by source, and are counted anew."""
        records, frequencies, digests = model.pack(sources, counted and counted.frequencies)
        count = len(records.source)
        keying = counted.keying if counted else Keying.of(records, len(records.text))
        keying = keying._replace(id_bits=(2 * count + _ROOM).bit_length())
        numbers = np.arange(count) if numbers is None else numbers
        places = np.full(numbers.max(initial=-1) + 1, -1, np.int32)
        places[numbers] = np.arange(count)
        ruled = RuleEntries.of(all_same_if_values(model.normaliser, sources))
        by_rule = Postings(keying.id_bits, [])
        by_rule.add(ruled.value >> keying.id_bits << keying.id_bits | ruled.record)
        names = ("text", "text_starts", "rarity", "word_starts", *BY_RECORD)
        return cls(
            model.normaliser,
            frequencies,
            Lookup.build(records, keying),
            records.take(numbers[:0]),
            {name: Growing(getattr(records, name)) for name in names},
            Growing(numbers.astype(np.int32)),
            Growing(places),
            Growing(_content_of(digests)),
            Growing(ruled.record),
            Growing(ruled.value),
            by_rule,
        )

    @property
    def counted(self) -> Counted:
        return Counted(self.frequencies._replace(axes=[]), self.lookup.keying)

    @property
    def is_wasteful(self) -> bool:
        """Whether so many places have been wiped that it is worth building anew."""
        return len(self._numbers.values) > 2 * len(self._places.values) + _ROOM

    def has(self, numbers: Ints) -> Bools:
        known = numbers < len(self._places.values)
        known[known] = self._places.values[numbers[known]] >= 0
        return known

    def source(self, numbers: Ints) -> Ints:
        return self._arrays["source"].values.take(self._places.values[numbers])

    def take(self, numbers: Ints) -> Records:
        grown: dict[str, Any] = {name: array.values for name, array in self._arrays.items()}
        return self._blank._replace(**grown).take(self._places.values[numbers])

    def first_copies(self, numbers: Ints, may_copy: Bools) -> Ints:
        """For each of these records, the position among them of the first that it is a copy of.

        `numbers` must be ordered by source.
        """
        content = self._content.values[self._places.values[numbers]]
        return first_copies(content, self.source(numbers), may_copy & (content != 0))

    def rule_entries(self, numbers: Ints) -> RuleEntries:
        """With the records counted among these."""
        places = self._places.values[numbers]
        first, stop = (self._rule_places.values.searchsorted(places + end) for end in (0, 1))
        holders = np.repeat(np.arange(len(numbers)), stop - first)
        return RuleEntries(holders, self._rule_values.values[ranges(first, stop - first)])

    def put(self, numbers: Ints, s: int, rows: Source) -> None:
        """Adds these rows of a source, in place of any records with their numbers."""
        self.erase(numbers)
        packed = self.normaliser.pack(s, rows)
        new = Records.of(self.normaliser, [packed], self.frequencies)
        self._content.append(_content_of(packed.digests))
        ruled, first = (
            RuleEntries.of(same_if_values(self.normaliser, s, rows)),
            len(self._numbers.values),
        )
        if (bits := (first + len(numbers)).bit_length()) > self.lookup.keying.id_bits:
            self.lookup.widen(bits + 1)
            self._by_rule.widen(bits + 1)
        for name, array in self._arrays.items():
            more = getattr(new, name)
            array.append(more[1:] + array.values[-1] if name.endswith("_starts") else more)
        self.lookup.add(new)
        self._numbers.append(numbers)
        self._places.extend_to(numbers.max() + 1, -1)
        self._places.values[numbers] = first + np.arange(len(numbers))
        self._rule_places.append(ruled.record + first)
        self._rule_values.append(ruled.value)
        bits = self._by_rule.id_bits
        self._by_rule.add(ruled.value >> bits << bits | ruled.record + first)

    def erase(self, numbers: Ints) -> None:
        """Wipes their values. Only hashes of their words are left, which lead to no record."""
        numbers = numbers[self.has(numbers)]
        places, starts = self._places.values[numbers], self._arrays["text_starts"].values
        self._arrays["text"].values[ranges(starts[places], starts[places + 1] - starts[places])] = 0
        for name in ("rule_values", "ranks"):
            self._arrays[name].values[places] = np.nan
        self._content.values[places] = 0
        self.lookup.remove(places)
        self._places.values[numbers] = self._numbers.values[places] = -1

    def nearest(self, asked: Records, wanted: int) -> tuple[Ints, Ints, Floats]:
        """As `Lookup.nearest`, with the known records' numbers."""
        owner, place, nearness = self.lookup.nearest(asked, wanted)
        return owner, self._numbers.values[place], nearness

    def look_alikes(self, numbers: Ints) -> Ints:
        """The records so similar to any of these that one of these may have taken their partner."""
        if not len(numbers):
            return numbers
        owner, found, nearness = self.nearest(self.take(numbers), _LOOK_ALIKES)
        return found.compress(nearness >= _ALIKE * nearness[owner.searchsorted(owner)])

    def equal_by_rule(self, asked: RuleEntries) -> Ints:
        """The pairs that `same_if` may join, as asked record << 32 | known record's number."""
        if not len(asked.record):
            return np.empty(0, np.int64)
        places, counts = self._by_rule.holders(*self._by_rule.blocks(asked.value), _EQUAL)
        numbers = self._numbers.values[places]
        return unique((key_of(np.repeat(asked.record, counts), numbers))[numbers >= 0])


def _content_of(digests: Digests) -> Ints:
    """Zero for a record that is too empty to be a copy."""
    return digests.content * digests.is_full
