"""What routes depend on."""

from dataclasses import dataclass
from typing import Annotated, Protocol

from fastapi import Depends, Header, Request
from fastapi.security import HTTPBearer
from sqlalchemy import RowMapping

from app.settings import Settings
from app.storage.database import Database
from app.storage.resources import find
from app.storage.schema import jobs
from tuplelink.tables import Limits


class Waker(Protocol):
    """The broker, or the embedded runner."""

    def wake(self, workers: int = 1) -> None: ...

    def is_up(self) -> bool: ...


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    waker: Waker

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


# Declared for the OpenAPI document. `access` has checked the key, before the body was read.
_bearer = HTTPBearer(auto_error=False, description="Needed once `tuplelink keys create` has run.")


async def _caller(request: Request, _key: Annotated[object, Depends(_bearer)]) -> Caller:
    return Caller(request.app.state.service, request.state.workspace)


CallerDep = Annotated[Caller, Depends(_caller)]
IdempotencyKey = Annotated[
    str | None,
    Header(max_length=255, description="A repeat with the same key returns what the first made."),
]
