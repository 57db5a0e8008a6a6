"""The reconciliation service, at a job's own address and at that of each of its tokens."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from app.api import addresses, reconciliation
from app.api.access import BATCH_BYTES
from app.api.matchers import matcher_of
from app.api.problems import responses
from app.api.reconciliation import Json
from app.api.service import TOKEN_PATH, ResultDep, Service
from app.storage import tokens
from app.storage.profiles import StoredResult

# Clients show it in a frame. It holds no script, and loads nothing.
_PREVIEW_POLICY = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
_QUERIES = "A JSON object of queries, by any keys."
_EXTEND = "A JSON object of `ids` and `properties`."
_FIELDS = {
    name: {"anyOf": [{"type": "string"}, {"type": "null"}], "description": said}
    for name, said in (("queries", _QUERIES), ("extend", _EXTEND))
}
_FORM = {
    "requestBody": {
        "content": {
            "application/x-www-form-urlencoded": {
                "schema": {"type": "object", "properties": _FIELDS}
            }
        }
    }
}

Skip = Annotated[int, Query(ge=0, le=1_000, description="How many suggestions to skip.")]
Prefix = Annotated[str, Query(max_length=200)]


async def _by_job(stored: ResultDep) -> StoredResult:
    return stored


def _by_token(request: Request, token: str) -> StoredResult:
    service: Service = request.app.state.service
    with service.database.read() as connection:
        job = tokens.job_of(connection, token)
    if job is None:
        raise HTTPException(
            401, "this token is not valid: it or its key was revoked, or its job was deleted"
        )
    return service.result(job)


async def _answer(
    request: Request, stored: StoredResult, queries: str | None, extend: str | None
) -> Json:
    if queries is not None:
        matcher = await matcher_of(request.app.state.service, stored)
        return await run_in_threadpool(reconciliation.reconcile, stored, matcher, queries)
    if extend is not None:
        return await run_in_threadpool(reconciliation.extend, stored, extend)
    home = addresses.origin(request) + addresses.prefix(request)
    return await run_in_threadpool(
        reconciliation.manifest, stored, home + request.scope["path"], home
    )


def _router(path: str, find: Callable[..., Any], suffix: str) -> APIRouter:
    router = APIRouter(
        prefix=path,
        tags=["reconciliation"],
        responses=responses(409),
        generate_unique_id_function=lambda route: route.name + suffix,
    )
    found = Depends(find)

    @router.get("")
    async def get_reconciliation(
        request: Request,
        stored: Annotated[StoredResult, found],
        queries: Annotated[str | None, Query(description=_QUERIES)] = None,
        extend: Annotated[str | None, Query(description=_EXTEND)] = None,
    ) -> Json:
        """The Reconciliation Service API 0.2. With no parameter, its manifest."""
        return await _answer(request, stored, queries, extend)

    @router.post("", openapi_extra=_FORM)
    async def post_reconciliation(request: Request, stored: Annotated[StoredResult, found]) -> Json:
        # FastAPI's own forms would keep Starlette's limit of 1 MiB for a field.
        async with request.form(max_files=0, max_part_size=BATCH_BYTES) as form:
            queries, extend = (
                str(form[name]) if form.get(name) else None for name in ("queries", "extend")
            )
        return await _answer(request, stored, queries, extend)

    @router.get("/suggest/entity")
    async def suggest_entities(
        request: Request,
        stored: Annotated[StoredResult, found],
        prefix: Prefix = "",
        cursor: Skip = 0,
    ) -> Json:
        naming = (await matcher_of(request.app.state.service, stored)).naming_fields
        return await run_in_threadpool(
            reconciliation.suggest_entities, stored, naming, prefix, cursor
        )

    @router.get("/suggest/property")
    def suggest_properties(
        stored: Annotated[StoredResult, found], prefix: Prefix = "", cursor: Skip = 0
    ) -> Json:
        return reconciliation.suggest_properties(stored, prefix, cursor)

    @router.get("/suggest/type", dependencies=[found])
    def suggest_types(prefix: Prefix = "") -> Json:
        """There is one type, which is offered whatever has been typed."""
        return {"result": [reconciliation.TYPE]}

    @router.get("/properties")
    def propose_properties(
        stored: Annotated[StoredResult, found],
        type: str = reconciliation.TYPE["id"],
        limit: Annotated[int | None, Query(ge=1, le=10_000)] = None,
    ) -> Json:
        """The columns that can be added from a match."""
        return {
            "type": type,
            "properties": reconciliation.named(reconciliation.properties(stored)[:limit]),
        }

    @router.get("/preview", response_class=HTMLResponse)
    def preview_entity(stored: Annotated[StoredResult, found], id: str) -> HTMLResponse:
        return HTMLResponse(reconciliation.preview(stored, id), headers=_PREVIEW_POLICY)

    return router


routers = (
    _router("/v1/jobs/{job_id}/reconcile", _by_job, ""),
    _router(TOKEN_PATH + "{token}", _by_token, "_by_token"),
)
