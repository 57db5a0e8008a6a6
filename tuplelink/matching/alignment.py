"""Finds which columns hold the same fact, from their values and their names.

Rows that are plainly the same entity are found first, with no regard to columns.
Two columns align if, in those rows, they share words more often than chance would have it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cached_property
from itertools import combinations, groupby

import numpy as np
import polars as pl
from anyascii import anyascii

from tuplelink.compiled import Floats, in_threads
from tuplelink.errors import InputError
from tuplelink.matching.agreement import column_agreement, overlapping_samples
from tuplelink.matching.fields import MAX_FIELDS, Field, joined
from tuplelink.matching.folding import fold, words
from tuplelink.matching.types import TYPES, detect_type
from tuplelink.matching.types.base import FieldType
from tuplelink.tables import Source
from tuplelink.tables.grid import distinct

_MAX_COLUMNS = 100  # per source: the most informative are aligned
_ALIGNED = 0.25
_PART = 0.5  # of a column's words must be in another for it to be a part of that one
_KEY_HEADER = re.compile(r"(^| )(id|key|uuid|guid|pk|index|idx|row|rownum|unnamed|ref)( \d+)?$|^#$")


@dataclass(frozen=True, eq=False)
class _Column:
    source: int
    names: tuple[str, ...]  # one, or a latitude and a longitude
    header: str  # in lower-case words
    kind: FieldType
    words: pl.Series  # of each sampled row
    is_key: bool  # looks like a row number or a private key, unless its values prove otherwise

    @cached_property
    def is_unique(self) -> bool:
        """Whether it is a code or number that every sampled row has to itself."""
        firsts = self.words.list.first().drop_nulls()
        return self.kind.name in ("code", "number", "phone") and firsts.n_unique() == len(
            self.words
        )


def align(sources: Sequence[Source], given: Sequence[Field] | None = None) -> list[Field]:
    """The fields to compare, each with a type."""
    if given is not None:
        return [_typed(sources, field) for field in given]
    samples = overlapping_samples([source.values for source in sources])
    profiles = in_threads(lambda s: _profile(s, samples[s], sources[s]), range(len(sources)))
    columns = [column for own in profiles for column in own]
    for s, source in enumerate(sources):
        if not any(column.source == s for column in columns):
            raise InputError(f"{source.name}: every value is blank or a placeholder")
    columns = _with_points(columns)
    inside, trust = column_agreement(
        [column.source for column in columns],
        [column.words for column in columns],
        [not column.is_key for column in columns],
    )
    groups = _group(columns, inside, trust)
    if left_out := set(range(len(sources))) - {c.source for group in groups for c in group}:
        raise InputError(
            f"{sources[min(left_out)].name}: no column aligns with another; set fields"
        )
    names = distinct(_name(group, groups) for group in groups)
    return [_field(name, group, groups, sources) for name, group in zip(names, groups, strict=True)]


def _header(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", anyascii(name)).lower()
    return " ".join(re.findall(r"[a-z]+|\d+|#", spaced))


def _profile(number: int, sample: pl.DataFrame, source: Source) -> list[_Column]:
    folded = [fold(column) for column in sample]
    folded = [column for column in folded if column.null_count() < len(column)]
    kept = sorted(folded, key=lambda column: -column.n_unique())[:_MAX_COLUMNS]
    columns = []
    for column in (column for column in folded if any(column is other for other in kept)):
        header = _header(column.name)
        kind = detect_type(column.drop_nulls().head(500), header)
        is_key = _is_key(source.values[column.name], header, kind)
        own = _words(column, kind, is_key)
        columns.append(_Column(number, (column.name,), header, kind, own, is_key))
    if all(column.is_key for column in columns):
        return [replace(column, is_key=False) for column in columns]
    return columns


def _words(column: pl.Series, kind: FieldType, is_key: bool) -> pl.Series:
    """Its words, and coarser ones by which it can meet a column in another unit or precision."""
    [text] = kind.canonical([column])
    if kind.name == "date":
        text += (" " + TYPES["year"].canonical([column])[0]).fill_null("")
    elif kind.name == "number" and not is_key:
        rank = text.cast(pl.Float64).rank() / (text.count() + 1)
        for bands in (7, 20):
            text += f" of{bands}band" + (rank * bands).cast(pl.Int32).cast(pl.String)
    return words(text)


def _with_points(columns: list[_Column]) -> list[_Column]:
    """Where one source has a point in one column, joins another's latitude and longitude."""
    places = [column for column in columns if column.kind.name == "coordinates"]
    by_source = [list(own) for _, own in groupby(places, lambda column: column.source)]
    if all(len(own) != 1 for own in by_source):
        return columns
    for own in (own for own in by_source if len(own) == 2):
        north, east = sorted(own, key=lambda column: not re.search("lat|breite", column.header))
        point = replace(
            north, names=north.names + east.names, words=north.words.list.concat(east.words)
        )
        columns = [point if column is north else column for column in columns if column is not east]
    return columns


def _is_key(column: pl.Series, header: str, kind: FieldType) -> bool:
    head = column.head(5_000)
    if head.null_count() or head.n_unique() < len(head) or len(head) < 2:
        return False
    if _KEY_HEADER.search(header):
        return True
    if kind.name not in ("number", "code"):
        return False
    numbers = column.str.extract(r"^\D*(\d{1,15})$").cast(pl.Int64).to_numpy()
    return bool(np.ptp(numbers) < 1.2 * len(column))  # counts up; False if any is not a number


