"""Finds which columns hold the same fact, from their values and their names.

Rows that are clearly the same entity are found first, with no regard to columns.
Two columns align if, in those rows, they share words more often than chance would have it.
"""

from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy import sparse

from tuplelink.alignment.agreement import SureMatches, column_agreement
from tuplelink.alignment.columns import TYPED_VALUES, Column
from tuplelink.alignment.indirect import join_coded, share_inside
from tuplelink.alignment.keys import SourceColumn, shared_keys
from tuplelink.compute import Floats
from tuplelink.errors import InputError
from tuplelink.records import (
    MAX_FIELDS,
    TYPES,
    Field,
    detect_type,
    fold,
    header_words,
    joined,
    name_part_owner,
    topic_of,
)
from tuplelink.tables import CHUNK_ROWS, Table, distinct

_ALIGNED = 0.25  # two columns with more affinity than this hold one fact; unrelated ones are near 0
# If more than this share of a column's words are found in another source, that is no sampling
# noise.
_INFORMS = 0.05
_LONGER = 1.3  # a text that is this many times as long as a value holds more than that value
_PART = 0.5  # a column is a part of another if this share of its words are in that one


def find_fields(
    sources: Sequence[Table],
    columns: list[Column],
    bags: Sequence[sparse.csr_array],
    matches: SureMatches,
) -> list[Field]:
    if len(sources) == 1:
        groups = _group_alone(columns)
        return [_field(group, groups, sources) for group in groups]
    keys = [(c.source, c.names[0]) for c in columns if c.is_key]
    keys += [(s, source.id_column) for s, source in enumerate(sources) if source.id_column]
    shared = _key_fields(sources, shared_keys(sources, keys))
    groups = _group(columns, *column_agreement(columns, bags, matches), matches)
    if left_out := set(range(len(sources))) - {c.source for group in groups for c in group}:
        raise InputError(
            f"{sources[min(left_out)].name}: no column aligns with another; set fields"
        )
    fields = [_field(group, groups, sources) for group in groups]
    taken = {(source, name) for key in shared for source, [name] in key.columns.items()}
    fields = [
        f for f in fields if taken.isdisjoint((s, names[0]) for s, names in f.columns.items())
    ]
    fields = [*shared, *fields][:MAX_FIELDS]
    names = distinct(field.name for field in fields)
    return [f.model_copy(update={"name": name}) for f, name in zip(fields, names, strict=True)]


def _key_fields(
    sources: Sequence[Table], pairs: Sequence[tuple[SourceColumn, SourceColumn]]
) -> list[Field]:
    if not pairs:
        return []
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    groups = DisjointSet(column for pair in pairs for column in pair)
    for pair in pairs:
        groups.merge(*pair)
    return [
        Field(
            name=min(group)[1],
            columns={sources[s].name: [name] for s, name in sorted(group)},
            type="code",
        )
        for group in groups.subsets()
    ]


def _affinity(a: Column, b: Column, agreement: float, trust: float) -> float:
    """How likely two columns of different sources are to hold the same fact.

    It rests on the `agreement` of their values, and on their headers. The less `trust` there is in
    the values, the more it counts that they have the same type.
    """
    if a.is_key or b.is_key:
        return agreement if agreement * trust > 0.5 else 0.0
    named_so = a.is_named_as_key and b.is_named_as_key
    if named_so or (a.is_unique and b.is_unique):
        # Amounts seldom agree exactly, but a key that is shared does so in most matches.
        by_chance = _ALIGNED if named_so or "code" in (a.kind.name, b.kind.name) else 0.02
        if agreement < by_chance and trust > 0.7:
            return 0.0  # private keys, whatever they are called
    named = _header_similarity(min(a.header, b.header), max(a.header, b.header))
    ours, theirs = set(a.header.split()), set(b.header.split())
    if ours and theirs and (ours <= theirs or theirs <= ours):
        named = max(named, 0.8)
    named = 0.0 if named < 0.75 or a.header.startswith("column ") else named
    alike = a.kind is b.kind or (a.kind.free_text and b.kind.free_text)
    guess = 0.3 * (a.kind is b.kind and not a.kind.free_text) * (1 - trust)
    return agreement * (1 if alike else 0.8) + 0.5 * named**3 + 0.1 * named + guess


@lru_cache(maxsize=4_096)  # many sources tend to have the same few headers
def _header_similarity(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other).ratio()


def _group_alone(columns: list[Column]) -> list[list[Column]]:
    """The columns of a lone source. Its phones are one field, and so are its emails."""
    groups: dict[int | str, list[Column]] = {}
    for at, column in enumerate(columns):
        if not column.is_key:
            groups.setdefault(column.kind.name if column.kind.several else at, []).append(column)
    return list(groups.values())[:MAX_FIELDS]


