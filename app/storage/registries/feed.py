"""A registry's changes, in the order in which they were made. They hold ids, and no value."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pydantic_core import to_json
from sqlalchemy import Connection, select

from app.storage.bulk import upsert
from app.storage.database import now
from app.storage.schema import registry_changes
from tuplelink.live import EntityChange

Entry = dict[str, Any]
Cause = Literal["write", "decision", "file", "refit"]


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
        to_json({name: own[name] for name in own if name not in head}).decode() for own in listed
    )
    rows = [
        {"registry": key, "details": rest, **{name: own[name] for name in head}}
        for own, rest in zip(listed, details, strict=True)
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
    columns = registry_changes.c
    query = select(columns.sequence, columns.change, columns.entity, columns.details).filter_by(
        registry=key, **({"change": kind} if kind else {})
    )
    query = query.where(columns.sequence.between(after + 1, 2**31 - 1 if until is None else until))
    rows = connection.execute(query.order_by(columns.sequence).limit(limit)).all()
    return [
        {"sequence": at, "change": change, "entity": entity, **json.loads(rest)}
        for at, change, entity, rest in rows
    ]
