"""A registry's profiles, as one connection sees them."""

import json
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from sqlalchemy import ColumnElement, Connection, RowMapping, Select, and_, case, func, or_, select

from app.caching import Cache
from app.storage.database import GoneError, NotFoundError
from app.storage.profiles import Counts, Filters
from app.storage.registries import feed, store
from app.storage.registries.records import ENTITY, RECORD, Stored, as_sources
from app.storage.registries.replica import Replica
from app.storage.schema import registry_entities
from app.storage.searching import searched_words, word_pattern
from tuplelink.compute import Ints
from tuplelink.linking import RecordKey
from tuplelink.live import Described, Matcher
from tuplelink.options import Options
from tuplelink.profiles import Excerpt, ExplainedProfile, Mergeable, Merger, Remerged, explain
from tuplelink.review import ShownRecord, shown_records
from tuplelink.tables import ProfileBatch, merged_column


class _Directory(NamedTuple):
    members: Callable[[Ints], tuple[Ints, Ints]]
    describe: Callable[[Ints, Ints], Described]


@dataclass(frozen=True)
class Reading:
    """It needs a snapshot, so that no write comes between two of its statements."""

    connection: Connection
    cache: Cache
    registry: RowMapping

    @cached_property
    def stored(self) -> Stored:
        return Stored(self.connection, self.registry["key"])

    def excerpt(self, entities: Iterable[int] | None) -> tuple[Excerpt, pl.DataFrame]:
        """Of these, from the oldest, or of all. Also gives its records' rows, in their order."""
        if entities is None:
            records = self.stored.all_records()
        else:
            records = self.stored.record_frame(self.stored.one_of(RECORD.entity, entities))
        sources, rows = as_sources(self.registry["sources"], records)
        numbers, profile = np.unique(rows["entity"].to_numpy(), return_inverse=True)
        found = self.stored.entity_frame(None if entities is None else numbers).sort("number")
        rules = json.dumps(self.registry["options"].get("merge"))
        merger: Merger = self.cache.get(
            (self.registry["id"], "merger", self.registry["fit"], rules),
            lambda: store.get_value(self.connection, self.registry["key"], "merger"),
        )
        names = [source["name"] for source in self.registry["sources"]]
        repeats = bool(Options.parse(self.registry["options"]).may_repeat(names))
        return Excerpt.of(
            sources, profile, found["id"], found["confidence"].to_numpy(), merger, repeats
        ), rows

    def chosen(self, filters: Filters) -> Select[*tuple[Any, ...]]:
        """The numbers of the entities that pass."""
        sources, count, having = self.registry["sources"], func.count(), []

        def holding(*where: ColumnElement[bool]) -> ColumnElement[int]:
            return func.count(case((and_(*where), 1)))

        def of(name: str) -> ColumnElement[bool]:
            return RECORD.source == store.source_number(sources, name)

        having += [holding(of(name)) > 0 for name in filters.has]
        having += [holding(of(name)) == 0 for name in filters.lacks]
        having += [count >= filters.min_size] * (filters.min_size > 1)
        having += [count > func.count(RECORD.source.distinct())] * filters.with_repeats
        if filters.repeats_in is not None:
            having.append(holding(of(filters.repeats_in)) > 1)
        query = select(ENTITY.number).where(
            ENTITY.registry == self.stored.key, ENTITY.confidence.is_not(None)
        )
        members = self.stored.select(RECORD.entity)
        if having:
            query = query.where(
                members.where(RECORD.entity == ENTITY.number)
                .group_by(RECORD.entity)
                .having(*having)
                .exists()
            )
        if filters.max_confidence is not None:
            query = query.where(ENTITY.confidence <= filters.max_confidence)
        if filters.record is not None:
            query = query.where(
                ENTITY.number.in_(
                    members.where(of(filters.record[0]), RECORD.id == filters.record[1])
                )
            )
        if text := filters.text:
            query = query.where(self._found_by(text))
        return query

    def _found_by(self, text: str) -> ColumnElement[bool]:
        """The entity of the record that `SOURCE ID` names, or else those that the words are in."""
        for s, source in enumerate(self.registry["sources"]):
            id_ = text.removeprefix(f"{source['name']} ")
            if id_ != text and (named := self.stored.named(s, [id_.strip()])):
                return ENTITY.number == named[0].entity
        words = (or_(RECORD.id == word, _contains(word)) for word in searched_words(text))
        holders = self.stored.select(RECORD.entity).where(and_(*words))
        return (ENTITY.id == text) | ENTITY.number.in_(holders)

    def page(
        self, filters: Filters, by_confidence: bool, after: int | None, limit: int | None
    ) -> list[int]:
        """The numbers of the entities that follow number `after` in the order."""
        query, later = self.chosen(filters), ENTITY.number > (-1 if after is None else after)
        if by_confidence and after is not None:
            last = self.stored.entity_frame([after])["confidence"].first() or 0.0
            later = (ENTITY.confidence > last) | ((ENTITY.confidence == last) & later)
        order = [ENTITY.confidence] * by_confidence + [ENTITY.number]
        return list(self.connection.scalars(query.where(later).order_by(*order).limit(limit)))

    def count(self, filters: Filters) -> Counts:
        chosen = self.chosen(filters)
        profiles = self.connection.scalar(select(func.count()).select_from(chosen.subquery()))
        held = self.stored.select(RECORD.source, func.count()).group_by(RECORD.source)
        passing = RECORD.entity.in_(select(chosen.subquery()))
        records = dict(self.connection.execute(held.where(passing)).tuples().all())
        sources = enumerate(self.registry["sources"])
        return Counts(profiles or 0, {source["name"]: records.get(s, 0) for s, source in sources})

    def numbers_of(self, ids: Collection[str]) -> list[int]:
        """Of those that are not retired."""
        return list(
            self.connection.scalars(
                self.chosen(Filters()).where(self.stored.one_of(ENTITY.id, ids))
            )
        )

    def changes(
        self, kind: str | None, after: int, until: int | None, limit: int, *, with_profiles: bool
    ) -> list[feed.Entry]:
        listed = feed.read(self.connection, self.stored.key, kind, after, until, limit)
        if not with_profiles:
            return listed
        excerpt = self.excerpt(self.numbers_of({entry["entity"] for entry in listed}))[0]
        profiles = {one["entity"]: one for batch in excerpt.batches(None) for one in batch.dicts()}
        return feed.with_profiles(self.connection, self.stored.key, kind, until, listed, profiles)

    def follow(self, id_: str) -> RowMapping:
        """The entity with that id, or the one that has taken its place."""
        entities = select(registry_entities).filter_by(registry=self.stored.key)
        entity = self.connection.execute(entities.filter_by(id=id_)).mappings().first()
        if entity is None:
            raise NotFoundError(f"there is no entity {id_!r}")
        while entity["successor"] is not None:
            entity = (
                self.connection.execute(entities.filter_by(number=entity["successor"]))
                .mappings()
                .one()
            )
        if entity["confidence"] is None:
            raise GoneError(f"entity {id_!r} is gone: all its records were deleted")
        return entity

    def explain(
        self, number: int, replica: Replica, merging: Callable[[Mergeable], Remerged]
    ) -> ExplainedProfile:
        members = self.connection.scalars(
            self.stored.select(RECORD.number).where(RECORD.entity == number)
        ).all()
        updater = replica.updater(self.connection, self.registry)
        links, others = updater.evidence(np.sort(members))
        entities = np.union1d(others, [number])
        excerpt, rows = self.excerpt(entities)
        row = dict(rows.select("number", pl.int_range(pl.len()).over("source")).iter_rows())
        links["row"] = np.reshape(
            [row[record] for record in links["row"].ravel().tolist()], (-1, 2)
        )
        batch = ProfileBatch.join(merging(excerpt).batches(None))
        return explain(batch, int(entities.searchsorted(number)), links, self.registry["fields"])

    def shown(self, keys: Collection[RecordKey]) -> dict[RecordKey, ShownRecord]:
        """Those that it has."""
        states = self.registry["sources"]
        sources, rows = as_sources(
            states,
            self.stored.record_frame(
                self.stored.one_of(RECORD.number, self.stored.find(states, keys).values())
            ),
        )
        return {
            RecordKey(source=record["source"], id=record["id"]): record
            for record in shown_records(sources, np.arange(len(rows)))
        }

    def matcher(self, replica: Replica) -> Matcher:
        sources = list(map(store.empty_source, self.registry["sources"]))
        options = Options.parse(self.registry["options"])
        directory = _Directory(replica.members.members, self.describe)
        return Matcher.of(
            replica.records, directory, sources, self.registry["fields"], options, replica.fit.model
        )

    def describe(self, entities: Ints, records: Ints) -> Described:
        numbers, place = np.unique(entities, return_inverse=True)
        excerpt, rows = self.excerpt(numbers)
        heads = ProfileBatch.join(excerpt.batches(None)).heads()
        ids = pl.Series(records).replace_strict(rows["number"], rows["id"], return_dtype=pl.String)
        return Described(
            heads.lines["entity"].gather(place),
            pl.DataFrame(heads.columns(merged_column("")))[place],
            ids,
        )


def _contains(word: str) -> ColumnElement[bool]:
    return RECORD.cells.regexp_match(word_pattern(json.dumps(word, ensure_ascii=False)[1:-1]))
