"""API keys. Only a hash is stored, and a fast one will do, as a key is long and random."""

import hashlib
import secrets
from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, bindparam, delete, func, select, update
from sqlalchemy.dialects import postgresql, sqlite

from app.storage.database import NotFoundError, is_postgres, new_id, now
from app.storage.schema import api_keys, job_tokens, jobs

DEFAULT_WORKSPACE = "default"  # also that of a service with no keys

_ANY = select(api_keys.c.key).limit(1)
_HOLDER = select(api_keys.c.id, api_keys.c.workspace).filter_by(
    digest=bindparam("digest"), revoked_at=None
)


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def new_secret() -> str:
    return f"tl_{secrets.token_urlsafe(32)}"


def register(connection: Connection, secret: str, workspace: str, name: str) -> str:
    """Returns the key's id. A key that is known already, even if revoked, stays as it is."""
    insert = (postgresql if is_postgres(connection) else sqlite).insert(api_keys)
    row = {"id": new_id()[:12], "workspace": workspace, "name": name, "digest": digest_of(secret)}
    connection.execute(insert.values(**row, created_at=now()).on_conflict_do_nothing())
    return str(connection.scalar(select(api_keys.c.id).filter_by(digest=row["digest"])))


def listing(connection: Connection) -> Sequence[RowMapping]:
    return connection.execute(select(api_keys).order_by(api_keys.c.key)).mappings().all()


def revoke(connection: Connection, id_: str, *, older: bool = False) -> tuple[int, int]:
    """Revokes a key, and the OpenRefine tokens that it made.

    Early releases did not record which key made a token. With `older`, the workspace's tokens of
    that kind are revoked too. It returns the number of the key's own tokens, and the number of
    older ones.
    """
    revoked = update(api_keys).filter_by(id=id_).values(revoked_at=now())
    if (workspace := connection.scalar(revoked.returning(api_keys.c.workspace))) is None:
        raise NotFoundError(f"there is no key {id_!r}")
    ended = connection.execute(delete(job_tokens).filter_by(api_key=id_)).rowcount
    unknown = job_tokens.c.api_key.is_(None) & job_tokens.c.job.in_(
        select(jobs.c.key).filter_by(workspace=workspace)
    )
    count = connection.scalar(select(func.count()).where(unknown)) or 0
    if older:
        connection.execute(delete(job_tokens).where(unknown))
    return ended, count


def any_exist(connection: Connection) -> bool:
    """Revoked keys count, so that revoking the last one does not open the service."""
    return connection.scalar(_ANY) is not None


def holder_of(connection: Connection, secret: str) -> tuple[str | None, str | None]:
    """The key's id and workspace, unless it is unknown or revoked."""
    row = connection.execute(_HOLDER, {"digest": digest_of(secret)}).first()
    return (row.id, row.workspace) if row else (None, None)
