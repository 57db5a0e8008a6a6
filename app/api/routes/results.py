"""A finished job's profiles, downloads, changes and metrics."""

from itertools import chain
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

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
from app.api.service import CallerDep
from app.api.uploads import FILE_BODY, UploadDep
from app.storage import datasets, results, schema
from app.storage.profiles import Filters, StoredResult
from app.storage.resources import find
from tuplelink.errors import InputError
from tuplelink.profiles import ChangeKind, metrics, read_crosswalk, true_labels
from tuplelink.tables import WRITERS, OutputFormat

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"], responses=responses(409))

_DOWNLOADS: dict[str, Any] = {writer.media_type: {} for writer in WRITERS.values()}


@router.get("/profiles")
def list_profiles(
    caller: CallerDep,
    job_id: str,
    min_size: Annotated[int, Query(ge=0, le=1_000, description="2 leaves out lone records.")] = 1,
    max_confidence: Annotated[float | None, Query(ge=0, le=1)] = None,
    source: Annotated[
        str | None, Query(description="With `record`: the profile that holds it.")
    ] = None,
    record: str | None = None,
    q: Annotated[
        str | None, Query(max_length=200, description="Words that one record holds, or an entity.")
    ] = None,
    order: Annotated[
        Literal["input", "confidence"], Query(description="`confidence` rises.")
    ] = "input",
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[Profile]:
    stored = StoredResult(caller.database, caller.job(job_id))
    if (source is None) != (record is None):
        raise InputError("source and record must be given together")
    key = None if source is None or record is None else (source, record)
    filters = Filters(min_size, max_confidence, key, q and q.strip())
    batch, numbers = stored.page(filters, order == "confidence", cursor, limit + 1)
    rows = list(zip(batch.dicts(), numbers, strict=True))
    return page(rows, limit, lambda row: Profile.model_validate(row[0]), lambda row: row[1])


@router.get("/profiles/{entity}")
def get_profile(caller: CallerDep, job_id: str, entity: str) -> ExplainedProfile:
    """One profile, with each pair's evidence and the runners-up."""
    return ExplainedProfile.model_validate(
        StoredResult(caller.database, caller.job(job_id)).explain(entity)
    )


@router.get("/download", response_class=StreamingResponse, responses={200: {"content": _DOWNLOADS}})
def download(caller: CallerDep, job_id: str, format: OutputFormat = "json") -> StreamingResponse:
    """The whole result, streamed."""
    writer, job = WRITERS[format], caller.job(job_id)
    chunks = writer.write(StoredResult(caller.database, job))
    first = next(chunks)  # so that an early error is still sent as one
    disposition = f'attachment; filename="tuplelink-{job["id"][:8]}{writer.suffix}"'
    return StreamingResponse(
        chain([first], chunks), 200, {"Content-Disposition": disposition}, writer.media_type
    )


@router.get("/changes")
def list_changes(
    caller: CallerDep,
    job_id: str,
    change: ChangeKind | None = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[Change]:
    """The entities that are new, merged, split or gone since the previous job."""
    rows = StoredResult(caller.database, caller.job(job_id)).changes(change, cursor, limit + 1)
    return page(rows, limit, Change.model_validate, lambda row: row["number"])


@router.put("/truth", openapi_extra=FILE_BODY)
def put_truth(caller: CallerDep, job_id: str, upload: UploadDep) -> Job:
    """Score the result against a `source,id,entity` table, and store the metrics."""
    job = caller.job(job_id)
    sources = StoredResult(caller.database, job).sources
    truth = read_crosswalk(upload.file, "truth", caller.service.limits)
    with caller.database.read() as connection:
        found, greedy = (
            results.get_labels(connection, job["key"], name) for name in ("profile", "greedy")
        )
        ids = {name: datasets.ids(connection, dataset) for name, dataset in sources.items()}
    caller.job(job_id)  # if it is still there, so was all that has just been read
    sizes = [len(own) for own in ids.values()]
    figures = metrics(true_labels(truth, ids), sizes, found, greedy)
    with caller.database.write() as connection:
        find(connection, schema.jobs, caller.workspace, job_id, lock=True)
        results.put_metrics(connection, job["key"], figures)
    return read_job(caller, job_id)
