"""The query parameters that choose among a result's profiles."""

from typing import Annotated

from fastapi import Depends, Query

from app.storage.profiles import Filters
from tuplelink.errors import InputError


async def _filters(
    has: Annotated[
        list[str] | None, Query(description="A source that it holds a record of. Repeatable.")
    ] = None,
    lacks: Annotated[
        list[str] | None, Query(description="A source that it holds none of. Repeatable.")
    ] = None,
    min_size: Annotated[int, Query(ge=0, le=1_000, description="2 leaves out lone records.")] = 1,
    max_confidence: Annotated[float | None, Query(ge=0, le=1)] = None,
    source: Annotated[
        str | None, Query(description="With `record`: the profile that holds it.")
    ] = None,
    record: str | None = None,
    q: Annotated[
        str | None,
        Query(
            max_length=200, description="Words that one record holds, an entity, or `SOURCE ID`."
        ),
    ] = None,
    with_repeats: Annotated[
        bool, Query(description="Only those with several records of one source.")
    ] = False,
    repeats_in: Annotated[
        str | None, Query(description="Only those with several records of this source.")
    ] = None,
) -> Filters:
    if (source is None) != (record is None):
        raise InputError("source and record must be given together")
    key = None if source is None or record is None else (source, record)
    return Filters(
        tuple(has or ()),
        tuple(lacks or ()),
        min_size,
        max_confidence,
        key,
        q and q.strip(),
        with_repeats,
        repeats_in,
    )


FiltersDep = Annotated[Filters, Depends(_filters)]
