"""Reads a stored result a page at a time, by index, so that its size does not matter."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from sqlalchemy import ColumnElement, Connection, RowMapping, or_, select, tuple_, union

from app.storage import datasets
from app.storage.bulk import read_frame
from app.storage.database import Database, NotFoundError
from app.storage.jobs import require_result, sources_of
from app.storage.results import PROFILES_PER_CHUNK
from app.storage.schema import blobs, changes, members, profiles, records
from tuplelink.errors import InputError
from tuplelink.profiles import ExplainedProfile, PairedRecord, explain, link_type, merged_fields
from tuplelink.tables import ProfileBatch

_BATCH_CELLS = 120_000  # of a download, held as Python objects at a time
_CROSSWALK_ROWS = 50_000  # likewise


@dataclass(frozen=True)
class Filters:
    min_size: int = 1
    max_confidence: float | None = None
    record: tuple[str, str] | None = None  # source and id
    text: str | None = None


class StoredResult:
    def __init__(self, database: Database, job: RowMapping) -> None:
        self._database, self._job = database, require_result(job)["key"]
        self._report = job["report"]
        with database.read() as connection:
            self.sources = sources_of(connection, self._job)

    def page(
        self, filters: Filters, by_confidence: bool, after: int | None, limit: int
    ) -> tuple[ProfileBatch, list[int]]:
        """The profiles that follow number `after` in the order, and their numbers."""
        order = (profiles.c.confidence, profiles.c.number)[not by_confidence :]
        with self._database.read() as connection:
            wanted = self._conditions(connection, filters)
            if after is not None:
                last = select(*order).filter_by(job=self._job, number=after)
                if (place := connection.execute(last).first()) is None:
                    raise InputError("cursor is not one that this list gave")
                wanted.append(tuple_(*order) > tuple(place))
            query = select(profiles).where(profiles.c.job == self._job, *wanted)
            frame = read_frame(connection, query.order_by(*order).limit(limit))
            return self._batch(connection, frame), frame["number"].to_list()

    def explain(self, entity: str) -> ExplainedProfile:
        fields = self._report["fields"]
        with self._database.read() as connection:
            frame = read_frame(connection, select(profiles).filter_by(job=self._job, entity=entity))
            if not len(frame):
                raise NotFoundError(f"there is no entity {entity!r}")
            number = frame["number"][0]
            chunk = {"job": self._job, "name": "links", "chunk": number // PROFILES_PER_CHUNK}
            data = connection.scalar(select(blobs.c.data).filter_by(**chunk)) or b""
            links = np.frombuffer(data, link_type(len(fields) + 1))

            @cache
            def record(source: int, position: int) -> PairedRecord:
                name, dataset = list(self.sources.items())[source]
                side = datasets.span(connection, dataset, position, 1)
                member = select(members.c.profile).filter_by(
                    job=self._job, source=source, position=position
                )
                owner = select(profiles.c.entity).filter_by(
                    job=self._job, number=member.scalar_subquery()
                )
                values = side.values.row(0, named=True)
                return {
                    "source": name,
                    "id": side.ids[0],
                    "entity": str(connection.scalar(owner)),
                    "values": values,
                }

            [profile] = self._batch(connection, frame).dicts()
            return explain(
                profile, links[links["profile"] == number], [f["name"] for f in fields], record
            )

    def changes(self, kind: str | None, after: int | None, limit: int) -> list[dict[str, Any]]:
        query = select(changes).filter_by(job=self._job, **({"change": kind} if kind else {}))
        query = query.where(changes.c.number > (-1 if after is None else after))
        with self._database.read() as connection:
            rows = connection.execute(query.order_by(changes.c.number).limit(limit)).mappings()
            return [{**row, "related": json.loads(row["related"])} for row in rows]

    def batches(self) -> Iterator[ProfileBatch]:
        total = self._report["summary"]["profiles"]
        size = (
            _BATCH_CELLS // sum(len(dataset["columns"]) for dataset in self.sources.values()) + 10
        )
        for first in range(0, total, size):
            query = select(profiles).where(
                profiles.c.job == self._job, profiles.c.number.between(first, first + size - 1)
            )
            with self._database.read() as connection:
                frame = read_frame(connection, query.order_by(profiles.c.number))
                batch = self._batch(connection, _whole(frame, min(size, total - first)))
            yield batch

    def crosswalk_batches(self) -> Iterator[pl.DataFrame]:
        for source, (name, dataset) in enumerate(self.sources.items()):
            for first in range(0, dataset["rows"], _CROSSWALK_ROWS):
                last = min(first + _CROSSWALK_ROWS, dataset["rows"]) - 1
                entity = select(profiles.c.entity).filter_by(
                    job=self._job, number=members.c.profile
                )
                entities = select(entity.scalar_subquery().label("entity")).where(
                    members.c.job == self._job,
                    members.c.source == source,
                    members.c.position.between(first, last),
                )
                ids = select(records.c.id).where(
                    records.c.dataset == dataset["key"], records.c.position.between(first, last)
                )
                with self._database.read() as connection:
                    columns = [
                        _whole(read_frame(connection, query), last + 1 - first).to_series()
                        for query in (
                            ids.order_by(records.c.position),
                            entities.order_by(members.c.position),
                        )
                    ]
                yield pl.DataFrame(columns).select(pl.lit(name).alias("source"), "id", "entity")

    def position(self, connection: Connection, source: str, id_: str) -> int | None:
        if source not in self.sources:
            raise InputError(f"the job has no source {source!r}; it has {list(self.sources)}")
        return datasets.position_of(connection, self.sources[source], id_)

    def _conditions(self, connection: Connection, filters: Filters) -> list[ColumnElement[bool]]:
        wanted = [profiles.c.size >= filters.min_size]
        of_job = select(members.c.profile).where(members.c.job == self._job)
        if filters.max_confidence is not None:
            wanted.append(profiles.c.confidence <= filters.max_confidence)
        if filters.record is not None:
            position = self.position(connection, *filters.record)
            source = list(self.sources).index(filters.record[0])
            number = connection.scalar(of_job.filter_by(source=source, position=position))
            wanted.append(profiles.c.number == number)
        if filters.text:
            holding = [_holds(word) for word in filters.text.split()[:8]]
            found = [
                of_job.filter_by(source=source).where(
                    members.c.position.in_(
                        select(records.c.position).filter_by(dataset=dataset["key"]).where(*holding)
                    )
                )
                for source, dataset in enumerate(self.sources.values())
            ]
            named = (
                select(profiles.c.number)
                .filter_by(job=self._job, entity=filters.text)
                .correlate(None)
            )
            wanted.append(profiles.c.number.in_(union(*found, named)))
        return wanted

    def _batch(self, connection: Connection, frame: pl.DataFrame) -> ProfileBatch:
        fields = merged_fields(self._report["fields"])
        positions = np.frombuffer(b"".join(frame["positions"]), "<i4").reshape(
            -1, len(self.sources)
        )
        chosen = np.frombuffer(b"".join(frame["chosen"]), np.uint8).reshape(-1, len(fields))
        sides = {
            name: datasets.gather(connection, dataset, own.tolist())
            for (name, dataset), own in zip(self.sources.items(), positions.T, strict=True)
        }
        return ProfileBatch(frame["entity"], frame["confidence"], sides, fields, chosen)


def _holds(word: str) -> ColumnElement[bool]:
    """Whether a record holds the word. The databases fold only ASCII case dependably."""
    spellings = {word} if word.isascii() else {word, word.lower(), word.upper(), word.title()}
    escaped = (json.dumps(spelling, ensure_ascii=False)[1:-1] for spelling in sorted(spellings))
    return or_(
        records.c.id == word,
        *(records.c.cells.icontains(text, autoescape=True) for text in escaped),
    )


def _whole(frame: pl.DataFrame, count: int) -> pl.DataFrame:
    if len(frame) != count:
        raise NotFoundError("the job was deleted during the download")
    return frame
