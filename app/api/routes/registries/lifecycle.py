"""Makes, shows, changes, refits and deletes registries."""

from typing import Literal

from fastapi import Response
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import Connection, RowMapping

from app.api.models import Cursor, Id, Limit, Moment, Page, Wait, page
from app.api.problems import responses
from app.api.routes.jobs import NO_WORKER, waited_for
from app.api.routes.registries.access import PREFIX, RegistryDep, registry_router
from app.api.service import Caller, CallerDep, IdempotencyKey
from app.api.uploads import fingerprint
from app.storage import jobs, schema
from app.storage.deletion import delete_registry
from app.storage.idempotency import Once
from app.storage.registries import store, work
from app.storage.registries.fits import set_merge_rules
from app.storage.resources import find, newest_first
from app.storage.tasks import UNFINISHED, starts, workers_alive
from tuplelink.errors import InputError
from tuplelink.options import Options
from tuplelink.profiles import ChangeKind, MergeRule
from tuplelink.records import Field as AlignedField

router = registry_router("")


class NewRegistry(BaseModel):
    model_config = ConfigDict(extra="forbid")

    job: Id = Field(description="A finished job. The registry outlives it.")
    merge: dict[str, MergeRule] = Field(default={}, description="Rules, on top of the job's own.")


class RegistrySource(BaseModel):
    name: str
    records: int
    columns: list[str]
    id_column: str | None


class RegistryChange(BaseModel):
    model_config = ConfigDict(extra="forbid")

    merge: dict[str, MergeRule] = Field(description="Rules, on top of those that it has.")


class ColumnChanges(BaseModel):
    added: list[str] = []
    renamed: dict[str, str] = Field(default={}, description="The new names, by the old ones.")
    dropped: list[str] = []


class CopySummary(BaseModel):
    """The first three counts are of records."""

    source: str
    added: int
    changed: int
    deleted: int
    dropped_decisions: int = Field(default=0, description="Those that name a deleted record.")
    returned: int = Field(default=0, description="Added records that fit one which was erased.")
    file: str | None = None
    new_source: bool = False
    renumbered: bool = Field(
        default=False, description="The ids no longer go with the rows, so records take new ids."
    )
    columns: ColumnChanges = ColumnChanges()
    warnings: list[str]


class Sync(CopySummary):
    """A copy of a source that was applied."""

    at: Moment | None = None
    changes: dict[ChangeKind, int]
    after: int = Field(
        description="Its changes are those after this `sequence`, and up to `until`."
    )
    until: int


class Registry(BaseModel):
    id: str
    job: str
    status: Literal["building", "ready", "failed"] = Field(
        description="Also `building` while a file or a refit is applied. It answers meanwhile."
    )
    error: str | None = Field(description="Why the latest build, file or refit failed.")
    warnings: list[str]
    sources: list[RegistrySource]
    fields: list[AlignedField]
    merge: dict[str, MergeRule]
    entities: int
    sequence: int = Field(description="Of the latest change.")
    drift: float = Field(description="Records changed since the fit, over those that it had.")
    refit_advised: bool
    last_sync: Sync | None
    created_at: Moment
    updated_at: Moment


def describe(connection: Connection, key: int) -> Registry:
    tasks, row = work.of_registry(connection, key), store.current(connection, key)
    busy, (drift, advised) = any(task["status"] in UNFINISHED for task in tasks), store.drift(row)
    drifted = f"{drift:.0%} of the records have changed since the registry was fitted. Refit it."
    state = {
        "status": "building" if busy else "ready" if row["fit"] else "failed",
        "error": next((task["error"] for task in tasks if task["error"]), None),
        "merge": row["options"].get("merge", {}),
        "warnings": [NO_WORKER] * (busy and not workers_alive(connection)) + [drifted] * advised,
    }
    return Registry.model_validate({**row, **state, "drift": drift, "refit_advised": advised})


def accepted(caller: Caller, registry: RowMapping, response: Response) -> Registry:
    response.headers["Location"] = f"{PREFIX}/{registry['id']}"
    with caller.database.read() as connection:
        ids = [job["id"] for job in work.of_registry(connection, registry["key"])]
        first_tasks = starts(connection, ids)
        described = describe(connection, registry["key"])
    caller.service.publisher.publish(first_tasks)
    return described


@router.post("", status_code=202, responses=responses(429))
def create_registry(
    caller: CallerDep, body: NewRegistry, response: Response, idempotency_key: IdempotencyKey = None
) -> Registry:
    """Keep a finished job up to date, in a copy of its data."""

    def make(connection: Connection) -> RowMapping:
        job = jobs.require_result(
            find(connection, schema.jobs, caller.workspace, body.job, lock=True)
        )
        options = Options.parse(job["options"])
        if options.scorer != "auto" or options.complete:
            raise InputError("a registry needs a job with the auto scorer, and without complete")
        jobs.check_room(connection, caller.workspace, caller.service.settings.max_queued_jobs)
        datasets = jobs.sources_of(connection, job["key"])
        registry = store.create(connection, job, datasets, options.merge | body.merge)
        work.queue(connection, registry, work="build")
        return registry

    sent = fingerprint(idempotency_key, body)
    once = Once(caller.database, schema.registries, caller.workspace, idempotency_key, sent)
    if (earlier := once.earlier()) is None and body.merge:  # a bad rule is refused now
        result = caller.service.result(caller.job(body.job))
        result.merger.under(body.merge, result.sources)
    return accepted(caller, earlier or once.create(make), response)


@router.get("")
def list_registries(caller: CallerDep, cursor: Cursor = None, limit: Limit = 100) -> Page[Registry]:
    """Newest first."""
    with caller.database.snapshot() as connection:
        rows = newest_first(connection, schema.registries, caller.workspace, cursor, limit + 1)
        return page(
            rows, limit, lambda row: describe(connection, row["key"]), lambda row: row["key"]
        )


@router.get("/{registry_id}")
async def get_registry(caller: CallerDep, registry_id: str, wait: Wait = 0) -> Registry:
    def read() -> Registry:
        with caller.database.read() as connection:
            return describe(
                connection,
                find(connection, schema.registries, caller.workspace, registry_id)["key"],
            )

    return await waited_for(read, lambda found: found.status != "building", wait)


@router.patch("/{registry_id}")
def change_registry(caller: CallerDep, registry: RegistryDep, body: RegistryChange) -> Registry:
    """Change its merge rules, for everyone who reads it."""

    def change(connection: Connection) -> Registry:
        row = store.current(connection, registry.row["key"], lock=True)
        set_merge_rules(connection, row, row["options"].get("merge", {}) | body.merge)
        return describe(connection, row["key"])

    return caller.database.transact(change)


@router.post("/{registry_id}/refit", status_code=202, responses=responses(429))
def refit_registry(caller: CallerDep, registry: RegistryDep, response: Response) -> Registry:
    """Learn again from all the records and decisions. Ids and decisions are kept."""

    def queue(connection: Connection) -> None:
        jobs.check_room(connection, caller.workspace, caller.service.settings.max_queued_jobs)
        work.queue(
            connection, store.current(connection, registry.row["key"], lock=True), work="refit"
        )

    caller.database.transact(queue)
    return accepted(caller, registry.row, response)


@router.delete("/{registry_id}", status_code=204)
def remove_registry(caller: CallerDep, registry_id: str) -> None:
    def remove(connection: Connection) -> None:
        delete_registry(
            connection, find(connection, schema.registries, caller.workspace, registry_id)["key"]
        )

    caller.database.erase(remove)
    caller.service.cache.forget([registry_id])
