"""Changes a few of a registry's records at once."""

import polars as pl
from fastapi import Response
from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import to_json

from app.api.decided import describe
from app.api.models import FeedChange, StoredDecision
from app.api.routes.registries.access import RegistryDep, registry_router
from app.api.service import CallerDep, IdempotencyKey
from app.api.uploads import fingerprint
from app.storage import schema
from app.storage.idempotency import Once
from app.storage.registries import feed, store, work
from tuplelink.errors import InputError, LimitError
from tuplelink.tables import Limits, Source, id_fault, rows_like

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


class Placed(BaseModel):
    id: str
    entity: str
    confidence: float


class Written(BaseModel):
    items: list[Placed] = Field(description="One for each upsert, in order.")
    changes: list[FeedChange]
    dropped_decisions: list[StoredDecision] = Field(description="They named a deleted record.")


def _rows(like: Source, body: Writes, limits: Limits) -> Source:
    if (count := len(body.upsert) + len(body.delete)) > MOST_WRITTEN:
        raise LimitError(
            f"{count:,} records are over the limit of {MOST_WRITTEN:,} for one write;"
            " send the source as a file"
        )
    ids = pl.Series(
        "id", [*(record.id for record in body.upsert), *dict.fromkeys(body.delete)], pl.String
    )
    if fault := id_fault(ids):
        raise InputError(f"the id among upsert and delete {fault}")
    return rows_like(
        like, ids[: len(body.upsert)], [record.values for record in body.upsert], limits
    )


@router.post("/records", response_model=Written, response_model_exclude_unset=True)
def write_records(
    caller: CallerDep, registry: RegistryDep, body: Writes, idempotency_key: IdempotencyKey = None
) -> Response:
    """Add, replace and delete records of one source: all of it, or nothing."""
    s, limits = store.source_number(registry.row["sources"], body.source), caller.service.limits
    rows = _rows(store.empty_source(registry.row["sources"][s]), body, limits)
    sent = fingerprint(idempotency_key, idempotency_key and body.model_dump_json())
    once = Once(caller.database, schema.registries, caller.workspace, idempotency_key, sent)
    with registry.writing("write") as write:
        if answer := once.answered(write.connection, registry.row["id"]):
            first, last = answer["feed"]
            changes = feed.read(write.connection, registry.row["key"], None, first, last, None)
        else:
            first, source = write.state["sequence"], write.state["sources"][s]
            if source["columns"] != rows.columns:  # a file has just changed them
                rows = _rows(store.empty_source(source), body, limits)
            named = [*rows.ids, *body.delete]
            work.note_written(write.connection, registry.row["key"], source, named)
            answer = {
                "items": write.apply(s, rows, body.delete, limits),
                "feed": [first, write.state["sequence"]],
                "dropped": [
                    describe(row).model_dump(exclude_unset=True) for row in write.dropped_decisions
                ],
            }
            once.remember(write.connection, registry.row["id"], answer)
            changes = write.changes
    if body.delete:
        caller.database.scrub()
    items = [{"id": id_, **match} for id_, match in zip(rows.ids, answer["items"], strict=True)]
    written = {"items": items, "changes": changes, "dropped_decisions": answer["dropped"]}
    return Response(to_json(written), media_type="application/json")
