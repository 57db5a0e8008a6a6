"""Fingerprints of erased records, by which a later file that brings one back is noticed.

A fingerprint is a few hashes: of the record's subject with its id, and with each of its keys. So a
namesake does not fit it, and the same person with a new phone number still does.
"""

from collections.abc import Iterator, Mapping, Sequence
from hashlib import blake2b
from typing import Any

from app.storage.registries.records import RECORD, Stored
from tuplelink.recognising import columns_in_role
from tuplelink.tables import Source

_HASH_BYTES = 8  # so that a million erased records fit none of a million others by chance


def fingerprint(
    registry: Mapping[Any, Any], s: int, id_: str, values: Mapping[str, str | None]
) -> str:
    return " ".join(_hashes(registry, s, id_, values))


def returning(
    stored: Stored, registry: Mapping[Any, Any], s: int, rows: Source, renamed: Mapping[str, str]
) -> list[int]:
    """Which of the rows fit an erased record. `renamed` has the new names of columns."""
    query = stored.select(RECORD.fingerprint).where(
        RECORD.source == s, RECORD.id.is_(None), RECORD.fingerprint.is_not(None)
    )
    if not (erased := {h for text in stored.connection.scalars(query) for h in text.split()}):
        return []
    old_names = {new: old for old, new in renamed.items()}
    names = [old_names.get(name, name) for name in rows.values.columns]
    return [
        at
        for at, (id_, cells) in enumerate(zip(rows.ids, rows.values.iter_rows(), strict=True))
        if not erased.isdisjoint(_hashes(registry, s, id_, dict(zip(names, cells, strict=True))))
    ]


def _hashes(
    registry: Mapping[Any, Any], s: int, id_: str, values: Mapping[str, str | None]
) -> Iterator[str]:
    source = registry["sources"][s]

    def filled(role: str) -> Sequence[str]:
        names = columns_in_role(registry["fields"], source["name"], role)
        return sorted(value.casefold() for name in names if (value := values.get(name)))

    subject = filled("subject")
    keys = [*filled("key"), *([id_] if source["id_column"] is not None else [])]
    for key in keys or ([""] if subject else []):
        text = "\0".join([registry["id"], *subject, key])
        yield blake2b(text.encode(), digest_size=_HASH_BYTES).hexdigest()
