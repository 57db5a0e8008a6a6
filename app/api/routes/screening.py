"""Looks up every record of a stored file in a job's or a registry's profiles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import polars as pl
from fastapi import APIRouter, Depends, Query, Response, params
from pydantic import Field, RootModel
from starlette.concurrency import run_in_threadpool

from app.api.downloads import FILES, Download, FirstRows, Merging
from app.api.models import Id, Limit
from app.api.problems import responses
from app.api.readers import OF_JOB, OF_REGISTRY, Paging, Reader
from app.api.routes.profiles import MOST_RECORDS
from app.api.routes.registries.access import registry_router
from app.api.service import CallerDep
from app.matches import Matches, with_id_column
from app.storage import schema
from app.storage.datasets import StoredSource
from app.storage.profiles import Filters
from app.storage.resources import find
from tuplelink.errors import json_object, unknown, validated
from tuplelink.live import MOST_CANDIDATES, Match, Matcher
from tuplelink.tables import WRITERS, FrameView, OutputFormat, Source


class _ColumnsByField(RootModel[dict[str, Annotated[list[str], Field(min_length=1)]]]):
    root: dict[str, Annotated[list[str], Field(min_length=1)]] = Field(min_length=1)


class ScreenedRows(FirstRows):
    total: int = Field(description="The rows of the whole download.")
    found: int = Field(description="The file's records that have a row there.")


@dataclass(frozen=True)
class Screening:
    caller: CallerDep
    dataset: Annotated[Id, Query(description="The file to look up.")]
    fields: Annotated[
        str, Query(description='Its columns for each field, as in `{"name": ["First", "Last"]}`.')
    ]
    candidates_over: Annotated[float, Query(ge=0, le=1, description="A confidence.")] = 0.1

    async def run(self, reader: Reader) -> tuple[FrameView, int]:
        """A row for each candidate, and the number of records that have one."""
        table = await run_in_threadpool(self._table)
        columns = validated(_ColumnsByField, json_object("fields", self.fields), "fields: ").root
        matches: list[Match] = []
        for records in _by_field(table, columns).iter_slices(MOST_RECORDS):
            matches += await reader.with_matcher(partial(self._match, records))
        first = await run_in_threadpool(reader.page, Filters(), Paging(False, None, 1), Merging())
        merged = [name for profile in first.values() for name in profile["merged"]]
        found = sum(bool(match["candidates"]) for match in matches)
        said = [f"{found:,} of the {len(table):,} records in {table.name} have a candidate."]
        view = Matches(table, matches, merged, list(columns), said).by_candidate
        return await run_in_threadpool(view, self.candidates_over), found

    def _table(self) -> Source:
        with self.caller.database.read() as connection:
            row = find(connection, schema.datasets, self.caller.workspace, self.dataset)
        return StoredSource(self.caller.database, row, row["name"]).span(0, row["rows"])

    def _match(self, records: pl.DataFrame, matcher: Matcher) -> list[Match]:
        """The unlikely candidates go at once, so that a long file takes little memory."""
        matches = matcher.match(records, None, MOST_CANDIDATES)
        for match in matches:
            likely = (c for c in match["candidates"] if c["confidence"] > self.candidates_over)
            match["candidates"] = list(likely)
        return matches


def _by_field(table: Source, columns: Mapping[str, Sequence[str]]) -> pl.DataFrame:
    given = with_id_column(table).to_dict()
    for name in (name for names in columns.values() for name in names if name not in given):
        raise unknown(f"fields: {table.name} has no column", name, given)
    return pl.select(
        pl.concat_str([given[name] for name in names], separator=" ", ignore_nulls=True).alias(
            field
        )
        for field, names in columns.items()
    )


def _with_routes(router: APIRouter, opened: params.Depends, of: str) -> APIRouter:
    """`of` goes into the routes' names, which are their operation ids."""

    @router.get(
        "/match/download", name=f"download{of}_matches", response_class=Response, responses=FILES
    )
    async def download(
        reader: Annotated[Reader, opened],
        screening: Annotated[Screening, Depends()],
        format: OutputFormat = "json",
    ) -> Response:
        """A row for each profile that a record of the dataset may be, with the evidence."""
        view, writer = (await screening.run(reader))[0], WRITERS[format]
        return Download(writer.write(view), f"tuplelink-matches{writer.suffix}", writer.media_type)

    @router.get("/match/preview", name=f"preview{of}_matches")
    async def preview(
        reader: Annotated[Reader, opened],
        screening: Annotated[Screening, Depends()],
        limit: Limit = 5,
    ) -> ScreenedRows:
        """The first rows of `match/download`."""
        view, found = await screening.run(reader)
        return ScreenedRows(**dict(FirstRows.of(view, limit)), total=len(view.frame), found=found)

    return router


_of_job = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"], responses=responses(409))
routers = [
    _with_routes(_of_job, OF_JOB, ""),
    _with_routes(registry_router(), OF_REGISTRY, "_registry"),
]
