"""All records of all sources, normalised and packed for the kernels."""

import io
import math
from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Floats, Ints, hash_texts, in_threads, kernel, shard_type
from tuplelink.records.fields import Field, joined
from tuplelink.records.fillers import frequent_fillers
from tuplelink.records.folding import fold, squash, without, words
from tuplelink.records.lexicon import Lexicon, lexicon
from tuplelink.records.notation import standard_notation
from tuplelink.records.packing import (
    CELL_END,
    HASH,
    MAX_WORDS,
    TRIGRAM_SLOTS,
    WORD_ROWS,
    load_trigrams,
    load_words,
    pack,
)
from tuplelink.records.types.base import Role
from tuplelink.tables import Source, source_of

RARITY_UNIT = 1 / 12  # nats, so that a byte holds the rarity of one in a billion
MAX_TRIGRAMS = 4_096  # per record, which bounds the cost of a pair
ROLES: tuple[Role, ...] = get_args(Role)
PROSE_WORDS = 20  # more than nearly any name or title has
_POPULATION = 300  # a tiny table is a sample of at least this many, so its words can be rare
_SAMPLE_ROWS = 20_000  # that a column is described from
_PROSE_ROWS = 1_000  # of those, whose words are counted
_CHUNK_ROWS = 25_000  # that one thread packs at a time
_SLOT_BITS = 25  # the table of word counts takes 128 MB at most


@shard_type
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
    distinctness: Floats  # [field]: distinct values per filled one, in the source with the most
    filled: Floats  # [field]: the share of records with a value, in the source with the fewest
    is_prose: Bools  # [field]: whether its values are descriptions rather than names
    lexicon: Lexicon
    required: Ints  # [record, must_agree field]: the hash of the value, or -1 if it is blank
    ranks: Floats  # [record, axis, 2]: the shares of numbers below and not above this one
    axis_field: Ints
    tie_break: Ints  # of each record, 16 bits drawn from its source and id, to settle exact ties


def population(count: int) -> int:
    return count + _POPULATION


def must_differ(required: Ints, keys: Ints) -> Bools:
    """Which pairs have different filled values of a `must_agree` field."""
    differ = np.zeros(len(keys), np.bool_)
    for values in required.T:
        ours, theirs = values[keys >> 32], values[keys & 0xFFFFFFFF]
        differ |= (ours != theirs) & (ours >= 0) & (theirs >= 0)
    return differ


def normalise(sources: Sequence[Source], fields: Sequence[Field]) -> Records:
    cell, shared = _layout(sources, fields)
    texts: dict[tuple[int, int], pl.Series] = {}
    folded = in_threads(lambda field: _folded(sources, field), fields)
    normalised = in_threads(
        lambda f: _normalise_field(sources, fields, folded, f, shared[:, f]), range(len(fields))
    )
    folded.clear()
    ranks, axis_field, samples = [], [], []
    for f, (columns, axes) in enumerate(normalised):
        texts |= {(s, cell[s, f]): column for s, column in columns.items()}
        samples.append([_sample(columns[s]) for s in columns if not shared[s, f]])
        ranks += axes
        axis_field += [f] * len(axes)
    filled = [min(c.count() / len(c) for c in columns.values()) for columns, _ in normalised]
    required = [
        _value_hashes(sources, field, columns, shared[:, f])
        for f, (field, (columns, _)) in enumerate(zip(fields, normalised, strict=True))
        if field.must_agree
    ]
    chunks = [
        [texts[s, c].slice(first, _CHUNK_ROWS) for c in range(cell[s].max() + 1)]
        for s, source in enumerate(sources)
        for first in range(0, len(source), _CHUNK_ROWS)
    ]
    *packed, slots = zip(*in_threads(_pack, chunks), strict=True)
    del texts, chunks, normalised
    text, sizes, counts = map(np.concatenate, packed)
    del packed
    text_starts, word_starts = (np.append(0, np.cumsum(n, dtype=np.int64)) for n in (sizes, counts))
    return Records(
        source=source_of(sources),
        text=text,
        text_starts=text_starts,
        rarity=_word_rarity(slots, population(len(sizes))),
        word_starts=word_starts,
        trigram_weights=_trigram_weights(text, text_starts, population(len(sizes))),
        cell=cell,
        shared=shared,
        role=np.array([ROLES.index(field.kind.role) for field in fields]),
        distinctness=np.array(
            [max(map(_distinctness, own), default=1) for own in samples], np.float32
        ),
        filled=np.array(filled, np.float32),
        is_prose=np.array([any(map(_is_prose, own)) for own in samples]),
        lexicon=lexicon(),
        required=np.array(required, np.int64).reshape(-1, len(sizes)).T.copy(),
        ranks=np.stack(ranks, axis=1) if ranks else np.empty((len(sizes), 0, 2), np.float32),
        axis_field=np.array(axis_field, np.int64),
        tie_break=np.concatenate([hash_texts(s.name + s.ids).astype(np.uint16) for s in sources]),
    )


def _layout(sources: Sequence[Source], fields: Sequence[Field]) -> tuple[Ints, Bools]:
    cell = np.full((len(sources), len(fields)), -1, np.int64)
    for s, source in enumerate(sources):
        cells: dict[tuple[str, ...], int] = {}
        for f, field in enumerate(fields):
            if columns := field.columns.get(source.name):
                cell[s, f] = cells.setdefault(tuple(columns), len(cells))
    return cell, (cell >= 0) & ((cell[:, :, None] == cell[:, None, :]).sum(axis=2) > 1)


def _folded(sources: Sequence[Source], field: Field) -> dict[int, pl.Series]:
    return {
        s: fold(joined(source, columns, field.separator))
        for s, source in enumerate(sources)
        if (columns := field.columns.get(source.name))
    }


