"""Deleting and expiring. Whatever goes, goes with everything derived from it."""

from datetime import timedelta
from typing import Any

from sqlalchemy import Connection, Select, delete, exists, select

from app.storage import results
from app.storage.database import now
from app.storage.jobs import end
from app.storage.schema import datasets, idempotency, job_sources, jobs, metadata, registries
from app.storage.tasks import UNFINISHED

PREVIOUS_DELETED = "The previous job was deleted before this one could run."

_UNUSED = ~exists().where(job_sources.c.dataset == datasets.c.key)


def delete_job(connection: Connection, key: int, *, all_files: bool = False) -> None:
    """Also deletes the datasets that came with it, or `all_files`, once no job uses them."""
    used = select(job_sources.c.dataset).where(job_sources.c.job == key)
    brought = select(datasets.c.key).where(datasets.c.key.in_(used))
    brought = brought if all_files else brought.where(~datasets.c.standalone)
    keys = connection.scalars(brought.order_by(datasets.c.key).with_for_update()).all()
    remove_job(connection, key)
    for orphan in connection.scalars(
        select(datasets.c.key).where(datasets.c.key.in_(keys), _UNUSED)
    ).all():
        delete_dataset(connection, orphan)


def delete_dataset(connection: Connection, key: int) -> None:
    """Also deletes every job that used it, since their results show its records."""
    users = select(job_sources.c.job).filter_by(dataset=key).order_by(job_sources.c.job)
    for job in connection.scalars(users).all():
        remove_job(connection, job)
    id_ = connection.scalar(delete(datasets).filter_by(key=key).returning(datasets.c.id))
    connection.execute(delete(idempotency).filter_by(resource=id_))


def delete_registry(connection: Connection, key: int) -> None:
    id_ = connection.scalar(delete(registries).filter_by(key=key).returning(registries.c.id))
    for job in connection.scalars(select(jobs.c.key).filter_by(registry=key)).all():
        remove_job(connection, job)
    for table in (table for table in metadata.sorted_tables if table.name.startswith("registry_")):
        connection.execute(delete(table).filter_by(registry=key))
    connection.execute(delete(idempotency).filter_by(resource=id_))


def remove_job(connection: Connection, key: int) -> None:
    # The row goes first. That waits for a result being committed, whose rows then go too.
    id_ = connection.scalar(delete(jobs).filter_by(key=key).returning(jobs.c.id))
    results.discard(connection, key)
    reruns = select(jobs.c.key).filter_by(previous=id_ or "", status="queued").order_by(jobs.c.key)
    for rerun in connection.scalars(reruns.with_for_update()).all():
        end(connection, rerun, "failed", error=PREVIOUS_DELETED)
    connection.execute(delete(idempotency).filter_by(resource=id_))


def expired(days: float) -> list[Select[Any]]:
    """The keys of the registries and jobs last changed that long ago, and of unused datasets."""
    cutoff = now() - timedelta(days=days)
    ended = jobs.c.status.not_in(UNFINISHED) & jobs.c.registry.is_(None)
    return [
        select(registries.c.key).where(registries.c.updated_at < cutoff),
        select(jobs.c.key).where(ended, jobs.c.finished_at < cutoff),
        select(datasets.c.key).where(datasets.c.created_at < cutoff, _UNUSED),
    ]


def expire_one(connection: Connection, days: float) -> bool:
    """Says whether it found one to delete."""
    idle, old_jobs, old_datasets = expired(days)
    if (registry := connection.scalar(idle.limit(1).with_for_update(skip_locked=True))) is not None:
        delete_registry(connection, registry)
        return True
    if (job := connection.scalar(old_jobs.limit(1))) is not None:
        delete_job(connection, job)
        return True
    dataset = connection.scalar(old_datasets.limit(1).with_for_update(skip_locked=True))
    # Asked again, as a job may have come to use it just before it was locked.
    if dataset is not None and connection.scalar(old_datasets.filter_by(key=dataset)):
        delete_dataset(connection, dataset)
    return dataset is not None
