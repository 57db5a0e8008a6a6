"""Tokens that open one job for reconciliation, and nothing else. Only a hash is stored."""

import secrets
from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, delete, insert, select

from app.storage.database import NotFoundError, new_id, now
from app.storage.keys import digest_of
from app.storage.schema import api_keys, job_tokens, jobs


def create(connection: Connection, job: int, key: str | None) -> tuple[RowMapping, str]:
    """Its row, and the token itself."""
    secret = f"tlr_{secrets.token_urlsafe(24)}"
    row = {
        "id": new_id(),
        "job": job,
        "digest": digest_of(secret),
        "created_at": now(),
        "api_key": key,
    }
    return connection.execute(
        insert(job_tokens).returning(job_tokens), row
    ).mappings().one(), secret


def of_job(connection: Connection, job: int) -> Sequence[RowMapping]:
    query = select(job_tokens).filter_by(job=job).order_by(job_tokens.c.created_at)
    return connection.execute(query).mappings().all()


def revoke(connection: Connection, job: int, id_: str) -> None:
    if not connection.execute(delete(job_tokens).filter_by(job=job, id=id_)).rowcount:
        raise NotFoundError(f"there is no token {id_!r}")


def job_of(connection: Connection, secret: str) -> RowMapping | None:
    query = select(jobs).join(job_tokens).where(job_tokens.c.digest == digest_of(secret))
    revoked = (
        select(api_keys.c.id)
        .filter_by(id=job_tokens.c.api_key)
        .where(api_keys.c.revoked_at.is_not(None))
    )
    return connection.execute(query.where(~revoked.exists())).mappings().first()
