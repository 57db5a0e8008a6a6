"""Jobs, as the API makes and reads them."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, RowMapping, bindparam, func, insert, select, union, update

from app.storage import results, tasks
from app.storage.database import ConflictError, new_id, now
from app.storage.schema import datasets, job_sources, jobs, registries
from app.storage.tasks import START, UNFINISHED
from tuplelink.errors import InputError
from tuplelink.options import Options
from tuplelink.tables import distinct

_SOURCE_LIST = (
    select(job_sources.c.name, datasets.c.id.label("dataset"))
    .join_from(job_sources, datasets)
    .where(job_sources.c.job == bindparam("job"))
    .order_by(job_sources.c.source)
)


class QueueFullError(Exception):
    """Too many jobs are waiting."""


def create(
    connection: Connection,
    workspace: str,
    sources: Mapping[str, RowMapping],
    options: Options,
    previous: RowMapping | None,
    notes: Sequence[str],
) -> RowMapping:
    """`sources` are datasets by source name."""
    given = options.model_dump(mode="json", exclude_unset=True)
    job = insert_row(
        connection,
        workspace,
        given,
        previous=previous and previous["id"],
        notes=list(notes) or None,
    )
    rows = [
        {"job": job["key"], "source": at, "name": name, "dataset": dataset["key"]}
        for at, (name, dataset) in enumerate(sources.items())
    ]
    connection.execute(insert(job_sources), rows)
    return job


def insert_row(connection: Connection, workspace: str, options: object, **more: Any) -> RowMapping:
    """With its first task."""
    row = {"id": new_id(), "workspace": workspace, "created_at": now(), "options": options}
    queued = insert(jobs).values(status="queued", progress=0.0, attempts=0).returning(jobs)
    job = connection.execute(queued, row | more).mappings().one()
    start(connection, job)
    return job


def start(connection: Connection, job: RowMapping) -> tasks.Task:
    return tasks.create(connection, job, 0, START, START)[0]


def name_sources(chosen: Sequence[RowMapping]) -> dict[str, RowMapping]:
    """Datasets named after files with the same stem are numbered. Other repeats are mistakes."""
    counts = Counter(dataset["name"] for dataset in chosen)
    for dataset in chosen:
        if counts[dataset["name"]] > 1 and (dataset["named"] or chosen.count(dataset) > 1):
            raise InputError(f"the source name {dataset['name']!r} is repeated")
    return dict(zip(distinct(dataset["name"] for dataset in chosen), chosen, strict=True))


def check_room(connection: Connection, workspace: str, most: int) -> None:
    waiting = select(func.count()).select_from(jobs).filter_by(status="queued", workspace=workspace)
    if (connection.scalar(waiting) or 0) >= most:
        raise QueueFullError(
            f"the queue is full, with {most:,} of this workspace's jobs waiting (max_queued_jobs)"
        )


def sources_of(connection: Connection, job: int) -> dict[str, RowMapping]:
    """The job's datasets by source name, in order."""
    query = (
        select(job_sources.c.name.label("source_name"), datasets)
        .join_from(job_sources, datasets)
        .where(job_sources.c.job == job)
        .order_by(job_sources.c.source)
    )
    return {row["source_name"]: row for row in connection.execute(query).mappings()}


def source_list(connection: Connection, job: int) -> list[dict[str, str]]:
    """Each source's `name`, and the id of its `dataset`."""
    return [dict(row) for row in connection.execute(_SOURCE_LIST, {"job": job}).mappings()]


def latest_rerun(connection: Connection, job: RowMapping) -> RowMapping | None:
    """Unless it has failed or was cancelled."""
    query = select(jobs.c.id, jobs.c.created_at).filter_by(previous=job["id"])
    query = query.where(jobs.c.status.in_((*UNFINISHED, "succeeded")))
    return connection.execute(query.order_by(jobs.c.key.desc()).limit(1)).mappings().first()


def registries_of(connection: Connection, job: RowMapping) -> list[str]:
    made = select(registries.c.id).filter_by(workspace=job["workspace"], job=job["id"])
    return list(connection.scalars(made.order_by(registries.c.key)))


def require_result(job: RowMapping) -> RowMapping:
    if job["status"] != "succeeded":
        raise ConflictError(f"job {job['id']} has no result: its status is {job['status']}")
    return job


def cancel(connection: Connection, job: RowMapping) -> None:
    """Its workers notice at their next heartbeat."""
    if job["status"] in UNFINISHED:
        end(connection, job["key"], "cancelled")
    elif job["status"] != "cancelled":
        raise ConflictError(f"job {job['id']} has already {job['status']}")


def end(connection: Connection, job: int, status: str, **values: Any) -> None:
    """Its tasks are left for `tasks.clear_ended`."""
    connection.execute(select(jobs.c.key).filter_by(key=job).with_for_update())  # awaits any writes
    ended = update(jobs).filter_by(key=job).values(status=status, stage=None, finished_at=now())
    connection.execute(ended.values(**values) if values else ended)
    if status != "succeeded":
        results.discard(connection, job)


def stamp(connection: Connection, job: int, code: str) -> None:
    connection.execute(update(jobs).filter_by(key=job).values(code=code))


def report_progress(connection: Connection, job: int, stage: str, progress: float) -> None:
    statement = update(jobs).filter_by(key=job).where(jobs.c.progress <= round(progress, 3))
    connection.execute(statement.values(stage=stage, progress=round(progress, 3)))


def existing(connection: Connection, ids: Collection[str]) -> set[str]:
    """Of jobs and of registries."""
    found = (select(table.c.id).where(table.c.id.in_(ids)) for table in (jobs, registries))
    return set(connection.scalars(union(*found)))


def count_by_status(connection: Connection, workspace: str) -> dict[str, int]:
    query = select(jobs.c.status, func.count()).filter_by(workspace=workspace)
    rows = connection.execute(query.group_by(jobs.c.status))
    return {row[0]: row[1] for row in rows}
