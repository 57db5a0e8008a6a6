"""Downloads: what can be asked for, and a response that stops when its client has gone."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Self, cast

import anyio
import polars as pl
from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

from tuplelink.compute import Bools, release_memory
from tuplelink.errors import json_object
from tuplelink.profiles import Mergeable, Remerged, view_of
from tuplelink.tables import WRITERS, Narrowed, OutputFormat, Writable

FILES: dict[int | str, dict[str, Any]] = {
    200: {"content": {writer.media_type: {} for writer in WRITERS.values()}}
}
CSV_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


_Rules = Annotated[
    str | None, Query(description='Rules as JSON, such as `{"email": "all"}`, over the job\'s.')
]
_Origins = Annotated[bool, Query(description="Name the records behind merged values.")]
_CONFLICTS = "Name the columns from which merging dropped a value."


@dataclass(frozen=True)
class Merging:
    merge: _Rules = None
    origins: _Origins = False
    conflicts: Annotated[bool, Query(description=_CONFLICTS)] = False

    def of(self, listing: Mergeable) -> Remerged:
        rules = self.merge and json_object("merge", self.merge)
        return Remerged.of(listing, rules, origins=self.origins, conflicts=self.conflicts)


MergingDep = Annotated[Merging, Depends()]


@dataclass(frozen=True)
class Wanted:
    merge: _Rules = None
    origins: _Origins = False
    conflicts: Annotated[
        bool | None, Query(description=f"{_CONFLICTS} The default for `merged` and `distinct`.")
    ] = None
    format: OutputFormat = "json"
    join: Annotated[
        str | None,
        Query(description="A source: its own rows, with the other sources' columns added."),
    ] = None
    merged: Annotated[bool, Query(description="Each entity's merged values alone.")] = False
    distinct: Annotated[
        str | None, Query(description="A source: its own columns, with one row for each entity.")
    ] = None
    aggregate: Annotated[
        str | None,
        Query(
            description="Columns to add to `merged` or `distinct`, as JSON such as"
            ' `{"total": {"sum": "amount"}, "rows": "count"}`.'
        ),
    ] = None
    ids: Annotated[bool, Query(description="Add each source's ids to `merged`.")] = False
    column: Annotated[
        list[str] | None, Query(description="Only these columns, in this order. Repeatable.")
    ] = None
    typed: Annotated[bool, Query(description="Keep the inputs' types.")] = True
    guard: Annotated[
        bool | None,
        Query(description="Guard a CSV or a crosswalk against formulas, as by default."),
    ] = None

    def view(self, listing: Mergeable, chosen: Bools | None, filtered_by: str = "") -> Writable:
        view = view_of(
            listing,
            chosen,
            join=self.join,
            merged=self.merged,
            distinct=self.distinct,
            merge=self.merge and json_object("merge", self.merge),
            aggregate=self.aggregate and json_object("aggregate", self.aggregate),
            ids=self.ids,
            origins=self.origins,
            conflicts=self.conflicts,
            typed=self.typed,
            guard=self.guard,
            filtered_by=filtered_by,
        )
        return Narrowed(view, self.column) if self.column else view

    def download(
        self, listing: Mergeable, chosen: Bools | None, filtered_by: str, id_: str
    ) -> "Download":
        view, writer = self.view(listing, chosen, filtered_by), WRITERS[self.format]
        kinds = {"-joined": self.join, "-merged": self.merged, "-distinct": self.distinct}
        name = f"tuplelink-{id_[:8]}{''.join(kind for kind, asked in kinds.items() if asked)}"
        return Download(writer.write(view), name + writer.suffix, writer.media_type)


WantedDep = Annotated[Wanted, Depends()]


class FirstRows(BaseModel):
    """Of a download, as text."""

    columns: list[str]
    rows: list[list[str | None]]

    @classmethod
    def of(cls, view: Writable, limit: int) -> Self:
        frame = pl.concat(rows.frame.cast(pl.String) for rows in view.rows())
        return cls(columns=frame.columns, rows=list(map(list, frame.head(limit).rows())))


class Download(Response):
    """Its headers wait for the first bytes, so that an early error is still sent as one."""

    def __init__(
        self, content: Iterator[bytes], name: str, media_type: str, status_code: int = 200
    ) -> None:
        self._chunks = cast(Generator[bytes], content)
        self.status_code, self.media_type, self.background = status_code, media_type, None
        self.init_headers({"Content-Disposition": f'attachment; filename="{name}"'})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self._send(Request(scope, receive), send)
        finally:  # which removes its temporary files
            with anyio.CancelScope(shield=True):
                await run_in_threadpool(self._close)

    async def _send(self, request: Request, send: Send) -> None:
        start = [{"type": "http.response.start", "status": 200, "headers": self.raw_headers}]
        patience = request.app.state.service.settings.stall_seconds
        while not await request.is_disconnected():
            chunk = (
                None if request.state.head else await run_in_threadpool(next, self._chunks, None)
            )
            if chunk == b"":
                continue
            body = {"type": "http.response.body", "body": chunk or b"", "more_body": bool(chunk)}
            with anyio.move_on_after(patience) as waited:
                for message in (*start, body):
                    await send(message)
            if waited.cancelled_caught or chunk is None:
                return
            start = []

    def _close(self) -> None:
        self._chunks.close()
        release_memory()
