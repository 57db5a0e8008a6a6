"""A job's result and a registry, as the routes that read profiles see either."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from fastapi import Depends, Response
from starlette.concurrency import run_in_threadpool

from app.api.downloads import Merging, Wanted
from app.api.matchers import matcher_of
from app.api.routes.registries.access import Opened, RegistryDep
from app.api.service import CallerDep, ResultDep, Service
from app.storage.database import NotFoundError
from app.storage.profiles import Counts, Filters, StoredResult
from tuplelink.compute import Value
from tuplelink.linking import RecordKey, constrain
from tuplelink.live import Matcher, Why, why
from tuplelink.profiles import ExplainedProfile
from tuplelink.tables import Profile, ProfileBatch, Writable


class Paging(NamedTuple):
    by_confidence: bool
    after: int | None  # the number of the last profile that was seen
    limit: int


class Reader(Protocol):
    def page(self, filters: Filters, paging: Paging, merging: Merging) -> dict[int, Profile]:
        """By their numbers, in the order of the page."""

    def count(self, filters: Filters) -> Counts: ...

    def explain(self, entity: str, merging: Merging) -> ExplainedProfile | str:
        """For an id that was merged away, its successor's."""

    def download(self, filters: Filters, wanted: Wanted) -> Response: ...

    def view(self, numbers: Sequence[int], wanted: Wanted) -> Writable:
        """Of just these profiles."""

    async def with_matcher(self, work: Callable[[Matcher], Value]) -> Value: ...

    async def why(self, ends: Sequence[RecordKey]) -> Why: ...


@dataclass(frozen=True)
class JobReader:
    service: Service
    stored: StoredResult

    def page(self, filters: Filters, paging: Paging, merging: Merging) -> dict[int, Profile]:
        numbers = self.stored.page(filters, *paging)
        batch = merging.of(self.stored).merge(self.stored.profiles(numbers))
        return dict(zip(numbers.tolist(), batch.dicts(), strict=True))

    def count(self, filters: Filters) -> Counts:
        return self.stored.count(filters)

    def explain(self, entity: str, merging: Merging) -> ExplainedProfile | str:
        try:
            return self.stored.explain(entity, merging.of(self.stored).merge)
        except NotFoundError:
            if (successor := self.stored.successor(entity)) is None:
                raise
            return successor

    def download(self, filters: Filters, wanted: Wanted) -> Response:
        stored = self.stored
        return wanted.download(stored, stored.choose(filters), filters.in_words(), stored.job["id"])

    def view(self, numbers: Sequence[int], wanted: Wanted) -> Writable:
        chosen = np.zeros(self.stored.report["summary"]["profiles"], np.bool_)
        chosen[list(numbers)] = True
        return wanted.view(self.stored, chosen)

    async def with_matcher(self, work: Callable[[Matcher], Value]) -> Value:
        return await run_in_threadpool(work, await matcher_of(self.service, self.stored))

    async def why(self, ends: Sequence[RecordKey]) -> Why:
        stored = self.stored

        def explain(matcher: Matcher) -> Why:
            decided = constrain(stored.obeyed_decisions(), stored.sources, stored.may_repeat)
            return why(matcher, decided.answers, *_numbers(ends, stored.record_numbers(ends)))

        return await self.with_matcher(explain)


@dataclass(frozen=True)
class RegistryReader:
    registry: Opened

    def page(self, filters: Filters, paging: Paging, merging: Merging) -> dict[int, Profile]:
        with self.registry.reading() as reading:
            numbers = reading.page(filters, *paging)
            excerpt = reading.excerpt(numbers)[0]
        profiles = ProfileBatch.join(merging.of(excerpt).batches(None)).dicts()
        found = dict(zip(sorted(numbers), profiles, strict=True))
        return {number: found[number] for number in numbers}

    def count(self, filters: Filters) -> Counts:
        with self.registry.reading() as reading:
            return reading.count(filters)

    def explain(self, entity: str, merging: Merging) -> ExplainedProfile | str:
        with self.registry.searching() as (reading, replica):
            if (found := reading.follow(entity))["id"] != entity:
                return str(found["id"])
            return reading.explain(found["number"], replica, merging.of)

    def download(self, filters: Filters, wanted: Wanted) -> Response:
        with self.registry.reading() as reading:
            chosen = None if filters == Filters() else reading.page(filters, False, None, None)
            excerpt = reading.excerpt(chosen)[0]
        response = wanted.download(excerpt, None, filters.in_words(), self.registry.row["id"])
        response.headers["Tuplelink-Sequence"] = str(reading.registry["sequence"])
        return response

    def view(self, numbers: Sequence[int], wanted: Wanted) -> Writable:
        with self.registry.reading() as reading:
            return wanted.view(reading.excerpt(numbers)[0], None)

    async def with_matcher(self, work: Callable[[Matcher], Value]) -> Value:
        def search() -> Value:
            with self.registry.searching() as (reading, replica):
                return work(reading.matcher(replica))

        return await run_in_threadpool(search)

    async def why(self, ends: Sequence[RecordKey]) -> Why:
        def explain() -> Why:
            with self.registry.searching() as (reading, replica):
                answers = replica.updater(reading.connection, reading.registry).answers
                found = reading.stored.find(reading.registry["sources"], ends)
                return why(reading.matcher(replica), answers, *_numbers(ends, found))

        return await run_in_threadpool(explain)


def _numbers(ends: Sequence[RecordKey], found: Mapping[RecordKey, int]) -> list[int]:
    for key in (key for key in ends if key not in found):
        raise NotFoundError(f"there is no record {key}")
    return [found[key] for key in ends]


async def _job_reader(caller: CallerDep, stored: ResultDep) -> Reader:
    return JobReader(caller.service, stored)


async def _registry_reader(registry: RegistryDep) -> Reader:
    return RegistryReader(registry)


OF_JOB, OF_REGISTRY = Depends(_job_reader), Depends(_registry_reader)
