"""What routes depend on."""

from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass, field
from typing import Annotated, Protocol

from anyio import CapacityLimiter, Semaphore
from fastapi import Depends, Header, Request
from fastapi.security import HTTPBearer
from sqlalchemy import RowMapping

from app.caching import Cache
from app.settings import Settings
from app.storage.database import POOL_SIZE, Database
from app.storage.profiles import StoredResult
from app.storage.resources import find
from app.storage.schema import jobs
from app.storage.tasks import Task
from tuplelink.tables import Limits

TOKEN_PATH = "/v1/reconcile/"  # what follows it is a token, which stands in for a key


class Publisher(Protocol):
    """The broker, or the embedded runner."""

    def publish(self, tasks: Iterable[Task], /) -> None: ...

    def is_up(self) -> bool: ...


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    publisher: Publisher
    cache: Cache
    # Long work takes turns, so that it never holds all the threads or the database connections.
    uploads: Semaphore = field(default_factory=lambda: Semaphore(POOL_SIZE // 2))
    loading: CapacityLimiter = field(default_factory=lambda: CapacityLimiter(POOL_SIZE // 2))

    def result(self, job: RowMapping) -> StoredResult:
        return StoredResult(self.database, job, self.cache)

    @property
    def limits(self) -> Limits:
        return Limits(**self.settings.reader_limits)


@dataclass(frozen=True)
class Caller:
    """The service, as one workspace sees it."""

    service: Service
    workspace: str

    @property
    def database(self) -> Database:
        return self.service.database

    def job(self, id_: str) -> RowMapping:
        with self.database.read() as connection:
            return find(connection, jobs, self.workspace, id_)

    def result(self, job_id: str) -> StoredResult:
        return self.service.result(self.job(job_id))


# Declared for the OpenAPI document. `access` has checked the key, before the body was read.
_bearer = HTTPBearer(auto_error=False, description="Needed once `tuplelink keys create` has run.")


async def _caller(request: Request, _key: Annotated[object, Depends(_bearer)]) -> Caller:
    return Caller(request.app.state.service, request.state.workspace)


CallerDep = Annotated[Caller, Depends(_caller)]


def _result(caller: CallerDep, job_id: str) -> StoredResult:
    return caller.result(job_id)


async def _upload_turn(caller: CallerDep) -> AsyncIterator[None]:
    async with caller.service.uploads:
        yield


ResultDep = Annotated[StoredResult, Depends(_result)]
UploadTurn = Annotated[None, Depends(_upload_turn, scope="function")]  # once the body has arrived
IdempotencyKey = Annotated[
    str | None,
    Header(max_length=255, description="A repeat with the same key returns what the first made."),
]
