"""What the routes for a job's decisions and for a registry's have in common."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from operator import itemgetter
from typing import Annotated

from fastapi import Query
from sqlalchemy import RowMapping

from app.api.models import Page, StoredDecision, page
from app.storage import decisions
from app.storage.decisions import ends_of
from app.storage.searching import searched_words, word_pattern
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
        records = shown(ends_of([decision for decision, _ in found]))

        def with_records(decision: StoredDecision) -> StoredDecision:
            ends = [records.get(decision.left), records.get(decision.right)]
            return decision.model_copy(update={"records": ends})

        found = [(with_records(decision), key) for decision, key in found]
    patterns = [re.compile(word_pattern(word)) for word in searched_words(words)]

    def holds(decision: StoredDecision) -> bool:
        left, right, records = decision.left, decision.right, filter(None, decision.records)
        values = (value for record in records for value in record["values"].values())
        text = " ".join([left.source, left.id, right.source, right.id, *filter(None, values)])
        return all(pattern.search(text) for pattern in patterns)

    matching = [(decision, key) for decision, key in found if holds(decision)]
    return page(matching, limit, itemgetter(0), itemgetter(1))


def check_present(
    made: Sequence[Decision],
    present: Collection[RecordKey],
    may_repeat: Collection[str],
    id_columns: Mapping[str, str | None],
) -> None:
    """Names the missing records, and with them any conflicts within the list."""
    absent = ends_of(made) - set(present)
    if strange := sorted({key.source for key in absent} - id_columns.keys()):
        raise InputError(
            f"there is no source {quoted(strange)}; the sources are {quoted(id_columns)}"
        )
    if absent:
        problems = [f"there is no record {', '.join(sorted(map(str, absent)))}"]
        numbered = sorted({key.source for key in absent if id_columns[key.source] is None})
        problems += [
            f"the ids of {name} are row numbers, as it was read with no id_column"
            for name in numbered
        ]
        try:
            check_decisions(made, may_repeat)
        except InputError as error:
            problems.append(str(error))
        raise InputError("; ".join(problems))
