"""The bodies of requests and responses."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

from fastapi import Query
from pydantic import AfterValidator, BaseModel, ConfigDict, Discriminator, Field, Tag

from app.storage.profiles import Counts
from tuplelink.linking import Decision, RecordKey
from tuplelink.options import MAX_SOURCES, Options
from tuplelink.profiles import ChangeKind, Metrics, RuleReport, Solver, Summary, Verdict
from tuplelink.records import Field as AlignedField
from tuplelink.review import ShownRecord
from tuplelink.stages import STAGES
from tuplelink.tables import Profile, ReadOptions

Item = TypeVar("Item")

Moment = Annotated[datetime, AfterValidator(lambda at: at if at.tzinfo else at.replace(tzinfo=UTC))]
Id = Annotated[str, Field(pattern=r"^[^\x00]*$", max_length=64)]
Cursor = Annotated[int | None, Query(ge=0, lt=2**31, description="The last page's `next_cursor`.")]
Limit = Annotated[int, Query(ge=1, le=1_000)]
Wait = Annotated[float, Query(ge=0, le=3_600, description="Seconds to wait for it to end.")]
Count = Annotated[bool, Query(description="Also give the `total` of all pages.")]
WithValues = Annotated[bool, Query(description="Also give the records' values.")]
ProfileOrder = Annotated[Literal["input", "confidence"], Query(description="`confidence` rises.")]


def _example(example: dict[str, Any], extra: Literal["forbid"] | None = None) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [example]}, extra=extra)


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next_cursor: str | None


class CountedPage(Page[Item], Generic[Item]):
    total: int | None = Field(default=None, description="Of all pages, if `count` was set.")
    records: dict[str, int] | None = Field(
        default=None, description="With `total`: how many of each source's records they hold."
    )


def with_total(listed: Page[Item], counts: Counts | None) -> CountedPage[Item]:
    counted = CountedPage(items=listed.items, next_cursor=listed.next_cursor)
    if counts is None:
        return counted
    return counted.model_copy(update={"total": counts.profiles, "records": counts.records})


def page(
    rows: Sequence[Any], limit: int, item: Callable[[Any], Item], cursor: Callable[[Any], int]
) -> Page[Item]:
    """Takes up to one row more than the limit, which tells that there is a next page."""
    following = str(cursor(rows[limit - 1])) if len(rows) > limit else None
    return Page(items=[item(row) for row in rows[:limit]], next_cursor=following)


class Dataset(BaseModel):
    model_config = _example(
        {
            "id": "5f0c1b7e6d8a4c0f9a3e2b1d4c5e6f70",
            "name": "crm",
            "rows": 24,
            "columns": ["id", "name", "email"],
            "id_column": "id",
            "read_as": {"format": "csv", "encoding": "utf-8", "delimiter": ",", "header_row": 1},
            "warnings": [],
            "created_at": "2026-01-05T09:30:00Z",
        }
    )

    id: str
    name: str
    rows: int
    columns: list[str]
    id_column: str | None = Field(description="Null if records are known by row number, from 1.")
    read_as: ReadOptions
    warnings: list[str]
    created_at: Moment
    sheets: list[str] = Field(default=[], description="Those of a workbook, as it is uploaded.")
    jobs: list[str] = Field(default=[], description="Those that use it, and would go with it.")


class NewJob(BaseModel):
    model_config = _example(
        {
            "datasets": ["5f0c1b7e6d8a4c0f9a3e2b1d4c5e6f70", "0a9b8c7d6e5f40312a3b4c5d6e7f8091"],
            "options": {"threshold": 0.9},
        },
        extra="forbid",
    )

    datasets: list[Id] | None = Field(
        default=None,
        max_length=MAX_SOURCES,
        description="May be left out with `previous`, to use its own.",
    )
    options: Options = Options()
    previous: Id | None = Field(
        default=None, description="A job whose options, fields, decisions and ids carry on."
    )
    model: Id | None = Field(
        default=None, description="A job whose fields and learned model link these datasets."
    )
    decisions: list[Decision] = Field(default=[], description="Such as known matches.")


class JobSource(BaseModel):
    name: str
    dataset: str


class Job(BaseModel):
    model_config = _example(
        {
            "id": "9d1c7e52b3a04f6e8c2d5b7a1e0f3c48",
            "status": "running",
            "stage": "score",
            "progress": 0.6,
            "error": None,
            "warnings": [],
            "sources": [
                {"name": "crm", "dataset": "5f0c1b7e6d8a4c0f9a3e2b1d4c5e6f70"},
                {"name": "shop", "dataset": "0a9b8c7d6e5f40312a3b4c5d6e7f8091"},
            ],
            "options": {"duplicates": "auto"},
            "previous": None,
            "attempts": 1,
            "created_at": "2026-01-05T09:30:00Z",
            "started_at": "2026-01-05T09:30:01Z",
            "finished_at": None,
        }
    )

    id: str
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    stage: str | None = Field(description=f"One of {', '.join(STAGES)}.")
    progress: float
    error: str | None
    warnings: list[str] = []
    sources: list[JobSource]
    options: dict[str, Any] = Field(description="Those that were given or inherited.")
    previous: str | None
    attempts: int
    created_at: Moment
    started_at: Moment | None
    finished_at: Moment | None
    summary: Summary | None = None
    fields: list[AlignedField] | None = Field(
        default=None, description="Can be edited and sent as an option."
    )
    duplicates: list[Verdict] | None = Field(
        default=None, description="Whether each source repeats its entities, if any was allowed to."
    )
    rules: list[RuleReport] = Field(default=[], description="What each rule joined and parted.")
    solver: Solver | None = None
    metrics: Metrics | None = None
    changes: dict[ChangeKind, int] | None = None
    rerun: str | None = Field(default=None, description="The latest job with this as `previous`.")
    pending_decisions: int = Field(
        default=0, description="Decisions, and undoings of them, that no rerun has obeyed yet."
    )
    registries: list[str] = Field(default=[], description="Those that were made from it.")


class StoredDecision(Decision):
    id: str
    inherited: bool = Field(description="From the previous job, and so obeyed in this result.")
    records: list[ShownRecord | None] = Field(
        default=[], description="The left and the right one, if asked for. Null if it is missing."
    )


class Answer(BaseModel):
    model_config = ConfigDict(extra="forbid")

    same: bool


# So that an error is told of the one shape that was sent.
Decisions = Annotated[
    Annotated[Decision, Tag("decision")] | Annotated[list[Decision], Tag("decisions")],
    Discriminator(lambda sent: "decisions" if isinstance(sent, list) else "decision"),
]


class Change(BaseModel):
    change: ChangeKind
    entity: str
    related: list[str] = Field(description="The old ids its records had, or the new ids they have.")
    profile: Profile | None = Field(
        default=None, description="With `values`: the entity now, or if it has gone, as it was."
    )


class FeedChange(Change):
    """An entity's first change in a write lists the records that it gained and lost."""

    sequence: int
    added: list[RecordKey]
    removed: list[RecordKey]
    changed: list[RecordKey] = Field(description="Its records that have other values than before.")
    columns: list[str] = Field(default=[], description="Those in which the `changed` ones differ.")
    at: Moment | None = None
    cause: Literal["write", "decision", "file", "refit"] | None = None
    file: str | None = Field(default=None, description="Its name, if that was given.")
    profile: Profile | None = Field(
        default=None, description="With `values`: the entity now, unless it has gone."
    )
    repeats_left_out: int = Field(
        default=0,
        description="Of a large `profile`, which is whole only in the last of its changes.",
    )


class Health(BaseModel):
    status: Literal["ok"] = "ok"
