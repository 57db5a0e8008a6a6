"""Guesses each field's role: above all, which fields name the entity.

Each field gets points for being the subject from its header, its values and its place among the
columns. Any two of the three can outvote the third, so none of them is needed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.errors import InputError, unknown
from tuplelink.records import (
    Field,
    Role,
    Topic,
    address_parts,
    fold,
    is_prose,
    joined,
    name_part_owner,
    topic_of,
    words,
)
from tuplelink.tables import Table, evenly_sampled

_SAMPLED_ROWS = 2_000  # of a source, which show how often a column repeats its values
# "name" says more than "title" or "company" do, which tables of people have too.
_HEADER_POINTS: dict[Topic | None, float] = {
    None: 0, "name": 2, "entity": 1.5, "credit": -1, "key": -1, "trait": -2, "circumstance": -2,
    "address": -2,
}  # fmt: skip
_FIRST_POINTS = 1.5  # for the first column; the second has a third of that, the third a fifth
_UNLIKE_A_NAME = -3  # points for a description, link, street or code; twice that for a number
_LONE_REPEATS = 10  # a single table may repeat each name this often before it loses points
_LISTED_VALUES = 100  # a column with fewer may be a choice from a list, however short the table
_MANY_NAMES = 25  # a column with fewer different values is mostly a flag, a status or a category
_FEW_NAMES = 3  # are enough where the header says that they are names, as "company" does
_NAME_WORDS = 4  # beyond which a longer value is no likelier to be a name
_CLOSE_POINTS = 1.5  # a field within this many points of the subject could be the subject too
# A code is a key if it is this distinct, relative to the most distinct field. A key repeats only
# when its entity does.
_KEY_DISTINCTNESS = 0.8
_QUOTED = 0.75  # a code identifies a source's records if this share of them cite one
_PART_LENGTH = 0.6  # a column under this share of another's length holds only a part of it
_KEY_LENGTH = 6  # characters; shorter codes that ever repeat may be postcodes


class _Described(NamedTuple):
    field: Field
    topics: list[Topic | None]  # of its columns' headers
    owners: set[str | None]  # see `name_part_owner`
    place: float  # among the columns that are no keys, from 0
    distinctness: float  # distinct values for each filled one
    values: int  # distinct ones, in the source with the most
    filled: float  # the share of records with a value, in the mean source
    words: float  # in a value
    length: float
    lengths: dict[str, float]  # by source
    is_address: bool
    is_prose_or_link: bool
    is_quoted: bool  # a code that each record has to itself, and that another source's texts cite


def with_roles(
    sources: Sequence[Table], fields: Sequence[Field], subject: Sequence[str] = ()
) -> list[Field]:
    """Guesses a role for each field that has none.

    If `subject` names fields, those become the only subject, whatever roles were given.
    """
    if not subject and all(field.role for field in fields):
        return list(fields)
    described = _describe(sources, fields)
    if subject:
        chosen = {at for name in subject for at in _fields_called(name, fields, sources)}
    elif not (chosen := {at for at, field in enumerate(fields) if field.role == "subject"}):
        points = _points(described, len(sources))
        open_ = [at for at, field in enumerate(fields) if not field.role]
        best = max(open_, key=points.__getitem__)
        # A title that holds a model number still names the product.
        if described[best].field.type == "name" or not _share_a_column(described, best):
            best = next((at for at in open_ if described[at].is_quoted), best)
        parts = _whole_name(described, best) | _other_parts(described, best)
        chosen = {at for at in parts if not fields[at].role}

    def role(at: int) -> Role:
        given = fields[at].role
        if at in chosen:
            return "subject"
        return given if given and given != "subject" else _other_role(at, described, chosen)

    return [field.model_copy(update={"role": role(at)}) for at, field in enumerate(fields)]


def of_members(sources: Sequence[Table], fields: Sequence[Field]) -> list[Field]:
    """The fields that describe people within the entity, if the entity is not itself a person.

    Examples are the contact person of a firm, and the first names in a household. They differ
    between records of one entity, so they should not be compared. A household is recognised by a
    subject that is an address, perhaps with a surname.
    """
    described = _describe(sources, fields)
    subject = [summary for summary in described if summary.field.role == "subject"]
    others = [
        summary
        for summary in described
        if summary.field.role != "subject" and not summary.is_address
    ]

    def is_person(summary: _Described) -> bool:
        return summary.field.type == "name" or "" in summary.owners

    at_home = any(summary.is_address for summary in subject) and all(
        summary.is_address or is_person(summary) for summary in subject
    )
    named_otherwise = not any(
        "name" in summary.topics and is_person(summary) for summary in subject
    )
    people = [
        summary for summary in others if is_person(summary) and "credit" not in summary.topics
    ]
    if not (people and (at_home or named_otherwise)):
        return []
    return [
        summary.field
        for summary in others
        if summary in people
        or summary.field.kind.several
        or "trait" in summary.topics
        or (at_home and summary.field.role != "context")
    ]


def other_subject(sources: Sequence[Table], fields: Sequence[Field]) -> list[Field]:
    """The fields that are next likeliest to be the subject, if they are nearly as likely."""
    described = _describe(sources, fields)
    points = _points(described, len(sources))
    taken = [points[at] for at, field in enumerate(fields) if field.role == "subject"]
    rest = [
        at
        for at, summary in enumerate(described)
        if summary.field.role == "context" and points[at] > max(taken, default=0) - _CLOSE_POINTS
    ]
    if not rest:
        return []
    return [fields[at] for at in sorted(_whole_name(described, max(rest, key=points.__getitem__)))]


def possible_subjects(sources: Sequence[Table], fields: Sequence[Field]) -> list[list[str]]:
    """The names of the other fields that could name an entity, the likeliest reading first."""
    described = _describe(sources, fields)
    points = _points(described, len(sources))

    def could_name(at: int) -> bool:
        found = described[at]
        return (
            found.field.role != "subject"
            and found.field.kind.free_text
            and not (found.is_address or found.is_prose_or_link or "trait" in found.topics)
            and found.values
            >= (_FEW_NAMES if {"name", "entity"} & set(found.topics) else _MANY_NAMES)
            and found.filled >= 0.5
        )

    likeliest = sorted(filter(could_name, range(len(fields))), key=lambda at: -points[at])
    readings = dict.fromkeys(tuple(sorted(_whole_name(described, at))) for at in likeliest)
    return [[fields[at].name for at in reading] for reading in readings]


def _fields_called(name: str, fields: Sequence[Field], sources: Sequence[Table]) -> list[int]:
    if found := [at for at, field in enumerate(fields) if field.name == name] or [
        at
        for at, field in enumerate(fields)
        if any(name in names for names in field.columns.values())
    ]:
        return found
    if any(name in source.columns for source in sources):
        raise InputError(
            f"subject: the column {name!r} is compared with nothing;"
            " list it under the option fields"
        )
    raise unknown("subject: no source has a column", name, [field.name for field in fields])


def _describe(sources: Sequence[Table], fields: Sequence[Field]) -> list[_Described]:
    samples = [evenly_sampled(source, _SAMPLED_ROWS) for source in sources]
    folded = [
        [fold(joined(s, field.columns[s.name])) for s in samples if s.name in field.columns]
        for field in fields
    ]
    # Tables often begin with their keys, and the name comes next.
    order = {
        s.name: [
            c
            for c in s.columns
            if any(c in f.columns.get(s.name, ()) and f.type != "code" for f in fields)
        ]
        for s in sources
    }
    described = []
    for field, columns, is_address in zip(
        fields, folded, address_parts(fields, folded), strict=True
    ):
        headers = [column for names in field.columns.values() for column in names]
        values = [filled for column in columns if len(filled := column.drop_nulls())] or [
            pl.Series([""])
        ]
        every, holders = pl.concat(values), [s.name for s in sources if s.name in field.columns]
        places = [
            order[s].index(names[0]) for s, names in field.columns.items() if names[0] in order[s]
        ]
        described.append(
            _Described(
                field,
                topics=list(map(topic_of, headers)),
                owners=set(map(name_part_owner, headers)),
                place=float(np.mean(places or [len(fields)])),
                distinctness=float(np.mean([column.n_unique() / len(column) for column in values])),
                values=max(column.n_unique() for column in values),
                filled=sum(column.count() / len(column) for column in columns) / len(sources),
                words=min(float(words(column).list.len().to_numpy().mean()) for column in values),
                length=float(every.str.len_chars().to_numpy().mean()),
                lengths={
                    name: float(column.str.len_chars().sum()) / max(column.count(), 1)
                    for name, column in zip(holders, columns, strict=True)
                },
                is_address=is_address,
                is_prose_or_link=all(map(is_prose, values))
                or every.str.contains(r"^(?:https?:|www\.)").sum() > len(every) / 2,
                is_quoted=_is_quoted(field, values),
            )
        )
    return described


def _is_quoted(field: Field, values: Sequence[pl.Series]) -> bool:
    if field.type != "code":
        return False
    by_source = list(zip(values, field.kind.settle(values), strict=True))
    texts = [field.kind.write(column, way) for column, way in by_source if "shape" in way]
    unique = all(column.is_unique().all() for column, way in by_source if "shape" not in way)
    return unique and any(text.count() > _QUOTED * len(text) for text in texts)


def _share_a_column(described: Sequence[_Described], at: int) -> bool:
    columns = described[at].field.columns.items()
    return any(
        other.is_quoted and any(pair in columns for pair in other.field.columns.items())
        for other in described
    )


def _points(described: Sequence[_Described], sources: int) -> list[float]:
    most = max((summary.values for summary in described if summary.field.kind.free_text), default=1)

    def points(summary: _Described) -> float:
        header = float(np.mean([_HEADER_POINTS[topic] for topic in summary.topics]))
        unlike = summary.is_prose_or_link or (
            summary.is_address and "address" not in summary.topics
        )
        if not summary.field.kind.free_text and "name" not in summary.topics:
            unlike = True
        distinctness = min(summary.distinctness * (_LONE_REPEATS if sources == 1 else 1), 1)
        # The most specific part names it, such as the street and not the city.
        if summary.is_address:
            distinctness = summary.distinctness**4
        return (
            header
            + _FIRST_POINTS / (1 + 2 * summary.place)
            + _UNLIKE_A_NAME * (unlike + (summary.field.kind.numbers is not None))
            + math.log(distinctness) / 2  # half as much as blanks, since entities may repeat
            + math.log(min(summary.values / _LISTED_VALUES, 1))
            + math.log(summary.filled + 1e-3)
            # A thing's name has more words and more values than those of the places that hold it.
            + math.log(min(summary.words + 1e-3, _NAME_WORDS) ** 2 * min(summary.values / most, 1))
            / 6
        )

    return list(map(points, described))


def _whole_name(described: Sequence[_Described], best: int) -> set[int]:
    """The field, with the other parts of the same person's name."""
    chosen = described[best]
    owners = {owner for owner in chosen.owners if owner is not None}
    if not owners and "name" in chosen.topics and chosen.field.type == "name":
        owners = {""}
    texts = {at: summary for at, summary in enumerate(described) if summary.field.kind.free_text}
    parts = {best} | {at for at, summary in texts.items() if summary.owners & owners}
    if len(parts) > 1:
        return parts
    # With no header to go by, given names stand beside a surname, and both beside the whole name.
    single = {
        at
        for at, summary in texts.items()
        if summary.words < 1.5 and summary.topics == [None] * len(summary.topics)
    }
    for given in (at for at in sorted(single) if described[at].field.type == "name"):
        for surname in (at for at in (given + 1, given - 1) if at in single):
            pair = {given, surname}
            if best in pair or (chosen.field.type == "name" and {best - 1, best + 1} & pair):
                return parts | pair
    return parts


def _other_parts(described: Sequence[_Described], best: int) -> set[int]:
    """The other fields that share a column with field `best`, if it is a small part of it."""
    field, lengths = described[best].field, described[best].lengths
    wholes = [
        (source, columns)
        for source, columns in field.columns.items()
        if min(lengths.values()) < _PART_LENGTH * lengths[source]
    ]
    return {
        at
        for at, other in enumerate(described)
        if any(whole in other.field.columns.items() for whole in wholes)
    }


def _other_role(at: int, described: Sequence[_Described], subject: set[int]) -> Role:
    summary, family = described[at], described[at].field.kind.family
    if summary.is_address:  # people move, but a place does not
        return "attribute" if any(described[s].is_address for s in subject) else "context"
    if "circumstance" in summary.topics:
        return "context"
    distinct = summary.distinctness > _KEY_DISTINCTNESS * max(d.distinctness for d in described)
    long_enough = summary.length >= _KEY_LENGTH or summary.distinctness == 1
    if summary.field.type == "email":
        return "key"
    if family == "code" and ("key" in summary.topics or (distinct and long_enough)):
        return "key"
    if family in ("date", "quantity") or "trait" in summary.topics:
        return "attribute"
    return "context"
