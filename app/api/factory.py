"""Builds the application."""

from collections import defaultdict
from typing import Any

from fastapi import Depends, FastAPI

import tuplelink
from app.api.access import Access
from app.api.conventions import Conventions, note_unknown_parameters
from app.api.observation import Observation, request_histogram
from app.api.problems import EXPECTED, Problem, explain_error, responses
from app.api.routes import (
    datasets,
    decisions,
    health,
    jobs,
    link,
    pages,
    profiles,
    reconcile,
    registries,
    results,
    review,
    saved,
    screening,
    tokens,
)
from app.api.service import Service


def create_app(service: Service) -> FastAPI:
    app = _with_routes()
    app.state.service, app.state.request_seconds = service, defaultdict(request_histogram)
    app.add_middleware(Access, service=service)
    app.add_middleware(Observation, seconds=app.state.request_seconds)
    app.add_middleware(Conventions)
    return app


def openapi() -> dict[str, Any]:
    return _with_routes().openapi()


def _with_routes() -> FastAPI:
    app = FastAPI(
        title="Tuplelink",
        summary="POST tables, poll the job, download linked profiles.",
        version=tuplelink.__version__,
        openapi_url=None,  # `pages` serves it, and a page for it that loads from no other host
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    resources = (link, datasets, jobs, results, saved, decisions, review, tokens)
    for router in (
        *(resource.router for resource in resources),
        *profiles.routers,
        *screening.routers,
        *registries.routers,
        *reconcile.routers,
    ):
        app.include_router(
            router,
            responses=responses(400, 401, 403, 404, 408, 413, 422, 503, 507),
            dependencies=[Depends(note_unknown_parameters)],
        )
    app.include_router(health.router, responses=responses(403))
    pages.add_pages(app)
    for kind in EXPECTED:
        app.add_exception_handler(kind, explain_error)
    app.openapi()["components"]["schemas"]["Problem"] = Problem.model_json_schema()
    return app
