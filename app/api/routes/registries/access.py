"""What a registry's routes depend on."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends
from sqlalchemy import RowMapping

from app.api.problems import responses
from app.api.service import CallerDep, Service
from app.storage import schema
from app.storage.registries import store
from app.storage.registries.feed import Cause
from app.storage.registries.reading import Reading
from app.storage.registries.replica import Replica, replica_of
from app.storage.registries.writing import Write, writing
from app.storage.resources import find
from tuplelink.options import Options

PREFIX = "/v1/registries"


def registry_router(path: str = "/{registry_id}") -> APIRouter:
    return APIRouter(prefix=PREFIX + path, tags=["registries"], responses=responses(409))


@dataclass(frozen=True)
class Opened:
    """A registry that has been built."""

    service: Service
    row: RowMapping

    @property
    def may_repeat(self) -> list[str]:
        return Options.parse(self.row["options"]).may_repeat(
            [source["name"] for source in self.row["sources"]]
        )

    def writing(self, cause: Cause) -> AbstractContextManager[Write]:
        return writing(self.service.database, self.service.cache, self.row, cause)

    @contextmanager
    def reading(self) -> Iterator[Reading]:
        with self.service.database.snapshot() as connection:
            yield Reading(
                connection, self.service.cache, store.current(connection, self.row["key"])
            )

    @contextmanager
    def searching(self) -> Iterator[tuple[Reading, Replica]]:
        """With a replica that holds exactly the records that the reading sees."""
        row = self.row
        while True:
            replica = replica_of(self.service.database, self.service.cache, row)
            with replica.lock, self.reading() as reading:
                row = reading.registry
                if row["fit"] == replica.fitted:  # another model may have other columns
                    replica.catch_up(reading.connection, row)
                    yield reading, replica
                    return


def _opened(caller: CallerDep, registry_id: str) -> Opened:
    with caller.database.read() as connection:
        row = find(connection, schema.registries, caller.workspace, registry_id)
    return Opened(caller.service, store.require_built(row))


RegistryDep = Annotated[Opened, Depends(_opened)]
