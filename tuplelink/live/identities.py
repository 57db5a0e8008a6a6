"""Which entities keep their ids through a change. Entities are numbered from the oldest."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from tuplelink.linking import NO_ENTITY
from tuplelink.live.updating import Settled
from tuplelink.profiles import ChangeKind, heirs


class EntityChange(NamedTuple):
    """What happened to one entity. `added`, `removed` and `changed` list records.

    If one write makes several changes to an entity, the first of them lists all the records.
    """

    change: ChangeKind
    entity: int
    related: list[int]
    added: list[int]
    removed: list[int]
    changed: list[int]


class Inherited(NamedTuple):
    entity: dict[int, int]  # by record
    confidence: dict[int, float]  # by entity
    retired: dict[int, int | None]  # each with its successor, unless it is gone
    changes: list[EntityChange]


def inherit(
    settled: Settled, written: Collection[int], deleted: Mapping[int, int], first_new: int
) -> Inherited:
    """The larger part of a split keeps the id, and the older id survives a merge.

    `written` are the records that were sent, and `deleted` has the entity of each that has gone.
    """
    rows = sorted(zip(*(column.tolist() for column in settled), strict=True))
    order = settled.numbers.argsort()
    order = order[settled.entity[order] != NO_ENTITY]
    olds, labels = heirs(settled.entity[order], settled.label[order])
    heir = dict(zip(olds.tolist(), labels.tolist(), strict=True))
    named = {label: old for old, label in sorted(heir.items(), reverse=True)}
    for label in dict.fromkeys(label for _, _, label, _ in rows if label not in named):
        named[label], first_new = first_new, first_new + 1
    before = {record: old for record, old, _, _ in rows if old != NO_ENTITY} | dict(deleted)
    after = {record: named[label] for record, _, label, _ in rows}
    retired: dict[int, int | None] = {old: None for old in deleted.values() if old not in heir}
    retired |= {old: named[label] for old, label in heir.items() if named[label] != old}
    confidence = {named[label]: sure for _, _, label, sure in rows}
    return Inherited(after, confidence, retired, list(_changes(before, after, written, retired)))


def _changes(
    before: Mapping[int, int],
    after: Mapping[int, int],
    written: Collection[int],
    retired: Mapping[int, int | None],
) -> Iterator[EntityChange]:
    added, removed, changed = (defaultdict[int, list[int]](list) for _ in range(3))
    for record in sorted(before.keys() | after.keys()):
        if before.get(record) != after.get(record):
            added[after.get(record, NO_ENTITY)].append(record)
            removed[before.get(record, NO_ENTITY)].append(record)
        elif record in written:
            changed[after[record]].append(record)
    old = set(before.values())
    for entity in sorted((added.keys() | removed.keys() | changed.keys()) - {NO_ENTITY}):
        origins = sorted({before[record] for record in added[entity] if record in before})
        fates = sorted({after[record] for record in removed[entity] if record in after})
        kinds: list[tuple[ChangeKind, list[int], bool]] = [
            ("new", origins, entity not in old),
            ("merged", origins, entity in old and bool(origins)),
            ("split", fates, len(fates) > (entity in retired)),
            ("gone", [], entity in retired and not fates),
        ]
        records = [added[entity], removed[entity], changed[entity]]
        found = [kind[:2] for kind in kinds if kind[2]]
        # One that is only merged away is named by its successor's change.
        if not found and (
            entity not in retired or any(record not in after for record in removed[entity])
        ):
            found = [("updated", [])]
        for kind, related in found:
            yield EntityChange(kind, entity, related, *records)
            records = [[], [], []]
