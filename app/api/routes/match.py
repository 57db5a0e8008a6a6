"""New records, matched against a finished job. Nothing of them is stored or logged."""

from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

from app.api.matchers import matcher_of
from app.api.problems import responses
from app.api.service import CallerDep, ResultDep
from tuplelink.live import MOST_CANDIDATES, Match

MOST_RECORDS = 2_000  # of one request, which then takes under a second

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["matching"], responses=responses(409))


class Query(BaseModel):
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


@router.post("/match", response_model=Matches)
async def match_records(caller: CallerDep, stored: ResultDep, query: Query) -> Response:
    """Which of the job's profiles each record is, if any. A record may have only some columns."""
    matcher = await matcher_of(caller.service, stored)

    def answer() -> bytes:  # checking so much against the model would take longer than finding it
        return to_json({"items": matcher.match(query.records, query.source, query.limit)})

    return Response(await run_in_threadpool(answer), media_type="application/json")
