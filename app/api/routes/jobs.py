"""Linkage jobs."""

import asyncio
import logging
import time
from collections.abc import Mapping, Sequence
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection, RowMapping
from starlette.concurrency import run_in_threadpool

from app.api.models import Cursor, Job, Limit, NewJob, Page, page
from app.api.problems import responses
from app.api.service import Caller, CallerDep, IdempotencyKey
from app.api.uploads import fingerprint
from app.storage import decisions, jobs, schema
from app.storage.datasets import StoredSource
from app.storage.deletion import delete_job
from app.storage.idempotency import Once
from app.storage.resources import find, lock_all, newest_first
from app.storage.tasks import UNFINISHED, Task, is_held, workers_alive
from tuplelink.options import Options

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])
log = logging.getLogger(__name__)

_NO_WORKER = "No worker is alive. The job will start when one is."


def describe_job(connection: Connection, row: RowMapping) -> Job:
    listed = jobs.source_list(connection, row["key"])
    job = Job.model_validate({**row, **(row["report"] or {}), "sources": listed})
    job.warnings = [*(row["notes"] or ()), *job.warnings]
    if job.status in UNFINISHED and not (
        workers_alive(connection) or is_held(connection, row["key"])
    ):
        job.warnings.append(_NO_WORKER)
    return job


def enqueue(
    connection: Connection,
    caller: Caller,
    sources: Mapping[str, RowMapping] | None,
    options: Options,
    previous_id: str | None,
    notes: Sequence[str],
) -> RowMapping:
    """The `sources` must be locked or new. None stands for those of the previous job."""
    jobs.check_room(connection, caller.service.settings.max_queued_jobs)
    if previous_id is None:
        return jobs.create(connection, caller.workspace, sources or {}, options, None, notes)
    if sources is None:
        sources = jobs.sources_of(
            connection, find(connection, schema.jobs, caller.workspace, previous_id)["key"]
        )
        lock_all(connection, schema.datasets, [dataset["id"] for dataset in sources.values()])
    previous = jobs.require_result(
        find(connection, schema.jobs, caller.workspace, previous_id, lock=True)
    )
    options = Options.parse(previous["options"] | options.model_dump(exclude_unset=True))
    job = jobs.create(connection, caller.workspace, sources, options, previous, notes)
    decisions.inherit(connection, previous["key"], job["key"])
    return job


def accepted(caller: Caller, row: RowMapping, response: Response) -> Job:
    log.info("job accepted", extra={"job_id": row["id"]})
    caller.service.publisher.publish([Task(row["id"])])
    response.headers["Location"] = f"{router.prefix}/{row['id']}"
    with caller.database.read() as connection:
        return describe_job(connection, row)


@router.post("", status_code=202, responses=responses(409, 429))
def create_job(
    caller: CallerDep,
    request: Request,
    body: NewJob,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Job:
    """Queue a linkage of stored datasets."""

    def make(connection: Connection) -> RowMapping:
        sources = None
        if body.datasets is not None:
            lock_all(connection, schema.datasets, body.datasets)
            found = [find(connection, schema.datasets, caller.workspace, i) for i in body.datasets]
            sources = jobs.name_sources(found)
        return enqueue(
            connection, caller, sources, body.options, body.previous, request.state.notes
        )

    sent = fingerprint(idempotency_key, body)
    once = Once(caller.database, schema.jobs, caller.workspace, idempotency_key, sent)
    if earlier := once.earlier():
        return accepted(caller, earlier, response)
    _check_rules(caller, body)
    return accepted(caller, once.create(make), response)


def _check_rules(caller: Caller, body: NewJob) -> None:
    """Outside the transaction, as it may have to read the data."""
    previous = None if body.previous is None else jobs.require_result(caller.job(body.previous))
    with caller.database.read() as connection:
        if body.datasets is not None:
            found = [find(connection, schema.datasets, caller.workspace, i) for i in body.datasets]
            stored = jobs.name_sources(found)
        else:
            stored = jobs.sources_of(connection, previous["key"]) if previous else {}
    options = Options.parse(
        (previous["options"] if previous else {}) | body.options.model_dump(exclude_unset=True)
    )
    options.check({name: own["columns"] for name, own in stored.items()})
    options.check_rules([StoredSource(caller.database, own, name) for name, own in stored.items()])


@router.get("")
def list_jobs(caller: CallerDep, cursor: Cursor = None, limit: Limit = 100) -> Page[Job]:
    """Newest first."""
    with caller.database.read() as connection:
        rows = newest_first(connection, schema.jobs, caller.workspace, cursor, limit + 1)
        return page(rows, limit, lambda row: describe_job(connection, row), lambda row: row["key"])


@router.get("/{job_id}")
async def get_job(
    caller: CallerDep,
    job_id: str,
    wait: Annotated[float, Query(ge=0, le=3_600, description="Seconds to wait for it to end.")] = 0,
) -> Job:
    began = time.monotonic()
    while True:
        job = await run_in_threadpool(read_job, caller, job_id)
        waited = time.monotonic() - began
        if job.status not in UNFINISHED or waited >= wait:
            return job
        await asyncio.sleep(min(0.02 + waited / 20, 0.5, wait - waited))


def read_job(caller: Caller, job_id: str) -> Job:
    with caller.database.read() as connection:
        return describe_job(connection, find(connection, schema.jobs, caller.workspace, job_id))


@router.post("/{job_id}/cancel", responses=responses(409))
def cancel_job(caller: CallerDep, job_id: str) -> Job:
    def cancel(connection: Connection) -> None:
        jobs.cancel(connection, find(connection, schema.jobs, caller.workspace, job_id, lock=True))

    caller.database.transact(cancel)
    return read_job(caller, job_id)


@router.delete("/{job_id}", status_code=204)
def remove_job(caller: CallerDep, job_id: str) -> None:
    """Stop and delete the job, with the files sent to `/v1/link` that no other job uses."""
    key = caller.job(job_id)["key"]
    caller.database.transact(lambda connection: delete_job(connection, key))
    caller.service.cache.forget([job_id])
    caller.database.scrub()
