"""A job's audits: each is a sample of pairs, with the answers so far."""

from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, delete, insert, select, update

from app.storage.database import NotFoundError, new_id, now
from app.storage.schema import audits
from tuplelink.compute import decode, encode
from tuplelink.review import Sample

CANNOT_TELL = "cannot tell"  # among the answers, where None is a pair that has not been seen


def create(connection: Connection, job: int, sample: Sample, seed: int) -> RowMapping:
    [data] = encode(sample)  # a few kilobytes, and so one block
    row = {"id": new_id(), "job": job, "created_at": now(), "seed": seed, "sample": data}
    made = insert(audits).values(**row, answers=[None] * len(sample.keys))
    return connection.execute(made.returning(audits)).mappings().one()


def sample_of(row: RowMapping) -> Sample:
    sample: Sample = decode([(0, row["sample"])])
    return sample


def of_job(
    connection: Connection, job: int, before: int | None, limit: int
) -> Sequence[RowMapping]:
    query = select(audits).filter_by(job=job).where(audits.c.key < (before or 2**31 - 1))
    return connection.execute(query.order_by(audits.c.key.desc()).limit(limit)).mappings().all()


def find(connection: Connection, job: int, id_: str, *, lock: bool = False) -> RowMapping:
    query = select(audits).filter_by(job=job, id=id_)
    row = connection.execute(query.with_for_update() if lock else query).mappings().first()
    if row is None:
        raise NotFoundError(f"there is no audit {id_!r}")
    return row


def put_answers(
    connection: Connection, audit: RowMapping, answers: Sequence[bool | str | None]
) -> RowMapping:
    changed = update(audits).filter_by(key=audit["key"]).values(answers=list(answers))
    return connection.execute(changed.returning(audits)).mappings().one()


def remove(connection: Connection, job: int, id_: str) -> None:
    connection.execute(delete(audits).filter_by(key=find(connection, job, id_)["key"]))
