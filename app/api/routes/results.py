"""A finished job's profiles, downloads, changes and metrics."""

from itertools import chain
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from app.api.models import (
    Change,
    Cursor,
    ExplainedProfile,
    Job,
    Limit,
    Page,
    Profile,
    page,
)
from app.api.problems import responses
from app.api.routes.jobs import read_job
from app.api.service import CallerDep, ResultDep, UploadTurn
from app.api.uploads import FILE_BODY, UploadDep
from app.storage import results, schema
from app.storage.profiles import Filters
from app.storage.resources import find
from tuplelink.errors import InputError
from tuplelink.profiles import ChangeKind, metrics, read_crosswalk, true_labels
from tuplelink.tables import WRITERS, OutputFormat, View

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"], responses=responses(409))

_DOWNLOADS: dict[str, Any] = {writer.media_type: {} for writer in WRITERS.values()}


async def _filters(
    has: Annotated[
        list[str] | None, Query(description="A source that it holds a record of. Repeatable.")
    ] = None,
    lacks: Annotated[
        list[str] | None, Query(description="A source that it holds none of. Repeatable.")
    ] = None,
    min_size: Annotated[int, Query(ge=0, le=1_000, description="2 leaves out lone records.")] = 1,
    max_confidence: Annotated[float | None, Query(ge=0, le=1)] = None,
    source: Annotated[
        str | None, Query(description="With `record`: the profile that holds it.")
    ] = None,
    record: str | None = None,
    q: Annotated[
        str | None, Query(max_length=200, description="Words that one record holds, or an entity.")
    ] = None,
    with_repeats: Annotated[
        bool, Query(description="Only those with several records of one source.")
    ] = False,
) -> Filters:
    if (source is None) != (record is None):
        raise InputError("source and record must be given together")
    key = None if source is None or record is None else (source, record)
    return Filters(
        has or (), lacks or (), min_size, max_confidence, key, q and q.strip(), with_repeats
    )


FiltersDep = Annotated[Filters, Depends(_filters)]


@router.get("/profiles", response_model_exclude_unset=True)
def list_profiles(
    stored: ResultDep,
    filters: FiltersDep,
    order: Annotated[
        Literal["input", "confidence"], Query(description="`confidence` rises.")
    ] = "input",
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[Profile]:
    numbers = stored.page(filters, order == "confidence", cursor, limit + 1)
    rows = list(zip(stored.profiles(numbers).dicts(), numbers.tolist(), strict=True))
    return page(rows, limit, lambda row: Profile.model_validate(row[0]), lambda row: row[1])


@router.get("/profiles/{entity}", response_model_exclude_unset=True)
def get_profile(stored: ResultDep, entity: str) -> ExplainedProfile:
    """One profile, with each pair's evidence and the runners-up."""
    return ExplainedProfile.model_validate(stored.explain(entity))


@router.get("/download", response_class=StreamingResponse, responses={200: {"content": _DOWNLOADS}})
def download(
    request: Request,
    stored: ResultDep,
    filters: FiltersDep,
    format: OutputFormat = "json",
    join: Annotated[
        str | None,
        Query(description="A source: its own rows, with the other sources' columns added."),
    ] = None,
    merged: Annotated[bool, Query(description="Each entity's merged values alone.")] = False,
) -> StreamingResponse:
    """The profiles that pass the filters, streamed."""
    writer = WRITERS[format]
    chunks = writer.write(View(stored, stored.choose(filters), join, merged))
    if request.state.head:
        chunks = iter([b""])
    first = next(chunks)  # so that an early error is still sent as one
    view = "-joined" if join else "-merged" if merged else ""
    disposition = f'attachment; filename="tuplelink-{stored.job["id"][:8]}{view}{writer.suffix}"'
    return StreamingResponse(
        chain([first], chunks), 200, {"Content-Disposition": disposition}, writer.media_type
    )


@router.get("/changes")
def list_changes(
    stored: ResultDep,
    change: ChangeKind | None = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[Change]:
    """The entities that are new, merged, split or gone since the previous job."""
    rows = stored.changes(change, cursor, limit + 1)
    return page(rows, limit, Change.model_validate, lambda row: row["number"])


@router.put("/truth", openapi_extra=FILE_BODY)
def put_truth(caller: CallerDep, stored: ResultDep, upload: UploadDep, _turn: UploadTurn) -> Job:
    """Score the result against a `source,id,entity` table, and store the metrics."""
    truth = read_crosswalk(upload.file, "truth", caller.service.limits)
    labels = true_labels(truth, {source.name: source.column(None) for source in stored.sources})
    sizes = list(map(len, stored.sources))
    figures = metrics(labels, sizes, stored.labels("profile"), stored.labels("greedy"))

    def store(connection: Connection) -> None:
        job = find(connection, schema.jobs, caller.workspace, stored.job["id"], lock=True)
        results.put_metrics(connection, job["key"], figures)

    caller.database.transact(store)
    return read_job(caller, stored.job["id"])
