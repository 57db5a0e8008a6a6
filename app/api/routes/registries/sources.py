"""Takes a whole new copy of a source, or a new source, for a worker to apply."""

from dataclasses import replace
from typing import IO, Annotated, Any

import numpy as np
import polars as pl
from fastapi import Query, Response
from pydantic import Field
from sqlalchemy import Connection

from app.api.decided import describe
from app.api.models import Cursor, Limit, Page, StoredDecision, page
from app.api.problems import responses
from app.api.routes.registries.access import RegistryDep, registry_router
from app.api.routes.registries.lifecycle import CopySummary, Registry, Sync, accepted
from app.api.service import CallerDep, IdempotencyKey, UploadTurn
from app.api.uploads import FILE_BODY, UploadDep, fingerprint
from app.storage import jobs, schema
from app.storage.database import ConflictError
from app.storage.idempotency import Once
from app.storage.registries import store, work
from app.storage.registries.copies import MOST_LISTED, Comparison, compare
from tuplelink.errors import InputError, validated
from tuplelink.recognising import DeletionError, check_deletions
from tuplelink.review import ShownRecord, shown_records
from tuplelink.tables import Limits, Reading, Source, read_again, read_source

router = registry_router()


class CopyReading(Reading):
    preview: bool = Field(default=False, description="Say what it would do, and change nothing.")
    allow_deleting: int = Field(
        default=0,
        ge=0,
        description="Permit so many deletions. Else a file that lacks over a tenth of the records,"
        " and more than five, is refused.",
    )
    min_records: int = Field(
        default=0, ge=0, description="Refuse a shorter file, as it may be partial."
    )
    filename: str | None = Field(
        default=None,
        max_length=255,
        pattern=r"^[^\x00]*$",
        description="What the feed calls the file. By default, its name in a form.",
    )


class Preview(CopySummary):
    """What a file would do. Each list has the first hundred."""

    held: int = Field(description="The records that the source has now.")
    refusal: str | None = Field(description="Why it would be refused with 409, if it would.")
    leaving: list[ShownRecord]
    returning: list[ShownRecord] = Field(description="Rows that fit a record which was erased.")
    decisions: list[StoredDecision] = Field(description="Those that would be dropped.")


_PREVIEWED: dict[int | str, dict[str, Any]] = {
    200: {"model": Preview, "description": "With `preview`"}
}


@router.put(
    "/sources/{name}",
    status_code=202,
    response_model=Registry,
    openapi_extra=FILE_BODY,
    responses=responses(429) | _PREVIEWED,
)
def replace_source(
    caller: CallerDep,
    registry: RegistryDep,
    name: str,
    upload: UploadDep,
    _turn: UploadTurn,
    query: Annotated[CopyReading, Query()],
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Registry | Response:
    """A whole new copy, read as the earlier file was, or a new source.

    A worker applies what differs. A record that is written after this is accepted stays as written.
    """
    asked = validated(CopyReading, query.model_dump(exclude_none=True) | upload.form)
    reading = Reading(**asked.model_dump(include=set(Reading.model_fields)))
    sent = fingerprint(idempotency_key, (name, reading), upload.file)
    once = Once(caller.database, schema.registries, caller.workspace, idempotency_key, sent)
    key, id_, sources = (registry.row[column] for column in ("key", "id", "sources"))
    with caller.database.read() as connection:
        is_accepted = not asked.preview and bool(once.answered(connection, id_))
    if is_accepted:
        return accepted(caller, registry.row, response)
    if (s := store.find_source(sources, name)) is None:
        new = read_source(upload.file, name, reading, caller.service.limits)
    else:
        new = _read_copy(
            upload.file, store.empty_source(sources[s]), reading, caller.service.limits
        )

    def queue(connection: Connection) -> bool:
        """False if another file has been applied since the comparison."""
        row = store.current(connection, key, lock=True)
        if once.answered(connection, id_):
            return True
        if store.count_files(connection, key) != compared.files:
            return False
        jobs.check_room(connection, caller.workspace, caller.service.settings.max_queued_jobs)
        work.queue_copy(connection, row, compared.copy, new.warnings)
        once.remember(connection, id_, {"queued": name})
        return True

    while not is_accepted:
        compared = compare(caller.database, key, new, asked.filename or upload.filename)
        refusal = _refusal(compared, asked)
        if asked.preview:
            preview = _preview(compared, refusal, new).model_dump_json()
            return Response(preview, media_type="application/json")
        if refusal:
            raise ConflictError(refusal)
        is_accepted = caller.database.transact(queue)
    return accepted(caller, registry.row, response)


@router.get("/files")
def list_registry_files(
    caller: CallerDep, registry: RegistryDep, cursor: Cursor = None, limit: Limit = 100
) -> Page[Sync]:
    """What each file changed, newest first."""
    with caller.database.read() as connection:
        rows = store.files(connection, registry.row["key"], cursor, limit + 1)
    return page(rows, limit, lambda row: Sync(**row["summary"]), lambda row: row["number"])


def _read_copy(file: IO[bytes], like: Source, reading: Reading, limits: Limits) -> Source:
    """Its id column may have been renamed or dropped, but one that has gone bad is refused."""
    try:
        copy = read_again(file, like, reading, limits)
    except InputError:
        if like.id_column is None or reading.id_column is not None:
            raise
        copy = read_again(file, replace(like, id_column=None), reading, limits)
        if like.id_column in copy.columns:
            raise
    if reading.id_column is None and copy.id_column in like.values.columns:
        # A column that was no good as an id is unique this time, but may not be next time.
        values = pl.DataFrame([copy.column(name) for name in copy.columns])
        return replace(copy, values=values, id_column=None)
    return copy


def _refusal(compared: Comparison, asked: CopyReading) -> str | None:
    name, count = compared.copy.state["name"], len(compared.copy.ids)
    if count < asked.min_records:
        return f"the file has only {count:,} record(s), so most of {name} would be deleted"
    try:
        check_deletions(name, compared.held, len(compared.leaving), asked.allow_deleting)
    except DeletionError as refusal:
        return str(refusal)
    return None


def _preview(compared: Comparison, refusal: str | None, new: Source) -> Preview:
    def listed(rows: Source) -> list[ShownRecord]:
        return shown_records([rows], np.arange(min(len(rows), MOST_LISTED)))

    return Preview(
        **compared.copy.summary,
        held=compared.held,
        added=compared.added,
        changed=compared.changed,
        deleted=len(compared.leaving),
        dropped_decisions=len(compared.dropped_decisions),
        warnings=list(new.warnings),
        refusal=refusal,
        leaving=listed(compared.leaving),
        returning=listed(compared.returning),
        decisions=list(map(describe, compared.dropped_decisions[:MOST_LISTED])),
    )
