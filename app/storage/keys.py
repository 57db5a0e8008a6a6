"""API keys. Only a hash is stored, and a fast one will do, as a key is long and random."""

import hashlib
import secrets
from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, bindparam, select, update
from sqlalchemy.dialects import postgresql, sqlite

from app.storage.database import NotFoundError, is_postgres, new_id, now
from app.storage.schema import api_keys

DEFAULT_WORKSPACE = "default"  # also that of a service with no keys

_ANY = select(api_keys.c.key).limit(1)
_WORKSPACE = select(api_keys.c.workspace).filter_by(digest=bindparam("digest"), revoked_at=None)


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


def revoke(connection: Connection, id_: str) -> None:
    if not connection.execute(update(api_keys).filter_by(id=id_).values(revoked_at=now())).rowcount:
        raise NotFoundError(f"there is no key {id_!r}")


def any_exist(connection: Connection) -> bool:
    """Revoked keys count, so that revoking the last one does not open the service."""
    return connection.scalar(_ANY) is not None


def workspace_of(connection: Connection, secret: str) -> str | None:
    workspace: str | None = connection.scalar(_WORKSPACE, {"digest": digest_of(secret)})
    return workspace
