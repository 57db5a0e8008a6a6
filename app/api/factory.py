"""Builds the application."""

from importlib.metadata import version

from fastapi import FastAPI
from prometheus_client import CollectorRegistry

from app.api.access import Access
from app.api.observation import Observation
from app.api.problems import EXPECTED, explain_error, responses
from app.api.routes import datasets, decisions, health, jobs, link, pages, results
from app.api.service import Service


def create_app(service: Service) -> FastAPI:
    app = FastAPI(
        title="Tuplelink",
        summary="POST tables, poll the job, download linked profiles.",
        version=version("tuplelink"),
        docs_url=None,  # FastAPI's own page loads from another host
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service, app.state.registry = service, CollectorRegistry()
    for resource in (link, datasets, jobs, results, decisions):
        app.include_router(resource.router, responses=responses(400, 401, 403, 404, 413, 422, 503))
    app.include_router(health.router, responses=responses(403))
    pages.add_pages(app)
    for kind in EXPECTED:
        app.add_exception_handler(kind, explain_error)
    app.add_middleware(Access, service=service)
    app.add_middleware(Observation, registry=app.state.registry)
    return app
