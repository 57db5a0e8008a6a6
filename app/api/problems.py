"""Errors as RFC 9457 problem details."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from sqlalchemy import exc
from starlette.exceptions import HTTPException

from app.storage.database import ConflictError, NotFoundError
from app.storage.jobs import QueueFullError
from tuplelink.errors import InputError, LimitError, describe

MEDIA_TYPE = "application/problem+json"

_STATUS: dict[type[Exception], int] = {
    LimitError: 413,
    InputError: 422,
    NotFoundError: 404,
    ConflictError: 409,
    QueueFullError: 429,
}
_OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
EXPECTED: tuple[type[Exception], ...] = (*_STATUS, *_OUTAGES, HTTPException, RequestValidationError)


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


def responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}
    return {
        status: {"description": HTTPStatus(status).phrase, "content": content}
        for status in statuses
    }


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    body = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
    }
    retry = {"Retry-After": "5"} if status in (429, 503) else {}
    return Response(json.dumps(body), status, {**retry, **(headers or {})}, MEDIA_TYPE)


async def explain_error(_request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return problem(error.status_code, str(error.detail), error.headers)
    if isinstance(error, RequestValidationError):
        return problem(422, describe(error.errors()))
    if isinstance(error, _OUTAGES):
        return problem(503, "the database is unavailable")
    return problem(next(s for kind, s in _STATUS.items() if isinstance(error, kind)), str(error))
