"""A registry's profiles, downloads, changes and matches."""

from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic_core import to_json

from app.api.addresses import MOVED, moved_to
from app.api.changes import CHANGES_AT_A_TIME, Entry, download_changes
from app.api.downloads import CSV_FILE, FILES, MergingDep, WantedDep
from app.api.filters import FiltersDep
from app.api.models import (
    Count,
    CountedPage,
    Cursor,
    FeedChange,
    Limit,
    Page,
    ProfileOrder,
    WithValues,
    page,
    with_total,
)
from app.api.problems import responses
from app.api.routes import match
from app.api.routes.registries.access import RegistryDep, registry_router
from app.storage.profiles import Filters
from app.storage.registries import feed, store
from app.storage.registries.reading import Reading
from tuplelink.profiles import ChangeKind, ExplainedProfile
from tuplelink.tables import Profile, ProfileBatch

router = registry_router()

After = Annotated[int, Query(ge=0, lt=2**31 - 1, description="The last `sequence` that was seen.")]
Until = Annotated[int | None, Query(ge=0, lt=2**31, description="The last `sequence` to give.")]


@router.get("/profiles", response_model_exclude_unset=True)
def list_registry_profiles(
    registry: RegistryDep,
    filters: FiltersDep,
    merging: MergingDep,
    order: ProfileOrder = "input",
    cursor: Cursor = None,
    limit: Limit = 100,
    count: Count = False,
) -> CountedPage[Profile]:
    """The order `input` is from the oldest entity."""
    with registry.reading() as reading:
        numbers = reading.page(filters, order == "confidence", cursor, limit + 1)
        excerpt, total = reading.excerpt(numbers)[0], reading.count(filters) if count else None
    found = dict(
        zip(
            sorted(numbers),
            ProfileBatch.join(merging.of(excerpt).batches(None)).dicts(),
            strict=True,
        )
    )
    return with_total(page(numbers, limit, found.__getitem__, int), total)


@router.get(
    "/profiles/{entity}",
    response_model=ExplainedProfile,
    response_model_exclude_unset=True,
    responses=responses(410) | MOVED,
)
def get_registry_profile(
    registry: RegistryDep, entity: str, merging: MergingDep, request: Request
) -> object:
    """One profile, with its evidence. An id that was merged away redirects to its successor."""
    with registry.searching() as (reading, replica):
        if (found := reading.follow(entity))["id"] != entity:
            return moved_to(request, found["id"])
        return reading.explain(found["number"], replica, merging.of)


@router.get("/download", response_class=Response, responses=FILES)
def download_registry(registry: RegistryDep, filters: FiltersDep, wanted: WantedDep) -> Response:
    """The profiles that pass the filters, as of the change in the header `Tuplelink-Sequence`."""
    with registry.reading() as reading:
        chosen = None if filters == Filters() else reading.page(filters, False, None, None)
        excerpt = reading.excerpt(chosen)[0]
    response = wanted.download(excerpt, None, filters.in_words(), registry.row["id"])
    response.headers["Tuplelink-Sequence"] = str(reading.registry["sequence"])
    return response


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
        rows = feed.read(reading.connection, registry.row["key"], change, cursor, until, limit + 1)
        rows = _with_profiles(reading, rows) if values else rows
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
            return _with_profiles(
                reading,
                feed.read(
                    reading.connection, row["key"], change, after, last_one, CHANGES_AT_A_TIME
                ),
            )

    return download_changes(list(map(store.empty_source, row["sources"])), following, row["id"])


def _with_profiles(reading: Reading, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    excerpt = reading.excerpt(reading.numbers_of({row["entity"] for row in rows}))[0]
    found = {own["entity"]: own for batch in excerpt.batches(None) for own in batch.dicts()}
    return [row | {"profile": found.get(row["entity"])} for row in rows]


@router.post("/match", response_model=match.Matches)
def match_registry_records(registry: RegistryDep, query: match.Query) -> Response:
    """Which of the registry's entities each record is, if any. Nothing is stored."""
    with registry.searching() as (reading, replica):
        items = reading.matcher(replica).match(query.records, query.source, query.limit)
    return Response(to_json({"items": items}), media_type="application/json")
