"""Linkage jobs."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection, RowMapping
from starlette.concurrency import run_in_threadpool

from app.api.models import Cursor, Job, Limit, NewJob, Page, Wait, page
from app.api.orders import Order
from app.api.problems import responses
from app.api.service import Caller, CallerDep, IdempotencyKey
from app.api.uploads import fingerprint
from app.storage import decisions, jobs, schema
from app.storage.datasets import StoredSource
from app.storage.deletion import delete_job
from app.storage.idempotency import Once
from app.storage.resources import find, lock_all, newest_first
from app.storage.tasks import UNFINISHED, is_held, starts, workers_alive
from tuplelink.compute import Value

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])
log = logging.getLogger(__name__)

NO_WORKER = "No worker is alive. The job will start when one is."


def describe_job(connection: Connection, row: RowMapping) -> Job:
    listed = jobs.source_list(connection, row["key"])
    job = Job.model_validate({**row, **(row["report"] or {}), "sources": listed})
    job.warnings = [*(row["notes"] or ()), *job.warnings]
    if job.status == "succeeded":
        rerun = jobs.latest_rerun(connection, row)
        job.rerun = rerun["id"] if rerun else None
        job.pending_decisions = decisions.pending(connection, row, rerun)
        job.registries = jobs.registries_of(connection, row)
    if job.status in UNFINISHED and not (
        workers_alive(connection) or is_held(connection, row["key"])
    ):
        job.warnings.append(NO_WORKER)
    return job


def accepted(caller: Caller, row: RowMapping, response: Response) -> Job:
    log.info("job accepted", extra={"job_id": row["id"]})
    with caller.database.read() as connection:
        first_tasks = starts(connection, [row["id"]])
    caller.service.publisher.publish(first_tasks)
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

    sent = fingerprint(idempotency_key, body)
    once = Once(caller.database, schema.jobs, caller.workspace, idempotency_key, sent)
    if earlier := once.earlier():
        return accepted(caller, earlier, response)
    sources = None
    if body.datasets is not None:
        with caller.database.read() as connection:
            found = [find(connection, schema.datasets, caller.workspace, i) for i in body.datasets]
        sources = jobs.name_sources(found)
    previous = None if body.previous is None else caller.result(body.previous)
    if sources is None:
        sources = {source.name: source.row for source in previous.sources} if previous else {}
    tables = [StoredSource(caller.database, dataset, name) for name, dataset in sources.items()]
    taught_by = None if body.model is None else caller.result(body.model)
    order = Order.of(
        caller, tables, body.options, previous, taught_by, body.decisions, request.state.notes
    )

    def make(connection: Connection) -> RowMapping:
        ids = [dataset["id"] for dataset in sources.values()]
        lock_all(connection, schema.datasets, ids)
        found = (find(connection, schema.datasets, caller.workspace, id_) for id_ in ids)
        return order.enqueue(connection, dict(zip(sources, found, strict=True)))

    return accepted(caller, once.create(make), response)


@router.get("")
def list_jobs(caller: CallerDep, cursor: Cursor = None, limit: Limit = 100) -> Page[Job]:
    """Newest first."""
    with caller.database.read() as connection:
        rows = newest_first(connection, schema.jobs, caller.workspace, cursor, limit + 1)
        return page(rows, limit, lambda row: describe_job(connection, row), lambda row: row["key"])


@router.get("/{job_id}")
async def get_job(caller: CallerDep, job_id: str, wait: Wait = 0) -> Job:
    return await waited_for(
        lambda: read_job(caller, job_id), lambda job: job.status not in UNFINISHED, wait
    )


async def waited_for(
    read: Callable[[], Value], is_done: Callable[[Value], bool], seconds: float
) -> Value:
    began = time.monotonic()
    while True:
        found = await run_in_threadpool(read)
        waited = time.monotonic() - began
        if is_done(found) or waited >= seconds:
            return found
        await asyncio.sleep(min(0.02 + waited / 20, 0.5, seconds - waited))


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
def remove_job(
    caller: CallerDep,
    job_id: str,
    datasets: Annotated[
        bool, Query(description="Also delete all its other datasets that no other job uses.")
    ] = False,
) -> None:
    """Stop and delete the job, with the files sent to `/v1/link` that no other job uses.

    A rerun of it that has not begun fails at once, and says why.
    """
    key = caller.job(job_id)["key"]
    caller.database.erase(lambda connection: delete_job(connection, key, all_files=datasets))
    caller.service.cache.forget([job_id])
