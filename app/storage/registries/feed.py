"""A registry's changes, in the order in which they were made. They hold ids, and no value."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pydantic_core import to_json
from sqlalchemy import Connection, Select, select

from app.storage.bulk import upsert
from app.storage.database import now
from app.storage.schema import registry_changes
from tuplelink.live import EntityChange
from tuplelink.tables import Profile

Entry = dict[str, Any]
Cause = Literal["write", "decision", "file", "refit"]

_MOST_REPEATS = 20  # that a profile is given with in each of its changes: a screenful


def origin(cause: Cause, file: str | None = None) -> Entry:
    """What all the changes of one transaction say alike."""
    return {"at": now().strftime("%Y-%m-%dT%H:%M:%SZ"), "cause": cause, "file": file}


def entries(
    changes: Sequence[EntityChange],
    after: int,
    entities: Mapping[int, str],
    records: Mapping[int, object],
    columns: Mapping[int, Sequence[str]],
) -> list[Entry]:
    """With the ids of `entities` and `records` for their numbers.

    `columns` has those in which each changed record differs from what it was.
    """
    return [
        {
            "sequence": sequence,
            "change": change.change,
            "entity": entities[change.entity],
            "related": [entities[other] for other in change.related],
            **{
                name: [records[record] for record in getattr(change, name)]
                for name in ("added", "removed", "changed")
            },
            "columns": list(dict.fromkeys(c for record in change.changed for c in columns[record])),
        }
        for sequence, change in enumerate(changes, after + 1)
    ]


def append(connection: Connection, key: int, listed: Sequence[Entry]) -> None:
    head = ("sequence", "change", "entity")
    details = (
        to_json({name: entry[name] for name in entry if name not in head}).decode()
        for entry in listed
    )
    rows = [
        {"registry": key, "details": rest, **{name: entry[name] for name in head}}
        for entry, rest in zip(listed, details, strict=True)
    ]
    upsert(connection, registry_changes, rows)


def read(
    connection: Connection,
    key: int,
    kind: str | None,
    after: int,
    until: int | None,
    limit: int | None,
) -> list[Entry]:
    rows = connection.execute(_following(key, kind, after, until).limit(limit)).all()
    return [
        {"sequence": at, "change": change, "entity": entity, **json.loads(rest)}
        for at, change, entity, rest in rows
    ]


def with_profiles(
    connection: Connection,
    key: int,
    kind: str | None,
    until: int | None,
    listed: Sequence[Entry],
    profiles: Mapping[str, Profile],
) -> list[Entry]:
    """Gives each of the entries that `read` has listed the present `profile` of its entity.

    An entity that grew by a thousand writes would come a thousand times with a thousand records.
    So one with many repeats is whole only in the last of its changes that `read` would give.
    """
    last = {entry["entity"]: entry["sequence"] for entry in listed}

    def is_last(entry: Entry) -> bool:
        if last[entry["entity"]] != entry["sequence"]:
            return False
        later = _following(key, kind, entry["sequence"], until).filter_by(entity=entry["entity"])
        return connection.execute(later.limit(1)).first() is None

    def described(entry: Entry) -> Entry:
        profile = profiles.get(entry["entity"])
        if profile is None or _count_repeats(profile) <= _MOST_REPEATS or is_last(entry):
            return entry | {"profile": profile}
        named = {(record["source"], record["id"]) for record in entry["added"] + entry["changed"]}
        shortened = profile.copy()
        shortened["repeats"] = {
            source: [record for record in records if (source, record["id"]) in named]
            for source, records in profile["repeats"].items()
        }
        left_out = _count_repeats(profile) - _count_repeats(shortened)
        return entry | {"profile": shortened, "repeats_left_out": left_out}

    return list(map(described, listed))


def _count_repeats(profile: Profile) -> int:
    return sum(map(len, profile.get("repeats", {}).values()))


def _following(
    key: int, kind: str | None, after: int, until: int | None
) -> Select[*tuple[Any, ...]]:
    columns = registry_changes.c
    query = select(columns.sequence, columns.change, columns.entity, columns.details).filter_by(
        registry=key, **({"change": kind} if kind else {})
    )
    query = query.where(columns.sequence.between(after + 1, 2**31 - 1 if until is None else until))
    return query.order_by(columns.sequence)
