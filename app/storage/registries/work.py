"""A registry's long tasks. Each is a job that is not listed, and that goes when it has succeeded.

Its options say which `work` it is: `build`, `refit`, or `sync` with the `source`.
"""

from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, select

from app.storage import jobs as job_rows
from app.storage.deletion import remove_job
from app.storage.schema import jobs
from app.storage.tasks import UNFINISHED


def queue(
    connection: Connection, registry: RowMapping, notes: Sequence[str] = (), **options: str
) -> RowMapping:
    """It takes the place of the same work if that waits, and of any that has failed."""
    for job in of_registry(connection, registry["key"]):
        if job["options"] == options or job["status"] not in UNFINISHED:
            remove_job(connection, job["key"])
    return job_rows.insert_row(
        connection,
        registry["workspace"],
        options,
        registry=registry["key"],
        notes=list(notes) or None,
    )


def of_registry(connection: Connection, key: int) -> Sequence[RowMapping]:
    return (
        connection.execute(select(jobs).filter_by(registry=key).order_by(jobs.c.key))
        .mappings()
        .all()
    )