def _normalise_field(
    sources: Sequence[Source],
    fields: Sequence[Field],
    folded: Sequence[dict[int, pl.Series]],
    number: int,
    shared: Bools,
) -> tuple[dict[int, pl.Series], list[Floats]]:
    """The field's canonical text by source, and the ranks of its numbers on each axis."""
    kind, texts = fields[number].kind, {}
    for s, column in folded[number].items():
        names = [
            own[s]
            for other, own in zip(fields, folded, strict=True)
            if s in own and other.kind.free_text and own[s] is not column
        ]
        texts[s] = without(column, frequent_fillers(column, names))
    typed = [s for s in texts if not shared[s]]
    canonical = kind.canonical([texts[s] for s in typed])
    if kind.fillers:
        pattern = f"^(?:{kind.fillers})$"
        canonical = [c.set(c.str.contains(pattern).fill_null(False), None) for c in canonical]
    texts = {s: standard_notation(text) for s, text in texts.items() if shared[s]}
    texts |= dict(zip(typed, canonical, strict=True))
    ranks = []
    for axis in (
        kind.numbers(canonical) if kind.numbers and len(typed) >= min(len(sources), 2) else ()
    ):
        numbers = dict(zip(typed, axis, strict=True))
        values = [
            numbers[s].cast(pl.Float64).to_numpy() if s in numbers else np.full(len(source), np.nan)
            for s, source in enumerate(sources)
        ]
        ranks.append(_ranks(np.concatenate(values)))
    return texts, ranks


def _sample(column: pl.Series) -> pl.Series:
    return column.gather_every(len(column) // _SAMPLE_ROWS + 1).drop_nulls()


def _distinctness(sample: pl.Series) -> float:
    return sample.n_unique() / max(len(sample), 1)


def _is_prose(sample: pl.Series) -> bool:
    return words(sample.head(_PROSE_ROWS)).list.len().sum() > PROSE_WORDS * len(
        sample.head(_PROSE_ROWS)
    )


def _value_hashes(
    sources: Sequence[Source], field: Field, columns: dict[int, pl.Series], shared: Bools
) -> Ints:
    """A cell that holds other fields too has no value of this one to compare."""
    hashes = [np.full(len(source), -1) for source in sources]
    for s in (s for s in columns if not shared[s]):
        value = squash(columns[s]) if field.kind.numbers is None else columns[s]
        hashes[s] = np.where((value != "").fill_null(False), hash_texts(value), -1)
    return np.concatenate(hashes)


def _ranks(numbers: Floats) -> Floats:
    known = np.isfinite(numbers)
    _, inverse, counts = np.unique(numbers[known], return_inverse=True, return_counts=True)
    edges = (np.append(0, np.cumsum(counts)) / population(len(inverse))).astype(np.float32)
    ranks = np.full((len(numbers), 2), np.nan, np.float32)
    ranks[known, 0], ranks[known, 1] = edges[inverse], edges[inverse + 1]
    return ranks


def _pack(cells: Sequence[pl.Series]) -> tuple[Ints, Ints, Ints, Ints]:
    """What `pack` gives, and each word's slot."""
    end, raw = chr(CELL_END), io.BytesIO()
    pl.DataFrame({str(at): cell for at, cell in enumerate(cells)}).write_csv(
        raw, include_header=False, separator=end, line_terminator=end, quote_style="never"
    )
    text, sizes, counts = pack(np.frombuffer(raw.getvalue(), np.uint8), len(cells))
    return text, sizes, counts, _word_slots(text, sizes, int(counts.sum()))


def _word_rarity(slots: Sequence[Ints], records: int) -> Ints:
    """Counts words in a hash table with no keys: a collision can only make a word seem commoner."""
    bits = min(int(math.log2(sum(map(len, slots)) + 1)) + 5, _SLOT_BITS)
    counts = np.zeros(1 << bits, np.int32)
    for chunk in slots:
        _tally(counts, chunk)
    by_count = np.log(records / np.arange(1, records + 1)) / RARITY_UNIT
    by_count = np.append(0, by_count).clip(1).astype(np.uint8)
    return np.concatenate(
        in_threads(lambda chunk: by_count.take(counts.take(chunk), mode="clip"), slots)
    )


@kernel
def _word_slots(text: Ints, sizes: Ints, total: int) -> Ints:
    slots, words = np.empty(total, np.int32), np.empty((WORD_ROWS, MAX_WORDS), np.int64)
    used = start = 0
    for size in sizes:
        for word in range(load_words(text, start, start + size, words)):
            slots[used] = words[HASH, word] & (2**_SLOT_BITS - 1)
            used += 1
        start += size
    return slots


@kernel
def _tally(counts: Ints, slots: Ints) -> None:
    """Also cuts the slots down to the size of the table."""
    for at in range(len(slots)):
        slots[at] &= len(counts) - 1
        counts[slots[at]] += 1


@kernel
def _trigram_weights(text: Ints, starts: Ints, records: int) -> Floats:
    counts, seen = np.zeros(TRIGRAM_SLOTS, np.int32), np.full(TRIGRAM_SLOTS, -1, np.int32)
    slots, cells = np.empty(MAX_TRIGRAMS, np.int32), np.empty(MAX_TRIGRAMS, np.int32)
    step = len(starts) // 200_000 + 1  # there are few trigrams, so a sample counts them well
    for record in range(0, len(starts) - 1, step):
        for at in range(load_trigrams(text, starts[record], starts[record + 1], slots, cells)):
            counts[slots[at]] += step * (seen[slots[at]] != record)
            seen[slots[at]] = record
    weights: Floats = (np.log(records / np.maximum(counts, 1)) ** 2).astype(np.float32)
    return weights