def _affinity(a: _Column, b: _Column, agreement: float, trust: float) -> float:
    """Values decide as far as there are rows to trust. Names and types decide the rest."""
    if a.is_key or b.is_key:
        return agreement if agreement * trust > 0.5 else 0.0
    if a.is_unique and b.is_unique and agreement < 0.02 and trust > 0.7:
        return 0.0  # private keys, whatever they are called
    named = SequenceMatcher(None, min(a.header, b.header), max(a.header, b.header)).ratio()
    ours, theirs = set(a.header.split()), set(b.header.split())
    if ours and theirs and (ours <= theirs or theirs <= ours):
        named = max(named, 0.8)
    named = 0.0 if named < 0.75 or a.header.startswith("column ") else named
    alike = a.kind is b.kind or (a.kind.free_text and b.kind.free_text)
    guess = 0.3 * (a.kind is b.kind and not a.kind.free_text) * (1 - trust)
    return agreement * (1 if alike else 0.8) + 0.5 * named**3 + 0.1 * named + guess


def _group(columns: list[_Column], inside: Floats, trust: Floats) -> list[list[_Column]]:
    """Groups with one column per source. A column that holds several facts is in several."""
    affinity = np.zeros(inside.shape)
    for (i, a), (j, b) in combinations(enumerate(columns), 2):
        if a.source != b.source:
            agreement = (inside[i, j] + inside[j, i]) / 2
            affinity[i, j] = affinity[j, i] = _affinity(a, b, agreement, trust[a.source, b.source])
    groups = _cluster(columns, affinity)
    # A group that lacks a source may be part of a wider column there, as a city is of an address.
    for group in groups:
        for s in {column.source for column in columns} - {columns[i].source for i in group}:
            wide = [j for j, c in enumerate(columns) if c.source == s and c.kind.free_text]
            held = inside[np.ix_(group, wide)].mean(axis=0)
            if wide and held.max() > _PART:
                group.append(wide[held.argmax()])
    groups = [g for g in groups if not any(set(g) < set(other) for other in groups)]
    groups = [g for at, g in enumerate(groups) if set(g) not in map(set, groups[:at])]
    used = [g for g in groups if len(g) > 1 or _informs(columns[g[0]], inside[g[0]])]
    if len({columns[i].source for group in used for i in group}) <= columns[-1].source:
        used = groups  # too little is known to leave anything out
    used = sorted(used, key=lambda group: -len(group))[:MAX_FIELDS]
    return [[columns[i] for i in sorted(group)] for group in sorted(used, key=min)]


def _cluster(columns: list[_Column], affinity: Floats) -> list[list[int]]:
    """Average linkage, strongest pairs first, never joining two columns of one source."""
    group_of = [[i] for i in range(len(columns))]
    pairs = np.argwhere(np.triu(affinity) > _ALIGNED)
    for i, j in pairs[np.argsort(-affinity[tuple(pairs.T)], kind="stable")]:
        one, other = group_of[i], group_of[j]
        apart = not {columns[k].source for k in one} & {columns[k].source for k in other}
        if apart and affinity[np.ix_(one, other)].mean() > _ALIGNED * 0.6:
            one += other
            for k in other:
                group_of[k] = one
    return [group for i, group in enumerate(group_of) if group[0] == i]


def _informs(column: _Column, inside: Floats) -> bool:
    """Whether a column with no counterpart has words that turn up in other sources."""
    return not column.is_key and column.kind.free_text and inside.max() > 0.05


def _own(group: list[_Column], groups: list[list[_Column]]) -> list[_Column]:
    """The group's columns that hold nothing else."""
    others = [other for other in groups if other is not group]
    return [c for c in group if not any(c in other for other in others)] or group


def _name(group: list[_Column], groups: list[list[_Column]]) -> str:
    return Counter(" ".join(column.names) for column in _own(group, groups)).most_common(1)[0][0]


def _field(
    name: str, group: list[_Column], groups: list[list[_Column]], sources: Sequence[Source]
) -> Field:
    kinds = Counter(column.kind.name for column in _own(group, groups))
    columns = {sources[column.source].name: list(column.names) for column in group}
    return Field(name=name, columns=columns, type=_common_type(kinds))


def _common_type(kinds: Counter[str]) -> str:
    """A strict type such as date can be told in one source and missed in another."""
    if kinds["text"] and kinds["text"] >= kinds.total() / 2 and not kinds["name"]:
        return "text"
    if kinds["year"]:
        return "year"  # all that a date and a year have in common
    if kinds["number"] > kinds["code"]:
        kinds = kinds - Counter(code=kinds["code"])
    return next(name for name in TYPES if kinds[name])


def _typed(sources: Sequence[Source], field: Field) -> Field:
    if field.type is not None:
        return field
    kinds: Counter[str] = Counter()
    for source in sources:
        if columns := field.columns.get(source.name):
            sample = fold(joined(source, columns).drop_nulls().head(500)).drop_nulls()
            kinds[detect_type(sample, _header(" ".join(columns))).name] += 1
    return field.model_copy(update={"type": _common_type(kinds)})
