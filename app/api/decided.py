"""What the routes for a job's decisions and for a registry's have in common."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Annotated

from fastapi import Query
from sqlalchemy import RowMapping

from app.api.models import Page, StoredDecision, page
from app.storage import decisions
from app.storage.decisions import ends_of
from tuplelink.errors import InputError, quoted
from tuplelink.linking import Decision, RecordKey, check_decisions
from tuplelink.review import ShownRecord

Search = Annotated[str, Query(max_length=200, description="Words of its records' ids or values.")]


def describe(row: RowMapping) -> StoredDecision:
    return StoredDecision(
        **dict(decisions.as_decision(row)), id=row["id"], inherited=row["inherited"]
    )


def listed(
    rows: Sequence[RowMapping],
    shown: Callable[[Collection[RecordKey]], Mapping[RecordKey, ShownRecord]] | None,
    words: str,
    limit: int,
) -> Page[StoredDecision]:
    """With `shown`, each has its records, and only those that hold the `words` are listed."""
    found = [(describe(row), row["key"]) for row in rows]
    if shown:
        records = shown(ends_of([own for own, _ in found]))
        found = [
            (
                own.model_copy(update={"records": [records.get(own.left), records.get(own.right)]}),
                key,
            )
            for own, key in found
        ]

    def holds(own: StoredDecision) -> bool:
        values = (value for record in own.records if record for value in record["values"].values())
        text = " ".join(
            [own.left.source, own.left.id, own.right.source, own.right.id, *filter(None, values)]
        )
        return all(word in text.casefold() for word in words.casefold().split())

    return page(
        [own for own in found if holds(own[0])], limit, lambda own: own[0], lambda own: own[1]
    )


def check_present(
    made: Sequence[Decision],
    present: Collection[RecordKey],
    may_repeat: Collection[str],
    id_columns: Mapping[str, str | None],
) -> None:
    """Names the missing records, and with them any conflicts within the list."""
    absent = ends_of(made) - set(present)
    if strange := sorted({own.source for own in absent} - id_columns.keys()):
        raise InputError(
            f"there is no source {quoted(strange)}; the sources are {quoted(id_columns)}"
        )
    if absent:
        problems = [f"there is no record {', '.join(sorted(map(str, absent)))}"]
        numbered = sorted({own.source for own in absent if id_columns[own.source] is None})
        problems += [
            f"the ids of {name} are row numbers, as it was read with no id_column"
            for name in numbered
        ]
        try:
            check_decisions(made, may_repeat)
        except InputError as error:
            problems.append(str(error))
        raise InputError("; ".join(problems))
