"""Uploaded tables."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field
from sqlalchemy import Connection, RowMapping

from app.api.models import Cursor, Dataset, Id, Limit, Page, page
from app.api.service import CallerDep, IdempotencyKey, UploadTurn
from app.api.uploads import FILE_BODY, UploadDep, fingerprint
from app.storage import datasets, schema
from app.storage.chunked import Encoded
from app.storage.deletion import delete_dataset
from app.storage.idempotency import Once
from app.storage.resources import find, newest_first
from tuplelink.errors import InputError, validated
from tuplelink.tables import Reading, Record, source_names

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])


class NamedReading(Reading):
    name: str | None = Field(
        default=None, description="The source's name. By default, the file's stem."
    )
    replaces: Id | None = Field(
        default=None, description="A dataset whose name it takes, and as which it is read."
    )


def _describe(connection: Connection, row: RowMapping) -> Dataset:
    return Dataset.model_validate({**row, "jobs": datasets.users(connection, row["key"])})


@router.post("", status_code=201, openapi_extra=FILE_BODY)
def upload_dataset(
    caller: CallerDep,
    upload: UploadDep,
    _turn: UploadTurn,
    query: Annotated[NamedReading, Query()],
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Dataset:
    """Store a file of any supported format. Parameters may also be form fields."""
    reading = validated(NamedReading, query.model_dump(exclude_none=True) | upload.form)
    earlier = None
    if reading.replaces is not None:
        with caller.database.read() as connection:
            replaced = find(connection, schema.datasets, caller.workspace, reading.replaces)
        reading = reading.model_copy(update={"name": reading.name or replaced["name"]})
        earlier = datasets.StoredSource(caller.database, replaced, str(reading.name))
    if reading.name is None and upload.filename is None:
        raise InputError("a file sent as the whole body needs ?name=")
    name = source_names([upload.filename or ""])[0] if reading.name is None else reading.name
    sent = fingerprint(idempotency_key, (name, reading), upload.file)
    once = Once(caller.database, schema.datasets, caller.workspace, idempotency_key, sent)
    sheets: Sequence[str] = ()
    if (row := once.earlier()) is None:
        options = Reading(**reading.model_dump(exclude={"name", "replaces"}))
        encoded = Encoded.read(upload.file, name, options, caller.service.limits, earlier)
        named, sheets = reading.name is not None, encoded.sheets
        row = once.create(
            partial(
                datasets.create,
                workspace=caller.workspace,
                encoded=encoded,
                named=named,
                standalone=True,
            )
        )
    response.headers["Location"] = f"{router.prefix}/{row['id']}"
    return Dataset.model_validate({**row, "sheets": sheets})


@router.get("")
def list_datasets(caller: CallerDep, cursor: Cursor = None, limit: Limit = 100) -> Page[Dataset]:
    """Newest first."""
    with caller.database.read() as connection:
        rows = newest_first(connection, schema.datasets, caller.workspace, cursor, limit + 1)
        return page(rows, limit, partial(_describe, connection), lambda row: row["key"])


@router.get("/{dataset_id}")
def get_dataset(caller: CallerDep, dataset_id: str) -> Dataset:
    with caller.database.read() as connection:
        return _describe(
            connection, find(connection, schema.datasets, caller.workspace, dataset_id)
        )


@router.get("/{dataset_id}/records")
def list_records(
    caller: CallerDep, dataset_id: str, cursor: Cursor = None, limit: Limit = 100
) -> Page[Record]:
    """The records as they were read, in order."""
    first = cursor or 0
    with caller.database.read() as connection:
        dataset = find(connection, schema.datasets, caller.workspace, dataset_id)
    side = datasets.StoredSource(caller.database, dataset, "").span(first, first + limit + 1)
    rows = list(zip(side.ids, side.values.iter_rows(named=True), strict=True))
    return page(rows, limit, lambda row: Record(id=row[0], values=row[1]), lambda _: first + limit)


@router.delete("/{dataset_id}", status_code=204)
def remove_dataset(caller: CallerDep, dataset_id: str) -> None:
    """Delete the dataset, and every job that used it."""

    def remove(connection: Connection) -> None:
        dataset = find(connection, schema.datasets, caller.workspace, dataset_id, lock=True)
        delete_dataset(connection, dataset["key"])

    caller.database.erase(remove)
