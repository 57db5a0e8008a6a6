"""A job's review decisions: those it inherited and obeyed, and those made on its result."""

from collections.abc import Collection, Iterable, Sequence

from sqlalchemy import Connection, RowMapping, delete, insert, select

from app.storage.database import NotFoundError, new_id
from app.storage.schema import decisions
from tuplelink.linking import Decision, RecordKey, check_decisions


def of_job(
    connection: Connection, job: int, after: int = 0, limit: int | None = None
) -> Sequence[RowMapping]:
    query = select(decisions).where(decisions.c.job == job, decisions.c.key > after)
    return connection.execute(query.order_by(decisions.c.key).limit(limit)).mappings().all()


def as_decision(row: RowMapping) -> Decision:
    left, right = (
        RecordKey(source=row[f"{s}_source"], id=row[f"{s}_id"]) for s in ("left", "right")
    )
    return Decision(left=left, right=right, same=row["same"])


def add(
    connection: Connection, job: int, decision: Decision, may_repeat: Collection[str]
) -> RowMapping:
    """Needs the job's row locked. A decision that has been made before is returned as it is."""
    rows = of_job(connection, job)
    known = [as_decision(row) for row in rows]
    mirrored = Decision(left=decision.right, right=decision.left, same=decision.same)
    for row, other in zip(rows, known, strict=True):
        if other in (decision, mirrored):
            return row
    check_decisions([*known, decision], may_repeat)
    [values] = _rows(job, [decision], inherited=False)
    return connection.execute(insert(decisions).returning(decisions), values).mappings().one()


def inherit(connection: Connection, previous: int, job: int) -> None:
    if rows := _rows(job, map(as_decision, of_job(connection, previous)), inherited=True):
        connection.execute(insert(decisions), rows)


def remove(connection: Connection, job: int, id_: str) -> None:
    if not connection.execute(delete(decisions).filter_by(job=job, id=id_)).rowcount:
        raise NotFoundError(f"there is no decision {id_!r}")


def _rows(job: int, made: Iterable[Decision], *, inherited: bool) -> list[dict[str, object]]:
    return [
        {
            "id": new_id(),
            "job": job,
            "left_source": decision.left.source,
            "left_id": decision.left.id,
            "right_source": decision.right.source,
            "right_id": decision.right.id,
            "same": decision.same,
            "inherited": inherited,
        }
        for decision in made
    ]
