"""Jobs, as workers claim them. Only the holder of a job's lease can write to it."""

from sqlalchemy import ColumnElement, Connection, RowMapping, delete, func, insert, select, update

from app.storage.database import clock, new_id, now
from app.storage.jobs import clear_shards, end
from app.storage.schema import jobs, workers

MAX_ATTEMPTS = 3  # one lost worker is chance, but three are the job's doing


class LeaseLostError(Exception):
    """The job was cancelled or deleted, or given to another worker."""


def _claimable(connection: Connection) -> ColumnElement[bool]:
    abandoned = (jobs.c.status == "running") & (jobs.c.lease_until < clock(connection))
    return (jobs.c.status == "queued") | abandoned


def any_claimable(connection: Connection) -> bool:
    return connection.scalar(select(jobs.c.key).where(_claimable(connection)).limit(1)) is not None


def claim(connection: Connection, seconds: float) -> RowMapping | None:
    """The oldest job that no live worker holds."""
    oldest = select(jobs).where(_claimable(connection)).order_by(jobs.c.key).limit(1)
    while job := connection.execute(oldest.with_for_update(skip_locked=True)).mappings().first():
        if job["attempts"] >= MAX_ATTEMPTS:
            reason = (
                f"The worker died in each of {MAX_ATTEMPTS} attempts, last in stage"
                f" {job['stage']}. The usual cause is too little memory."
            )
            end(connection, job["key"], "failed", error=reason)
            continue
        clear_shards(connection, job["key"])
        started = update(jobs).where(jobs.c.key == job["key"]).returning(jobs)
        started = started.values(
            status="running",
            stage="read",
            progress=0.0,
            attempts=job["attempts"] + 1,
            lease=new_id(),
            lease_until=clock(connection) + seconds,
            started_at=now(),
        )
        return connection.execute(started).mappings().one()
    return None


def renew(connection: Connection, job: RowMapping, seconds: float, **values: object) -> None:
    """Extends the lease, and holds it to the end of the transaction. Raises if it is lost."""
    held = update(jobs).where(jobs.c.key == job["key"], jobs.c.lease == job["lease"])
    if not connection.execute(
        held.values(lease_until=clock(connection) + seconds, **values)
    ).rowcount:
        raise LeaseLostError


def release(connection: Connection, job: RowMapping) -> None:
    """Puts the job back, for a reason that is not its own fault."""
    renew(
        connection,
        job,
        0,
        status="queued",
        stage=None,
        progress=0.0,
        attempts=job["attempts"] - 1,
        lease=None,
    )
    clear_shards(connection, job["key"])


def report_alive(connection: Connection, worker: str, seconds: float) -> None:
    stale = (workers.c.id == worker) | (workers.c.alive_until < clock(connection))
    connection.execute(delete(workers).where(stale))
    connection.execute(insert(workers).values(id=worker, alive_until=clock(connection) + seconds))


def workers_alive(connection: Connection) -> int:
    query = select(func.count()).where(workers.c.alive_until >= clock(connection))
    return connection.scalar(query) or 0
