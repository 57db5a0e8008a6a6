"""A registry's feed of changes."""

from typing import Annotated, Any

from fastapi import Query, Response

from app.api.changes import CHANGES_AT_A_TIME, Entry, download_changes
from app.api.downloads import CSV_FILE
from app.api.models import (
    FeedChange,
    Limit,
    Page,
    WithValues,
    page,
)
from app.api.routes.registries.access import RegistryDep, registry_router
from app.storage.registries import store
from tuplelink.profiles import ChangeKind

router = registry_router()

After = Annotated[int, Query(ge=0, lt=2**31 - 1, description="The last `sequence` that was seen.")]
Until = Annotated[int | None, Query(ge=0, lt=2**31, description="The last `sequence` to give.")]


@router.get("/changes", response_model_exclude_unset=True)
def list_registry_changes(
    registry: RegistryDep,
    change: ChangeKind | None = None,
    cursor: After = 0,
    until: Until = None,
    limit: Limit = 100,
    values: WithValues = False,
) -> Page[FeedChange]:
    """Every change since the registry was made, in order and with no gaps."""
    with registry.reading() as reading:
        rows = reading.changes(change, cursor, until, limit + 1, with_profiles=values)
    return page(rows, limit, FeedChange.model_validate, lambda row: row["sequence"])


@router.get("/changes/download", response_class=Response, responses=CSV_FILE)
def download_registry_changes(
    registry: RegistryDep, change: ChangeKind | None = None, cursor: After = 0, until: Until = None
) -> Response:
    """A CSV with a row for each record of each entity that has changed."""
    row, last_one = registry.row, registry.row["sequence"] if until is None else until

    def following(last: Entry | None) -> list[dict[str, Any]]:
        with registry.reading() as reading:
            after = last["sequence"] if last else cursor
            return reading.changes(change, after, last_one, CHANGES_AT_A_TIME, with_profiles=True)

    sources = list(map(store.empty_source, row["sources"]))
    return download_changes(sources, following, row["id"], ("columns", "at", "cause", "file"))
