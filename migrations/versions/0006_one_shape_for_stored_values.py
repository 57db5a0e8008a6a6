"""Gives what earlier releases stored the members that were added since, so readers see one shape.

A figure that was never measured becomes null. It also deletes the models that those releases
learned for their jobs. No later release reads them: a job's model is learned again when needed.
"""

from collections.abc import Callable
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

REPORT: dict[str, Any] = {"rules": []}
SUMMARY: dict[str, Any] = {"estimated_recall": None, "events": [], "subject": []}
FIELD = {"role": None, "must_agree": False, "same_if": False, "within": None}
FIGURES = dict.fromkeys(("all_pairs_precision", "all_pairs_recall", "all_pairs_f1"))
METRICS = FIGURES | {"coverage": None, "note": None}
OUTDATED_MODELS = [f"model-{version}" for version in range(1, 6)]


def upgrade() -> None:
    _rewrite("jobs", ["key"], "report", _report)
    _rewrite("registries", ["key"], "fields", _fields)
    _rewrite("idempotency", ["workspace", "token"], "answer", _answer)
    op.execute("UPDATE datasets SET types = '{}' WHERE types IS NULL")
    op.execute("UPDATE datasets SET id_place = 0 WHERE id_place IS NULL")
    blobs = sa.table("blobs", sa.column("name"))
    op.execute(blobs.delete().where(blobs.c.name.in_(OUTDATED_MODELS)))


def _report(report: dict[str, Any]) -> dict[str, Any]:
    if metrics := report["metrics"]:
        metrics = METRICS | metrics | {"greedy": FIGURES | metrics["greedy"]}
    completed = {
        "summary": SUMMARY | report["summary"],
        "fields": _fields(report["fields"]),
        "metrics": metrics,
    }
    return REPORT | report | completed


def _fields(fields: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [FIELD | field for field in fields]


def _answer(answer: dict[str, Any]) -> dict[str, Any]:
    """The answer to a write of records now lists the decisions that the write dropped."""
    return {"dropped": []} | answer if "items" in answer else answer


def _rewrite(name: str, key: list[str], column: str, complete: Callable[[Any], Any]) -> None:
    """Passes each value of a JSON column through `complete`, and stores those that change."""
    table = sa.table(name, *map(sa.column, key), sa.column(column, sa.JSON))
    for row in op.get_bind().execute(sa.select(table)).mappings().all():
        if row[column] is not None and (value := complete(row[column])) != row[column]:
            this_row = table.update().filter_by(**{part: row[part] for part in key})
            op.execute(this_row.values({column: value}))
