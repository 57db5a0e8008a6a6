"""All records of all sources, normalised and packed for the kernels."""

from collections.abc import Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

from tuplelink.compute import Bools, Floats, Ints, Later, Runner, in_threads, ranges
from tuplelink.records.fields import Field, Role
from tuplelink.records.frequencies import Frequencies
from tuplelink.records.lexicon import Lexicon, lexicon
from tuplelink.records.normalising import Normaliser, Packed
from tuplelink.records.types.base import Family
from tuplelink.tables import Table, row_chunks

ROLES: tuple[Role, ...] = get_args(Role)
FAMILIES: tuple[Family, ...] = get_args(Family)


class Records(NamedTuple):
    """Records are numbered source by source. A cell is the columns that a field reads."""

    source: Ints  # of each record
    text: Ints  # see `pack`
    text_starts: Ints
    rarity: Ints  # of each word in the text, in RARITY_UNITs: log(records / records with it)
    word_starts: Ints
    trigram_weights: Floats  # squared rarity, by slot
    cell: Ints  # [source, field], or -1
    shared: Bools  # [source, field]: whether other fields read the same cell
    role: Ints  # [field]: its place in ROLES
    family: Ints  # [field]: the place of its type's in FAMILIES
    is_address: Bools  # [field]: whether it is a part of an address
    distinctness: Floats  # [field]: distinct values per filled one, in the source with the most
    is_prose: Bools  # [field]: whether its values are descriptions rather than names
    lexicon: Lexicon
    required: Ints  # [record, must_agree field]: the hash of the value, or -1 if it is blank
    ranks: Floats  # [record, axis, 2]: the shares of numbers below and not above this one
    axis_field: Ints
    tie_break: Ints  # of each record, 16 bits drawn from its source and id, to settle exact ties
    mean_size: float  # of the job's sources

    @classmethod
    def of(
        cls, normaliser: Normaliser, chunks: Sequence[Packed], frequencies: Frequencies
    ) -> "Records":
        cell, shared = normaliser.layout()
        sources, texts, sizes, word_counts, slots, numbers, required, tie_break = zip(
            *chunks, strict=True
        )
        return cls(
            source=np.repeat(np.array(sources, np.int8), list(map(len, sizes))),
            text=np.concatenate(texts),
            text_starts=_starts(np.concatenate(sizes)),
            rarity=np.concatenate(in_threads(frequencies.rarity_of, slots)),
            word_starts=_starts(np.concatenate(word_counts)),
            trigram_weights=frequencies.trigram_weights,
            cell=cell,
            shared=shared,
            role=np.array([ROLES.index(field.role or "context") for field in normaliser.fields]),
            family=np.array([FAMILIES.index(field.kind.family) for field in normaliser.fields]),
            is_address=normaliser.is_address,
            distinctness=normaliser.distinctness,
            is_prose=normaliser.is_prose,
            lexicon=lexicon(),
            required=np.concatenate(required, axis=1).T.copy(),
            ranks=np.concatenate(in_threads(frequencies.ranks_of, numbers)),
            axis_field=normaliser.axis_field,
            tie_break=np.concatenate(tie_break),
            mean_size=frequencies.records / len(cell),
        )

    def with_role(self, role: Role) -> Bools:
        """By field."""
        chosen: Bools = self.role == ROLES.index(role)
        return chosen

    def in_family(self, family: Family) -> Bools:
        """By field."""
        chosen: Bools = self.family == FAMILIES.index(family)
        return chosen

    def take(self, chosen: Ints) -> "Records":
        text, text_starts = _gather(self.text, self.text_starts, chosen)
        rarity, word_starts = _gather(self.rarity, self.word_starts, chosen)
        return self._replace(
            text=text,
            text_starts=text_starts,
            rarity=rarity,
            word_starts=word_starts,
            **{name: getattr(self, name)[chosen] for name in _BY_RECORD},
        )

    def followed_by(self, other: "Records") -> "Records":
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)])
            for name in ("text", "rarity", *_BY_RECORD)
        }
        return self._replace(
            text_starts=np.append(self.text_starts, other.text_starts[1:] + len(self.text)),
            word_starts=np.append(self.word_starts, other.word_starts[1:] + len(self.rarity)),
            **joined,
        )


_BY_RECORD = ("source", "required", "ranks", "tie_break")


class Normalised(NamedTuple):
    sources: Sequence[Table]
    normaliser: Later[Normaliser]
    records: Later[Records]

    @property
    def size(self) -> int:
        return sum(map(len, self.sources))


def normalise(sources: Sequence[Table], fields: Sequence[Field], runner: Runner) -> Normalised:
    normaliser = runner.once("settle", lambda: Normaliser.settle(sources, fields))
    chunks = pack_all(sources, normaliser, runner)

    def assemble() -> Records:
        packed = in_threads(lambda chunk: chunk(), chunks)
        return Records.of(normaliser(), packed, Frequencies.of(packed))

    return Normalised(sources, normaliser, runner.derive(assemble))


def pack_all(
    sources: Sequence[Table], normaliser: Later[Normaliser], runner: Runner
) -> list[Later[Packed]]:
    chunks = row_chunks(sources)

    def pack(part: int) -> Packed:
        s, first, stop = chunks[part]
        return normaliser().pack(s, sources[s].span(first, stop))

    return runner.map("normalise", pack, len(chunks))


def must_differ(required: Ints, keys: Ints) -> Bools:
    """Which pairs have different filled values of a `must_agree` field."""
    differ = np.zeros(len(keys), np.bool_)
    for values in required.T:
        ours, theirs = values[keys >> 32], values[keys & 0xFFFFFFFF]
        differ |= (ours != theirs) & (ours >= 0) & (theirs >= 0)
    return differ


def _starts(sizes: Ints) -> Ints:
    return np.append(0, np.cumsum(sizes, dtype=np.int64))


def _gather(items: Ints, starts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    sizes = starts[chosen + 1] - starts[chosen]
    return items[ranges(starts[chosen], sizes)], _starts(sizes)
