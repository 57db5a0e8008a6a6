"""Tokens, with which a program that sends no key can reconcile against one job."""

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field
from sqlalchemy import Connection, RowMapping

from app.api import addresses
from app.api.models import Moment, Page
from app.api.problems import responses
from app.api.service import TOKEN_PATH, CallerDep, ResultDep
from app.storage import schema, tokens
from app.storage.resources import find

router = APIRouter(
    prefix="/v1/jobs/{job_id}/tokens", tags=["reconciliation"], responses=responses(409)
)


class Token(BaseModel):
    id: str
    created_at: Moment


class NewToken(Token):
    token: str = Field(description="It cannot be shown again.")
    url: str = Field(description="The address to paste into OpenRefine.")


@router.post("", status_code=201)
def create_token(caller: CallerDep, stored: ResultDep, request: Request) -> NewToken:
    """Whoever has its address can search and read this job's profiles, and nothing else.

    It ends when the API key that made it is revoked.
    """

    def create(connection: Connection) -> tuple[RowMapping, str]:
        job = find(connection, schema.jobs, caller.workspace, stored.job["id"], lock=True)
        return tokens.create(connection, job["key"], request.state.key)

    row, secret = caller.database.transact(create)
    url = f"{addresses.origin(request)}{addresses.prefix(request)}{TOKEN_PATH}{secret}"
    return NewToken(id=row["id"], created_at=row["created_at"], token=secret, url=url)


@router.get("")
def list_tokens(caller: CallerDep, stored: ResultDep) -> Page[Token]:
    with caller.database.read() as connection:
        rows = tokens.of_job(connection, stored.job["key"])
    return Page(items=[Token.model_validate(row) for row in rows], next_cursor=None)


@router.delete("/{token_id}", status_code=204)
def revoke_token(caller: CallerDep, stored: ResultDep, token_id: str) -> None:
    caller.database.transact(
        lambda connection: tokens.revoke(connection, stored.job["key"], token_id)
    )
