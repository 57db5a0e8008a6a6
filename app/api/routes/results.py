"""A finished job's profiles, downloads, changes and metrics."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from sqlalchemy import Connection

from app.api.downloads import FILES, MergingDep, WantedDep
from app.api.filters import FiltersDep
from app.api.models import (
    Change,
    CountedPage,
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
from app.storage.resources import find
from tuplelink.profiles import ChangeKind, metrics, read_crosswalk, true_labels

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"], responses=responses(409))


@router.get("/profiles", response_model_exclude_unset=True)
def list_profiles(
    stored: ResultDep,
    filters: FiltersDep,
    merging: MergingDep,
    order: Annotated[
        Literal["input", "confidence"], Query(description="`confidence` rises.")
    ] = "input",
    cursor: Cursor = None,
    limit: Limit = 100,
    count: Annotated[bool, Query(description="Also give the `total` of all pages.")] = False,
) -> CountedPage[Profile]:
    numbers = stored.page(filters, order == "confidence", cursor, limit + 1)
    batch = merging.of(stored).merge(stored.profiles(numbers))
    rows = list(zip(batch.dicts(), numbers.tolist(), strict=True))
    listed = page(rows, limit, lambda row: Profile.model_validate(row[0]), lambda row: row[1])
    counted = CountedPage(items=listed.items, next_cursor=listed.next_cursor)
    return counted.model_copy(update={"total": stored.count(filters)} if count else {})


@router.get("/profiles/{entity}", response_model_exclude_unset=True)
def get_profile(stored: ResultDep, entity: str, merging: MergingDep) -> ExplainedProfile:
    """One profile, with each pair's evidence and the runners-up."""
    return ExplainedProfile.model_validate(stored.explain(entity, merging.of(stored).merge))


@router.get("/download", response_class=Response, responses=FILES)
def download(stored: ResultDep, filters: FiltersDep, wanted: WantedDep) -> Response:
    """The profiles that pass the filters, streamed."""
    return wanted.download(stored, stored.choose(filters), filters.in_words(), stored.job["id"])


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
