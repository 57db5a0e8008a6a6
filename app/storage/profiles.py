"""Reads a stored result. Filters work on its outline, and only the chunks then wanted are read."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from sqlalchemy import Connection, RowMapping, select

from app.caching import Cache
from app.storage import results
from app.storage.bulk import read_frame
from app.storage.database import Database, GoneError, NotFoundError
from app.storage.datasets import StoredSource
from app.storage.decisions import Decided, as_decision
from app.storage.jobs import require_result, sources_of
from app.storage.resources import find
from app.storage.results import LINES_PROFILES, LINKS_PROFILES, SEGMENT_PROFILES
from app.storage.schema import changes, jobs
from app.storage.searching import searched_words, word_pattern
from tuplelink.compute import Bools, Ints, Value, in_order, in_threads, spans, thread_count
from tuplelink.errors import InputError
from tuplelink.linking import Decision, RecordKey, number_records
from tuplelink.options import Options
from tuplelink.profiles import (
    ExplainedProfile,
    Links,
    Merger,
    Report,
    crosswalk,
    explain,
    link_type,
    links_of,
    sentences,
)
from tuplelink.renumbering import Renumbering
from tuplelink.review import ShownRecord, shown_records
from tuplelink.tables import (
    Layout,
    Outline,
    Profile,
    ProfileBatch,
    Table,
    choose,
    first_records,
    in_words,
    source_number,
)

_BATCH_CHUNKS = 10  # of a download: a few megabytes


@dataclass(frozen=True)
class Filters:
    has: Sequence[str] = ()
    lacks: Sequence[str] = ()
    min_size: int = 1
    max_confidence: float | None = None
    record: tuple[str, str] | None = None  # source and id
    text: str | None = None
    with_repeats: bool = False
    repeats_in: str | None = None

    def in_words(self) -> str:
        said = [
            in_words(self.has, self.lacks, self.min_size, self.max_confidence),
            self.record and "that hold {} {}".format(*self.record),
            self.text and f'that match "{self.text}"',
            self.with_repeats and "that hold several records of one source",
            self.repeats_in and f"that hold several records of {self.repeats_in}",
        ]
        return " and ".join(part for part in said if isinstance(part, str) and part)


class Counts(NamedTuple):
    profiles: int
    records: dict[str, int]  # in those profiles, by source


class StoredResult:
    """A `Listing`. A result never changes, so whatever is cached of it stays right."""

    def __init__(self, database: Database, job: RowMapping, cache: Cache) -> None:
        self._database, self._cache, self.job = database, cache, require_result(job)
        self.report: Report = job["report"]

    @cached_property
    def sources(self) -> list[StoredSource]:
        with self._database.read() as connection:
            stored = sources_of(connection, self.job["key"])
        return [
            StoredSource(self._database, dataset, name) for name, dataset in _whole(stored).items()
        ]

    @cached_property
    def options(self) -> Options:
        return Options.parse(self.job["options"])

    @property
    def may_repeat(self) -> list[str]:
        return self.options.may_repeat(
            [source["name"] for source in self.report["summary"]["sources"]]
        )

    @cached_property
    def layout(self) -> Layout:
        return self.merger.layout(self.sources, repeats=self.report["duplicates"] is not None)

    @property
    def merger(self) -> Merger:
        def learn() -> Merger:
            options, fields = self.options, self.report["fields"]
            return Merger.again(
                self.sources, fields, self.labels("profile"), options.prefer, options.merge
            )

        return self._cache.get((self.job["id"], "merger"), lambda: self.kept("merger", learn))

    def kept(
        self, name: str, make: Callable[[], Value], usable: Callable[[Value], bool] = bool
    ) -> Value:
        """A value stored with the job. If an earlier release stored none, it is made and stored."""
        with self._database.read() as connection:
            value: Value = results.get_value(connection, self.job["key"], name)
        if value is None or not usable(value):
            value = make()

            def keep(connection: Connection) -> None:
                find(connection, jobs, self.job["workspace"], self.job["id"], lock=True)
                results.put_value(connection, self.job["key"], name, value)

            self._database.transact(keep)
        return value

    def outline(self) -> Outline:
        def load() -> Outline:
            entities, *rest = read_frame(self._bytes("outline"))
            return Outline(entities.rechunk(), *(column.to_numpy() for column in rest))

        return self._cache.get((self.job["id"], "outline"), load)

    def labels(self, name: str) -> Ints:
        """Each record's `profile`, or its `greedy` tuple."""
        return self._cache.get(
            (self.job["id"], name), lambda: np.frombuffer(self._bytes(name), "<i4")
        )

    def sentences(self) -> list[str]:
        return sentences(self.report)

    def batches(self, chosen: Bools | None, *, merged: bool = True) -> Iterator[ProfileBatch]:
        count = self.report["summary"]["profiles"]
        numbers = np.arange(count) if chosen is None else np.flatnonzero(chosen)
        chunks = np.flatnonzero(np.bincount(numbers // LINES_PROFILES, minlength=1)).tolist() or [0]
        batches = (
            self._lines(chunks[first:stop], chosen)
            for first, stop in spans(len(chunks), _BATCH_CHUNKS)
        )
        return in_order(self._merged, batches) if merged else batches

    def crosswalk_batches(self, chosen: Bools | None) -> Iterator[pl.DataFrame]:
        return crosswalk(self.sources, self.labels("profile"), self.outline().entities, chosen)

    def choose(self, filters: Filters) -> Bools | None:
        chosen = self._without_text(filters)
        if not filters.text:
            return chosen
        found = np.zeros(len(self.outline().size), np.bool_)
        for numbers in self._search(filters.text, 0):
            found[numbers] = True
        return found if chosen is None else found & chosen

    def count(self, filters: Filters) -> Counts:
        chosen, summary = self.choose(filters), self.report["summary"]
        if chosen is None:
            records = {source["name"]: source["records"] for source in summary["sources"]}
            return Counts(summary["profiles"], records)
        by_source = np.split(chosen[self.labels("profile")], first_records(self.sources)[1:-1])
        held = zip(self.sources, by_source, strict=True)
        return Counts(int(chosen.sum()), {source.name: int(rows.sum()) for source, rows in held})

    def page(self, filters: Filters, by_confidence: bool, after: int | None, limit: int) -> Ints:
        """The numbers of the profiles that follow number `after` in the order."""
        count = self.report["summary"]["profiles"]
        if after is not None and after >= count:
            raise InputError("cursor is not one that this list gave")
        first = 0 if after is None else after + 1
        if filters.text and not by_confidence:  # so the search can stop when the page is full
            chosen, numbers = self._without_text(filters), np.empty(0, np.int64)
            for found in self._search(filters.text, first):
                found = found[found >= first]
                numbers = np.union1d(numbers, found if chosen is None else found[chosen[found]])
                if len(numbers) > limit:
                    break
            return numbers[:limit]
        chosen = self.choose(filters)
        numbers = np.arange(count) if chosen is None else np.flatnonzero(chosen)
        if not by_confidence:
            return numbers[numbers.searchsorted(first) :][:limit]
        confidence = self.outline().confidence
        keys = np.rint(confidence[numbers] * 1e9).astype(np.int64) << 32 | numbers
        if after is not None:
            keys = keys[keys > int(np.rint(confidence[after] * 1e9)) << 32 | after]
        least: Ints = np.sort(np.partition(keys, limit)[:limit] if len(keys) > limit else keys)
        return least & 0xFFFFFFFF

    def profiles(self, numbers: Ints) -> ProfileBatch:
        chosen = np.zeros(self.report["summary"]["profiles"], np.bool_)
        chosen[numbers] = True
        chunks = np.unique(numbers // LINES_PROFILES).tolist() or [0]
        return self._merged(self._lines(chunks, chosen)).ordered(numbers)

    def by_entity(self, entities: Collection[str]) -> dict[str, Profile]:
        """Those that it has."""
        found = self.outline().entities.is_in(list(entities)).arg_true().to_numpy().astype(np.int64)
        return (
            {profile["entity"]: profile for profile in self.profiles(found).dicts()}
            if len(found)
            else {}
        )

    def number_of(self, entity: str) -> int:
        if (number := self.outline().entities.index_of(entity)) is None:
            raise NotFoundError(f"there is no entity {entity!r}")
        return number

    def explain(
        self, entity: str, merge: Callable[[ProfileBatch], ProfileBatch]
    ) -> ExplainedProfile:
        number, fields = self.number_of(entity), self.report["fields"]
        [data] = self._chunks("links", [number // LINKS_PROFILES])
        links = links_of(np.frombuffer(data, link_type(len(fields) + 1)), number, number + 1)
        others = self.labels("profile")[first_records(self.sources)[links["source"]] + links["row"]]
        return explain(merge(self.profiles(np.union1d(others, [number]))), number, links, fields)

    def obeyed_decisions(self) -> list[Decision]:
        with self._database.read() as connection:
            rows = Decided.of_job(connection, self.job["key"]).rows()
        return [as_decision(row) for row in rows if row["inherited"]]

    def renumbering(self, later: Sequence[Table]) -> Renumbering:
        """For a rerun on these sources."""
        same = {source.name: source.row["id"] for source in self.sources}
        replaced = [
            source
            for source in later
            if not isinstance(source, StoredSource) or source.row["id"] != same.get(source.name)
        ]
        return Renumbering.of(self.sources, replaced, self.report["fields"])

    def successor(self, entity: str) -> str | None:
        """The entity that an id of the previous job was merged into. Raises GoneError if none."""
        query = select(changes.c.related).filter_by(
            job=self.job["key"], change="gone", entity=entity
        )
        with self._database.read() as connection:
            related = connection.scalar(query)
        if related == "[]":
            raise GoneError(f"entity {entity!r} is gone: none of its records is in this job")
        return related and str(json.loads(related)[0])

    def links(self) -> Links:
        """All of them."""
        return np.frombuffer(self._bytes("links"), link_type(len(self.report["fields"]) + 1))

    def record_number(self, source: str, id_: str) -> int | None:
        s = source_number(self, source)
        row = self._ids(s).index_of(id_)
        return None if row is None else int(first_records(self.sources)[s]) + row

    def record_numbers(self, keys: Collection[RecordKey]) -> dict[RecordKey, int]:
        """Of those that it has."""
        return number_records(keys, self.sources, self._ids)

    def shown(self, keys: Collection[RecordKey]) -> dict[RecordKey, ShownRecord]:
        """Those that it has."""
        numbers = self.record_numbers(keys)
        records = shown_records(self.sources, np.array(list(numbers.values()), np.int64))
        return dict(zip(numbers, records, strict=True))

    def _ids(self, s: int) -> pl.Series:
        return self._cache.get((self.job["id"], "ids", s), lambda: self.sources[s].column(None))

    def changes(self, kind: str | None, after: int | None, limit: int) -> list[dict[str, Any]]:
        query = select(changes).filter_by(job=self.job["key"], **({"change": kind} if kind else {}))
        query = query.where(changes.c.number > (-1 if after is None else after))
        with self._database.read() as connection:
            rows = connection.execute(query.order_by(changes.c.number).limit(limit)).mappings()
            return [{**row, "related": json.loads(row["related"])} for row in rows]

    def _without_text(self, filters: Filters) -> Bools | None:
        chosen = choose(self, filters.has, filters.lacks, filters.min_size, filters.max_confidence)
        if filters.with_repeats:
            repeating = self.outline().size > np.bitwise_count(self.outline().sources)
            chosen = repeating if chosen is None else chosen & repeating
        if filters.repeats_in is not None:
            first, stop = first_records(self.sources)[source_number(self, filters.repeats_in) :][:2]
            repeating = (
                np.bincount(self.labels("profile")[first:stop], None, len(self.outline().size)) > 1
            )
            chosen = repeating if chosen is None else chosen & repeating
        if filters.record is None:
            return chosen
        holding = np.zeros(self.report["summary"]["profiles"], np.bool_)
        if (record := self.record_number(*filters.record)) is not None:
            holding[self.labels("profile")[record]] = True
        return holding if chosen is None else holding & chosen

    def _search(self, text: str, first: int) -> Iterator[Ints]:
        """The entity or record of that name, and then the profiles with a record of those words."""
        for name in (name for name in self.layout.id_columns if text.startswith(f"{name} ")):
            if (record := self.record_number(name, text[len(name) :].strip())) is not None:
                yield self.labels("profile")[[record]].astype(np.int64)
                return
        named = self.outline().entities.index_of(text)
        yield np.array([] if named is None else [named], np.int64)

        def search(segment: int) -> Ints:
            records = self._cache.get(
                (self.job["id"], "search", segment),
                lambda: read_frame(self._chunks("search", [segment])[0]),
            )
            for word in searched_words(text):
                holds = records["text"].str.contains(word_pattern(word))
                records = records.filter(holds | (records["id"] == word))
            return records["number"].to_numpy()

        segments = range(
            first // SEGMENT_PROFILES, (len(self.outline().size) - 1) // SEGMENT_PROFILES + 1
        )
        for begin, end in spans(len(segments), 2 * thread_count()):
            yield np.concatenate([np.empty(0, np.int64), *in_threads(search, segments[begin:end])])

    def _lines(self, chunks: Sequence[int], chosen: Bools | None) -> ProfileBatch:
        layout, stored = self.layout, self._chunks("lines", chunks)
        return ProfileBatch.join(
            in_threads(lambda data: ProfileBatch(layout, read_frame(data)).only(chosen), stored)
        )

    def _merged(self, batch: ProfileBatch) -> ProfileBatch:
        """Earlier releases stored the merged values too, and those stand."""
        return batch if batch.is_merged else self.merger.merge(batch)

    def _chunks(self, name: str, numbers: Sequence[int]) -> list[bytes]:
        with self._database.read() as connection:
            return list(
                _whole(results.get_chunks(connection, self.job["key"], name, numbers)).values()
            )

    def _bytes(self, name: str) -> bytes:
        """They may be empty, as the links of a job with no close pair are."""
        with self._database.read() as connection:
            return b"".join(_whole(results.get_chunks(connection, self.job["key"], name)).values())


def _whole(found: Value) -> Value:
    """A job is deleted in one transaction, so a statement finds all of its rows, or none."""
    if not found:
        raise NotFoundError("the job has just been deleted")
    return found
