"""Review decisions, which the next job obeys."""

from fastapi import APIRouter
from sqlalchemy import Connection, RowMapping

from app.api.models import Cursor, Limit, Page, StoredDecision, page
from app.api.problems import responses
from app.api.service import CallerDep, ResultDep
from app.storage import decisions, schema
from app.storage.jobs import require_result
from app.storage.resources import find
from tuplelink.errors import InputError
from tuplelink.linking import Decision
from tuplelink.options import Options

router = APIRouter(
    prefix="/v1/jobs/{job_id}/decisions", tags=["decisions"], responses=responses(409)
)


def _describe(row: RowMapping) -> StoredDecision:
    return StoredDecision(
        **dict(decisions.as_decision(row)), id=row["id"], inherited=row["inherited"]
    )


@router.get("")
def list_decisions(
    caller: CallerDep, job_id: str, cursor: Cursor = None, limit: Limit = 100
) -> Page[StoredDecision]:
    key = caller.job(job_id)["key"]
    with caller.database.read() as connection:
        rows = decisions.of_job(connection, key, cursor or 0, limit + 1)
    return page(rows, limit, _describe, lambda row: row["key"])


@router.post("", status_code=201)
def create_decision(caller: CallerDep, stored: ResultDep, decision: Decision) -> StoredDecision:
    """Say that two records are the same, or are not. It binds jobs made with this as `previous`."""
    for record in (decision.left, decision.right):
        if stored.record_number(record.source, record.id) is None:
            raise InputError(f"the job has no record {record}")
    may_repeat = Options.parse(stored.job["options"]).may_repeat(stored.layout.id_columns)

    def add(connection: Connection) -> RowMapping:
        job = find(connection, schema.jobs, caller.workspace, stored.job["id"], lock=True)
        return decisions.add(connection, job["key"], decision, may_repeat)

    return _describe(caller.database.transact(add))


@router.delete("/{decision_id}", status_code=204)
def remove_decision(caller: CallerDep, job_id: str, decision_id: str) -> None:
    def remove(connection: Connection) -> None:
        job = require_result(find(connection, schema.jobs, caller.workspace, job_id, lock=True))
        decisions.remove(connection, job["key"], decision_id)

    caller.database.transact(remove)