def _group(
    columns: list[Column], inside: Floats, trust: Floats, matches: SureMatches
) -> list[list[Column]]:
    """Groups with one column per source. A column that holds several facts is in several."""
    affinity = np.zeros(inside.shape)
    for (i, a), (j, b) in combinations(enumerate(columns), 2):
        if a.source != b.source:
            agreement = (inside[i, j] + inside[j, i]) / 2
            affinity[i, j] = affinity[j, i] = _affinity(a, b, agreement, trust[a.source, b.source])
    groups = _with_alternatives(columns, _cluster(columns, affinity), inside)
    join_coded(columns, groups, matches)
    # A group that lacks a source may be part of a wider column there, as a city is of an address.
    for group in groups:
        for s in {column.source for column in columns} - {columns[i].source for i in group}:
            wide = [j for j, c in enumerate(columns) if c.source == s and c.kind.free_text]
            held, part = inside[np.ix_(group, wide)].mean(axis=0), columns[group[0]]
            if part.kind.counts or part.kind.extracts:
                held = np.maximum(held, [share_inside(part, columns[j], matches) for j in wide])
            if wide and held.max() > _PART and part.kind.name != "url":
                group.append(wide[held.argmax()])
    groups = [g for g in groups if not any(set(g) < set(other) for other in groups)]
    groups = [g for at, g in enumerate(groups) if set(g) not in map(set, groups[:at])]
    used = [g for g in groups if len(g) > 1 or _informs(columns[g[0]], inside[g[0]])]
    if len({columns[i].source for group in used for i in group}) <= columns[-1].source:
        used = groups  # too little is known to leave anything out
    used = sorted(used, key=lambda group: -len(group))[:MAX_FIELDS]
    return [[columns[i] for i in sorted(group)] for group in sorted(used, key=min)]


def _cluster(columns: list[Column], affinity: Floats) -> list[list[int]]:
    """Average linkage, strongest pairs first, never joining two columns of one source."""
    group_of = [[i] for i in range(len(columns))]
    pairs = np.argwhere(np.triu(affinity) > _ALIGNED)
    for i, j in pairs[np.argsort(-affinity[tuple(pairs.T)], kind="stable")]:
        one, other = group_of[i], group_of[j]
        if one is other:
            continue
        apart = not {columns[k].source for k in one} & {columns[k].source for k in other}
        if apart and affinity[np.ix_(one, other)].mean() > _ALIGNED * 0.6:
            one += other
            for k in other:
                group_of[k] = one
    return [group for i, group in enumerate(group_of) if group[0] == i]


def _with_alternatives(
    columns: list[Column], groups: list[list[int]], inside: Floats
) -> list[list[int]]:
    """Adds an unaligned phone or email column to the field that has the other such columns."""
    for lone in [group for group in groups if len(group) == 1 and columns[group[0]].kind.several]:
        [i] = lone
        homes = [g for g in groups if len(g) > 1 and columns[g[0]].kind is columns[i].kind]
        home = max(homes, key=lambda group: inside[i, group].max(), default=None)
        if home and inside[i, home].max() > _INFORMS:
            home.append(i)
            groups.remove(lone)
    return groups


def _informs(column: Column, inside: Floats) -> bool:
    """Whether a column that aligns with no other is still worth comparing.

    It is if its words turn up in other sources. It also is if it can tell apart two records of its
    own source that have the same name, as an address or a phone can.
    """
    lasting = column.kind.several or topic_of(column.names[0]) in ("address", "trait")
    further_name = name_part_owner(column.names[0]) is not None  # such as a former surname
    found = column.kind.free_text and (further_name or inside.max() > _INFORMS)
    return not column.is_key and (lasting or found)


def _unshared(group: list[Column], groups: list[list[Column]]) -> list[Column]:
    """The group's columns that hold nothing else."""
    others = [other for other in groups if other is not group]
    return [c for c in group if not any(c in other for other in others)] or group


def _name(group: list[Column], groups: list[list[Column]]) -> str:
    return Counter(" ".join(column.names) for column in _unshared(group, groups)).most_common(1)[0][
        0
    ]


def _field(group: list[Column], groups: list[list[Column]], sources: Sequence[Table]) -> Field:
    kinds = Counter(column.kind.name for column in _unshared(group, groups))
    columns: dict[str, list[str]] = {}
    for column in group:
        columns.setdefault(sources[column.source].name, []).extend(column.names)
    # If the other columns are far longer than a code or a year, they are texts that contain it. The
    # field then has the short column's type, which can extract the value from them.
    part = min(group, key=lambda column: column.length)
    inside = part.kind.extracts and all(
        member.kind is part.kind or member.length > _LONGER * part.length for member in group
    )
    kind = part.kind.name if inside else _common_type(kinds)
    return Field(name=_name(group, groups), columns=columns, type=kind)


def _common_type(kinds: Counter[str]) -> str:
    """One type for a field whose columns were detected as these types.

    A strict type such as date may be detected in one source and missed in another.
    """
    if kinds["url"]:
        return "url"  # as bare domains may pass for text
    if kinds["text"] and kinds["text"] >= kinds.total() / 2 and not kinds["name"]:
        return "text"
    if kinds["year"]:
        return "year"  # all that a date and a year have in common
    if kinds["number"] > kinds["code"]:
        kinds = kinds - Counter(code=kinds["code"])
    return next(name for name in TYPES if kinds[name])


def with_type(sources: Sequence[Table], field: Field) -> Field:
    if field.type is not None:
        return field
    kinds: Counter[str] = Counter()
    for source in sources:
        if columns := field.columns.get(source.name):
            values = joined(source.span(0, CHUNK_ROWS), columns)
            sample = fold(values.drop_nulls().head(TYPED_VALUES)).drop_nulls()
            kinds[detect_type(sample, header_words(" ".join(columns))).name] += 1
    return field.model_copy(update={"type": _common_type(kinds)})
