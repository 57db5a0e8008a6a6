"""The shards of large jobs. Each is claimed under a lease of its own."""

from sqlalchemy import ColumnElement, Connection, RowMapping, insert, select, update

from app.storage.database import clock, new_id
from app.storage.leases import LeaseLostError
from app.storage.schema import shards

_HELPER_ATTEMPTS = 2  # then the shard is left to the job's own worker, which reports any error


def create(connection: Connection, job: int, batch: str, step: str, numbers: range) -> None:
    row = {"job": job, "batch": batch, "step": step, "done": False, "attempts": 0, "lease_until": 0}
    connection.execute(insert(shards), [row | {"number": number} for number in numbers])


def _open(connection: Connection, batch: str | None, helper: bool) -> ColumnElement[bool]:
    free = ~shards.c.done & (shards.c.lease_until < clock(connection))
    if batch is not None:
        free &= shards.c.batch == batch
    return free & (shards.c.attempts < _HELPER_ATTEMPTS) if helper else free


def batch_to_help(connection: Connection) -> RowMapping | None:
    """The job, batch and step of a shard that waits."""
    query = select(shards.c.job, shards.c.batch, shards.c.step).where(_open(connection, None, True))
    return connection.execute(query.limit(1)).mappings().first()


def claim(connection: Connection, batch: str, seconds: float, *, helper: bool) -> RowMapping | None:
    first = select(shards.c.job, shards.c.number).where(_open(connection, batch, helper))
    first = first.order_by(shards.c.number).limit(1).with_for_update(skip_locked=True)
    if (found := connection.execute(first).first()) is None:
        return None
    claimed = update(shards).filter_by(job=found.job, batch=batch, number=found.number)
    claimed = claimed.values(
        lease=new_id(), lease_until=clock(connection) + seconds, attempts=shards.c.attempts + 1
    )
    return connection.execute(claimed.returning(shards)).mappings().one()


def renew(connection: Connection, shard: RowMapping, seconds: float, *, done: bool = False) -> None:
    held = update(shards).filter_by(
        **{name: shard[name] for name in ("job", "batch", "number", "lease")}
    )
    held = held.values(lease_until=clock(connection) + seconds, done=shards.c.done | done)
    if not connection.execute(held).rowcount:
        raise LeaseLostError


def done_by_number(connection: Connection, job: int, batch: str) -> dict[int, bool]:
    query = select(shards.c.number, shards.c.done).filter_by(job=job, batch=batch)
    return {row.number: row.done for row in connection.execute(query)}
