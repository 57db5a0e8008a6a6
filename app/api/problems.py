"""Errors as RFC 9457 problem details."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict
from sqlalchemy import exc
from starlette.exceptions import HTTPException
from starlette.routing import compile_path

from app.storage.database import (
    TIMED_OUT,
    BusyError,
    ConflictError,
    GoneError,
    NotFoundError,
    sqlstate,
)
from app.storage.jobs import QueueFullError
from app.storage.room import lacks_room
from tuplelink.errors import InputError, LimitError, describe, property_names
from tuplelink.tables import ReadOptions

MEDIA_TYPE = "application/problem+json"

_STATUS: dict[type[Exception], int] = {
    LimitError: 413,
    InputError: 422,
    NotFoundError: 404,
    ConflictError: 409,
    GoneError: 410,
    QueueFullError: 429,
    BusyError: 503,
}
_OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
EXPECTED: tuple[type[Exception], ...] = (*_STATUS, *_OUTAGES, HTTPException, RequestValidationError)


class Problem(BaseModel):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "type": "about:blank",
                    "title": "Unprocessable Entity",
                    "status": 422,
                    "detail": "crm: the file is empty",
                }
            ]
        }
    )

    type: str = "about:blank"
    title: str
    status: int
    detail: str


def responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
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


async def explain_error(request: Request, error: Exception) -> Response:
    if full := lacks_room(error):
        return problem(507, full)
    if isinstance(error, HTTPException):
        headers = {"Allow": _methods(request)} if error.status_code == 405 else error.headers
        return problem(error.status_code, str(error.detail), headers)
    if isinstance(error, RequestValidationError):
        known = property_names(request.app.openapi()["components"]["schemas"].values())
        return problem(422, describe(error.errors(), [*known, *ReadOptions.model_fields]))
    if isinstance(error, exc.DBAPIError) and sqlstate(error) == TIMED_OUT:
        return problem(503, "the database cancelled a statement, as statement_timeout does")
    if isinstance(error, _OUTAGES):
        return problem(503, "the database is unavailable")
    return problem(next(s for kind, s in _STATUS.items() if isinstance(error, kind)), str(error))


def _methods(request: Request) -> str:
    """Each method of a path is a route of its own, and Starlette names only the first one's."""
    paths = request.app.openapi()["paths"]
    found = (paths[path] for path in paths if compile_path(path)[0].match(request.scope["path"]))
    methods = {method.upper() for operations in found for method in operations} or {"GET"}
    return ", ".join(sorted(methods | ({"HEAD"} if "GET" in methods else set())))
