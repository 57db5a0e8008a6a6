"""Deleting and expiring. Whatever goes, goes with everything derived from it."""

from datetime import timedelta

from sqlalchemy import Connection, delete, exists, select

from app.storage import results
from app.storage.database import now
from app.storage.schema import datasets, idempotency, job_sources, jobs
from app.storage.tasks import UNFINISHED

_UNUSED = ~exists().where(job_sources.c.dataset == datasets.c.key)


def delete_job(connection: Connection, key: int) -> None:
    """Also deletes the datasets that came with a job, once no job uses them."""
    used = select(job_sources.c.dataset).where(job_sources.c.job == key)
    brought = select(datasets.c.key).where(datasets.c.key.in_(used), ~datasets.c.standalone)
    keys = connection.scalars(brought.order_by(datasets.c.key).with_for_update()).all()
    _remove_job(connection, key)
    for orphan in connection.scalars(
        select(datasets.c.key).where(datasets.c.key.in_(keys), _UNUSED)
    ).all():
        delete_dataset(connection, orphan)


def delete_dataset(connection: Connection, key: int) -> None:
    """Also deletes every job that used it, since their results show its records."""
    users = select(job_sources.c.job).filter_by(dataset=key).order_by(job_sources.c.job)
    for job in connection.scalars(users).all():
        _remove_job(connection, job)
    id_ = connection.scalar(delete(datasets).filter_by(key=key).returning(datasets.c.id))
    connection.execute(delete(idempotency).filter_by(resource=id_))


def _remove_job(connection: Connection, key: int) -> None:
    # The row goes first. That waits for a result being committed, whose rows then go too.
    id_ = connection.scalar(delete(jobs).filter_by(key=key).returning(jobs.c.id))
    results.discard(connection, key)
    connection.execute(delete(idempotency).filter_by(resource=id_))


def expire_one(connection: Connection, days: float) -> bool:
    """Deletes one job that ended that long ago, or else one dataset that old that no job uses."""
    cutoff = now() - timedelta(days=days)
    old_jobs = select(jobs.c.key).where(
        jobs.c.status.not_in(UNFINISHED), jobs.c.finished_at < cutoff
    )
    old_datasets = select(datasets.c.key).where(datasets.c.created_at < cutoff, _UNUSED)
    if (job := connection.scalar(old_jobs.limit(1))) is not None:
        delete_job(connection, job)
        return True
    dataset = connection.scalar(old_datasets.limit(1).with_for_update(skip_locked=True))
    # Asked again, as a job may have come to use it just before it was locked.
    if dataset is not None and connection.scalar(old_datasets.filter_by(key=dataset)):
        delete_dataset(connection, dataset)
    return dataset is not None
