"""Liveness, readiness and Prometheus metrics."""

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, Gauge, generate_latest
from pydantic import BaseModel, Field

from app.api.models import Health
from app.api.problems import responses
from app.api.service import CallerDep, Service
from app.storage.jobs import count_by_status
from app.storage.room import DATABASE_FULL
from app.storage.tasks import workers_alive

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def liveness() -> Health:
    """The process answers."""
    return Health()


@router.get("/readyz", responses=responses(503))
def readiness(request: Request) -> Health:
    """The database and the broker answer too, and the database has room."""
    service: Service = request.app.state.service
    with service.database.read() as connection:
        workers_alive(connection)
    if service.database.is_full():
        raise HTTPException(503, DATABASE_FULL)
    if not service.publisher.is_up():
        raise HTTPException(503, "the broker is unavailable, or refuses its user")
    return Health()


class Identity(BaseModel):
    workspace: str
    keyed: bool = Field(description="Whether the request needed a key.")


@router.get("/v1/workspace", responses=responses(401, 503))
def get_workspace(request: Request, caller: CallerDep) -> Identity:
    """Whose data the caller sees."""
    return Identity(workspace=caller.workspace, keyed=request.state.key is not None)


@router.get("/metrics", response_class=PlainTextResponse, responses=responses(401, 503))
def prometheus(request: Request, caller: CallerDep) -> bytes:
    """The caller's workspace's jobs and requests to this process, and the service's workers."""
    now = CollectorRegistry()
    jobs = Gauge("tuplelink_jobs", "Jobs by status", ["status"], registry=now)
    now.register(request.app.state.request_seconds[caller.workspace])
    with caller.database.read() as connection:
        counts = {"queued": 0, "running": 0} | count_by_status(connection, caller.workspace)
        for status, count in counts.items():
            jobs.labels(status).set(count)
        Gauge("tuplelink_workers", "Workers alive", registry=now).set(workers_alive(connection))
    return generate_latest(now)
