"""Changes a registry's records: a few at once, or a whole source by a worker."""

from dataclasses import replace
from typing import Annotated

import polars as pl
from fastapi import Query, Response
from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import to_json
from sqlalchemy import Connection

from app.api.models import FeedChange
from app.api.problems import responses
from app.api.routes.registries.access import RegistryDep, registry_router
from app.api.routes.registries.lifecycle import Registry, accepted
from app.api.service import CallerDep, IdempotencyKey, UploadTurn
from app.api.uploads import FILE_BODY, UploadDep, fingerprint
from app.storage import jobs, results, schema
from app.storage.database import ConflictError
from app.storage.idempotency import Once
from app.storage.registries import feed, store, work
from tuplelink.errors import InputError, LimitError, quoted, validated
from tuplelink.tables import Limits, Reading, Source, id_fault, read_again, rows_like

MOST_WRITTEN = 10_000  # records of one request, which then takes a few seconds

router = registry_router()


class Upsert(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    id: str = Field(min_length=1)
    values: dict[str, str | int | float | bool | None] = Field(
        description="All of the record. A column that is left out is blank."
    )


class Writes(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    source: str
    upsert: list[Upsert] = []
    delete: list[str] = Field(default=[], description="Ids. One that is not there is no error.")


class CopyReading(Reading):
    min_records: int = Field(
        default=0, ge=0, description="Refuse a shorter file, as it may be partial."
    )


class Placed(BaseModel):
    id: str
    entity: str
    confidence: float


class Written(BaseModel):
    items: list[Placed] = Field(description="One for each upsert, in order.")
    changes: list[FeedChange]


def _rows(like: Source, body: Writes, limits: Limits) -> Source:
    if (count := len(body.upsert) + len(body.delete)) > MOST_WRITTEN:
        raise LimitError(
            f"{count:,} records are over the limit of {MOST_WRITTEN:,} for one write;"
            " send the source as a file"
        )
    ids = pl.Series(
        "id", [*(own.id for own in body.upsert), *dict.fromkeys(body.delete)], pl.String
    )
    if fault := id_fault(ids):
        raise InputError(f"the id among upsert and delete {fault}")
    return rows_like(like, ids[: len(body.upsert)], [own.values for own in body.upsert], limits)


@router.post("/records", response_model=Written, response_model_exclude_unset=True)
def write_records(
    caller: CallerDep, registry: RegistryDep, body: Writes, idempotency_key: IdempotencyKey = None
) -> Response:
    """Add, replace and delete records of one source: all of it, or nothing."""
    s, limits = store.source_number(registry.row["sources"], body.source), caller.service.limits
    rows = _rows(store.empty_source(registry.row["sources"][s]), body, limits)
    sent = fingerprint(idempotency_key, idempotency_key and body.model_dump_json())
    once = Once(caller.database, schema.registries, caller.workspace, idempotency_key, sent)
    with registry.writing() as write:
        if answer := once.answered(write.connection, registry.row["id"]):
            first, last = answer["feed"]
            changes = feed.read(write.connection, registry.row["key"], None, first, last, None)
        else:
            first = write.state["sequence"]
            answer = {
                "items": write.apply(s, rows, body.delete, limits),
                "feed": [first, write.state["sequence"]],
            }
            once.remember(write.connection, registry.row["id"], answer)
            changes = write.changes
    if body.delete:
        caller.database.scrub()
    items = [{"id": id_, **own} for id_, own in zip(rows.ids, answer["items"], strict=True)]
    return Response(to_json({"items": items, "changes": changes}), media_type="application/json")


@router.put("/sources/{name}", status_code=202, openapi_extra=FILE_BODY, responses=responses(429))
def replace_source(
    caller: CallerDep,
    registry: RegistryDep,
    name: str,
    upload: UploadDep,
    _turn: UploadTurn,
    query: Annotated[CopyReading, Query()],
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Registry:
    """A whole new copy, read as the earlier file was. A worker applies what differs."""
    like = store.empty_source(
        registry.row["sources"][store.source_number(registry.row["sources"], name)]
    )
    reading = validated(
        Reading, query.model_dump(exclude_none=True, exclude={"min_records"}) | upload.form
    )
    sent = fingerprint(idempotency_key, (name, reading), upload.file)
    once = Once(caller.database, schema.registries, caller.workspace, idempotency_key, sent)
    copy = _as_its_own(read_again(upload.file, like, reading, caller.service.limits), like)
    if len(copy) < query.min_records:
        raise ConflictError(
            f"the file has only {len(copy):,} record(s), so most of {name} would be deleted"
        )

    def queue(connection: Connection) -> None:
        row = store.current(connection, registry.row["key"], lock=True)
        if not once.answered(connection, row["id"]):
            jobs.check_room(connection, caller.workspace, caller.service.settings.max_queued_jobs)
            job = work.queue(connection, row, copy.warnings, work="sync", source=name)
            results.put_value(connection, job["key"], "copy", (copy.ids, copy.values))
            once.remember(connection, row["id"], {"queued": name})

    caller.database.transact(queue)
    return accepted(caller, registry.row, response)


def _as_its_own(copy: Source, like: Source) -> Source:
    """With its columns in the source's order."""
    if extra := [name for name in copy.columns if name not in like.columns]:
        raise InputError(
            f"the file has {quoted(extra)},"
            f" but the columns of {like.name} are {quoted(like.columns)}"
        )
    if missing := [name for name in like.columns if name not in copy.columns]:
        raise InputError(f"the file lacks columns of {like.name}: {', '.join(missing)}")
    if like.id_column not in (None, copy.id_column):
        raise InputError(f"the ids of {like.name} are in the column {like.id_column!r}")
    return replace(
        copy, values=pl.DataFrame({name: copy.column(name) for name in like.values.columns})
    )
