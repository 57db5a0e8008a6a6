"""A finished job's changes, other readings and metrics."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.api.changes import CHANGES_AT_A_TIME, Entry, download_changes
from app.api.downloads import CSV_FILE
from app.api.models import (
    Change,
    Cursor,
    Job,
    Limit,
    Page,
    WithValues,
    page,
)
from app.api.problems import responses
from app.api.routes.jobs import read_job
from app.api.service import Caller, CallerDep, ResultDep, UploadTurn
from app.api.uploads import FILE_BODY, UploadDep
from app.storage import results, schema
from app.storage.database import NotFoundError
from app.storage.profiles import StoredResult
from app.storage.resources import find
from tuplelink.alignment import possible_subjects
from tuplelink.profiles import ChangeKind, metrics, read_crosswalk, true_labels
from tuplelink.records import Field as AlignedField

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"], responses=responses(409))


@router.get("/changes", response_model_exclude_unset=True)
def list_changes(
    caller: CallerDep,
    stored: ResultDep,
    change: ChangeKind | None = None,
    cursor: Cursor = None,
    limit: Limit = 100,
    values: WithValues = False,
) -> Page[Change]:
    """The entities that are new, merged, split, gone or updated since the previous job."""
    rows = stored.changes(change, cursor, limit + 1)
    rows = _with_profiles(caller, stored, rows) if values else rows
    return page(rows, limit, Change.model_validate, lambda row: row["number"])


@router.get("/changes/download", response_class=Response, responses=CSV_FILE)
def download_job_changes(
    caller: CallerDep, stored: ResultDep, change: ChangeKind | None = None
) -> Response:
    """A CSV with a row for each record of each entity that has changed."""

    def following(last: Entry | None) -> list[dict[str, Any]]:
        rows = stored.changes(change, last["number"] if last else None, CHANGES_AT_A_TIME)
        return _with_profiles(caller, stored, rows)

    return download_changes(stored.sources, following, stored.job["id"])


def _with_profiles(
    caller: Caller, stored: StoredResult, rows: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """An entity that has gone is shown from the previous job, for as long as that is kept."""
    found = stored.by_entity({row["entity"] for row in rows})
    if gone := {row["entity"] for row in rows} - found.keys():
        with suppress(NotFoundError):
            found |= caller.result(stored.job["previous"]).by_entity(gone)
    return [row | {"profile": found.get(row["entity"])} for row in rows]


class Subjects(BaseModel):
    items: list[list[str]] = Field(description="Each can be sent as the option `subject`.")


@router.get("/subjects")
def list_other_subjects(stored: ResultDep) -> Subjects:
    """What else could name an entity in these tables, the likeliest first."""
    fields = [AlignedField.model_validate(field) for field in stored.report["fields"]]
    return Subjects(items=possible_subjects(stored.sources, fields))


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
