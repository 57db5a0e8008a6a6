"""A registry's decisions, which take effect at once. They teach its model at the next refit."""

from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np
from fastapi import Body
from sqlalchemy import RowMapping

from app.api.decided import Search, check_present, describe, listed
from app.api.models import Answer, Cursor, Decisions, Limit, Page, StoredDecision, WithValues
from app.api.routes.registries.access import Opened, RegistryDep, registry_router
from app.api.service import CallerDep, UploadTurn
from app.api.uploads import FILE_BODY, UploadDep
from app.storage.decisions import Decided, as_decision, ends_of
from app.storage.registries.writing import Write
from tuplelink.linking import Decision, parse_decisions, read_decisions

router = registry_router("/{registry_id}/decisions")


def _obeyed(
    registry: Opened, work: Callable[[Write], Sequence[RowMapping]]
) -> list[StoredDecision]:
    with registry.writing("decision") as write:
        rows = work(write)
        write.state["decided"] += 1
        records = write.stored.find(write.state["sources"], ends_of(map(as_decision, rows)))
        write.relink(np.array(sorted(records.values()), np.int64))
    return list(map(describe, rows))


def _add(registry: Opened, made: Sequence[Decision]) -> list[StoredDecision]:
    sources = registry.row["sources"]

    def add(write: Write) -> Sequence[RowMapping]:
        id_columns = {source["name"]: source["id_column"] for source in sources}
        check_present(
            made, write.stored.find(sources, ends_of(made)), registry.may_repeat, id_columns
        )
        return write.decided.add(made, registry.may_repeat)

    return _obeyed(registry, add)


@router.get("", response_model_exclude_unset=True)
def list_registry_decisions(
    registry: RegistryDep,
    cursor: Cursor = None,
    limit: Limit = 100,
    q: Search = "",
    values: WithValues = False,
) -> Page[StoredDecision]:
    with registry.reading() as reading:
        decided = Decided.of_registry(reading.connection, registry.row["key"])
        rows = decided.rows(cursor or 0, None if q else limit + 1)
        return listed(rows, reading.shown if q or values else None, q, limit)


@router.post("", status_code=201, response_model_exclude_unset=True)
def create_registry_decision(
    registry: RegistryDep, decision: Annotated[Decisions, Body()]
) -> StoredDecision | list[StoredDecision]:
    """Say that two records are the same, or are not. A list is stored whole or not at all."""
    return _add(registry, decision) if isinstance(decision, list) else _add(registry, [decision])[0]


@router.post("/file", status_code=201, openapi_extra=FILE_BODY, response_model_exclude_unset=True)
def upload_registry_decisions(
    caller: CallerDep, registry: RegistryDep, upload: UploadDep, _turn: UploadTurn
) -> list[StoredDecision]:
    """A table of `left.source,left.id,right.source,right.id,same`, or of ids under each source."""
    return _add(registry, parse_decisions(read_decisions(upload.file, caller.service.limits)))


@router.put("/{decision_id}", response_model_exclude_unset=True)
def change_registry_decision(
    registry: RegistryDep, decision_id: str, answer: Answer
) -> StoredDecision:
    """Replace its answer."""
    return _obeyed(
        registry,
        lambda writer: [writer.decided.change(decision_id, answer.same, registry.may_repeat)],
    )[0]


@router.delete("/{decision_id}", status_code=204)
def remove_registry_decision(registry: RegistryDep, decision_id: str) -> None:
    _obeyed(registry, lambda writer: [writer.decided.remove(decision_id)])
