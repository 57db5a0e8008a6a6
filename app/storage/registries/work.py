"""A registry's long tasks. Each is a job that is not listed, and that goes when it has succeeded.

Its options say which `work` it is: `build`, `refit`, or `sync` with the `source`. A registry's
tasks run one at a time, in the order in which they were accepted.

A single write does not wait for a queued copy of its source. It notes its ids with that copy, which
then leaves those records alone. The outcome is as if the copy had been applied first.
"""

import json
from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, func, insert, select

from app.storage import jobs as job_rows
from app.storage import results
from app.storage.database import ConflictError
from app.storage.deletion import remove_job
from app.storage.registries import store
from app.storage.registries.copies import SourceCopy
from app.storage.registries.store import SourceState
from app.storage.schema import blobs, jobs
from app.storage.tasks import UNFINISHED

COPY, _WRITTEN = "copy", "written"  # names of a job's blobs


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


def queue_copy(
    connection: Connection, registry: RowMapping, copy: SourceCopy, notes: Sequence[str]
) -> None:
    """Needs the registry's lock."""
    name = copy.state["name"]
    job = queue(connection, registry, notes, work="sync", source=name)
    results.put_value(connection, job["key"], COPY, copy)
    awaits = {"awaits": "renumbering" if copy.summary["renumbered"] else "file"}
    sources = [state | awaits if state["name"] == name else state for state in registry["sources"]]
    store.change(connection, registry["key"], sources=sources)


def note_written(connection: Connection, key: int, source: SourceState, ids: list[str]) -> None:
    """Tells any queued copy of the source of a single write. Needs the registry's lock."""
    if "awaits" not in source:
        return
    waiting = [
        job["key"]
        for job in of_registry(connection, key)
        if job["options"].get("source") == source["name"] and job["status"] in UNFINISHED
    ]
    if not waiting:  # it has failed
        del source["awaits"]
    elif source["awaits"] == "renumbering":  # an id might mean its old record or its new one
        raise ConflictError(
            f"a file is about to give the records of {source['name']} other ids."
            " Write again once the registry is ready"
        )
    for job in waiting:
        count = select(func.count()).select_from(blobs).filter_by(job=job, name=_WRITTEN)
        row = {"job": job, "name": _WRITTEN, "chunk": connection.scalar(count)}
        connection.execute(insert(blobs), row | {"data": json.dumps(ids).encode()})


def written_since(connection: Connection, job: int) -> set[str]:
    """The ids that single writes have named since this copy was accepted."""
    chunks = results.get_chunks(connection, job, _WRITTEN).values()
    return {id_ for chunk in chunks for id_ in json.loads(bytes(chunk))}


def of_registry(connection: Connection, key: int) -> Sequence[RowMapping]:
    return (
        connection.execute(select(jobs).filter_by(registry=key).order_by(jobs.c.key))
        .mappings()
        .all()
    )
