"""The routes that a finished job and a registry have alike: profiles, downloads and matches."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response, params
from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import to_json

from app.api.addresses import MOVED, moved_to
from app.api.downloads import FILES, FirstRows, Merging, MergingDep, WantedDep
from app.api.filters import FiltersDep
from app.api.models import Count, CountedPage, Cursor, Limit, ProfileOrder, page, with_total
from app.api.problems import responses
from app.api.readers import OF_JOB, OF_REGISTRY, Paging, Reader
from app.api.routes.registries.access import registry_router
from tuplelink.linking import RecordKey
from tuplelink.live import MOST_CANDIDATES, Match, Matcher, Why
from tuplelink.profiles import ExplainedProfile
from tuplelink.tables import Profile

MOST_RECORDS = 2_000  # of one request, which then takes under a second

Name = Annotated[str, Query(pattern=r"^[^\x00]*$")]


class MatchQuery(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={
            "examples": [
                {"source": "crm", "records": [{"first_name": "Ana", "surname": "Ruis"}], "limit": 5}
            ]
        },
    )

    source: str | None = Field(
        default=None,
        description="The source whose columns the records have. Else, the job's fields.",
    )
    records: list[dict[str, str | int | float | bool | None]] = Field(max_length=MOST_RECORDS)
    limit: Annotated[int, Field(ge=1, le=MOST_CANDIDATES)] = 5


class Matches(BaseModel):
    items: list[Match] = Field(description="One for each record, in order.")


def _with_routes(router: APIRouter, opened: params.Depends, of: str) -> APIRouter:
    """`of` goes into the routes' names, which are their operation ids."""

    @router.get("/profiles", name=f"list{of}_profiles", response_model_exclude_unset=True)
    def list_profiles(
        reader: Annotated[Reader, opened],
        filters: FiltersDep,
        merging: MergingDep,
        order: ProfileOrder = "input",
        cursor: Cursor = None,
        limit: Limit = 100,
        count: Count = False,
    ) -> CountedPage[Profile]:
        """In a registry, the order `input` is from the oldest entity."""
        found = reader.page(filters, Paging(order == "confidence", cursor, limit + 1), merging)
        listed = page(list(found), limit, found.__getitem__, int)
        return with_total(listed, reader.count(filters) if count else None)

    @router.get(
        "/profiles/{entity}",
        name=f"get{of}_profile",
        response_model=ExplainedProfile,
        response_model_exclude_unset=True,
        responses=responses(410) | MOVED,
    )
    def get_profile(
        reader: Annotated[Reader, opened], entity: str, merging: MergingDep, request: Request
    ) -> object:
        """One profile, with each pair's evidence and the runners-up.

        An id that was merged away redirects to its successor.
        """
        found = reader.explain(entity, merging)
        return moved_to(request, found) if isinstance(found, str) else found

    @router.get("/download", name=f"download{of}", response_class=Response, responses=FILES)
    def download(
        reader: Annotated[Reader, opened], filters: FiltersDep, wanted: WantedDep
    ) -> Response:
        """The profiles that pass the filters, streamed.

        A registry's are as of the change in the header `Tuplelink-Sequence`.
        """
        return reader.download(filters, wanted)

    @router.get("/preview", name=f"preview{of}_download")
    def preview(
        reader: Annotated[Reader, opened], filters: FiltersDep, wanted: WantedDep, limit: Limit = 5
    ) -> FirstRows:
        """A few of the rows that `download` gives for the same parameters."""
        if (source := wanted.join or wanted.distinct) is not None:
            filters = replace(filters, has=(*filters.has, source))
        first = reader.page(filters, Paging(False, None, limit), Merging())
        return FirstRows.of(reader.view(list(first), wanted), limit)

    @router.post("/match", name=f"match{of}_records", response_model=Matches)
    async def match_records(reader: Annotated[Reader, opened], query: MatchQuery) -> Response:
        """Which profile each record is, if any. It may lack some columns, and is not stored."""

        def answer(matcher: Matcher) -> bytes:  # validating so much takes longer than finding it
            return to_json({"items": matcher.match(query.records, query.source, query.limit)})

        return Response(await reader.with_matcher(answer), media_type="application/json")

    @router.get("/why", name=f"explain{of}_pair")
    async def explain_pair(
        reader: Annotated[Reader, opened],
        left_source: Name,
        left_id: Name,
        right_source: Name,
        right_id: Name,
    ) -> Why:
        """Why any two records are in one profile, or are not."""
        ends = (left_source, left_id), (right_source, right_id)
        return await reader.why([RecordKey(source=source, id=id_) for source, id_ in ends])

    return router


_of_job = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"], responses=responses(409))
routers = [
    _with_routes(_of_job, OF_JOB, ""),
    _with_routes(registry_router(), OF_REGISTRY, "_registry"),
]
