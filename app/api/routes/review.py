"""Questions that teach the scorer, and audits that measure a result."""

from typing import Annotated

from fastapi import APIRouter, Body, Path, Query, Response
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import Connection, RowMapping
from starlette.concurrency import run_in_threadpool

from app.api.matchers import questioner_of, reviewable_of
from app.api.models import Cursor, Limit, Moment, Page, page
from app.api.problems import responses
from app.api.service import Caller, CallerDep, ResultDep
from app.storage import audits, decisions, schema
from app.storage.database import NotFoundError
from app.storage.profiles import StoredResult
from app.storage.resources import find
from tuplelink.review import (
    AUDIT_SIZES,
    MOST_QUESTIONS,
    Interval,
    Question,
    ShownPair,
    draw_sample,
    shown_pairs,
)

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["review"], responses=responses(409))

PairNumber = Annotated[int, Path(ge=0, description="The pair's place, from 0.")]


class Questions(BaseModel):
    items: list[Question] = Field(description="The most useful first.")


class NewAudit(BaseModel):
    model_config = ConfigDict(extra="forbid")

    size: int = Field(default=200, ge=AUDIT_SIZES[0], le=AUDIT_SIZES[1])
    seed: int = Field(default=0, ge=0, lt=2**31)


class AuditAnswer(BaseModel):
    same: bool | None = Field(description="Null if the reviewer cannot tell.")


class AuditAnswers(BaseModel):
    answers: list[bool | None] = Field(description="Whether each pair is the same, or null.")


class AuditState(AuditAnswers):
    id: str
    created_at: Moment
    seed: int
    answered: int
    reached: int = Field(description="The pairs up to the last with an answer, or passed over.")
    precision: Interval | None = Field(description="Null until a linked pair has been answered.")
    recall: Interval | None
    note: str


class Audit(AuditState):
    pairs: list[ShownPair] = Field(description="In random order, and without their verdicts.")


def _state(row: RowMapping) -> AuditState:
    seen = [number for number, answer in enumerate(row["answers"], 1) if answer is not None]
    answers = [None if answer == audits.CANNOT_TELL else answer for answer in row["answers"]]
    figures = audits.sample_of(row).estimate(answers)
    return AuditState.model_validate(
        {**row, **figures, "answers": answers, "reached": max(seen, default=0)}
    )


def _whole(stored: StoredResult, row: RowMapping) -> Audit:
    return Audit(**dict(_state(row)), pairs=shown_pairs(stored.sources, audits.sample_of(row).keys))


@router.get("/questions")
async def list_questions(
    caller: CallerDep, stored: ResultDep, limit: Annotated[int, Query(ge=1, le=MOST_QUESTIONS)] = 10
) -> Questions:
    """The pairs whose answers would teach the most, given the decisions made so far."""
    questioner = await questioner_of(caller.service, stored)

    def ask() -> Questions:
        with caller.database.read() as connection:
            made = decisions.Decided.of_job(connection, stored.job["key"]).all()
        return Questions(items=questioner.ask(made, limit))

    return await run_in_threadpool(ask)


@router.post("/audits", status_code=201)
def create_audit(
    caller: CallerDep, stored: ResultDep, response: Response, body: NewAudit | None = None
) -> Audit:
    """Draw a stratified random sample of linked and unlinked pairs."""
    asked = body or NewAudit()
    sample = draw_sample(reviewable_of(stored), asked.size, asked.seed)

    def create(connection: Connection) -> RowMapping:
        job = find(connection, schema.jobs, caller.workspace, stored.job["id"], lock=True)
        return audits.create(connection, job["key"], sample, asked.seed)

    row = caller.database.transact(create)
    response.headers["Location"] = f"/v1/jobs/{stored.job['id']}/audits/{row['id']}"
    return _whole(stored, row)


@router.get("/audits")
def list_audits(
    caller: CallerDep, stored: ResultDep, cursor: Cursor = None, limit: Limit = 100
) -> Page[AuditState]:
    """Newest first."""
    with caller.database.read() as connection:
        rows = audits.of_job(connection, stored.job["key"], cursor, limit + 1)
    return page(rows, limit, _state, lambda row: row["key"])


@router.get("/audits/{audit_id}")
def get_audit(caller: CallerDep, stored: ResultDep, audit_id: str) -> Audit:
    with caller.database.read() as connection:
        row = audits.find(connection, stored.job["key"], audit_id)
    return _whole(stored, row)


@router.put("/audits/{audit_id}/answers")
def answer_audit(
    caller: CallerDep,
    stored: ResultDep,
    audit_id: str,
    body: Annotated[AuditAnswers | list[bool | None], Body()],
) -> AuditState:
    """Replace all its answers. They measure the result, and change nothing in it."""
    answers = body if isinstance(body, list) else body.answers

    def put(connection: Connection) -> AuditState:
        audit = audits.find(connection, stored.job["key"], audit_id, lock=True)
        return _state(audits.put_answers(connection, audit, answers))

    return caller.database.transact(put)


@router.put("/audits/{audit_id}/answers/{number}")
def answer_pair(
    caller: CallerDep, stored: ResultDep, audit_id: str, number: PairNumber, body: AuditAnswer
) -> AuditState:
    answer = audits.CANNOT_TELL if body.same is None else body.same
    return _put_answer(caller, stored, audit_id, number, answer)


@router.delete("/audits/{audit_id}/answers/{number}")
def undo_answer(
    caller: CallerDep, stored: ResultDep, audit_id: str, number: PairNumber
) -> AuditState:
    return _put_answer(caller, stored, audit_id, number, None)


def _put_answer(
    caller: Caller, stored: StoredResult, audit_id: str, number: int, answer: bool | str | None
) -> AuditState:
    def put(connection: Connection) -> RowMapping:
        audit = audits.find(connection, stored.job["key"], audit_id, lock=True)
        if number >= len(answers := list(audit["answers"])):
            raise NotFoundError(f"the audit has only {len(answers)} pairs")
        answers[number] = answer
        return audits.put_answers(connection, audit, answers)

    return _state(caller.database.transact(put))


@router.delete("/audits/{audit_id}", status_code=204)
def remove_audit(caller: CallerDep, stored: ResultDep, audit_id: str) -> None:
    caller.database.transact(
        lambda connection: audits.remove(connection, stored.job["key"], audit_id)
    )
