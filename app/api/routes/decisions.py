"""Review decisions, which the next job obeys and learns from."""

from collections.abc import Callable, Sequence
from typing import Annotated

from fastapi import APIRouter, Body
from sqlalchemy import Connection, RowMapping

from app.api.decided import Search, check_present, describe, listed
from app.api.models import Answer, Cursor, Decisions, Limit, Page, StoredDecision, WithValues
from app.api.problems import responses
from app.api.service import Caller, CallerDep, ResultDep, UploadTurn
from app.api.uploads import FILE_BODY, UploadDep
from app.storage import schema
from app.storage.decisions import Decided, ends_of, note_change
from app.storage.jobs import require_result
from app.storage.profiles import StoredResult
from app.storage.resources import find
from tuplelink.linking import Decision, parse_decisions, read_decisions

router = APIRouter(
    prefix="/v1/jobs/{job_id}/decisions", tags=["decisions"], responses=responses(409)
)


def _locked(
    caller: Caller,
    job_id: str,
    work: Callable[[Decided], Sequence[RowMapping]],
    replaces: str | None = None,
) -> list[StoredDecision]:
    """`replaces` is the id of a decision that the work undoes, or gives another answer."""

    def locked(connection: Connection) -> Sequence[RowMapping]:
        job = require_result(find(connection, schema.jobs, caller.workspace, job_id, lock=True))
        decided = Decided.of_job(connection, job["key"])
        was_obeyed = replaces is not None and decided.is_inherited(replaces)
        rows = work(decided)
        withdrawn = was_obeyed and not decided.is_inherited(str(replaces))
        if withdrawn or not all(row["inherited"] for row in rows):
            note_change(connection, job["key"], withdrawn=withdrawn)
        return rows

    return list(map(describe, caller.database.transact(locked)))


def _add(caller: Caller, stored: StoredResult, made: Sequence[Decision]) -> list[StoredDecision]:
    check_present(
        made, stored.record_numbers(ends_of(made)), stored.may_repeat, stored.layout.id_columns
    )
    return _locked(caller, stored.job["id"], lambda decided: decided.add(made, stored.may_repeat))


@router.get("", response_model_exclude_unset=True)
def list_decisions(
    caller: CallerDep,
    job_id: str,
    cursor: Cursor = None,
    limit: Limit = 100,
    q: Search = "",
    values: WithValues = False,
) -> Page[StoredDecision]:
    job = caller.job(job_id)
    with caller.database.read() as connection:
        rows = Decided.of_job(connection, job["key"]).rows(cursor or 0, None if q else limit + 1)
    return listed(rows, caller.service.result(job).shown if q or values else None, q, limit)


@router.post("", status_code=201, response_model_exclude_unset=True)
def create_decision(
    caller: CallerDep, stored: ResultDep, decision: Annotated[Decisions, Body()]
) -> StoredDecision | list[StoredDecision]:
    """Say that two records are the same, or are not. It binds jobs made with this as `previous`.

    A list is stored whole or not at all, and a refusal names every conflict in it.
    """
    if isinstance(decision, list):
        return _add(caller, stored, decision)
    return _add(caller, stored, [decision])[0]


@router.post("/file", status_code=201, openapi_extra=FILE_BODY, response_model_exclude_unset=True)
def upload_decisions(
    caller: CallerDep, stored: ResultDep, upload: UploadDep, _turn: UploadTurn
) -> list[StoredDecision]:
    """A table of `left.source,left.id,right.source,right.id,same`, or of ids under each source."""
    return _add(caller, stored, parse_decisions(read_decisions(upload.file, caller.service.limits)))


@router.put("/{decision_id}", response_model_exclude_unset=True)
def change_decision(
    caller: CallerDep, stored: ResultDep, decision_id: str, answer: Answer
) -> StoredDecision:
    """Replace its answer."""
    changed = _locked(
        caller,
        stored.job["id"],
        lambda decided: [decided.change(decision_id, answer.same, stored.may_repeat)],
        replaces=decision_id,
    )
    return changed[0]


@router.delete("/{decision_id}", status_code=204)
def remove_decision(caller: CallerDep, job_id: str, decision_id: str) -> None:
    _locked(caller, job_id, lambda decided: [decided.remove(decision_id)], replaces=decision_id)
