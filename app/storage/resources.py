"""What datasets, jobs and registries have in common: each belongs to a workspace."""

from collections.abc import Sequence
from functools import cache

from sqlalchemy import Connection, Executable, RowMapping, Table, bindparam, select

from app.storage.database import NotFoundError

_SINGULAR = {"registries": "registry"}


@cache  # building a statement costs more than running it, and polling runs this one often
def _by_id(table: Table, lock: bool) -> Executable:
    query = select(table).filter_by(id=bindparam("id"), workspace=bindparam("workspace"))
    return query.with_for_update() if lock else query


def find(
    connection: Connection, table: Table, workspace: str, id_: str, *, lock: bool = False
) -> RowMapping:
    """With `lock`, the row cannot change or go until the transaction ends."""
    found = connection.execute(_by_id(table, lock), {"id": id_, "workspace": workspace})
    row = found.mappings().first()
    if row is None:
        raise NotFoundError(f"there is no {_SINGULAR.get(table.name, table.name[:-1])} {id_!r}")
    return row


def lock_all(connection: Connection, table: Table, ids: Sequence[str]) -> None:
    """Stops these rows from being deleted until the transaction ends.

    Rows are always locked in the order of their keys, which prevents deadlocks.
    """
    query = select(table.c.key).where(table.c.id.in_(ids)).order_by(table.c.key)
    connection.execute(query.with_for_update(read=True, key_share=True)).all()


def newest_first(
    connection: Connection, table: Table, workspace: str, before: int | None, limit: int
) -> Sequence[RowMapping]:
    query = select(table).where(table.c.workspace == workspace).order_by(table.c.key.desc())
    if "registry" in table.c:  # whose own jobs are shown as its status
        query = query.filter_by(registry=None)
    if before is not None:
        query = query.where(table.c.key < before)
    return connection.execute(query.limit(limit)).mappings().all()
